"""Location and scale."""

import math
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar, cast

import numpy as np

from rvcore._base import arrays
from rvcore._base.caching import cached
from rvcore._base.spans import SAFE_SIZE, greatest, greatest_size, least
from rvcore._base.types import Array, Floats, Parameter, Shape
from rvcore._core.kernels import Kernel
from rvcore._engine.compiler import around, binder, flip, if_signed
from rvcore._engine.source import Source, brief
from rvcore._fit.tolerance import Accuracy
from rvcore._laws.compiled_readings import OPPOSITE, read
from rvcore._laws.composed.affine_readings import continuous_program, lattice_program, within_ends
from rvcore._laws.composed.in_blocks import check_range_in_blocks, fill_in_blocks
from rvcore._laws.composed.transform import Transform
from rvcore._laws.composed.truncation import truncate
from rvcore._laws.fitted.refit import refit_density
from rvcore._laws.law import Atoms, Cut, Density, Law, Reading
from rvcore._laws.varying.by_entry import FitsEntries

S = TypeVar("S", Source, Law)


def affine(
    source: S, loc: Parameter, scale: Parameter, divide: bool = False, whole: bool = False
) -> S:
    """source * scale + loc, or source / scale + loc. `whole` if both were given as integers."""
    if not isinstance(source, Law):
        return cast(S, Affine(source, loc, scale, divide, whole))
    if divide and not source.atoms:
        divide, scale = False, 1 / scale
    integer = whole and source.integer and not divide
    scalar = type(loc) is float and type(scale) is float
    if scalar and loc == 0 and scale == 1 and integer == source.integer:
        return source
    merged = None if divide else source.merged(loc, scale)
    return merged or AffineLaw(source, loc, scale, divide, integer)


class Affine(Transform, tag="affine"):
    """After a truncation, its draws are clipped to `bounds`."""

    fields: tuple[str, ...] = ("inner", "loc", "scale", "divide", "integer", "bounds")

    def __init__(
        self,
        inner: Source,
        loc: Parameter,
        scale: Parameter,
        divide: bool = False,
        integer: bool = False,
        bounds: tuple[float, ...] = (),
    ) -> None:
        super().__init__(inner)
        self.loc, self.scale, self.divide, self.bounds = loc, scale, divide, bounds
        self.integer = integer and inner.integer and not divide
        if type(loc) is float and type(scale) is float:
            return
        if not inner.event:
            self.shape = arrays.broadcast(parameters=inner, loc=loc, scale=scale)
        elif (own := arrays.broadcast(loc=loc, scale=scale)) not in ((), (1,), inner.event):
            raise ValueError(f"a draw has shape {inner.event}, which {own} does not match")

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> Any:
        kind = AffineLaw if isinstance(state["inner"], Law) else Affine
        return kind(*(state[field] for field in cls.fields))

    def describe(self) -> str:
        scale, loc, text = brief(self.scale), brief(self.loc), self.inner.describe()
        scaled = "" if scale == "1" else f" {'/' if self.divide else '*'} {scale}"
        shifted = "" if loc in ("0", "-0") else f" + {loc}".replace("+ -", "- ")
        return (text if text.endswith(")") else f"({text})") + scaled + shifted

    def forward(self, z: Any) -> Any:
        if type(z) is type(self.loc) is type(self.scale) is float and not self.divide:
            x = z * self.scale + self.loc
            return min(max(x, self.bounds[0]), self.bounds[1]) if self.bounds else x
        with np.errstate(all="ignore"):
            x = (z / self.scale if self.divide else z * self.scale) + self.loc
        return np.clip(x, self.bounds[0], self.bounds[1]) if self.bounds else x

    def image(self, low: Parameter, high: Parameter) -> tuple[Parameter, Parameter]:
        # Arrays of laws that share one support need no arrays for it.
        if self.shape and not self.bounds and type(low) is type(high) is float and high == math.inf:
            if low == -high:
                return low, high
            if low == 0 and type(self.loc) is float and least(self.scale) > 0:
                return self.loc + 0.0, high
        ends = self.forward(low), self.forward(high)
        if type(ends[0]) is type(ends[1]) is float:
            return min(ends), max(ends)
        return np.minimum(*ends), np.maximum(*ends)

    def draw(self, shape: Shape, bits: Any, workers: int) -> Array:
        return np.asarray(self.forward(self.inner_draws(shape, bits, workers)))


