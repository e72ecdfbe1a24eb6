"""The exact laws that a family's table is fitted to."""

import math

import numpy as np

from rvcore._base.caching import cached
from rvcore._base.errors import AccuracyError, DensityError
from rvcore._base.types import Floats, Indices
from rvcore._engine import elementary
from rvcore._fit.entries.batch import Entries
from rvcore._fit.entries.densities import FittedBatch, fit_densities
from rvcore._fit.entries.tile_laws import LEAST_AT_BREAK
from rvcore._fit.tolerance import FLOOR, working_tolerance
from rvcore._formula.function import Parametric
from rvcore._formula.moving_ends import MovingEnds
from rvcore._formula.moving_points import MovingPoints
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
# Noise in a node's tails, up to this many times the table's tolerance, is counted and not repaired.
_ACCEPTED_NOISE = 2
# The shares of the range at which its breaks are counted.
_TRIALS = np.linspace(0, 1, 65)
# Each break costs as much as a table without one. More are only shown to the fits at the nodes.
_MOST_BREAKS = 15
# A break may be this far from the jump that it names.
_ULPS = 2


class NodeLaws:
    """A density with one parameter. It gathers what the fits at its nodes have to report."""

    def __init__(
        self,
        function: Parametric,
        ends: MovingEnds,
        points: MovingPoints,
        span: tuple[float, float],
        tol: float | None,
    ) -> None:
        self.function, self.ends, self.points, self.span = function, ends, points, span
        self.tol = tol
        self.log, self.tolerance = function.name == "logpdf", working_tolerance(tol)
        self.full_fits, self._fallback_tol = 0, tol
        self.obstacle: str | None = None
        # The largest relative error that noise has forced on a full fit.
        self.noise = 0.0
        self._lawless: set[float] = set()
        values = span[0] + (span[1] - span[0]) * _TRIALS
        count = self._inner_breaks(values, *self.support(values)).shape[1]
        self.break_count = count if count <= _MOST_BREAKS else 0

    def at(self, values: Floats, share: float) -> "Nodes":
        return Nodes(self, values, share * self.tolerance)

    def _inner_breaks(self, values: Floats, low: Floats, high: Floats) -> Floats:
        """The user's points and the formula's own switches, in order. Rows are filled with inf."""
        found = self.points((values,))
        found = np.broadcast_to(found, (len(values), found.shape[-1]))
        if (tape := self.function.tape) is not None:
            laws = zip(values.tolist(), low.tolist(), high.tolist(), strict=True)
            rows = [tape.switches(a, b, [value]) if a < b else () for value, a, b in laws]
            switches = np.full((len(values), max(map(len, rows))), math.nan)
            for row, own in zip(switches, rows, strict=True):
                row[: len(own)] = own
            found = np.hstack([found, switches])
        found = np.sort(found, axis=1)
        before = np.maximum(np.c_[low, found][:, :-1], low[:, None])
        apart = 2 * _ULPS * np.spacing(abs(found))
        distinct = (found - apart > before) & (found + apart < high[:, None])
        return np.sort(np.where(distinct, found, math.inf), axis=1)[:, : distinct.sum(1).max()]

    def breaks(self, values: Floats, low: Floats, high: Floats) -> Floats:
        """A row for each value, in order. Any that a law lacks lie on its upper end."""
        breaks = np.full((len(values), self.break_count), math.inf)
        if self.break_count:
            found = self._inner_breaks(values, low, high)[:, : self.break_count]
            breaks[:, : found.shape[1]] = found
        return np.asarray(np.minimum(breaks, high[:, None]))

    def support(self, values: Floats) -> tuple[Floats, Floats]:
        low, high = (np.full(values.shape, end) for end in self.ends((values,)))
        return low, high

    def log_height(self, x: Floats, values: Floats) -> Floats:
        heights = self.function(x, (values,))
        return heights if self.log else elementary.log(heights)

    def full_fit(self, value: float, low: float, high: float, tol: float) -> FromDensity | None:
        """None if it cannot serve a table, or if an end of the range has no law."""
        if value in self._lawless:
            return None
        self.full_fits += 1
        try:
            if not low < high:
                raise DensityError(f"the support ({low}, {high}) is empty")
            try:
                law = self._fit(value, low, high, tol)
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
        points = self.points((value,)).ravel()
        points = points[(points >= low) & (points <= high)]
        return FromDensity.fit(function, self.log, (low, high), points, tol)


