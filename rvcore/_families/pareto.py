"""The Pareto law."""

from typing import Any

import numpy as np

from rvcore._base.spans import least
from rvcore._base.types import Parameter
from rvcore._engine.compiler import (
    unit_exponential,
)
from rvcore._families.family import ContinuousFamily
from rvcore._families.on_demand import EXPLICIT_TOLERANCE
from rvcore._families.special import EXPONENTIAL_REACH, capped_exp

# Below this shape the quantile is so steep that many rows would fail.
_LEAST_IN_ROWS = 0.5


class Pareto(ContinuousFamily, tag="pareto_by_rows"):
    fields = ("power",)
    power: Parameter
    low = 1.0
    rows_tolerance = EXPLICIT_TOLERANCE

    @property
    def costly(self) -> bool:  # type: ignore[override]
        return not self.shape and bool(self.power >= _LEAST_IN_ROWS)

    @staticmethod
    def program(t: Any, power: Any) -> Any:
        return np.exp(unit_exponential(t) * (1 / power))

    @staticmethod
    def log_height(x: Any, power: Any) -> Any:
        log_x = np.log(x)
        return np.log(power) - log_x - power * log_x

    @staticmethod
    def log_sf(x: Any, power: Any) -> Any:
        return -power * np.log(x)

    def reach(self) -> float:
        return capped_exp(EXPONENTIAL_REACH / least(self.power))

    def mean(self) -> Parameter:
        return self.power / np.maximum(self.power - 1, 0)

    def var(self) -> Parameter:
        return self.mean() / np.maximum(self.power - 1, 0) / np.maximum(self.power - 2, 0)
