"""The sources that turn one signed tail into each coordinate of a draw.

The signed tail of a uniform u is u itself below one half, and u - 1 from there on, so that both
tails keep their relative precision.
"""

from abc import abstractmethod
from typing import Any

import numpy as np

from rvcore._base.caching import cached
from rvcore._base.types import Array, Floats, Shape
from rvcore._core.kernels import Kernel
from rvcore._engine import by_entry, drawing, filling
from rvcore._engine.source import Report, Source


class Inverter(Source):
    """It gives `quantile`, and `fill` follows from that."""

    # Single-threaded by default, since `quantile` may call a function of the user's.
    pace = filling.Pace(drawing.BLOCK, threaded=False)

    @abstractmethod
    def quantile(self, t: Floats) -> Array:
        """The draws at non-zero signed tails, which span the shapes of parameters and event."""

    @cached
    def kernel(self) -> Kernel | None:
        """The compiled `quantile`, if there is one. They agree bit for bit down to FLOOR."""
        return None

    @cached
    def partial_kernel(self) -> Kernel | None:
        """For want of a `kernel`, one that gives NaN where `quantile` must answer."""
        return None

    def single_kernel(self) -> Kernel | None:
        return None if self.shape else self.kernel

    def select(self, shape: Shape, index: Any) -> "Inverter":
        """The source for some entries of its parameters, once they are broadcast to `shape`."""
        if not self.shape:
            return self
        return type(self)(*(picked(getattr(self, field), shape, index) for field in self.fields))

    def fitting_parts(self) -> list["FitsEntries"]:
        """Those among itself and its parts whose entries cost a fit each."""
        if not self.shape or self.kernel is not None:
            return []
        held = (part for part in self.held() if isinstance(part, Inverter))
        return [fitting for part in held for fitting in part.fitting_parts()]

    def check_range(self, dtype: np.dtype[Any]) -> None:
        parts = self.fitting_parts() if self.shape and self.kernel is None else ()
        for part in parts:
            if part is not self:
                part.check_range(part.out_dtypes[0])
        if parts and not all(part.keeps_fits for part in parts):
            # Finding the extremes would cost every fit, so each block is checked as it is drawn.
            self.require_float32(dtype)
        else:
            Source.check_range(self, dtype)

    def write(self, out: Array, tails: Floats) -> None:
        """Store the draws at those tails in `out`, which has their shape."""
        with np.errstate(all="ignore"):
            self.store(out, self.quantile(tails))

    def fill(self, out: Array, bits: Any, workers: int, report: Report = None) -> None:
        kernel = self.kernel
        if kernel is not None and out.dtype != np.float32:
            drawing.fill(kernel, out, bits, workers)
        elif kernel is not None and not (np.ndim(self.low) or np.ndim(self.high)):
            drawing.fill(kernel, out, bits, workers, drawing.float32_bounds(self.low, self.high))
        elif self.fitting_parts():
            return by_entry.fill(self, out, bits, workers, report)
        # An integer has no NaN to mark the draws that a partial kernel leaves.
        elif most := kernel or (self.shape and out.dtype.kind == "f" and self.partial_kernel):
            filling.mostly_by(most, self, out, bits, workers)
        else:
            return filling.in_blocks(self, out, bits, workers, report, self.pace, type(self).write)
        if report:
            report(out.size)


class FitsEntries(Inverter):
    """An array of laws that are fitted when they are needed. A selection of up to
    `by_entry.ENTRIES` keeps its fits, and shares them with its own selections."""

    @property
    @abstractmethod
    def keeps_fits(self) -> bool:
        """Whether its entries can be asked for in any order, with no fit made twice."""

    @abstractmethod
    def rough(self) -> "FitsEntries":
        """The same law, whose tails may be read as zero beyond the reach of any draw."""

    def fitting_parts(self) -> list["FitsEntries"]:
        return [self]


def picked(value: Any, shape: Shape, index: Any) -> Any:
    """Those entries of a field, be it a source, an array, a number or a tuple of them."""
    if isinstance(value, Inverter):
        return value.select(shape, index)
    if isinstance(value, tuple):
        return tuple(picked(item, shape, index) for item in value)
    if not isinstance(value, np.ndarray):
        return value
    entries = np.broadcast_to(value, shape)[index]
    return entries if np.ndim(entries) else float(entries)
