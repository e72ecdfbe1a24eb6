"""Families as they drew under earlier tags. Only pickles make these, to keep their draws."""

import math
from typing import Any

import numpy as np

from rvcore._base.caching import cached
from rvcore._core.kernels import STANDARD_EXPONENTIAL, STANDARD_NORMAL, Kernel
from rvcore._engine.compiler import compiled, normal_between, unit_exponential
from rvcore._families.bridge_maximum import BridgeMaximum
from rvcore._families.exponential import Exponential
from rvcore._families.gumbel import Gumbel
from rvcore._families.laplace import Laplace
from rvcore._families.logistic import Logistic
from rvcore._families.lognormal import Lognormal
from rvcore._families.normal import Normal
from rvcore._families.on_demand import EXPLICIT_TOLERANCE, rows_on_demand
from rvcore._families.pareto import Pareto
from rvcore._families.power import Power
from rvcore._families.rayleigh import Rayleigh
from rvcore._families.triangular import Triangular
from rvcore._families.weibull import Weibull

_NORMAL_ROWS = rows_on_demand(
    compiled(normal_between, 0.0, 1.0, -math.inf, math.inf), EXPLICIT_TOLERANCE
)


class StoredNormal(Normal, tag="normal"):
    standard = STANDARD_NORMAL


class StoredLognormalCubics(Lognormal, tag="lognormal_by_cubics"):
    exp = np.exp


class StoredLognormal(StoredLognormalCubics, tag="lognormal"):
    standard = STANDARD_NORMAL


class StoredNormalRows(Normal, tag="normal_by_rows"):
    standard = _NORMAL_ROWS


class StoredLognormalRows(StoredLognormalCubics, tag="lognormal_by_rows"):
    standard = _NORMAL_ROWS


class StoredExponential(Exponential, tag="exponential"):
    @cached
    def kernel(self) -> Kernel:
        return STANDARD_EXPONENTIAL


class StoredExponentialRows(Exponential, tag="exponential_by_rows"):
    @cached
    def kernel(self) -> Kernel:
        return rows_on_demand(STANDARD_EXPONENTIAL, EXPLICIT_TOLERANCE)


class StoredGumbel(Gumbel, tag="gumbel"):
    costly = False


class StoredLaplace(Laplace, tag="laplace"):
    costly = False


class StoredLogistic(Logistic, tag="logistic"):
    costly = False


class StoredRayleigh(Rayleigh, tag="rayleigh"):
    costly = False


class StoredPareto(Pareto, tag="pareto"):
    costly = False


class StoredPower(Power, tag="power"):
    costly = False


class StoredTriangular(Triangular, tag="triangular"):
    costly = False


class StoredBridgeMaximum(BridgeMaximum, tag="bridge_maximum"):
    costly = False


def _weibull(t: Any, power: Any) -> Any:
    return np.exp(np.log(unit_exponential(t)) * (1 / power))


class StoredWeibull(Weibull, tag="weibull"):
    def exact_kernel(self) -> Kernel:
        return compiled(_weibull, self.power)