class Nodes:
    """The quick fit at some values of the parameter, and the full one wherever that declines."""

    def __init__(self, laws: NodeLaws, values: Floats, tolerance: float) -> None:
        self.laws, self.values = laws, values
        self.low, self.high = laws.support(values)
        self.valid = self.low < self.high
        low, high = np.where(self.valid, self.low, 0), np.where(self.valid, self.high, 1)
        self.breaks = laws.breaks(values, self.low, self.high)
        points, deepest = laws.points((values,)), LEAST_AT_BREAK if laws.break_count else FLOOR
        self.entries = Entries(
            laws.function, laws.log, low, high, (values,), points, tolerance, deepest=deepest
        )._replace(accepted=_ACCEPTED_NOISE * laws.tolerance)
        self.batches: dict[float, FittedBatch] = {}
        self.absolute = np.full(len(values), tolerance)
        self.relative = np.full(len(values), tolerance)
        self.full: dict[float, FromDensity | None] = {}

    def _batch(self, tolerance: float) -> FittedBatch:
        if tolerance not in self.batches:
            self.batches[tolerance] = fit_densities(self.entries._replace(tolerance=tolerance))
        return self.batches[tolerance]

    @property
    def log_total(self) -> Floats:
        batch = self._batch(self.entries.tolerance)
        return np.where(self.valid & batch.vouched, batch.log_total, math.nan)

    @cached
    def tails(self) -> Floats:
        batch, x = self._batch(self.entries.tolerance), self.breaks.ravel()
        entry = np.indices(self.breaks.shape)[0].ravel()
        below, above = batch.tail(entry, x, False), batch.tail(entry, x, True)
        tails = np.where(below < above, below, -above)
        for way in 1, -1:
            # Where the mass starts at a break, rounding may leave an ulp of it on the other side.
            last = batch.quantile(entry, np.full(len(entry), way * LEAST_AT_BREAK))
            tails[way * (x - last) <= _ULPS * np.spacing(abs(last))] = way * 0.0
        tails = np.where(self.valid[:, None], tails.reshape(self.breaks.shape), math.nan)
        return np.pad(tails, ((0, 0), (1, 1)), constant_values=(0.0, -0.0))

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
            batch = self._batch(tolerance)
            x[open_] = batch.quantile(entry[open_], t[open_])
            self.laws.obstacle = self.laws.obstacle or batch.obstacle
            answered = entry[open_ & ~np.isnan(x)]
            self.absolute[answered] = np.maximum(self.absolute[answered], tolerance)
            reached = np.maximum(batch.relative_errors[answered], tolerance)
            self.relative[answered] = np.maximum(self.relative[answered], reached)
            tolerance *= _LOOSER

    def _full(self, k: int) -> FromDensity | None:
        value = float(self.values[k])
        if value not in self.full:
            vouched = self.valid[k] and self.batches[self.entries.tolerance].vouched[k]
            if vouched and self.laws.full_fits >= _FITS_FOR_TAILS:
                return None
            ends = float(self.low[k]), float(self.high[k])
            self.full[value] = self.laws.full_fit(value, *ends, self.entries.tolerance)
        if law := self.full[value]:
            self.absolute[k] = max(self.absolute[k], law.accuracy.absolute)
            self.relative[k] = max(self.relative[k], law.accuracy.relative)
        return law
