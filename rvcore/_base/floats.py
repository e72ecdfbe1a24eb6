"""Searches over the floating-point numbers."""

from collections.abc import Callable

import numpy as np

from rvcore._base.types import Array, Flags, Floats, Parameter

LARGEST = float(np.finfo(float).max)
# A value with a smaller log may have lost digits to underflow on the way.
LEAST_SOUND_LOG = -650.0
_MAGNITUDE = np.int64(2**63 - 1)


def _flip_negatives(bits: Array) -> Array:
    """Map the bits of floats to integers in the same order, or back."""
    return np.asarray(bits ^ (bits >> 63 & _MAGNITUDE))


def first_true(holds: Callable[[Floats], Flags], low: Parameter, high: Parameter) -> Floats:
    """The least float in [low, high] at which a monotone test holds, or else `high`."""
    low, high = np.broadcast_arrays(np.array(low, float), np.array(high, float))
    first, last = _flip_negatives(low.view(np.int64)), _flip_negatives(high.view(np.int64))
    while (first < last).any():
        middle = (first >> 1) + (last >> 1) + (first & last & 1)
        passed = holds(_flip_negatives(middle).view(float))
        first = np.where(passed, first, np.minimum(middle + 1, last))
        last = np.where(passed, middle, last)
    return np.asarray(_flip_negatives(last).view(float) + 0.0)


def between(low: Floats, high: Floats, count: int) -> Floats:
    """A row of `count` evenly spaced points for each pair of ends, both included."""
    share = np.arange(count) / (count - 1)
    low, high = low[:, None], high[:, None]
    # The length may pass the range of a float. If not, rounding once lets every float be hit.
    unit = np.where(high / 4 - low / 4 < LARGEST / 8, 1, 4)
    points = np.minimum((low / unit + (high / unit - low / unit) * share) * unit, high)
    points[:, -1] = high[:, 0]
    return points


def climb(
    height: Callable[[Floats], Floats], low: Floats, high: Floats, level: float = 0
) -> Floats:
    """The float at which `height` peaks in each bracket, if it has one peak there.

    A bracket is narrow enough once the height varies by less than `level` across it.
    """
    rows = np.arange(len(low))
    for _ in range(24):
        x = between(low, high, 33)
        heights = np.nan_to_num(height(x), nan=-np.inf, posinf=np.inf, neginf=-np.inf)
        best = heights.argmax(axis=1)
        if ((high - low <= 16 * np.spacing(np.abs(low))) | (np.ptp(heights, axis=1) < level)).all():
            break
        low, high = x[rows, np.maximum(best - 1, 0)], x[rows, np.minimum(best + 1, 32)]
    return np.asarray(x[rows, best])
