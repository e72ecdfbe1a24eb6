"""The exact laws that a family's table is fitted to."""

import math

import numpy as np

from rvcore._base.errors import AccuracyError, DensityError
from rvcore._base.types import Floats, Indices
from rvcore._fit.entries.batch import Batch, Entries
from rvcore._fit.entries.densities import fit_densities
from rvcore._fit.entries.tabulate import EXACT_SHARE
from rvcore._fit.tolerance import working_tolerance
from rvcore._formula.function import Parametric
from rvcore._formula.moving_ends import MovingEnds
from rvcore._laws.fitted.from_density import FromDensity

# Past this many full fits, none is spent on a law of which the quick fit lacks only a far tail, as
# where its quantiles underflow.
_FITS_FOR_TAILS = 16
# A noisy function costs this many fits more. Once it has been warned of, it is held to the least
# that the default accepts, which warns no more.
_NOISY_COST, _NOISY_TOL = 4, 1e-6
# Once it is known to be noisy, the quick fit is tried at tolerances that grow by this factor, until
# they pass the noise that full fits have met.
_LOOSER = 8


class NodeLaws:
    """A density with one parameter. It gathers what the fits at its nodes have to report."""

    def __init__(
        self, function: Parametric, ends: MovingEnds, span: tuple[float, float], tol: float | None
    ) -> None:
        self.function, self.ends, self.span, self.tol = function, ends, span, tol
        self.log, self.tolerance = function.name == "logpdf", working_tolerance(tol)
        self.full_fits, self._fallback_tol = 0, tol
        self.obstacle: str | None = None
        # The largest relative error that noise has forced on a full fit.
        self.noise = 0.0
        self._lawless: set[float] = set()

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
        if value in self._lawless:
            return None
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
                self.noise = max(self.noise, min(law.accuracy.relative, _NOISY_TOL))
                if law.accuracy.absolute > self.tolerance:
                    self._fallback_tol = _NOISY_TOL
        except (DensityError, AccuracyError) as error:
            # A range may run up to where the law ceases to be, as a scale's does to 0.
            if value in self.span:
                self._lawless.add(value)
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
        self.entries = Entries(
            laws.function, laws.log, low, high, (values,), np.empty(0), tolerance
        )
        self.batches: dict[float, Batch] = {}
        self.absolute = np.full(len(values), tolerance)
        self.relative = np.full(len(values), tolerance)
        self.full: dict[float, FromDensity | None] = {}

    def quantile(self, entry: Indices, t: Floats) -> Floats:
        x = np.full(len(t), math.nan)
        self._fill_quickly(x, entry, t)
        missing = np.flatnonzero(np.isnan(x))
        missing = missing[entry[missing].argsort(kind="stable")]
        for places in np.split(missing, np.flatnonzero(np.diff(entry[missing])) + 1):
            noise = self.laws.noise
            if np.isnan(x[places]).any() and (law := self._full(int(entry[places[0]]))):
                x[places] = law.quantile(t[places])
            if self.laws.noise > noise:
                self._fill_quickly(x, entry, t)
        return x

    def _fill_quickly(self, x: Floats, entry: Indices, t: Floats) -> None:
        """Replaces each NaN from the tightest quick fit that knows it."""
        tolerance = self.entries.tolerance
        loosest = max(tolerance, _LOOSER * self.laws.noise)
        while tolerance <= loosest and (open_ := np.isnan(x) & self.valid[entry]).any():
            if tolerance not in self.batches:
                self.batches[tolerance] = fit_densities(self.entries._replace(tolerance=tolerance))
            batch = self.batches[tolerance]
            x[open_] = batch.quantile(entry[open_], t[open_])
            self.laws.obstacle = self.laws.obstacle or batch.obstacle
            answered = entry[open_ & ~np.isnan(x)]
            for errors in self.absolute, self.relative:
                errors[answered] = np.maximum(errors[answered], tolerance)
            tolerance *= _LOOSER

    def _full(self, k: int) -> FromDensity | None:
        value = float(self.values[k])
        if value not in self.full:
            vouched = self.valid[k] and self.batches[self.entries.tolerance].vouched[k]
            if vouched and self.laws.full_fits >= _FITS_FOR_TAILS:
                return None
            self.full[value] = self.laws.full_fit(value, float(self.low[k]), float(self.high[k]))
        if law := self.full[value]:
            self.absolute[k] = max(self.absolute[k], law.accuracy.absolute)
            self.relative[k] = max(self.relative[k], law.accuracy.relative)
        return law
