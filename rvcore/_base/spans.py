"""The least and greatest value of a parameter, as plain floats and with no temporary array."""

import math

import numpy as np

from rvcore._base.types import Floats, Parameter

# Draws below this size fit every dtype, so that rough bounds on them are good enough.
SAFE_SIZE = 2.0**62
# So many floats stay in the second-level cache between passes.
_CACHED = 1 << 15


def least(value: Parameter) -> float:
    return value if type(value) is float else float(np.min(value, initial=math.inf))


def greatest(value: Parameter) -> float:
    return value if type(value) is float else float(np.max(value, initial=-math.inf))


def copy_with_span(array: Floats) -> tuple[Floats, float, float]:
    """A copy, and its least and greatest value, for one trip to memory. NaN spreads to both."""
    copy = np.empty(array.shape)
    source, target, ends = array.reshape(-1), copy.reshape(-1), [(math.inf, -math.inf)]
    for start in range(0, copy.size, _CACHED):
        block = target[start : start + _CACHED]
        block[:] = source[start : start + _CACHED]
        ends.append((block.min(), block.max()))
    lows, highs = np.array(ends).T
    return copy, float(lows.min()), float(highs.max())


def greatest_size(value: Parameter) -> float:
    return abs(value) if type(value) is float else max(-least(value), greatest(value), 0.0)
