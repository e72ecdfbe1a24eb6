"""The uniform law."""

import math
from typing import Any

import numpy as np

from rvcore._base.types import Floats, Parameter
from rvcore._engine.compiler import (
    if_signed,
)
from rvcore._families.family import IntervalFamily
from rvcore._laws.law import (
    Cut,
    Law,
)


class Uniform(IntervalFamily, tag="uniform"):
    fields = ("low", "high")

    @staticmethod
    def program(t: Any, low: Any, high: Any) -> Any:
        return (t * 2) * (high * 0.5 - low * 0.5) + if_signed(t, high, low)

    def formula(self, x: Any) -> Any:
        return -np.log(self._half_length) - math.log(2)

    def tail(self, x: Floats, upper: bool) -> Floats:
        return self._share(x, self.high) if upper else self._share(self.low, x)

    def mean(self) -> Parameter:
        return self.low / 2 + self.high / 2

    def var(self) -> Parameter:
        return np.square(self._half_length) / 3

    def cut(self, low: float, high: float) -> Cut:
        return Cut(Uniform(low, high), float(np.log(self._share(low, high))))

    def merged(self, loc: Parameter, scale: Parameter) -> Law | None:
        ends = self.low * scale + loc, self.high * scale + loc
        sound = np.isfinite(ends[0]) & np.isfinite(ends[1]) & (ends[0] != ends[1])
        return Uniform(np.minimum(*ends), np.maximum(*ends)) if np.all(sound) else None