@cache
def _program(mirrors: bool, nudge: float, divide: bool, clipped: bool) -> Callable[..., Any]:
    def quantile(
        t: Any, inner: Any, loc: Any, scale: Any, low: Any = None, high: Any = None
    ) -> Any:
        if nudge:
            # Mirroring turns the inf of the generalised inverse into a sup, which differs at a tie.
            nudged = abs(t) * nudge - t
            t = if_signed(flip(abs(t), scale), if_signed(0.5 - nudged, nudged - 1, nudged), t)
        elif mirrors:
            t = flip(t, scale)
        x = (inner(t) / scale if divide else inner(t) * scale) + loc
        return np.minimum(np.maximum(x, low), high) if clipped else x

    return quantile


# For a law that is built to be drawn from once.
_bind_plain = binder(_program(False, 0.0, False, False), 3)


class AffineLaw(Affine, Law):
    """Around a law, it is a law too."""

    inner: Law
    fill, check_range = fill_in_blocks, check_range_in_blocks

    def __init__(self, inner: Law, *transform: Any) -> None:
        super().__init__(inner, *transform)
        self.tol = inner.tol

    @property
    def accuracy(self) -> Accuracy:  # type: ignore[override]
        return self.inner.accuracy

    @property
    def density(self) -> Density | None:
        return (part := self.inner.density) and _AffineDensity(self, part)

    @property
    def atoms(self) -> Atoms | None:
        return (part := self.inner.atoms) and _AffineAtoms(self, part)

    @property
    def stretch(self) -> Parameter:
        return abs(1 / self.scale if self.divide else self.scale)

    def standardised(self, x: Any) -> Any:
        return (x - self.loc) * self.scale if self.divide else (x - self.loc) / self.scale

    def backward(self, x: Floats) -> Floats:
        """The inner value behind x, on the right side of the nearest atom despite rounding."""
        z = np.asarray(self.standardised(x))
        if (atoms := self.inner.atoms) is None:
            low, high, rising = self.inner.low, self.inner.high, self.scale > 0
            ends = np.where(rising, low, high), np.where(rising, high, low)
            return np.asarray(within_ends(x, z, self.low, self.high, *ends))
        atom = atoms.nearest(z)
        side = np.sign(x - self.forward(atom)) * np.sign(self.scale)
        beside = np.nextafter(atom, side * math.inf)
        choices = [atom, np.maximum(z, beside), np.minimum(z, beside)]
        return np.asarray(np.select([side == 0, side > 0, side < 0], choices, z))

    @property
    def tie_breaker(self) -> float:
        """The share of a tail that moves it off a step of the cdf. Most laws need only an ulp."""
        return getattr(self.inner, "tie_breaker", 2.0**-52)

    @property
    def _quantile(self) -> Callable[..., Any]:
        mirrors = least(self.scale) < 0
        nudge = self.tie_breaker if mirrors and self.inner.atoms else 0.0
        return _program(mirrors, nudge, self.divide, bool(self.bounds))

    @cached
    def kernel(self) -> Kernel | None:
        inner, scale = self.inner.kernel, self.scale
        plain = type(scale) is float and scale > 0 and not (self.divide or self.bounds)
        if plain and inner is not None and inner.depth <= 1:
            return _bind_plain((inner, self.loc, scale))
        return around(self._quantile, inner, self.loc, scale, *self.bounds)

    def quantile(self, t: Floats) -> Floats:
        return np.asarray(
            self._quantile(t, self.inner.quantile, self.loc, self.scale, *self.bounds)
        )

    def extremes(self) -> tuple[Parameter, Parameter]:
        if self.shape and not self.divide:
            size = max(map(greatest_size, self.inner.extremes()))
            if (reach := size * greatest_size(self.scale) + greatest_size(self.loc)) < SAFE_SIZE:
                return -reach, reach
        # The bounds for an array of laws may be rough.
        return Law.extremes(self) if self.inner.shape else super().extremes()

    def reading(self, name: Reading) -> Kernel | None:
        inner, mirrors = self.inner, least(self.scale) < 0
        if mirrors and greatest(self.scale) > 0:
            return None
        behind = OPPOSITE.get(name, name) if mirrors else name
        if inner.integer:
            program = lattice_program(self.divide, behind != name)
            return around(program, inner.reading(behind), self.loc, self.scale)
        if inner.atoms or self.divide:
            return None
        ends = (inner.high, inner.low) if mirrors else (inner.low, inner.high)
        kernel = inner.reading("logpdf" if name == "pdf" else behind)
        inputs = self.loc, self.scale, self.low, self.high, *ends
        return around(continuous_program(name), kernel, *inputs)

    def behind(
        self, inner: Callable[[Floats], Floats], x: Floats, strictly: bool = False
    ) -> Floats:
        """A function of the inner law at the value behind x, or just below it if `strictly`."""
        if self.inner.integer:
            program = lattice_program(self.divide, strictly)
            return np.asarray(program(x, lambda z: inner(np.asarray(z)), self.loc, self.scale))
        z = self.backward(x)
        if strictly and self.inner.atoms:
            z = np.where(z < math.inf, np.nextafter(z, -math.inf), z)
        return inner(z)

    def _either_way(self, tail: Callable[[Floats, bool], Floats], x: Floats, upper: bool) -> Floats:
        def direct() -> Floats:
            return self.behind(lambda z: tail(z, upper), x)

        if least(self.scale) > 0:
            return direct()
        mirrored = self.behind(lambda z: tail(z, not upper), x, strictly=True)
        return (
            np.where(self.scale > 0, direct(), mirrored) if greatest(self.scale) > 0 else mirrored
        )

    def tail(self, x: Floats, upper: bool) -> Floats:
        return self._either_way(self.inner.tail, x, upper)

    def log_tail(self, x: Floats, upper: bool) -> Floats:
        return self._either_way(self.inner.log_tail, x, upper)

    @property
    def cuts_arrays(self) -> bool:  # type: ignore[override]
        """Where the inner law's own cut is far cheaper than its tails, or keeps more digits."""
        inner = self.inner
        fits = isinstance(inner, FitsEntries) and inner.cuts_arrays
        return fits or inner.sums_intervals or inner.given_by_tails

    def _cut_each(self, low: Parameter, high: Parameter) -> Law:
        first = self.backward(np.where(low == self.low, -math.inf, low))
        last = self.backward(np.where(high == self.high, math.inf, high))
        inner = truncate(self.inner, np.minimum(first, last), np.maximum(first, last)).law
        bounds = (low, high) if self.inner.density else ()
        return AffineLaw(inner, self.loc, self.scale, self.divide, self.integer, bounds)

    def cut(self, low: float, high: float) -> Cut:
        if self.shape or np.ndim(low) or np.ndim(high):
            return Cut(self._cut_each(low, high))
        # In the data's own units if possible: the inner law may not resolve the bounds.
        if direct := refit_density(self, low, high):
            return direct
        ends = np.where([low == self.low, high == self.high], [-math.inf, math.inf], [low, high])
        inner, log_mass = truncate(self.inner, *sorted(self.backward(ends).tolist()))
        bounds = (low, high) if self.inner.density else ()
        law = AffineLaw(inner, self.loc, self.scale, self.divide, self.integer, bounds)
        return Cut(law, log_mass)

    def merged(self, loc: Parameter, scale: Parameter) -> Law | None:
        if self.inner.atoms or self.bounds:
            return None
        return affine(self.inner, self.loc * scale + loc, self.scale * scale)

    def expect(self, f: Callable[[Floats], Floats]) -> float:
        return self.inner.expect(lambda z: f(self.forward(z)))

    def mean(self) -> Parameter:
        return self.forward(self.inner.mean())

    def var(self) -> Parameter:
        return self.inner.var() * self.stretch * self.stretch

    def std(self) -> Parameter:
        return self.inner.std() * self.stretch


