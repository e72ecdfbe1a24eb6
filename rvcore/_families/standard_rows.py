"""Rows that all the laws of a family share, whatever their parameters.

They stand in for logarithms, whose fused multiply-adds some processors must emulate.
"""

import math
from typing import Any

import numpy as np

from rvcore._core.kernels import Kernel
from rvcore._engine.compiler import compiled, normal_between, unit_exponential
from rvcore._families.on_demand import EXPLICIT_TOLERANCE, rows_on_demand


def _rows(exact: Kernel) -> Kernel:
    return rows_on_demand(exact, EXPLICIT_TOLERANCE)


def _log_exponential(t: Any) -> Any:
    return np.log(unit_exponential(t))


# Not from STANDARD_NORMAL, whose cells meet in steps as large as the tolerance.
NORMAL = _rows(compiled(normal_between, 0.0, 1.0, -math.inf, math.inf))
LOG_EXPONENTIAL = _rows(compiled(_log_exponential))
