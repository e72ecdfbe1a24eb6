"""The lognormal law."""

from typing import Any

import numpy as np

from rvcore._base.caching import cached
from rvcore._base.types import Floats, Parameter
from rvcore._core.kernels import STANDARD_NORMAL
from rvcore._families.family import ContinuousFamily
from rvcore._families.special import (
    LOG_ROOT_TWO_PI,
    log_ndtr,
)


class Lognormal(ContinuousFamily, tag="lognormal"):
    fields = ("mu", "sigma")
    mu: Parameter
    sigma: Parameter
    low = 0.0

    @staticmethod
    def program(t: Any, standard: Any, unit: Any, rest: Any, sigma: Any) -> Any:
        return np.exp(standard(t) * sigma + rest) * unit

    @cached
    def _split(self) -> tuple[Parameter, Parameter]:
        """exp(mu) = unit exp(rest). A large mu in the exponent would round a small sigma z."""
        log_unit = np.where(self.sigma < 40, np.clip(self.mu, -350, 350), 0)
        return np.exp(log_unit), self.mu - log_unit

    def inputs(self) -> tuple[Any, ...]:
        return STANDARD_NORMAL, *self._split, self.sigma

    def _score(self, x: Floats) -> Any:
        unit, rest = self._split
        return (np.log(x / unit) - rest) / self.sigma

    def formula(self, x: Any) -> Any:
        return -np.square(self._score(x)) / 2 - np.log(x) - np.log(self.sigma) - LOG_ROOT_TWO_PI

    def _logcdf(self, x: Floats) -> Any:
        return log_ndtr(self._score(x))

    def _logsf(self, x: Floats) -> Any:
        return log_ndtr(-self._score(x))

    def mean(self) -> Parameter:
        return np.exp(self.mu + np.square(self.sigma) / 2)

    def var(self) -> Parameter:
        return np.expm1(np.square(self.sigma)) * np.square(self.mean())
