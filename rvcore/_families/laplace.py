"""The Laplace law."""

import math
from typing import Any

import numpy as np

from rvcore._base.types import Floats
from rvcore._engine.compiler import (
    flip,
)
from rvcore._families.family import EvenFamily


class Laplace(EvenFamily, tag="laplace"):
    @staticmethod
    def program(t: Any) -> Any:
        return flip(np.log(abs(t) * 2), t) + 0.0

    def formula(self, x: Any) -> Any:
        return self._log_beyond(abs(x))

    def _log_beyond(self, distance: Floats) -> Any:
        return -distance - math.log(2)

    def breakpoints(self) -> Floats:
        return np.zeros(1)

    def var(self) -> float:
        return 2.0
