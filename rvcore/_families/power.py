"""The power law."""

from typing import Any

import numpy as np

from rvcore._base.types import Parameter
from rvcore._engine.compiler import (
    unit_exponential,
)
from rvcore._families.family import ContinuousFamily
from rvcore._families.on_demand import EXPLICIT_TOLERANCE
from rvcore._families.special import (
    x_log_y,
)

# Below this shape the quantile is so steep that many rows would fail.
_LEAST_IN_ROWS = 0.1


class Power(ContinuousFamily, tag="power_by_rows"):
    fields = ("power",)
    power: Parameter
    low, high = 0.0, 1.0
    rows_tolerance = EXPLICIT_TOLERANCE

    @property
    def costly(self) -> bool:  # type: ignore[override]
        return not self.shape and bool(self.power >= _LEAST_IN_ROWS)

    @staticmethod
    def program(t: Any, power: Any) -> Any:
        return np.exp(unit_exponential(-t) * (-1 / power))

    @staticmethod
    def log_height(x: Any, power: Any) -> Any:
        return np.log(power) + x_log_y(power - 1, x)

    @staticmethod
    def log_cdf(x: Any, power: Any) -> Any:
        return power * np.log(x)

    def mean(self) -> Parameter:
        return self.power / (self.power + 1)

    def var(self) -> Parameter:
        return self.mean() / (self.power + 1) / (self.power + 2)