class _AffineDensity(Density):
    def __init__(self, law: AffineLaw, inner: Density) -> None:
        self.law, self.inner, self.exact = law, inner, inner.exact

    def logpdf(self, x: Floats) -> Floats:
        if (found := read(self.law, "logpdf", x)) is not None:
            return found
        return np.asarray(self.law.behind(self.inner.logpdf, x) - np.log(self.law.stretch))

    def pdf(self, x: Floats) -> Floats:
        found = read(self.law, "pdf", x)
        return super().pdf(x) if found is None else found

    def formula(self, x: Any) -> Any:
        return self.inner.formula(self.law.standardised(x)) - np.log(self.law.stretch)

    def breakpoints(self) -> Floats:
        return np.asarray(self.law.forward(self.inner.breakpoints()))


class _AffineAtoms(Atoms):
    def __init__(self, law: AffineLaw, inner: Atoms) -> None:
        self.law, self.inner = law, inner

    def pmf(self, x: Floats) -> Floats:
        return self.law.behind(self.inner.pmf, x)

    def logpmf(self, x: Floats) -> Floats:
        return self.law.behind(self.inner.logpmf, x)

    def listed(self) -> Floats | None:
        atoms = self.inner.listed()
        return None if atoms is None else np.unique(self.law.forward(atoms))

    def nearest(self, x: Floats) -> Floats:
        return np.asarray(self.law.forward(self.inner.nearest(self.law.backward(x))))
