"""The law of g(Z) for a strictly monotone g: location and scale, and the like."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from rvcore._base.caching import cached
from rvcore._base.spans import greatest, least
from rvcore._base.types import Floats, Parameter
from rvcore._core.kernels import Kernel
from rvcore._engine.compiler import around
from rvcore._fit.tolerance import Accuracy
from rvcore._laws.capabilities import Cut, Cuts, CutsEach
from rvcore._laws.compiled_readings import OPPOSITE, read
from rvcore._laws.composed.map_programs import (
    Monotone,
    Program,
    continuous_program,
    lattice_program,
    quantile_program,
    rounded_as_compiled,
    within_ends,
)
from rvcore._laws.composed.truncation import truncate
from rvcore._laws.fitted.refit import refit_density
from rvcore._laws.law import Atoms, Density, Derived, Law, Reading


class MapOfX(Derived, Cuts, CutsEach):
    """A subclass gives its `map` and `fields`, of which the first is `inner` and the last `bounds`.

    The map's inverse must not be NaN outside the support.
    """

    map: Monotone
    parameters: tuple[Parameter, ...] = ()
    # Positive in the entries where the map rises, and negative where it falls.
    direction: Parameter = 1.0
    # After a truncation, draws are clipped to these, which the map's rounding could overstep.
    bounds: tuple[Parameter, ...] = ()

    @property
    def accuracy(self) -> Accuracy:  # type: ignore[override]
        return self.inner.accuracy

    @property
    def tol(self) -> float | None:  # type: ignore[override]
        return self.inner.tol

    @cached
    def low(self) -> Parameter:
        return np.minimum(self.forward(self.inner.low), self.forward(self.inner.high))

    @cached
    def high(self) -> Parameter:
        return np.maximum(self.forward(self.inner.low), self.forward(self.inner.high))

    @property
    def density(self) -> Density | None:
        return (part := self.inner.density) and _MappedDensity(self, part)

    @property
    def atoms(self) -> Atoms | None:
        return (part := self.inner.atoms) and _MappedAtoms(self, part)

    @property
    def map_of_arrays(self) -> Monotone:
        return rounded_as_compiled(self.map)

    def forward(self, z: Any) -> Any:
        with np.errstate(all="ignore"):
            x = self.map_of_arrays.forward(z, *self.parameters)
        return np.clip(x, self.bounds[0], self.bounds[1]) if self.bounds else x

    def backward(self, x: Floats) -> Floats:
        """The inner value behind x, on the right side of the nearest atom despite rounding."""
        z = np.asarray(self.map_of_arrays.inverse(x, *self.parameters))
        if (atoms := self.inner.atoms) is None:
            low, high, rising = self.inner.low, self.inner.high, self.direction > 0
            ends = np.where(rising, low, high), np.where(rising, high, low)
            return np.asarray(within_ends(x, z, self.low, self.high, *ends))
        atom = atoms.nearest(z)
        side = np.sign(x - self.forward(atom)) * np.sign(self.direction)
        beside = np.nextafter(atom, side * math.inf)
        choices = [atom, np.maximum(z, beside), np.minimum(z, beside)]
        return np.asarray(np.select([side == 0, side > 0, side < 0], choices, z))

    def _quantile(self, map_: Monotone) -> tuple[Program, tuple[Parameter, ...]]:
        """The program, and the inputs that follow the inner quantile."""
        mirrors = least(self.direction) < 0
        nudge = atoms.tie_breaker if mirrors and (atoms := self.inner.atoms) else 0.0
        program = quantile_program(map_, mirrors, nudge, bool(self.bounds))
        return program, (self.direction if mirrors else 1.0, *self.bounds, *self.parameters)

    @cached
    def kernel(self) -> Kernel | None:
        program, inputs = self._quantile(self.map)
        return around(program, self.inner.kernel, *inputs)

    def quantile(self, t: Floats) -> Floats:
        program, inputs = self._quantile(self.map_of_arrays)
        return np.asarray(program(t, self.inner.quantile, *inputs))

    def reading(self, name: Reading) -> Kernel | None:
        inner, mirrors = self.inner, least(self.direction) < 0
        if mirrors and greatest(self.direction) > 0:
            return None
        behind = OPPOSITE.get(name, name) if mirrors else name
        if inner.integer:
            program = lattice_program(self.map, behind != name)
            return around(program, inner.reading(behind), 1.0 - 2 * mirrors, *self.parameters)
        if inner.atoms:
            return None
        ends = (inner.high, inner.low) if mirrors else (inner.low, inner.high)
        kernel = inner.reading("logpdf" if name == "pdf" else behind)
        inputs = self.low, self.high, *ends, *self.parameters
        return around(continuous_program(self.map, name), kernel, *inputs)

    def behind(
        self, inner: Callable[[Floats], Floats], x: Floats, strictly: bool = False
    ) -> Floats:
        """A function of the inner law at the value behind x, or just below it if `strictly`."""
        if self.inner.integer:
            program, inputs = (
                lattice_program(self.map_of_arrays, strictly),
                (self.direction, *self.parameters),
            )
            return np.asarray(program(x, lambda z: inner(np.asarray(z)), *inputs))
        z = self.backward(x)
        if strictly and self.inner.atoms:
            z = np.where(z < math.inf, np.nextafter(z, -math.inf), z)
        return inner(z)

    def _either_way(self, tail: Callable[[Floats, bool], Floats], x: Floats, upper: bool) -> Floats:
        def direct() -> Floats:
            return self.behind(lambda z: tail(z, upper), x)

        if least(self.direction) > 0:
            return direct()
        mirrored = self.behind(lambda z: tail(z, not upper), x, strictly=True)
        if greatest(self.direction) > 0:
            return np.where(self.direction > 0, direct(), mirrored)
        return mirrored

    def tail(self, x: Floats, upper: bool) -> Floats:
        return self._either_way(self.inner.tail, x, upper)

    def log_tail(self, x: Floats, upper: bool) -> Floats:
        return self._either_way(self.inner.log_tail, x, upper)

    def _cut_behind(self, low: Parameter, high: Parameter) -> Cut:
        """The same map of the inner law between the values behind the bounds."""
        first = self.backward(np.where(low == self.low, -math.inf, low))
        last = self.backward(np.where(high == self.high, math.inf, high))
        inner, log_mass = truncate(self.inner, np.minimum(first, last), np.maximum(first, last))
        own = (getattr(self, field) for field in self.fields[1:-1])
        kind: Any = type(self)
        return Cut(kind(inner, *own, (low, high) if self.inner.density else ()), log_mass)

    def cut(self, low: float, high: float) -> Cut:
        # In the data's own units if possible: the inner law may not resolve the bounds.
        return refit_density(self, low, high) or self._cut_behind(low, high)

    def cut_each(self, low: Parameter, high: Parameter) -> Law | None:
        return self._cut_behind(low, high).law

    def expect(self, f: Callable[[Floats], Floats]) -> float:
        return self.inner.expect(lambda z: f(self.forward(z)))


class _MappedDensity(Density):
    def __init__(self, law: MapOfX, inner: Density) -> None:
        self.law, self.inner, self.exact = law, inner, inner.exact

    def _per_unit_x(self, inner: Callable[[Any], Any], z: Any) -> Any:
        return inner(z) - self.law.map.log_slope(z, *self.law.parameters)

    def logpdf(self, x: Floats) -> Floats:
        if (found := read(self.law, "logpdf", x)) is not None:
            return found
        return np.asarray(self._per_unit_x(self.inner.logpdf, self.law.backward(x)))

    def pdf(self, x: Floats) -> Floats:
        found = read(self.law, "pdf", x)
        return super().pdf(x) if found is None else found

    def formula(self, x: Any) -> Any:
        return self._per_unit_x(self.inner.formula, self.law.map.inverse(x, *self.law.parameters))

    def breakpoints(self) -> Floats:
        return np.asarray(self.law.forward(self.inner.breakpoints()))


class _MappedAtoms(Atoms):
    def __init__(self, law: MapOfX, inner: Atoms) -> None:
        self.law, self.inner, self.tie_breaker = law, inner, inner.tie_breaker

    def pmf(self, x: Floats) -> Floats:
        return self.law.behind(self.inner.pmf, x)

    def logpmf(self, x: Floats) -> Floats:
        return self.law.behind(self.inner.logpmf, x)

    def listed(self) -> Floats | None:
        atoms = self.inner.listed()
        return None if atoms is None else np.unique(self.law.forward(atoms))

    def nearest(self, x: Floats) -> Floats:
        return np.asarray(self.law.forward(self.inner.nearest(self.law.backward(x))))
