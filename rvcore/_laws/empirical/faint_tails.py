"""The log tails of weights, where the tails themselves underflow."""

import math
from typing import Any

import numpy as np

from rvcore._base.types import Floats, Parameter
from rvcore._core.kernels import Kernel
from rvcore._engine import elementary
from rvcore._engine.compiler import compiled, if_less

# In a smaller tail, the shares that were subnormal or lost could count.
_LOG_FAINT = elementary.log(1e-290)


def summed_logs(weights: Floats, log: bool, log_total: Parameter) -> tuple[Floats, Floats] | None:
    """Along the last axis, the log cdf and log sf before the first item and after each. None if
    no share is so faint that they are needed."""
    with np.errstate(all="ignore"):
        logs = (weights if log else elementary.log(weights)) - log_total
        if not ((logs < _LOG_FAINT) & (logs > -math.inf)).any():
            return None
        edges = [(0, 0)] * (logs.ndim - 1) + [(1, 1)]
        logs = np.pad(logs, edges, constant_values=-math.inf)
        below = elementary.logaddexp.accumulate(logs[..., :-1], axis=-1)
        above = elementary.logaddexp.accumulate(logs[..., :0:-1], axis=-1)[..., ::-1]
    return below.ravel(), above.ravel()


def _log_tail(x: Any, plain: Any, search: Any, sums: Any, first: Any) -> Any:
    found = plain(x)
    return if_less(found, _LOG_FAINT, sums[search(x) + first], found)


def past_underflow(plain: Kernel, search: Kernel, sums: Floats, start: Parameter) -> Kernel:
    """The log tail `plain`, mended by the row of `summed_logs` that begins at `start`. `search`
    gives the last item at or below x."""
    return compiled(_log_tail, plain, search, sums, start + 1)
