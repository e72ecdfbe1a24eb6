"""The triangular law."""

from typing import Any

import numpy as np

from rvcore._base.types import Floats, Parameter
from rvcore._engine.compiler import (
    flip,
    if_signed,
)
from rvcore._families.family import IntervalFamily


class Triangular(IntervalFamily, tag="triangular"):
    fields = ("low", "mode", "high")
    mode: Parameter

    @staticmethod
    def program(t: Any, low: Any, mode: Any, high: Any) -> Any:
        # Measured from the end that t counts from, the mode lies a share `peak` of the way.
        v, end, half_length = abs(t), if_signed(t, high, low), high * 0.5 - low * 0.5
        peak = abs(mode * 0.5 - end * 0.5) / half_length
        past_peak = (v * (1 - peak) + peak) / (1 + np.sqrt((1 - v) * (1 - peak)))
        share = if_signed(v - peak, np.sqrt(v) * np.sqrt(peak), past_peak)
        return flip(share * 2, t) * half_length + end

    def formula(self, x: Any) -> Any:
        rising = (x / 2 - self.low / 2) / (self.mode / 2 - self.low / 2)
        falling = (self.high / 2 - x / 2) / (self.high / 2 - self.mode / 2)
        height = np.where(x < self.mode, rising, np.where(x > self.mode, falling, 1))
        return np.log(height) - np.log(self._half_length)

    @staticmethod
    def _tail(share: Floats, peak: Floats) -> Floats:
        past_peak = peak + (share - peak) * (2 - share - peak) / (1 - peak)
        return np.where(share <= peak, np.where(share > 0, share * (share / peak), 0), past_peak)

    def tail(self, x: Floats, upper: bool) -> Floats:
        if upper:
            return self._tail(self._share(x, self.high), self._share(self.mode, self.high))
        return self._tail(self._share(self.low, x), self._share(self.low, self.mode))

    def breakpoints(self) -> Floats:
        return np.array([self.mode])

    def mean(self) -> Parameter:
        return self.low / 3 + self.mode / 3 + self.high / 3

    def var(self) -> Parameter:
        peak = self._share(self.low, self.mode)
        return np.square(self._half_length) * (1 - peak + peak * peak) / 4.5
