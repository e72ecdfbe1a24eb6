"""A law given an interval, with bounds or parameters that may change from draw to draw."""

import math
from functools import cache, cached_property
from typing import Any

import numpy as np

from rvcore._base import arrays
from rvcore._base.errors import AccuracyError
from rvcore._base.types import Floats, Parameter
from rvcore._fit.tolerance import Accuracy
from rvcore._laws.law import Law, Restricted, within

_EPSILON = 2.0**-52


@cache
def _gauss_rules() -> tuple[Floats, Floats]:
    """Nodes on [0, 1], and the weights of a 7-point and of a 4-point rule on them."""
    (fine, fine_weights), (rough, rough_weights) = map(np.polynomial.legendre.leggauss, (7, 4))
    weights = [np.append(fine_weights, np.zeros(4)), np.append(np.zeros(7), rough_weights)]
    return (np.append(fine, rough) + 1) / 2, np.array(weights) / 2


def log_mass_between(law: Law, low: Parameter, high: Parameter) -> Floats:
    """log P(low <= X <= high), from the nearer tail, or from the density where that cancels."""
    shape = np.broadcast_shapes(law.shape, np.shape(low), np.shape(high))
    low, high = np.broadcast_to(low, shape), np.broadcast_to(high, shape)
    before = np.nextafter(low, -math.inf) if law.atomic else low
    below, above = law.logcdf(before), law.logsf(high)
    inner = np.where(below < above, law.logcdf(high), law.logsf(before))
    gap = np.minimum(np.minimum(below, above) - inner, 0)
    result = np.where(inner > -math.inf, inner + np.log(-np.expm1(gap)), -math.inf)

    cancels = (gap > -0.02) & (low < high) & np.isfinite(high - low)
    if law.exact_density and not law.atomic and cancels.any():
        nodes, weights = _gauss_rules()
        start, length = low[cancels], (high - low)[cancels]
        logs = law.select(shape, cancels).logpdf(start + length * nodes[:, None])
        peak = logs.max(axis=0)
        fine, rough = (
            sum(w * row for w, row in zip(rule, np.exp(logs - peak), strict=True))
            for rule in weights
        )
        doubt = _EPSILON * (1 + abs(inner[cancels])) / abs(gap[cancels])
        better = abs(rough / fine - 1) < doubt + 1e-13
        result[cancels] = np.where(better, peak + np.log(fine) + np.log(length), result[cancels])
    return result


