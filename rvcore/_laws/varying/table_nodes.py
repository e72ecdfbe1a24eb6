"""The exact laws that a family's table is fitted to."""

import math

import numpy as np

from rvcore._base.errors import AccuracyError, DensityError
from rvcore._base.types import Floats, Indices
from rvcore._callables.moving_ends import MovingEnds
from rvcore._callables.parametric import Parametric
from rvcore._fit.entries.batch import Entries
from rvcore._fit.entries.densities import fit_densities
from rvcore._fit.entries.tabulate import EXACT_SHARE
from rvcore._fit.tolerance import working_tolerance
from rvcore._laws.fitted.from_density import FromDensity

# Each takes some milliseconds. Past this many, the table is left as it is.
_MOST_FULL_FITS = 1500
# A noisy function costs this many fits more. Once it has been warned of, it is held to the least
# that the default accepts, which warns no more.
_NOISY_COST, _NOISY_TOL = 4, 1e-6


class NodeLaws:
    """A density with one parameter. It gathers what the fits at its nodes have to report."""

    def __init__(
        self, function: Parametric, ends: MovingEnds, span: tuple[float, float], tol: float | None
    ) -> None:
        self.function, self.ends, self.span, self.tol = function, ends, span, tol
        self.log, self.tolerance = function.name == "logpdf", working_tolerance(tol)
        self.full_fits, self._fallback_tol = 0, tol
        self.obstacle: str | None = None

    @property
    def exhausted(self) -> bool:
        return self.full_fits >= _MOST_FULL_FITS

    def at(self, values: Floats) -> "Nodes":
        return Nodes(self, values)

    def support(self, values: Floats) -> tuple[Floats, Floats]:
        low, high = (np.full(values.shape, end) for end in self.ends((values,)))
        return low, high

    def log_height(self, x: Floats, values: Floats) -> Floats:
        heights = self.function(x, (values,))
        return heights if self.log else np.log(heights)

    def full_fit(self, value: float, low: float, high: float) -> FromDensity | None:
        """None if it cannot serve a table, or if an end of the range has no law."""
        self.full_fits += 1
        try:
            if not low < high:
                raise DensityError(f"the support ({low}, {high}) is empty")
            try:
                law = self._fit(value, low, high, EXACT_SHARE * self.tolerance)
            except AccuracyError:
                self.full_fits += _NOISY_COST
                law = self._fit(value, low, high, self._fallback_tol)
                if self.tol is not None:
                    return None
                if law.accuracy.absolute > self.tolerance:
                    self._fallback_tol = _NOISY_TOL
        except (DensityError, AccuracyError) as error:
            # A range may run up to where the law ceases to be, as a scale's does to 0.
            if value in self.span:
                return None
            raise type(error)(f"with the parameter at {value!r}: {error}") from None
        self.obstacle = self.obstacle or law.obstacle
        return law

    def _fit(self, value: float, low: float, high: float, tol: float | None) -> FromDensity:
        function = self.function.bound((value,))
        return FromDensity.fit(function, self.log, (low, high), np.empty(0), tol)


class Nodes:
    """The quick fit at some values of the parameter, and the full one wherever that declines."""

    def __init__(self, laws: NodeLaws, values: Floats) -> None:
        self.laws, self.values = laws, values
        self.low, self.high = laws.support(values)
        tolerance, self.valid = EXACT_SHARE * laws.tolerance, self.low < self.high
        low, high = np.where(self.valid, self.low, 0), np.where(self.valid, self.high, 1)
        self.batch = fit_densities(
            Entries(laws.function, laws.log, low, high, (values,), np.empty(0), tolerance)
        )
        laws.obstacle = laws.obstacle or self.batch.obstacle
        self.absolute = np.full(len(values), tolerance)
        self.relative = np.full(len(values), tolerance)
        self.full: dict[float, FromDensity | None] = {}

    def quantile(self, entry: Indices, t: Floats) -> Floats:
        x = np.where(self.valid[entry], self.batch.quantile(entry, t), math.nan)
        missing = np.flatnonzero(np.isnan(x))
        missing = missing[entry[missing].argsort(kind="stable")]
        for places in np.split(missing, np.flatnonzero(np.diff(entry[missing])) + 1):
            if len(places) and (law := self._full(int(entry[places[0]]))):
                x[places] = law.quantile(t[places])
        return x

    def _full(self, k: int) -> FromDensity | None:
        value = float(self.values[k])
        if value not in self.full:
            self.full[value] = self.laws.full_fit(value, float(self.low[k]), float(self.high[k]))
        if law := self.full[value]:
            self.absolute[k] = max(self.absolute[k], law.accuracy.absolute)
            self.relative[k] = max(self.relative[k], law.accuracy.relative)
        return law
