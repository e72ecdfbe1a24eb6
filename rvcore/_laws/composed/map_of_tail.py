"""The law whose quantile is another's at a different tail: truncation, and the like."""

import math
from abc import abstractmethod
from typing import Any

import numpy as np

from rvcore._base.caching import cached
from rvcore._base.types import Floats
from rvcore._core.kernels import Kernel
from rvcore._engine import drawing, elementary
from rvcore._engine.compiler import compiled
from rvcore._fit.tolerance import FLOOR
from rvcore._laws.compiled_readings import read
from rvcore._laws.composed import steering
from rvcore._laws.composed.interval_mass import LEAST_TAIL
from rvcore._laws.law import Atoms, Density, Derived, Law, bisected


class MapOfTail(Derived):
    """A subclass gives its `program` and `inputs`, its `log_tail`, and `reweighted`."""

    @staticmethod
    @abstractmethod
    def program(t: Any, quantile: Any, *inputs: Any) -> Any:
        """Our quantile from the inner one, or NaN where that would lose digits. After `inputs` it
        takes the least tail that `quantile` resolves. It runs both compiled and on arrays."""

    @abstractmethod
    def inputs(self) -> tuple[Any, ...]: ...

    @abstractmethod
    def reweighted(self, logs: Floats, x: Floats) -> Floats:
        """Our log density at x, from the inner law's."""

    @property
    def base(self) -> Law:
        """The inner law, or a finer table of it if the map magnifies its error."""
        return self.inner

    @property
    def density(self) -> Density | None:
        return (part := self.base.density) and ReweightedDensity(self, part)

    @property
    def atoms(self) -> Atoms | None:
        return (part := self.inner.atoms) and _ReweightedAtoms(self, part)

    def log_atom(self, inner: Atoms, x: Floats) -> Floats:
        """Our log pmf, by default as the step in the nearer tail."""
        before = np.nextafter(x, -math.inf)
        upto, onward = self.log_tail(x, False), self.log_tail(before, True)
        rest = np.where(upto < onward, self.log_tail(before, False), self.log_tail(x, True))
        whole = np.minimum(upto, onward)
        steps = (whole > -math.inf) & (inner.logpmf(x) > -math.inf)
        return np.where(steps, whole + elementary.log(-elementary.expm1(rest - whole)), -math.inf)

    @cached
    def least_tail(self) -> float:
        """Of those that the inner law's kernels resolve."""
        return FLOOR if steering.has_tables(self.inner) else LEAST_TAIL

    @cached
    def partial_kernel(self) -> Kernel | None:
        if (inner := self.base.kernel) is None:
            return None
        with np.errstate(all="ignore"):
            return steering.shallow(compiled(self.program, inner, *self.inputs(), self.least_tail))

    def quantile(self, t: Floats) -> Floats:
        if self.kernel is not None:
            return super().quantile(t)
        if self.partial_kernel:
            x = drawing.apply(self.partial_kernel, t)
        else:
            x = np.array(self.program(t, self.base.quantile, *self.inputs(), LEAST_TAIL))
        if (left := np.isnan(x)).any():
            part = self.select(t.shape, left)
            assert isinstance(part, MapOfTail)
            x[left] = part.searched(t[left])
        return x

    def searched(self, t: Floats) -> Floats:
        """The quantiles that `program` leaves, for a flat array of tails."""
        return bisected(self, t)


class ReweightedDensity(Density):
    def __init__(self, law: MapOfTail, inner: Density) -> None:
        self.law, self.inner, self.exact = law, inner, inner.exact

    def logpdf(self, x: Floats) -> Floats:
        return self.law.reweighted(self.inner.logpdf(x), x)

    def pdf(self, x: Floats) -> Floats:
        found = read(self.law, "pdf", x)
        return super().pdf(x) if found is None else found


class _ReweightedAtoms(Atoms):
    def __init__(self, law: MapOfTail, inner: Atoms) -> None:
        self.law, self.inner = law, inner

    def logpmf(self, x: Floats) -> Floats:
        return self.law.log_atom(self.inner, x)

    def pmf(self, x: Floats) -> Floats:
        found = read(self.law, "pmf", x)
        return super().pmf(x) if found is None else found

    def listed(self) -> Floats | None:
        return None

    def nearest(self, x: Floats) -> Floats:
        return self.inner.nearest(x)