class Conditioned(Law, tag="conditioned"):
    """Inverts through the tails of `inner`, and by Newton's method where those lose digits."""

    fields = ("inner", "low", "high")
    needs_functions = True

    def __init__(self, inner: Law, low: Parameter, high: Parameter) -> None:
        self.inner, self.low, self.high = inner, low, high
        self.shape = arrays.broadcast(parameters=inner, low=low, high=high)
        self.integer, self.atomic, self.discrete = inner.integer, inner.atomic, inner.discrete
        self.exact_density = inner.exact_density
        self.accuracy = Accuracy(*(min(max(error, 1e-11), 1) for error in inner.accuracy))

    @cached_property
    def log_mass(self) -> Floats:
        return log_mass_between(self.inner, self.low, self.high)

    def describe(self) -> str:
        return f"truncated({self.inner.describe()})"

    def has_mass(self) -> Any:
        has_mass = self.log_mass > -math.inf
        if self.inner.exact_density and not self.inner.atomic and not has_mass.all():
            ends = (np.broadcast_to(end, self.shape) for end in (self.low, self.high))
            hidden = ~has_mass & (np.maximum(*map(self.inner.logpdf, ends)) > -math.inf)
            if (hidden & (self.low < self.high)).any():
                raise AccuracyError(
                    "an interval has a probability below 1e-300. For this law that needs scalar "
                    "bounds and parameters."
                )
        return has_mass

    def logcdf(self, x: Floats) -> Floats:
        part = log_mass_between(self.inner, self.low, np.clip(x, self.low, self.high))
        return np.where(x < self.low, -math.inf, np.minimum(part - self.log_mass, 0))

    def logsf(self, x: Floats) -> Floats:
        after = np.nextafter(x, math.inf) if self.atomic else x
        part = log_mass_between(self.inner, np.clip(after, self.low, self.high), self.high)
        return np.where(x >= self.high, -math.inf, np.minimum(part - self.log_mass, 0))

    def cdf(self, x: Floats) -> Floats:
        return np.exp(self.logcdf(x))

    def sf(self, x: Floats) -> Floats:
        return np.exp(self.logsf(x))

    def logpdf(self, x: Floats) -> Floats:
        inside = (x >= self.low) & (x <= self.high)
        return np.where(inside, self.inner.logpdf(x) - self.log_mass, -math.inf)

    def bounded_logpdf(self, x: Any) -> Any:
        return self.inner.bounded_logpdf(x) - self.log_mass

    def logpmf(self, x: Floats) -> Floats:
        inside = (x >= self.low) & (x <= self.high)
        return np.where(inside, self.inner.logpmf(x) - self.log_mass, -math.inf)

    def pmf(self, x: Floats) -> Floats:
        return np.exp(self.logpmf(x))

    def nearest_atom(self, x: Floats) -> Floats:
        return self.inner.nearest_atom(x)

    def restrict(self, low: float, high: float) -> Restricted:
        law, log_mass = within(self.inner, low, high)
        return Restricted(law, log_mass - float(self.log_mass))

    def expect(self, f: Any) -> float:
        if self.atomic:
            return within(self.inner, self.low, self.high).law.expect(f)
        return super().expect(f)

    def extremes(self) -> tuple[Parameter, Parameter]:
        if np.all(np.maximum(np.abs(self.low), np.abs(self.high)) < 1e18):
            return self.low, self.high
        return super().extremes()

    @cached_property
    def _outside(self) -> tuple[Floats, Floats]:
        """The probability that `inner` has below the interval, and above it."""
        low, high = (np.broadcast_to(end, self.shape) for end in (self.low, self.high))
        before = np.nextafter(low, -math.inf) if self.atomic else low
        return self.inner.cdf(before), self.inner.sf(high)

    def quantile(self, t: Floats) -> Floats:
        if self.kernel is not None:
            return super().quantile(t)
        upper, v, mass = np.signbit(t), abs(t), np.exp(self.log_mass)
        below = self._outside[0] + np.where(upper, 1 - v, v) * mass
        above = self._outside[1] + np.where(upper, v, 1 - v) * mass
        tail = np.minimum(np.minimum(below, above), 0.5)
        sound = tail > 1e-290
        x = self.inner.quantile(np.where(sound, np.where(below < above, tail, -tail), 0.25))
        x = np.array(np.clip(x, self.low, self.high))
        # The tail holds the mass from the bound only to within its own rounding.
        doubtful = ~sound | (v * mass < 0.01 * tail)
        if doubtful.any():
            part = self.select(t.shape, doubtful)
            assert isinstance(part, Conditioned)
            x[doubtful] = part._polish(t[doubtful], x[doubtful], (v * mass < 1e-7 * tail)[doubtful])
        return x

    def _polish(self, t: Floats, x: Floats, from_bound: Any) -> Floats:
        if self.atomic or not self.exact_density:
            return self.search(t)
        upper = np.signbit(t)
        x = np.where(from_bound, np.where(upper, self.high, self.low), x)
        for _ in range(3):
            low, high = np.where(upper, x, self.low), np.where(upper, self.high, x)
            found = np.exp(log_mass_between(self.inner, low, high) - self.log_mass)
            step = (abs(t) - found) / self.pdf(x)
            x = np.where(np.isfinite(step), x + np.where(upper, -step, step), x)
            x = np.clip(x, self.low, self.high)
        settled = (abs(found - abs(t)) < 1e-9 * abs(t)) | (abs(step) <= np.spacing(abs(x)))
        if not settled.all():
            x[~settled] = self.select(t.shape, ~settled).search(t[~settled])
        return x
