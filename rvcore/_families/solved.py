"""The base of the families whose quantile comes from src/math/tail_solver.h."""

import math
from typing import Any

import numpy as np

from rvcore._families.family import ContinuousFamily
from rvcore._fit.tolerance import Accuracy


class SolvedFamily(ContinuousFamily):
    """Exact extremes would cost two more solutions a law, so `reach` stands in wherever it can."""

    costly = True
    # The rows in front of a single law take 2e-11 of this.
    accuracy = Accuracy(3e-11, 3e-11)

    def check_range(self, dtype: np.dtype[Any]) -> None:
        if dtype != np.float64 or not self.reach() < math.inf:
            super().check_range(dtype)
