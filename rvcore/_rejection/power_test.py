"""Tells whether a function follows a power of the distance from a point.

Take log f at distances that grow by a fixed ratio r. If f is distance**p, each step changes it by
p log r. A smooth f hardly changes, and its steps grow r-fold; noise gives steps of any size. So a
power shows as steps that are large enough and alike.
"""

import numpy as np

from rvcore._base.types import Flags, Floats

# With r = 16 this is |p| = 0.001. A weaker pole rises under 4% over the 52 octaves of a mantissa.
_LEAST_STEP = 0.003
# A false alarm costs only a closer look, so a power times a log, or on a constant, passes too.
_MISMATCH = 0.5


def follows_power(logs: Floats) -> Flags:
    """Whether three values along the last axis, nearest first, show a pole or a zero."""
    near, far = logs[..., 1] - logs[..., 0], logs[..., 2] - logs[..., 1]
    return np.asarray((abs(far) > _LEAST_STEP) & (abs(near / far - 1) < _MISMATCH))
