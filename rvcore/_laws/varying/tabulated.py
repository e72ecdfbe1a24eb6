"""A density with parameters in known ranges, and the laws that are drawn from its table."""

import math
from contextlib import suppress
from typing import Any, cast

import numpy as np

from rvcore._base import arrays
from rvcore._base.caching import cached
from rvcore._base.errors import AccuracyError, DensityError
from rvcore._base.spans import SAFE_SIZE, greatest_size
from rvcore._base.storage import Storable
from rvcore._base.types import Flags, Floats, Parameter, Shape
from rvcore._core.kernels import Kernel
from rvcore._engine import drawing, elementary
from rvcore._engine.compiler import compiled, if_less, if_signed
from rvcore._engine.filling import Pace
from rvcore._fit.entries.tabulate import tabulate
from rvcore._fit.entries.tile_table import TileTable
from rvcore._fit.tolerance import FLOOR, working_tolerance
from rvcore._formula.function import Parametric
from rvcore._formula.moving_ends import MovingEnds
from rvcore._formula.moving_points import NO_POINTS, MovingPoints
from rvcore._laws.capabilities import Cut, Cuts, CutsEach, Sharpens
from rvcore._laws.compiled_readings import vector_log
from rvcore._laws.law import Continuous, Law, density_of, outermost_quantile
from rvcore._laws.varying.per_entry import EntryDensities
from rvcore._laws.varying.table_nodes import NodeLaws
from rvcore._laws.varying.tabulated_cut import FINER, TabulatedCut
from rvcore._laws.varying.witness import Witness

# If under one entry in this many lacks a tile, those are fitted apart.
_FEW = 16
# Where in its range the function is recorded, so that a later change to it is noticed.
_WITNESS_SHARES = np.array([0.07, 0.38, 0.61, 0.93])

# The finest table that rounding allows.
_FINEST = 5e-13


def _one_side(x: Any, signed_tail: Any, way: Any, low: Any, high: Any, least: Any) -> Any:
    """The program for the cdf if `way` is 1, and the sf if it is -1. NaN if it is too small."""
    tail = signed_tail(x) * way
    tail = if_signed(tail, tail + 1, tail)
    # Outside the support, a zero is exact.
    return if_less(tail, if_less(low, x, if_less(x, high, least, 0.0), 0.0), math.nan, tail)


class FittedFamily(Storable, tag="family_with_points"):
    """It has a table if it has one parameter."""

    fields: tuple[str, ...] = (
        *("function", "ends", "ranges", "tol", "table", "obstacle", "witness"),
        "points",
    )
    needs_functions = reads_tails = True

    def __init__(
        self,
        function: Parametric,
        ends: MovingEnds,
        ranges: tuple[tuple[float, float], ...],
        tol: float | None,
        table: TileTable | None = None,
        obstacle: str | None = None,
        witness: Witness | None = None,
        points: MovingPoints = NO_POINTS,
    ) -> None:
        self.function, self.ends, self.ranges, self.tol = function, ends, ranges, tol
        self.table, self.obstacle, self.witness, self.points = table, obstacle, witness, points
        self.log = function.name == "logpdf"

    def _tabulated(self, tol: float | None) -> tuple[NodeLaws, TileTable]:
        def fit() -> tuple[NodeLaws, TileTable]:
            laws = NodeLaws(self.function, self.ends, self.points, self.ranges[0], tol)
            return laws, tabulate(laws, *self.ranges[0])

        return self.function.reliably(fit)

    def _with(self, table: TileTable, obstacle: str | None, witness: Any) -> "FittedFamily":
        given = self.function, self.ends, self.ranges, self.tol
        return FittedFamily(*given, table, obstacle, witness, self.points)

    def with_table(self) -> "FittedFamily":
        (span,), (laws, table) = self.ranges, self._tabulated(self.tol)
        values = span[0] + (span[1] - span[0]) * _WITNESS_SHARES
        witness = self.each(*laws.support(values), (values,)).prepared().witness
        return self._with(table, laws.obstacle, witness)

    def verify(self) -> None:
        if self.witness:
            self.witness.verify(self.function)

    @cached
    def finer(self) -> "FittedFamily | None":
        """With the table that truncations need, if the function is smooth enough for one."""
        tolerance = working_tolerance(self.tol)
        tol = tolerance / FINER
        if not (self.table and self.table.accuracy.relative <= tolerance and tol >= _FINEST):
            return None
        if self.table.accuracy.relative <= tol:
            return self
        self.verify()
        with suppress(AccuracyError, DensityError):
            if (table := self._tabulated(tol)[1]).accuracy.relative <= tol:
                return self._with(table, self.obstacle, self.witness)
        return None

    def each(self, low: Parameter, high: Parameter, args: tuple[Parameter, ...]) -> EntryDensities:
        rest = args, self.points(args), self.tol, None, self.witness
        return EntryDensities(self.function, self.log, False, low, high, *rest)

    def single(self, low: Parameter, high: Parameter, args: tuple[Parameter, ...]) -> Law:
        """The full fit, for parameters that are all numbers."""
        return self.each(np.full(1, low), high, args).select((1,), 0)

    def law(self, low: Parameter, high: Parameter, args: tuple[Parameter, ...]) -> Law:
        if self.table is not None:
            return Tabulated(self, low, high, args[0])
        if any(map(np.ndim, args)):
            return self.each(low, high, args).prepared()
        return self.single(low, high, args)


