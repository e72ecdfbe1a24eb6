"""Tables that all the laws of a family share, whatever their parameters.

They stand in for logarithms, whose fused multiply-adds some processors must emulate.
"""

import math
from typing import Any

import numpy as np

from rvcore._core.kernels import Cubics
from rvcore._engine.compiler import compiled, normal_between, unit_exponential
from rvcore._families.on_demand import EXPLICIT_TOLERANCE, rows_on_demand


def _log_exponential(t: Any) -> Any:
    return np.log(unit_exponential(t))


# Not STANDARD_NORMAL, whose cells meet in steps as large as the tolerance.
EXACT_NORMAL = compiled(normal_between, 0.0, 1.0, -math.inf, math.inf)
NORMAL = Cubics(EXACT_NORMAL)
LOG_EXPONENTIAL = rows_on_demand(compiled(_log_exponential), EXPLICIT_TOLERANCE)
