"""An array of laws from one cdf, or from one quantile function, which is called for each draw."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from rvcore._base.caching import cached
from rvcore._base.types import Array, Floats, Indices
from rvcore._engine.by_entry import ENTRIES
from rvcore._fit.entries.batch import Batch, Entries
from rvcore._fit.entries.cumulative import CdfBatch, QuantileBatch, by_density
from rvcore._fit.tolerance import DEFAULT_TOL, Accuracy
from rvcore._formula.function import Function, Parametric, T
from rvcore._formula.parametric_black_box import ParametricBlackBox
from rvcore._laws.capabilities import GivenByTails, SteppedTails
from rvcore._laws.fitted.from_cdf import law_from_cdf
from rvcore._laws.from_quantile import law_from_quantile
from rvcore._laws.law import Law
from rvcore._laws.varying.block import Block
from rvcore._laws.varying.full_fits import FullFits
from rvcore._laws.varying.per_entry import PerEntry
from rvcore._laws.varying.witness import Witness

# The spacing of the floats below 1. A tail that was taken from 1 comes in such steps.
_STEP = 2.0**-53
# A tail of a few steps, but no whole number of them.
_FEW_STEPS = 9.37 * _STEP
# Where a quantile function is checked for change.
_WITNESSED = np.array([[0.0137, 0.2113, 0.5179, 0.7887, 0.9871]])


class Cumulative(Parametric, tag="parametric_cdf"):
    """A cdf, and perhaps its sf and pdf."""

    fields = ("raw", "sf", "pdf")

    def __init__(self, cdf: Any, sf: Parametric | None, pdf: Parametric | None) -> None:
        """A black box is stored as its bare function."""
        self.cdf = cdf if isinstance(cdf, Parametric) else ParametricBlackBox("cdf", cdf)
        self.name, self.tape, self.obstacle = "cdf", self.cdf.tape, self.cdf.obstacle
        self.raw, self.sf, self.pdf = self.cdf if self.tape else self.cdf.raw, sf, pdf

    @property
    def lost(self) -> bool:
        return any(f.lost for f in (self.cdf, self.sf, self.pdf) if f)

    def peek(self, x: Floats, args: tuple[Array, ...]) -> Floats:
        return self.cdf.peek(x, args)

    def bound(self, values: tuple[Any, ...]) -> Function:
        return self.cdf.bound(values)

    def reliably(self, work: Callable[[], T]) -> T:
        return self.cdf.reliably(work)

    def law(self, values: tuple[Any, ...], *rest: Any) -> Law:
        """Of one entry. The `rest` is its support, points and tol."""
        sf, pdf = (f.bound(values) if f else None for f in (self.sf, self.pdf))
        return law_from_cdf(self.bound(values), sf, pdf, *rest)


class _FullFits(FullFits):
    def _fit(self, entries: Entries, entry: int) -> Any:
        function, values = entries.function, tuple(arg[entry] for arg in entries.args)
        if not isinstance(function, Cumulative):
            return law_from_quantile(function.bound(values))
        low, high = float(entries.low[entry]), float(entries.high[entry])
        points = entries.points[(entries.points >= low) & (entries.points <= high)]
        return function.law(values, (low, high), points, self.tol)


class _Block(Block):
    def _fit(self) -> Batch:
        entries, function = self.entries, self.entries.function
        with np.errstate(all="ignore"):
            if not isinstance(function, Cumulative):
                return QuantileBatch(entries)
            batch, pdf = CdfBatch(entries, function.sf), function.pdf
            return pdf.reliably(lambda: by_density(batch, pdf)) if pdf else batch

    def _quick_tail(self, entry: Indices, x: Floats, upper: bool, rough: bool) -> Floats:
        return np.where(self.vouched[entry], self._verified().tail(entry, x, upper), math.nan)

    def log_height(self, entry: Indices, x: Floats) -> Floats:
        found, entries = np.full(len(x), math.nan), self.entries
        if pdf := getattr(entries.function, "pdf", None):
            self.verify()
            values = pdf(x[:, None], tuple(arg[entry] for arg in entries.args))[:, 0]
            inside = (x >= entries.low[entry]) & (x <= entries.high[entry])
            found = np.where(self.vouched[entry], np.log(np.where(inside, values, 0)), math.nan)
        return self._completed(found, entry, x, lambda law, at: _logs(law.density, "logpdf", at))

    def log_mass(self, entry: Indices, x: Floats) -> Floats:
        found = np.full(len(x), math.nan)
        return self._completed(found, entry, x, lambda law, at: _logs(law.atoms, "logpmf", at))

    def verdict(self, entry: Indices) -> tuple[Accuracy, str | None]:
        """A function is inverted to its last digit, but its tails may have few."""
        (absolute, relative), _ = super().verdict(entry)
        if isinstance(self.batch, QuantileBatch):
            return Accuracy(_STEP, _STEP), None
        if isinstance(self.batch, CdfBatch):
            for t in _FEW_STEPS, -_FEW_STEPS:
                x = self._quick_quantile(entry, np.full(len(entry), t))
                tail = self._quick_tail(entry, np.nan_to_num(x), t < 0, False)
                if ((tail < 2 * _FEW_STEPS) & (tail % _STEP == 0)).any():
                    relative = max(relative, 1)
        return Accuracy(absolute, relative), None


def _logs(part: Any, name: str, x: Floats) -> Any:
    return np.full(len(x), -math.inf) if part is None else getattr(part, name)(x)


class Called(PerEntry, GivenByTails, tag="per_entry_called"):
    """Any entry may have both a density and atoms."""

    block_kind, full_kind = _Block, _FullFits
    exact = False

    @property
    def atoms(self) -> "Called":
        return self

    def logpmf(self, x: Floats) -> Floats:
        return self._each(x, _Block.log_mass)  # type: ignore[arg-type]

    def logpdf(self, x: Floats) -> Floats:
        return self._each(x, _Block.log_height)  # type: ignore[arg-type]

    @cached
    def steps(self) -> tuple[float, float]:
        """They come from the formula, so the first entry tells."""
        if not math.prod(self.shape):
            return 0.0, 0.0
        first = self.select(self.shape, (0,) * len(self.shape))
        assert isinstance(first, SteppedTails)
        return first.steps

    def nearest(self, x: Floats) -> Floats:
        return x


def laws_from_quantile(ppf: Parametric, args: tuple[Any, ...]) -> Called:
    spread = np.broadcast_arrays(*args)
    ends = np.empty((2, spread[0].size))
    for start in range(0, ends.shape[1], ENTRIES):
        some = tuple(arg.flat[start : start + ENTRIES] for arg in spread)
        unknown = np.zeros(len(some[0]))
        with np.errstate(all="ignore"):
            batch = QuantileBatch(Entries(ppf, False, unknown, unknown, some, unknown, DEFAULT_TOL))
        ends[:, start : start + ENTRIES] = batch.low, batch.high
    low, high = ends.reshape(2, *spread[0].shape)
    first = tuple(arg.flat[:1] for arg in spread)
    witness = Witness.of(ppf, _WITNESSED, first) if low.size and ppf.tape is None else None
    return Called(ppf, False, False, low, high, args, np.empty(0), None, None, witness).prepared()
