"""The triangular law."""

from typing import Any

import numpy as np

from rvcore._base.types import Floats, Parameter
from rvcore._engine.compiler import (
    flip,
    if_less,
    if_signed,
)
from rvcore._families.family import ContinuousFamily
from rvcore._families.on_demand import EXPLICIT_TOLERANCE
from rvcore._families.special import half_distance


def _tail(x: Any, start: Any, mode: Any, stop: Any, log: bool) -> Any:
    """The mass between `start` and x, where `start` may be either end."""
    length = half_distance(start, stop)
    share, peak = abs(half_distance(start, x) / length), abs(half_distance(start, mode) / length)
    rest = 1 - peak
    past_peak = peak + (share - peak) * ((1 - share + rest) / rest)
    if log:
        return if_less(peak, share, np.log(past_peak), np.log(share) + np.log(_ratio(share, peak)))
    return if_less(peak, share, past_peak, share * _ratio(share, peak))


def _ratio(part: Any, whole: Any) -> Any:
    """At most 1, even if both are 0."""
    return if_less(part, whole, part / whole, 1.0)


class Triangular(ContinuousFamily, tag="triangular_by_rows"):
    fields = ("low", "mode", "high")
    mode: Parameter
    costly, rows_tolerance = True, EXPLICIT_TOLERANCE

    @staticmethod
    def program(t: Any, low: Any, mode: Any, high: Any) -> Any:
        # Measured from the end that t counts from, the mode lies a share `peak` of the way.
        v, end, half_length = abs(t), if_signed(t, high, low), high * 0.5 - low * 0.5
        peak = abs(mode * 0.5 - end * 0.5) / half_length
        past_peak = (v * (1 - peak) + peak) / (1 + np.sqrt((1 - v) * (1 - peak)))
        share = if_signed(v - peak, np.sqrt(v) * np.sqrt(peak), past_peak)
        return flip(share * 2, t) * half_length + end

    @staticmethod
    def log_height(x: Any, low: Any, mode: Any, high: Any) -> Any:
        rising = half_distance(low, x) / half_distance(low, mode)
        falling = half_distance(x, high) / half_distance(mode, high)
        height = if_less(x, mode, rising, if_less(mode, x, falling, 1.0))
        return np.log(height) - np.log(half_distance(low, high))

    @staticmethod
    def plain_cdf(x: Any, low: Any, mode: Any, high: Any) -> Any:
        return _tail(x, low, mode, high, log=False)

    @staticmethod
    def plain_sf(x: Any, low: Any, mode: Any, high: Any) -> Any:
        return _tail(x, high, mode, low, log=False)

    @staticmethod
    def log_cdf(x: Any, low: Any, mode: Any, high: Any) -> Any:
        return _tail(x, low, mode, high, log=True)

    @staticmethod
    def log_sf(x: Any, low: Any, mode: Any, high: Any) -> Any:
        return _tail(x, high, mode, low, log=True)

    def breakpoints(self) -> Floats:
        return np.array([self.mode])

    def mean(self) -> Parameter:
        return self.low / 3 + self.mode / 3 + self.high / 3

    def var(self) -> Parameter:
        half_length = half_distance(self.low, self.high)
        peak = np.divide(half_distance(self.low, self.mode), half_length)
        return np.square(half_length) * (1 - peak + peak * peak) / 4.5
