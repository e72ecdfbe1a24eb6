"""Densities that are interpolated between points."""

from types import ModuleType
from typing import Any

import numpy as np

from rvcore._base.caching import cached
from rvcore._base.types import Floats
from rvcore._core.tables import LINEAR, LOG_LINEAR, LOG_LOG
from rvcore._engine import elementary
from rvcore._engine.compiler import if_less
from rvcore._engine.routines import Routine
from rvcore._laws.empirical.decay import decay_moments, power_moments
from rvcore._laws.empirical.segments import Segments, split_product

_power = Routine("power")


class Linear(Segments, tag="linear"):
    """`y` is the density at each point, and is linear between them."""

    course = LINEAR

    def weights(self) -> tuple[Floats, Any]:
        peak = np.maximum(self.y[:-1], self.y[1:])
        mantissas, exponents = split_product(peak, self._half_widths)
        return mantissas * np.nan_to_num((self.y[:-1] / peak + self.y[1:] / peak) / 2), exponents

    def segment_moments(self) -> tuple[Floats, Floats, Floats]:
        rising = 1 / (1 + self.y[:-1] / self.y[1:])
        mean, std = (1 + rising) / 3, np.sqrt((1 + 2 * rising * (1 - rising)) / 18)
        return self.x[:-1], self._half_widths * (2 * mean), self._half_widths * (2 * std)

    @classmethod
    def height(cls, segment: Any, x: Any, points: Any, y: Any) -> Any:
        rising, falling = (
            cls._share(segment, x, False, points),
            cls._share(segment, x, True, points),
        )
        return y[segment] * falling + y[segment + 1] * rising

    @classmethod
    def fraction(cls, segment: Any, x: Any, upper: bool, points: Any, y: Any) -> Any:
        ends = y[segment] / 2 + y[segment + 1] / 2
        mean = y[segment + int(upper)] / 2 + cls.height(segment, x, points, y) / 2
        return cls._share(segment, x, upper, points) * (mean / ends)

    def _sliced(self, first: int, last: int, x: Floats) -> Floats:
        start, stop = self.height(np.array([first, last]), x[[0, -1]], self.x, self.y)
        return np.concatenate([[start], self.y[first + 1 : last + 1], [stop]])


def _log_ratio(top: Floats, bottom: Floats, by: ModuleType) -> Floats:
    """With the logarithms of that module."""
    ratio = top / bottom
    logs = by.log1p((top - bottom) / bottom)
    far = ~(abs(ratio - 1) < 0.5)
    logs[far] = by.log(ratio[far])
    extreme = ~((ratio > 1e-300) & (ratio < 1e300))
    logs[extreme] = by.log(top[extreme]) - by.log(bottom[extreme])
    return np.asarray(logs)


def _log_rise(small: Any, large: Any) -> Any:
    """The program for log(large / small), where that is not negative."""
    excess = (large - small) / small
    return if_less(
        excess, 1e300, elementary.log1p(excess), elementary.log(large) - elementary.log(small)
    )


def _weighted(y: Any, share: Any) -> Any:
    """y ** share, which is exact at both ends of the segment."""
    return if_less(share, 1, if_less(0, share, _power(y, share), 1), y)


class LogLinear(Linear, tag="log_linear_2"):
    """log y is linear in x. A segment with a zero at either end is empty, as in the limit."""

    course = LOG_LINEAR
    functions: ModuleType = elementary

    def _log_growth(self) -> Floats:
        return _log_ratio(self.y[1:], self.y[:-1], self.functions)

    @cached
    def _rises(self) -> Floats:
        """The change in the log of the mass per unit of the segment's own coordinate. Never 0."""
        rises = self._log_growth()
        return np.where(np.isfinite(rises) & (rises != 0), rises, 1e-30)

    @property
    def _mean_over_peak(self) -> Floats:
        filled = (self.y[:-1] > 0) & (self.y[1:] > 0)
        return np.asarray(-self.functions.expm1(-abs(self._rises)) / abs(self._rises) * filled)

    def weights(self) -> tuple[Floats, Any]:
        mantissas, exponents = split_product(np.maximum(self.y[:-1], self.y[1:]), self._half_widths)
        return mantissas * self._mean_over_peak, exponents

    def segment_moments(self) -> tuple[Floats, Floats, Floats]:
        rising = self._rises > 0
        mean, std = decay_moments(abs(self._rises), lambda share: 2 * share)
        offsets = np.where(rising, -mean, mean) * self._half_widths
        return np.where(rising, self.x[1:], self.x[:-1]), offsets, std * self._half_widths

    @classmethod
    def height(cls, segment: Any, x: Any, points: Any, y: Any) -> Any:
        rising, falling = (
            cls._share(segment, x, False, points),
            cls._share(segment, x, True, points),
        )
        return _weighted(y[segment], falling) * _weighted(y[segment + 1], rising)

    @classmethod
    def fraction(cls, segment: Any, x: Any, upper: bool, points: Any, y: Any) -> Any:
        share, rise = cls._share(segment, x, upper, points), cls._rise(segment, y)
        rise = -rise if upper else rise
        falling = np.expm1(-abs(rise) * share) / np.expm1(-abs(rise))
        return falling * np.exp(np.maximum(rise, 0) * (share - 1))

    @staticmethod
    def _rise(segment: Any, y: Any) -> Any:
        return y[segment]

    def lookup(self) -> Floats:
        return self._rises


class LogLog(LogLinear, tag="log_log_2"):
    """log y is linear in log x, so x y is exponential in log x."""

    course = LOG_LOG

    @cached
    def _lengths(self) -> Floats:
        return _log_ratio(self.x[1:], self.x[:-1], self.functions)

    def _log_growth(self) -> Floats:
        return super()._log_growth() + self._lengths

    def weights(self) -> tuple[Floats, Any]:
        peak = np.arange(len(self._rises)) + (self._rises > 0)
        mantissas, exponents = split_product(self.y[peak], self.x[peak])
        return mantissas * self._lengths * self._mean_over_peak, exponents - 1

    def segment_moments(self) -> tuple[Floats, Floats, Floats]:
        rising = self._rises > 0
        peak = np.where(rising, self.x[1:], self.x[:-1])
        lengths = np.where(rising, -self._lengths, self._lengths)
        return peak, *power_moments(abs(self._rises), lengths, peak)

    @staticmethod
    def _share(segment: Any, x: Any, upper: bool, points: Any) -> Any:
        start, stop = points[segment], points[segment + 1]
        return (_log_rise(x, stop) if upper else _log_rise(start, x)) / _log_rise(start, stop)

    @staticmethod
    def _rise(segment: Any, y: Any) -> Any:
        return y[segment * 2]

    def lookup(self) -> Floats:
        return np.column_stack([self._rises, self._lengths]).ravel()


class StoredLogLinear(LogLinear, tag="log_linear"):
    """One from a release that weighed its segments with numpy's functions."""

    functions = np


class StoredLogLog(LogLog, tag="log_log"):
    functions = np
