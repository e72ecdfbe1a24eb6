"""Tells whether a function follows a power of the distance from a point.

Take log f at distances that grow by a fixed ratio r. If f is distance**p, each step changes it by
p log r. A smooth f hardly changes, and its steps grow r-fold; noise gives steps of any size. So a
power shows as steps that are large enough and alike. The three tests differ in how alike, since
they know the point to different precision and pay differently for a false alarm.

Each takes log f along the last axis, nearest point first. NaN fails every test.
"""

import numpy as np

from rvcore._base.types import Flags, Floats

# With r = 16 this is |p| = 0.001. A weaker pole rises under 4% over the 52 octaves of a mantissa,
# so ordinary pieces follow it.
LEAST_STEP = 0.003
# From 4 ulps out with r = 16, a pole one ulp off changes the first step by 10%, and two ulps
# behind the point by 14%. A peak that levels off changes it by more.
_POLE_MISMATCH = 0.15
# A false alarm costs only a closer look, so a power times a log, or on a constant, passes too.
_POWER_MISMATCH = 0.5
# A summit found by climbing may be several ulps off, so its steps may differ by this factor.
_SUMMIT_SPREAD = 2


def _two_alike(logs: Floats, mismatch: float) -> Flags:
    near, far = logs[..., 1] - logs[..., 0], logs[..., 2] - logs[..., 1]
    return np.asarray((abs(far) > LEAST_STEP) & (abs(near / far - 1) < mismatch))


def follows_power(logs: Floats) -> Flags:
    """Whether three values show a pole or a zero."""
    return _two_alike(logs, _POWER_MISMATCH)


def is_pole(logs: Floats) -> Flags:
    """Whether three values show a pole, clearly enough to fit its power law."""
    return _two_alike(logs, _POLE_MISMATCH) & (logs[..., 1] > logs[..., 2])


def falls_steadily(logs: Floats) -> Flags:
    """Whether any number of values show a pole. Noise has summits too, but fails this."""
    falls = -np.diff(logs)
    least, most = falls.min(axis=-1), falls.max(axis=-1)
    return np.asarray((least > LEAST_STEP) & (most < _SUMMIT_SPREAD * least))
