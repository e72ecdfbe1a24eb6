"""Location and scale."""

import math
from collections.abc import Callable
from functools import cache, cached_property
from typing import Any

import numpy as np

from rvcore._base import arrays
from rvcore._base.types import Floats, Parameter
from rvcore._core.kernels import Kernel
from rvcore._engine.compiler import around, flip, if_signed
from rvcore._laws.composed.transform import Moved
from rvcore._laws.fitted.refit import restrict_by_density
from rvcore._laws.law import Law, Restricted, within


@cache
def _formula(mirrors: bool, atomic: bool, divide: bool, clipped: bool) -> Callable[..., Any]:
    def quantile(
        t: Any, inner: Any, loc: Any, scale: Any, low: Any = None, high: Any = None
    ) -> Any:
        if mirrors and atomic:
            # Mirroring turns the inf of the generalised inverse into a sup, which differs at a tie.
            nudged = abs(t) * 2.0**-52 - t
            t = if_signed(flip(abs(t), scale), if_signed(0.5 - nudged, nudged - 1, nudged), t)
        elif mirrors:
            t = flip(t, scale)
        x = (inner(t) / scale if divide else inner(t) * scale) + loc
        return np.minimum(np.maximum(x, low), high) if clipped else x

    return quantile


class Affine(Moved, Law, tag="affine"):
    """After a truncation, it is clipped to its bounds."""

    inner: Law
    fields = ("inner", "loc", "scale", "divide", "integer", "bounds")

    def __init__(
        self,
        inner: Law,
        loc: Parameter,
        scale: Parameter,
        divide: bool = False,
        integer: bool = False,
        bounds: tuple[float, ...] = (),
    ) -> None:
        self.inner, self.loc, self.scale, self.divide = inner, loc, scale, divide
        self.integer, self.bounds = integer, bounds
        self.shape = arrays.broadcast(parameters=inner, loc=loc, scale=scale)
        self.atomic, self.discrete = inner.atomic, inner.discrete
        self.exact_density, self.accuracy, self.tol = inner.exact_density, inner.accuracy, inner.tol

    @cached_property
    def low(self) -> Parameter:
        return self._image(self.inner.low, self.inner.high)[0]

    @cached_property
    def high(self) -> Parameter:
        return self._image(self.inner.low, self.inner.high)[1]

    def _forward(self, z: Any) -> Any:
        x = super()._forward(z)
        return np.clip(x, self.bounds[0], self.bounds[1]) if self.bounds else x

    def _backward(self, x: Floats) -> Floats:
        """The inner value behind x, on the right side of the nearest atom despite rounding."""
        z = np.asarray(self._standardised(x))
        if not self.atomic:
            # Rounding must not move an end of the support, inwards or out.
            low, high = self.inner.low, self.inner.high
            inside, rising = (x >= self.low) & (x <= self.high), self.scale > 0
            z = np.where(inside, np.clip(z, low, high), z)
            z = np.where(x == self.low, np.where(rising, low, high), z)
            return np.where(x == self.high, np.where(rising, high, low), z)
        atom = self.inner.nearest_atom(z)
        side = np.sign(x - self._forward(atom)) * np.sign(self.scale)
        beside = np.nextafter(atom, side * math.inf)
        return np.asarray(
            np.select(
                [side == 0, side > 0, side < 0],
                [atom, np.maximum(z, beside), np.minimum(z, beside)],
                z,
            )
        )

    @cached_property
    def _quantile(self) -> Callable[..., Any]:
        mirrors = bool(np.any(self.scale < 0))
        return _formula(mirrors, self.atomic, self.divide, bool(self.bounds))

    @cached_property
    def kernel(self) -> Kernel | None:
        return around(self._quantile, self.inner.kernel, self.loc, self.scale, *self.bounds)

    def quantile(self, t: Floats) -> Floats:
        return np.asarray(
            self._quantile(t, self.inner.quantile, self.loc, self.scale, *self.bounds)
        )

    def extremes(self) -> tuple[Parameter, Parameter]:
        return self._image(*self.inner.extremes())

    def _tail(
        self, x: Floats, same: Callable[[Floats], Floats], other: Callable[[Floats], Floats]
    ) -> Floats:
        z = self._backward(x)
        if np.all(self.scale > 0):
            return same(z)
        mirrored = other(np.nextafter(z, -math.inf) if self.atomic else z)
        return np.where(self.scale > 0, same(z), mirrored) if np.any(self.scale > 0) else mirrored

    def cdf(self, x: Floats) -> Floats:
        return self._tail(x, self.inner.cdf, self.inner.sf)

    def sf(self, x: Floats) -> Floats:
        return self._tail(x, self.inner.sf, self.inner.cdf)

    def logcdf(self, x: Floats) -> Floats:
        return self._tail(x, self.inner.logcdf, self.inner.logsf)

    def logsf(self, x: Floats) -> Floats:
        return self._tail(x, self.inner.logsf, self.inner.logcdf)

    @property
    def _stretch(self) -> Parameter:
        return abs(1 / self.scale if self.divide else self.scale)

    def logpdf(self, x: Floats) -> Floats:
        return np.asarray(self.inner.logpdf(self._backward(x)) - np.log(self._stretch))

    def _standardised(self, x: Any) -> Any:
        return (x - self.loc) * self.scale if self.divide else (x - self.loc) / self.scale

    def inner_logpdf(self, x: Any) -> Any:
        return self.inner.inner_logpdf(self._standardised(x)) - np.log(self._stretch)

    def bounded_logpdf(self, x: Any) -> Any:
        return self.inner.bounded_logpdf(self._standardised(x)) - np.log(self._stretch)

    def pmf(self, x: Floats) -> Floats:
        return self.inner.pmf(self._backward(x))

    def logpmf(self, x: Floats) -> Floats:
        return self.inner.logpmf(self._backward(x))

    def atoms(self) -> Floats | None:
        atoms = self.inner.atoms()
        return None if atoms is None else np.unique(self._forward(atoms))

    def nearest_atom(self, x: Floats) -> Floats:
        return np.asarray(self._forward(self.inner.nearest_atom(self._backward(x))))

    def breakpoints(self) -> Floats:
        return np.asarray(self._forward(self.inner.breakpoints()))

    def restrict(self, low: float, high: float) -> Restricted:
        # In the data's own units if possible: the inner law may not resolve the bounds.
        if (
            self.exact_density
            and not (self.atomic or self.lost)
            and (direct := restrict_by_density(self, low, high))
        ):
            return direct
        ends = np.where([low == self.low, high == self.high], [-math.inf, math.inf], [low, high])
        start, stop = sorted(self._backward(ends).tolist())
        inner, log_mass = within(self.inner, start, stop)
        bounds = () if self.discrete else (low, high)
        return Restricted(
            Affine(inner, self.loc, self.scale, self.divide, self.integer, bounds), log_mass
        )

    def expect(self, f: Callable[[Floats], Floats]) -> float:
        return self.inner.expect(lambda z: f(self._forward(z)))

    def mean(self) -> Parameter:
        return self._forward(self.inner.mean())

    def var(self) -> Parameter:
        return self.inner.var() * self._stretch * self._stretch

    def std(self) -> Parameter:
        return self.inner.std() * self._stretch

    def merged(self, loc: Parameter, scale: Parameter) -> Law | None:
        if self.atomic or self.bounds:
            return None
        return transformed(self.inner, self.loc * scale + loc, self.scale * scale)


def transformed(
    law: Law, loc: Parameter, scale: Parameter, divide: bool = False, whole: bool = False
) -> Law:
    """law * scale + loc, or law / scale + loc. `whole` if both were given as integers."""
    if divide and not law.atomic:
        divide, scale = False, 1 / scale
    integer = whole and law.integer and not divide
    scalar = type(loc) is float and type(scale) is float
    if scalar and loc == 0 and scale == 1 and integer == law.integer:
        return law
    return (not divide and law.merged(loc, scale)) or Affine(law, loc, scale, divide, integer)
