"""What stands behind a `Sampler`."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from rvcore._base.caching import cached
from rvcore._base.floats import LARGEST
from rvcore._base.storage import Storable
from rvcore._base.types import Array, Floats, Parameter, Shape
from rvcore._core.kernels import Kernel
from rvcore._engine.drawing import float32_bounds, holds_float32

_DTYPES = np.dtype(np.int64), np.dtype(float), np.dtype(np.float32)
_RANGES = {"float64": LARGEST, "float32": float(np.finfo(np.float32).max), "int64": 2.0**63 - 1024}

# A function to call with each count of finished draws.
Report = Callable[[int], object] | None


class Source(Storable, ABC):
    """A way to fill an array with draws. Never changed once built, except for caches."""

    # The broadcast shape of the parameters, and the shape of one draw.
    shape: Shape = ()
    event: Shape = ()
    # Whether draws are int64.
    integer = False
    # The ends of the support.
    low: Parameter
    high: Parameter

    @property
    def out_dtypes(self) -> tuple[np.dtype[Any], ...]:
        """The dtypes that it can fill, its own first."""
        return _DTYPES[not self.integer :]

    @abstractmethod
    def fill(self, out: Array, bits: Any, workers: int, report: Report = None) -> None:
        """Fill a C-ordered array, which passed `check_range`, from a BitGenerator."""

    @abstractmethod
    def extremes(self) -> tuple[Parameter, Parameter]:
        """Bounds on the draws that can actually occur."""

    def reach(self) -> float:
        """A rough bound on the size of any draw, which costs next to nothing. It may be inf."""
        return math.inf

    def single_kernel(self) -> Kernel | None:
        """The kernel that makes each draw from one uniform, if the parameters are scalars."""
        return None

    def describe(self) -> str:
        """What it is, for `repr`. By default its name and its parameters."""
        return f"{self.tag}({', '.join(brief(getattr(self, field)) for field in self.fields)})"

    @cached
    def _largest_draw(self) -> float:
        with np.errstate(all="ignore"):
            return float(np.max([np.abs(end).max(initial=0) for end in self.extremes()]))

    @cached
    def scalar_dtype(self) -> np.dtype[Any] | None:
        """The dtype of a lone draw, if that is a scalar. It has passed `check_range`."""
        if self.shape or self.event:
            return None
        self.check_range(self.out_dtypes[0])
        return self.out_dtypes[0]

    def check_range(self, dtype: np.dtype[Any]) -> None:
        name = "int64" if dtype.kind == "i" else "float64" if dtype.itemsize == 8 else "float32"
        if not (self.reach() <= _RANGES[name] or self._largest_draw <= _RANGES[name]):
            raise past_range(self._largest_draw, name)
        self.require_float32(dtype)

    def require_float32(self, dtype: np.dtype[Any]) -> None:
        """If that is the dtype, each support must hold one."""
        if dtype.kind == "f" and dtype.itemsize == 4 and not holds_float32(self.low, self.high):
            raise ValueError(f"out is float32, but no float32 lies in ({self.low}, {self.high})")

    def store(self, out: Array, draws: Floats) -> None:
        """Copy draws into `out`, keeping float32 ones inside the support."""
        if out.dtype == np.float32:
            with np.errstate(all="ignore"):
                out[...] = np.clip(draws, *float32_bounds(self.low, self.high))
        else:
            out[...] = draws


def past_range(largest: float, dtype: str) -> ValueError:
    zipf = " For a pmf like k**-a, such as scipy's zipf, rv.zipf(a) is already bounded."
    return ValueError(
        f"draws can reach {largest:.3g}, which is past the range of {dtype}. "
        "Use truncate() to bound them." + (zipf if dtype == "int64" else "")
    )


def brief(value: Any) -> str:
    if isinstance(value, Source):
        return value.describe()
    return f"<array {np.shape(value)}>" if np.ndim(value) else f"{value:g}"
