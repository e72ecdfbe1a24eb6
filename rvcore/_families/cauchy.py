"""The Cauchy law."""

import math
from typing import Any

import numpy as np

from rvcore._engine.compiler import (
    cot_pi,
    flip,
)
from rvcore._engine.routines import Routine
from rvcore._families.family import ContinuousFamily
from rvcore._families.special import even_log_cdf

_angle = Routine("angle")


class Cauchy(ContinuousFamily, tag="cauchy"):
    @staticmethod
    def program(t: Any) -> Any:
        return flip(cot_pi(abs(t)), -t)

    def formula(self, x: Any) -> Any:
        return -2 * np.log(np.hypot(1, x)) - math.log(math.pi)

    @staticmethod
    def log_height(x: Any) -> Any:
        large = np.maximum(abs(x), 1.0)
        ratio = np.minimum(abs(x), 1.0) / large
        return -2 * np.log(large) - np.log1p(ratio * ratio) - math.log(math.pi)

    @staticmethod
    def plain_cdf(x: Any) -> Any:
        return _angle(1.0, -x) / math.pi

    @staticmethod
    def plain_sf(x: Any) -> Any:
        return _angle(1.0, x) / math.pi

    @staticmethod
    def log_cdf(x: Any) -> Any:
        return even_log_cdf(x, np.log(Cauchy.plain_sf(abs(x))))

    @staticmethod
    def log_sf(x: Any) -> Any:
        return Cauchy.log_cdf(-x)

    def mean(self) -> float:
        return math.nan

    def var(self) -> float:
        return math.nan
