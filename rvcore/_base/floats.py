"""Searches over the floating-point numbers."""

from collections.abc import Callable

import numpy as np

from rvcore._base.types import Array, Flags, Floats, Parameter

LARGEST = float(np.finfo(float).max)
SMALLEST = 5e-324
# A value with a smaller log may have lost digits to underflow on the way: denormals start at -708,
# and this leaves 25 decades for the formula's other factors.
LEAST_SOUND_LOG = -650.0
_MAGNITUDE = np.int64(2**63 - 1)
# A round of a climb narrows its bracket sixteenfold, so these reach one float from 2**96 of them.
_CLIMB_STEPS = 32
_CLIMB_ROUNDS = 24
# Interpolation in a bracket of an eighth of an octave misses by less than the first share of it,
# and then in each narrowed bracket by less than the next.
_MISSES = 2.0**-5, 2.0**-9, 2.0**-17, 2.0**-17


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


def last_at_most(
    rising: Callable[[Floats], Floats], x: Floats, grid: Floats, values: Floats
) -> Floats:
    """The greatest u at which `rising` is at most each x of a flat array, in few calls of it.

    It has these `values` on a positive `grid`. Before the grid the answer is 0, and after it 1.
    """
    after = values.searchsorted(x, "right")
    ends = np.array([after - 1, after]).clip(0, len(grid) - 1)
    u, y = grid[ends], values[ends]
    bits = u.view(np.int64)

    def narrow(trial: Array) -> None:
        which = np.flatnonzero((trial > bits[0]) & (trial < bits[1]))
        if len(which):
            found = rising(trial[which].view(float))
            side = (found > x[which]).astype(np.intp)
            bits[side, which], y[side, which] = trial[which], found

    for miss in _MISSES:
        width = bits[1] - bits[0]
        with np.errstate(all="ignore"):
            share = np.nan_to_num((x - y[0]) / (y[1] - y[0]), nan=0.5)
        guess, margin = bits[0] + (share * width).astype(np.int64), (miss * width).astype(np.int64)
        narrow(guess - margin)
        narrow(guess + margin + 1)
    while (bits[1] - bits[0] > 1).any():
        narrow(bits[0] + (bits[1] - bits[0]) // 2)
    return np.where(after == 0, 0, np.where(after == len(grid), 1, u[0]))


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
    for _ in range(_CLIMB_ROUNDS):
        x = between(low, high, _CLIMB_STEPS + 1)
        heights = np.nan_to_num(height(x), nan=-np.inf, posinf=np.inf, neginf=-np.inf)
        best = heights.argmax(axis=1)
        # Every float has been tried, even if those at the other end are twice as dense.
        exhausted = high - low <= _CLIMB_STEPS // 2 * np.spacing(np.abs(low))
        if (exhausted | (np.ptp(heights, axis=1) < level)).all():
            break
        low, high = x[rows, np.maximum(best - 1, 0)], x[rows, np.minimum(best + 1, _CLIMB_STEPS)]
    return np.asarray(x[rows, best])
