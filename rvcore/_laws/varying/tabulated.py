"""A density with parameters in known ranges, and the laws that are drawn from its table."""

import math
from typing import Any, cast

import numpy as np

from rvcore._base import arrays
from rvcore._base.caching import cached
from rvcore._base.storage import Storable
from rvcore._base.types import Flags, Floats, Parameter, Shape
from rvcore._core.kernels import Kernel
from rvcore._engine import drawing
from rvcore._engine.filling import Pace
from rvcore._fit.entries.tabulate import tabulate
from rvcore._fit.entries.tile_table import TileTable
from rvcore._fit.tolerance import FLOOR
from rvcore._formula.function import Parametric
from rvcore._formula.moving_ends import MovingEnds
from rvcore._laws.capabilities import Cut, Cuts, CutsEach
from rvcore._laws.law import Continuous, Law, density_of
from rvcore._laws.varying.per_entry import EntryDensities
from rvcore._laws.varying.table_nodes import NodeLaws
from rvcore._laws.varying.witness import Witness

# If under one entry in this many lacks a tile, those are fitted apart.
_FEW = 16
# Where in its range the function is recorded, so that a later change to it is noticed.
_WITNESS_SHARES = np.array([0.07, 0.38, 0.61, 0.93])


class FittedFamily(Storable, tag="fitted_family"):
    """It has a table if it has one parameter."""

    fields = ("function", "ends", "ranges", "tol", "table", "obstacle", "witness")
    needs_functions = True

    def __init__(
        self,
        function: Parametric,
        ends: MovingEnds,
        ranges: tuple[tuple[float, float], ...],
        tol: float | None,
        table: TileTable | None = None,
        obstacle: str | None = None,
        witness: Witness | None = None,
    ) -> None:
        self.function, self.ends, self.ranges, self.tol = function, ends, ranges, tol
        self.table, self.obstacle, self.witness = table, obstacle, witness

    def with_table(self) -> "FittedFamily":
        (span,) = self.ranges

        def fit() -> tuple[NodeLaws, TileTable]:
            laws = NodeLaws(self.function, self.ends, span, self.tol)
            return laws, tabulate(laws, *span)

        laws, table = self.function.reliably(fit)
        values = span[0] + (span[1] - span[0]) * _WITNESS_SHARES
        witness = self.each(*laws.support(values), (values,)).prepared().witness
        given = self.function, self.ends, self.ranges, self.tol
        return FittedFamily(*given, table, laws.obstacle, witness)

    def each(self, low: Parameter, high: Parameter, args: tuple[Parameter, ...]) -> EntryDensities:
        log, points = self.function.name == "logpdf", np.empty(0)
        rest = args, points, self.tol, None, self.witness
        return EntryDensities(self.function, log, False, low, high, *rest)

    def single(self, low: Parameter, high: Parameter, args: tuple[Parameter, ...]) -> Law:
        """The full fit, for parameters that are all numbers."""
        return self.each(np.full(1, low), high, args).select((1,), 0)

    def law(self, low: Parameter, high: Parameter, args: tuple[Parameter, ...]) -> Law:
        if self.table is not None:
            return Tabulated(self, low, high, args[0])
        if any(map(np.ndim, args)):
            return self.each(low, high, args).prepared()
        return self.single(low, high, args)


class Tabulated(Continuous, Cuts, CutsEach, tag="tabulated"):
    """Quantiles come from the table. All else, and what has no tile, from a fit of each entry."""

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
    def _look_up(self) -> Kernel:
        return self.table.kernel(self.parameter, self.low, self.high)

    @cached
    def kernel(self) -> Kernel | None:
        return self._look_up if self.table.complete else None

    def reach(self) -> float:
        return self.table.reach

    def quantile(self, t: Floats) -> Floats:
        x = drawing.apply(self._look_up, t)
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

    def tail(self, x: Floats, upper: bool) -> Floats:
        return self.each.tail(x, upper)

    def log_tail(self, x: Floats, upper: bool) -> Floats:
        return self.each.log_tail(x, upper)

    def logpdf(self, x: Floats) -> Floats:
        return density_of(self.each).logpdf(x)

    def formula(self, x: Any) -> Any:
        return density_of(self.each).formula(x)

    def breakpoints(self) -> Floats:
        return density_of(self.each).breakpoints()

    def cut(self, low: float, high: float) -> Cut:
        return cast(Cuts, self.each).cut(low, high)

    def cut_each(self, low: Parameter, high: Parameter) -> Law | None:
        return self.each.cut_each(low, high) if isinstance(self.each, CutsEach) else None

    def mean(self) -> Parameter:
        return self.each.mean()

    def var(self) -> Parameter:
        return self.each.var()
