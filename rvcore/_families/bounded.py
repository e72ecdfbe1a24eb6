"""Families on a finite interval."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rvcore._api import checks
from rvcore._api.distribution import Distribution
from rvcore._base import arrays
from rvcore._base.types import Floats, Parameter
from rvcore._engine.compiler import flip, if_signed, unit_exponential
from rvcore._families.family import Family, placed, x_log_y
from rvcore._laws.law import Law, Restricted


class _Interval(Family):
    """Has a plain `cdf` and `sf`. Lengths are halved throughout, so that none overflows."""

    @property
    def _half_length(self) -> Parameter:
        return self.high / 2 - self.low / 2

    def _share(self, start: Parameter, stop: Parameter) -> Floats:
        return np.asarray(np.clip((stop / 2 - start / 2) / self._half_length, 0, 1))

    def _logcdf(self, x: Floats) -> Any:
        return np.log(self.cdf(x))

    def _logsf(self, x: Floats) -> Any:
        return np.log(self.sf(x))


class Uniform(_Interval, tag="uniform"):
    fields = ("low", "high")

    @staticmethod
    def formula(t: Any, low: Any, high: Any) -> Any:
        return (t * 2) * (high * 0.5 - low * 0.5) + if_signed(t, high, low)

    def _logpdf(self, x: Floats) -> Any:
        return -np.log(self._half_length) - math.log(2)

    def cdf(self, x: Floats) -> Floats:
        return self._share(self.low, x)

    def sf(self, x: Floats) -> Floats:
        return self._share(x, self.high)

    def mean(self) -> Parameter:
        return self.low / 2 + self.high / 2

    def var(self) -> Parameter:
        return np.square(self._half_length) / 3

    def restrict(self, low: float, high: float) -> Restricted:
        return Restricted(Uniform(low, high), float(np.log(self._share(low, high))))

    def merged(self, loc: Parameter, scale: Parameter) -> Law | None:
        ends = self.low * scale + loc, self.high * scale + loc
        sound = np.isfinite(ends[0]) & np.isfinite(ends[1]) & (ends[0] != ends[1])
        return Uniform(np.minimum(*ends), np.maximum(*ends)) if np.all(sound) else None


def _ordered_ends(low: ArrayLike, high: ArrayLike) -> tuple[Parameter, Parameter]:
    start, stop = checks.finite("low", low), checks.finite("high", high)
    arrays.broadcast(low=start, high=stop)
    checks.require("low", start, start < stop, checks.relative_to("below", "high", stop))
    return start, stop


def uniform(low: ArrayLike = 0, high: ArrayLike = 1) -> Distribution:
    """The uniform distribution between `low` and `high`."""
    return Distribution(Uniform(*_ordered_ends(low, high)))


class Triangular(_Interval, tag="triangular"):
    fields = ("low", "mode", "high")
    mode: Parameter

    @staticmethod
    def formula(t: Any, low: Any, mode: Any, high: Any) -> Any:
        # Measured from the end that t counts from, the mode lies a share `peak` of the way.
        v, end, half_length = abs(t), if_signed(t, high, low), high * 0.5 - low * 0.5
        peak = abs(mode * 0.5 - end * 0.5) / half_length
        past_peak = (v * (1 - peak) + peak) / (1 + np.sqrt((1 - v) * (1 - peak)))
        share = if_signed(v - peak, np.sqrt(v) * np.sqrt(peak), past_peak)
        return flip(share * 2, t) * half_length + end

    def _logpdf(self, x: Floats) -> Any:
        rising = (x / 2 - self.low / 2) / (self.mode / 2 - self.low / 2)
        falling = (self.high / 2 - x / 2) / (self.high / 2 - self.mode / 2)
        height = np.where(x < self.mode, rising, np.where(x > self.mode, falling, 1))
        return np.log(height) - np.log(self._half_length)

    @staticmethod
    def _tail(share: Floats, peak: Floats) -> Floats:
        past_peak = peak + (share - peak) * (2 - share - peak) / (1 - peak)
        return np.where(share <= peak, np.where(share > 0, share * (share / peak), 0), past_peak)

    def cdf(self, x: Floats) -> Floats:
        return self._tail(self._share(self.low, x), self._share(self.low, self.mode))

    def sf(self, x: Floats) -> Floats:
        return self._tail(self._share(x, self.high), self._share(self.mode, self.high))

    def breakpoints(self) -> Floats:
        return np.array([self.mode])

    def mean(self) -> Parameter:
        return self.low / 3 + self.mode / 3 + self.high / 3

    def var(self) -> Parameter:
        peak = self._share(self.low, self.mode)
        return np.square(self._half_length) * (1 - peak + peak * peak) / 4.5


def triangular(low: ArrayLike, mode: ArrayLike, high: ArrayLike) -> Distribution:
    """The triangular distribution between `low` and `high`, with its peak at `mode`."""
    (start, stop), peak = _ordered_ends(low, high), checks.finite("mode", mode)
    law = Triangular(start, peak, stop)
    checks.require("mode", peak, (start <= peak) & (peak <= stop), "between low and high")
    return Distribution(law)


class Power(Family, tag="power"):
    fields = ("power",)
    power: Parameter
    low, high = 0.0, 1.0

    @staticmethod
    def formula(t: Any, power: Any) -> Any:
        return np.exp(unit_exponential(-t) * (-1 / power))

    def _logpdf(self, x: Floats) -> Any:
        return np.log(self.power) + x_log_y(self.power - 1, x)

    def _logcdf(self, x: Floats) -> Any:
        return self.power * np.log(x)

    def mean(self) -> Parameter:
        return self.power / (self.power + 1)

    def var(self) -> Parameter:
        return self.mean() / (self.power + 1) / (self.power + 2)


def power(shape: ArrayLike, scale: ArrayLike = 1) -> Distribution:
    """The distribution on (0, scale) with cdf (x / scale)**shape."""
    return placed(Power(checks.positive("shape", shape)), 0.0, scale)