class StoredFamily(FittedFamily, tag="fitted_family"):
    """One that was stored with no points."""

    fields = FittedFamily.fields[:-1]
    # Its stored truncations drew from its own table, between tails that were fitted.
    finer, reads_tails = None, False


class Tabulated(Continuous, Cuts, CutsEach, Sharpens, tag="tabulated"):
    """Moments, and whatever the table lacks, come from a fit of each entry."""

    fields = ("family", "low", "high", "parameter")
    exact = True
    # Few draws in a block lack a tile, and their fit has a fixed cost, so blocks are long.
    pace = Pace(1 << 16, threaded=True)

    def __init__(
        self, family: FittedFamily, low: Parameter, high: Parameter, parameter: Parameter
    ) -> None:
        if family.table is None:
            raise ValueError("the family has no table")
        self.family, self.table, self.tol = family, family.table, family.tol
        self.low, self.high, self.parameter = low, high, parameter
        self.shape = arrays.broadcast(low=low, high=high, parameter=parameter)
        self.accuracy = self.table.accuracy

    @cached
    def each(self) -> Law:
        fit = self.family.each if self.shape else self.family.single
        return fit(self.low, self.high, (self.parameter,))

    @property
    def unscanned(self) -> str | None:
        return self.family.obstacle

    def describe(self) -> str:
        return f"family({self.family.function.name})"

    @cached
    def look_up(self) -> Kernel:
        return self.table.kernel("quantile", self.parameter, self.low, self.high)

    @cached
    def kernel(self) -> Kernel | None:
        return self.look_up if self.table.complete else None

    @cached
    def partial_kernel(self) -> Kernel:
        return self.look_up

    def reach(self) -> float:
        return self.table.reach

    def extremes(self) -> tuple[Parameter, Parameter]:
        if (reach := self.reach()) < SAFE_SIZE:
            return -reach, reach
        least, most = (
            end if greatest_size(end) < SAFE_SIZE else outermost_quantile(self, t)
            for end, t in ((self.low, FLOOR), (self.high, -2 * FLOOR))
        )
        return least, most

    def quantile(self, t: Floats) -> Floats:
        x = drawing.apply(self.look_up, t)
        deep = np.abs(t) < FLOOR
        if (missing := np.isnan(x) | deep).any():
            found = self._some(t.shape, missing).quantile(t[missing])
            # Two fits differ within the tolerance; the seam must not make the quantile fall.
            seam = x[missing]
            x[missing] = np.where(t[missing] > 0, np.fmin(found, seam), np.fmax(found, seam))
        return x

    def _some(self, shape: Shape, chosen: Flags) -> Law:
        """A selection of `each` shares its fits, but may fit the entries that are left out too."""
        if _FEW * np.count_nonzero(chosen) >= math.prod(self.shape) or not self.shape:
            return self.each.select(shape, chosen)
        return cast(Tabulated, self.select(shape, chosen)).each

    def _spread(self, x: Floats) -> Floats:
        return np.broadcast_to(x, np.broadcast_shapes(np.shape(x), self.shape))

    @cached
    def _tails(self) -> Kernel:
        return self.table.kernel("tail", self.parameter, self.low, self.high)

    def signed_tail(self, x: Floats) -> Floats:
        """From the table alone, and so NaN where that has no tile, and 0 beyond its last."""
        return drawing.apply(self._tails, x)

    def _tail_from_table(self, x: Floats, upper: bool) -> Floats:
        if not self.family.reads_tails:
            return np.full(x.shape, math.nan)
        inputs = self._tails, -1.0 if upper else 1.0, self.low, self.high, self.table.least_tail
        return drawing.apply(compiled(_one_side, *inputs), x)

    def tail(self, x: Floats, upper: bool) -> Floats:
        found = self._tail_from_table(x := self._spread(x), upper)
        if (left := np.isnan(found)).any():
            found[left] = self._some(x.shape, left).tail(x[left], upper)
        return found

    def log_tail(self, x: Floats, upper: bool) -> Floats:
        logs = vector_log(self._tail_from_table(x := self._spread(x), upper))
        if (left := np.isnan(logs)).any():
            logs[left] = self._some(x.shape, left).log_tail(x[left], upper)
        return logs

    @cached
    def _log_totals(self) -> Floats:
        kernel = self.table.kernel("log_total", self.parameter, 0.0, 0.0)
        return drawing.apply(kernel, np.zeros(np.shape(self.parameter)))

    def _from_function(self, x: Floats) -> Floats:
        """At points of the support, which span the laws' shape."""
        self.family.verify()
        parameter = np.broadcast_to(self.parameter, x.shape).ravel()
        return self.family.function(x.reshape(-1, 1), (parameter,)).reshape(x.shape)

    def pdf_from_table(self, x: Floats) -> Floats:
        """At points of the support. NaN where the table lacks the integral."""
        values = self._from_function(x)
        logs = values if self.family.log else elementary.log(values)
        return np.asarray(elementary.exp(logs - self._log_totals))

    def logpdf(self, x: Floats) -> Floats:
        x = self._spread(x)
        inside = (x >= self.low) & (x <= self.high) & np.isfinite(x)
        if inside.all():
            values = self._from_function(x)
        else:
            values = np.full(x.shape, -math.inf if self.family.log else 0.0)
            values[inside] = cast(Tabulated, self.select(x.shape, inside))._from_function(x[inside])
        # The fit found that NaN hides no mass. Only a full one can tell a pole from an overflow.
        logs = np.fmax(values if self.family.log else vector_log(values), -math.inf)
        logs = np.asarray(logs - self._log_totals)
        if (left := ~(logs < math.inf)).any():
            logs[left] = density_of(self._some(x.shape, left)).logpdf(x[left])
        return logs

    def formula(self, x: Any) -> Any:
        return density_of(self.each).formula(x)

    def breakpoints(self) -> Floats:
        return density_of(self.each).breakpoints()

    def cut(self, low: float, high: float) -> Cut:
        return cast(Cuts, self.each).cut(low, high)

    def sharpened(self) -> "Tabulated":
        finer = None if self.lost else self.family.finer
        return Tabulated(finer, self.low, self.high, self.parameter) if finer else self

    def cut_each(self, low: Parameter, high: Parameter) -> Law:
        low, high = (end if np.ndim(end) else float(end) for end in (low, high))
        if (finer := self.sharpened()) is not self:
            return TabulatedCut(finer, low, high).prepared()
        return self.family.each(self.low, self.high, (self.parameter,)).cut_each(low, high)

    def mean(self) -> Parameter:
        return self.each.mean()

    def var(self) -> Parameter:
        return self.each.var()
