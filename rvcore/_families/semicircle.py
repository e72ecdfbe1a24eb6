"""The semicircle law."""

import math
from typing import Any

import numpy as np

from rvcore._base.types import Floats, Parameter
from rvcore._families.family import EvenFamily
from rvcore._laws.fitted.own_density import Tabulable


class Semicircle(EvenFamily, Tabulable, tag="semicircle"):
    low, high = -1.0, 1.0
    tol = 1e-13

    def unnormalised(self, x: Floats) -> Any:
        return np.log((1 - x) * (1 + x)) / 2

    def formula(self, x: Floats) -> Any:
        return self.unnormalised(x) + math.log(2 / math.pi)

    def _log_beyond(self, distance: Floats) -> Any:
        from scipy.special import betainc

        return np.log(betainc(1.5, 1.5, (1 - distance) / 2))

    def var(self) -> Parameter:
        return 0.25
