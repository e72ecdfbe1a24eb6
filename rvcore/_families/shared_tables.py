"""Tables that all the laws of a family share, whatever their parameters.

They stand in for logarithms, whose fused multiply-adds some processors must emulate.
"""

import math
from typing import Any

import numpy as np

from rvcore._core.kernels import Cubics
from rvcore._engine.compiler import compiled, flip, if_less, normal_between, unit_exponential
from rvcore._families.on_demand import EXPLICIT_TOLERANCE, rows_on_demand


def _log_exponential(t: Any) -> Any:
    return np.log(unit_exponential(t))


def _normal(t: Any) -> Any:
    """Through the half-normal law, whose exact inverse keeps its digits near the mean."""
    both = abs(t) * 2
    half_tail = if_less(0.5, both, 1 - both, -both)
    return flip(normal_between(half_tail, 0.0, 1.0, 0.0, math.inf), -t)


NORMAL = Cubics(compiled(_normal))
LOG_EXPONENTIAL = rows_on_demand(compiled(_log_exponential), EXPLICIT_TOLERANCE)
