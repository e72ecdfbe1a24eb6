"""The bases of the named families."""

import math
from collections.abc import Callable
from functools import cache, lru_cache
from typing import Any, ClassVar

import numpy as np

from rvcore._base import arrays
from rvcore._base.caching import cached
from rvcore._base.spans import SAFE_SIZE, greatest_size, least
from rvcore._base.types import Floats, Parameter
from rvcore._core.kernels import Kernel
from rvcore._engine.compiler import compiled
from rvcore._families.between_bounds import between_bounds
from rvcore._families.on_demand import ROWS_TOLERANCE, counts_on_demand, rows_on_demand
from rvcore._families.readings import Program, complement, height_program, tail_program
from rvcore._fit.tolerance import Accuracy
from rvcore._laws.capabilities import ClosedForm
from rvcore._laws.compiled_readings import kept_reading, read
from rvcore._laws.fitted.refit import refit_pmf
from rvcore._laws.law import Continuous, Discrete, Law, Reading

# The most atoms that a mixture lists one by one, and the tail beyond which no draw can fall.
_MOST_ATOMS, _LAST_TAIL = 1 << 20, 1e-32


class NamedFamily(ClosedForm):
    """A family gives its `fields`, its support as `low` and `high`, and static programs.

    `program(t, *inputs)` is the quantile. `log_cdf`, `log_sf` and `log_height`, which is the log
    density or log pmf, take `(x, *fields)` and see only points of the support. One tail may be left
    out. A `plain_` form is for a function that has more digits than the exp of its log. Moments are
    found numerically unless it gives `mean` and `var`.
    """

    program: ClassVar[Program | None] = None
    log_cdf: ClassVar[Program | None] = None
    log_sf: ClassVar[Program | None] = None
    log_height: ClassVar[Program | None] = None
    plain_cdf: ClassVar[Program | None] = None
    plain_sf: ClassVar[Program | None] = None
    plain_height: ClassVar[Program | None] = None
    low: Parameter = -math.inf
    high: Parameter = math.inf
    # The bound that the tests hold every program to.
    accuracy = Accuracy(1e-13, 1e-13)
    # Whether `program` is so slow that a single law should draw from a table in front of it.
    costly = False
    rows_tolerance = ROWS_TOLERANCE

    def __init__(self, *parameters: Parameter) -> None:
        self.parameters = parameters
        for k, name in enumerate(self.fields):
            setattr(self, name, value := parameters[k])
            if type(value) is not float:
                self.shape = arrays.broadcast(**dict(zip(self.fields, parameters, strict=True)))

    def describe(self) -> str:
        """A tag may end in the method of drawing, which users need not see."""
        return super().describe().replace(self.tag, self.tag.partition("_by_")[0], 1)

    def inputs(self) -> tuple[Any, ...]:
        return self.parameters

    def exact_kernel(self) -> Kernel | None:
        """`program`, with no table in front."""
        return (program := type(self).program) and compiled(program, *self.inputs())

    @cached
    def kernel(self) -> Kernel | None:
        if self.costly and not self.shape:
            return _tabulated_on_demand(type(self), self.parameters)
        return self.exact_kernel()

    def reading_inputs(self) -> tuple[Any, ...]:
        return self.parameters

    def reading(self, name: Reading) -> Kernel | None:
        program = _reading_program(type(self), name)
        return program and compiled(program, self.low, self.high, *self.reading_inputs())

    def cut_unfitted(self, placed: Law, low: float, high: float) -> Law | None:
        return between_bounds(placed, low, high)

    def reach(self) -> float:
        return max(greatest_size(self.low), greatest_size(self.high))

    def extremes(self) -> tuple[Parameter, Parameter]:
        if not (self.shape and (reach := self.reach()) < SAFE_SIZE):
            return super().extremes()
        return max(-reach, min(least(self.low), reach)), reach

    def tail(self, x: Floats, upper: bool) -> Floats:
        return self._read("sf" if upper else "cdf", x)

    def log_tail(self, x: Floats, upper: bool) -> Floats:
        return self._read("logsf" if upper else "logcdf", x)

    def _read(self, name: Reading, x: Floats) -> Floats:
        found = read(self, name, x)
        assert found is not None
        return found


@cache
def _reading_program(kind: type[NamedFamily], name: Reading) -> Program | None:
    log, which = name.startswith("log"), name.removeprefix("log")
    if which == ("pdf" if kind.integer else "pmf"):
        return None
    logged, plain, opposite = {
        "cdf": (kind.log_cdf, kind.plain_cdf, kind.log_sf),
        "sf": (kind.log_sf, kind.plain_sf, kind.log_cdf),
    }.get(which, (kind.log_height, kind.plain_height, None))
    inner = (logged or plain) if log else (plain or logged)
    is_plain = inner is plain if inner else not log
    if (inner := inner or (opposite and complement(opposite, is_plain))) is None:
        return None
    if which in ("cdf", "sf"):
        return tail_program(inner, which == "sf", log, kind.integer, is_plain)
    return height_program(inner, log, kind.integer, is_plain)


# A loop that builds the same law again and again then shares one table.
@lru_cache(maxsize=64)
def _tabulated_on_demand(kind: type[NamedFamily], parameters: tuple[float, ...]) -> Kernel | None:
    law = kind(*parameters)
    if (exact := law.exact_kernel()) is None:
        return None
    if law.integer:
        return counts_on_demand(exact, kind, parameters)
    return rows_on_demand(exact, kind.rows_tolerance)


class ContinuousFamily(NamedFamily, Continuous):
    """Its `formula` lets proofs bound its density. That is `log_height`, if it is plain numpy."""

    exact = True

    @cached
    def smooth_kernels(self) -> tuple[Kernel, Kernel, Kernel, Kernel] | None:
        # A fixed rule of quadrature cannot see a kink that lies beyond its outermost node.
        if len(self.breakpoints()):
            return None
        quantile, pdf = self.exact_kernel() or self.kernel, kept_reading(self, "pdf")
        cdf, sf = kept_reading(self, "cdf"), kept_reading(self, "sf")
        return (quantile, cdf, sf, pdf) if quantile and cdf and sf and pdf else None

    def formula(self, x: Any) -> Any:
        log_height = type(self).log_height
        assert log_height
        return log_height(x, *self.reading_inputs())

    def logpdf(self, x: Floats) -> Floats:
        return self._read("logpdf", x)

    def pdf(self, x: Floats) -> Floats:
        return self._read("pdf", x)


class CountFamily(NamedFamily, Discrete):
    """A family on the integers."""

    integer = True

    @property
    def tie_breaker(self) -> float:  # type: ignore[override]
        """For a mirror image: twice the share of a tail that `program` may take for a tie."""
        return min(2.0**-39, self.accuracy.relative / 2)

    def pmf(self, x: Floats) -> Floats:
        return self._read("pmf", x)

    def logpmf(self, x: Floats) -> Floats:
        return self._read("logpmf", x)

    def listed(self) -> Floats | None:
        first, last = self.quantile(np.array([_LAST_TAIL, -_LAST_TAIL]))
        return np.arange(first, last + 1) if last - first < _MOST_ATOMS and last < 2**53 else None

    def nearest(self, x: Floats) -> Floats:
        return np.asarray(np.rint(x))

    def expect(self, f: Callable[[Floats], Floats]) -> float:
        return refit_pmf(self, self.low, self.high).law.expect(f)
