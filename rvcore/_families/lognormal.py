"""The lognormal law."""

from typing import Any

import numpy as np

from rvcore._base.spans import greatest
from rvcore._base.types import Parameter
from rvcore._core.kernels import Kernel
from rvcore._families.family import ContinuousFamily
from rvcore._families.normal import standard_cdf, standard_log_cdf
from rvcore._families.shared_tables import NORMAL
from rvcore._families.special import LOG_ROOT_TWO_PI, NORMAL_REACH, capped_exp
from rvcore._laws.compiled_readings import vector_exp


def _score(x: Any, unit: Any, rest: Any, sigma: Any) -> Any:
    return (np.log(x / unit) - rest) / sigma


class Lognormal(ContinuousFamily, tag="lognormal_by_own_exp"):
    fields = ("mu", "sigma")
    mu: Parameter
    sigma: Parameter
    low = 0.0
    standard: Kernel = NORMAL
    exp: Any = staticmethod(vector_exp)

    @staticmethod
    def program(t: Any, standard: Any, unit: Any, rest: Any, sigma: Any) -> Any:
        return np.exp(standard(t) * sigma + rest) * unit

    def __init__(self, mu: Parameter, sigma: Parameter) -> None:
        super().__init__(mu, sigma)
        # exp(mu) = unit exp(rest). A large mu in the exponent would round a small sigma z.
        if self.shape:
            log_unit: Any = np.where(self.sigma < 40, np.clip(self.mu, -350, 350), 0)
        else:
            log_unit = min(max(float(self.mu), -350.0), 350.0) if self.sigma < 40 else 0.0
        self._split = self.exp(log_unit), self.mu - log_unit

    def inputs(self) -> tuple[Any, ...]:
        return self.standard, *self._split, self.sigma

    def reading_inputs(self) -> tuple[Any, ...]:
        return *self._split, self.sigma

    @staticmethod
    def log_height(x: Any, unit: Any, rest: Any, sigma: Any) -> Any:
        z = _score(x, unit, rest, sigma)
        return z * z * -0.5 - np.log(x) - np.log(sigma) - LOG_ROOT_TWO_PI

    @staticmethod
    def plain_cdf(x: Any, unit: Any, rest: Any, sigma: Any) -> Any:
        return standard_cdf(_score(x, unit, rest, sigma))

    @staticmethod
    def plain_sf(x: Any, unit: Any, rest: Any, sigma: Any) -> Any:
        return standard_cdf(-_score(x, unit, rest, sigma))

    @staticmethod
    def log_cdf(x: Any, unit: Any, rest: Any, sigma: Any) -> Any:
        return standard_log_cdf(_score(x, unit, rest, sigma))

    @staticmethod
    def log_sf(x: Any, unit: Any, rest: Any, sigma: Any) -> Any:
        return standard_log_cdf(-_score(x, unit, rest, sigma))

    def reach(self) -> float:
        return capped_exp(greatest(self.mu) + NORMAL_REACH * greatest(self.sigma))

    def mean(self) -> Parameter:
        return np.exp(self.mu + np.square(self.sigma) / 2)

    def var(self) -> Parameter:
        return np.expm1(np.square(self.sigma)) * np.square(self.mean())
