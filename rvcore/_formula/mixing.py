"""Tells, from its values alone, a function that rescales itself from one for a single point.

Both give an array whose entries depend on one another. But x * exp(-sum(x**2)) means what it gives
for one point, while exp(ll - ll.max()) gives 1 for any point, and would come out uniform.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from rvcore._base.types import Floats

# So many points are tried of each kind: spread over all, and around the highest.
_TRIED = 8
# Logs that differ by less than this are the same but for rounding.
_SAME = 1e-9


def rescales_itself(
    function: Callable[[Floats], Any], points: Floats, is_log: bool, values: Floats | None = None
) -> bool:
    """`values` are those of one call on all the points, if they are at hand."""

    def logs(x: Floats) -> Floats:
        found = np.asarray(function(x.copy()), float).reshape(len(x))
        return found.copy() if is_log else np.log(abs(found))

    try:
        with np.errstate(all="ignore"):
            top = int(np.fmax(logs(points) if values is None else values, -math.inf).argmax())
            spread = np.linspace(0, len(points) - 1, _TRIED + 2).astype(int)
            # Far apart too, since the first probes crowd around zero.
            around = top + np.outer([-1, 1], 3 ** np.arange(_TRIED)).ravel()
            x = points[np.unique(np.r_[spread, top, around].clip(0, len(points) - 1))]
            alone = np.array([logs(x[[k]])[0] for k in range(len(x))])
            if not (sound := np.isfinite(alone)).any():
                # As under an integral over the points, which is 0 for one.
                return bool(np.isfinite(logs(x)).any())
            x, alone = x[sound], alone[sound]
            shifts = logs(x) - alone
            doubled = np.array([logs(x[[k, k]])[0] for k in range(len(x))]) - alone
    except Exception:
        # It takes no arrays, or fails in a way that the next call will show.
        return False
    room = _SAME * (1 + abs(alone))
    if not (abs(shifts) > room).any() or not np.isfinite(shifts).any():
        return False
    if np.ptp(alone) <= _SAME:
        return True
    # A second copy of a point halves a share of a sum, and leaves a share of the greatest as it is.
    is_share = abs(doubled - np.median(doubled)) <= room
    return bool(is_share.all() and (shifts < -room).any())
