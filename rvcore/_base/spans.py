"""The least and greatest value of a parameter, as plain floats and with no temporary array."""

import math

import numpy as np

from rvcore._base.types import Floats, Parameter

# Draws below this size fit every dtype, so that rough bounds on them are good enough.
SAFE_SIZE = 2.0**62
# So many floats stay in the second-level cache between passes.
_CACHED = 1 << 15
# In floats. numpy asks for such pages for arrays of two or more.
_HUGE_PAGE = 1 << 18


def least(value: Parameter) -> float:
    return value if type(value) is float else float(np.min(value, initial=math.inf))


def greatest(value: Parameter) -> float:
    return value if type(value) is float else float(np.max(value, initial=-math.inf))


def _on_huge_pages(size: int) -> Floats:
    """An empty array. What lay before its first huge page would take hundreds of page faults."""
    if size < 2 * _HUGE_PAGE:
        return np.empty(size)
    room = np.empty(size + _HUGE_PAGE)
    start = -room.ctypes.data // room.itemsize % _HUGE_PAGE
    return room[start : start + size]


def copy_with_span(array: Floats) -> tuple[Floats, float, float]:
    """A copy, and its least and greatest value, for one trip to memory. NaN spreads to both."""
    copy = _on_huge_pages(array.size).reshape(array.shape)
    source, target, ends = array.reshape(-1), copy.reshape(-1), [(math.inf, -math.inf)]
    for start in range(0, copy.size, _CACHED):
        block = target[start : start + _CACHED]
        block[:] = source[start : start + _CACHED]
        ends.append((block.min(), block.max()))
    lows, highs = np.array(ends).T
    return copy, float(lows.min()), float(highs.max())


def greatest_size(value: Parameter) -> float:
    return abs(value) if type(value) is float else max(-least(value), greatest(value), 0.0)
