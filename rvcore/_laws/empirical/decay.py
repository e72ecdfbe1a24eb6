"""Moments over a segment whose mass decays as exp(-fall * s), for s from 0 to 1."""

from collections.abc import Callable

import numpy as np

from rvcore._base.types import Floats

# Past this fall nothing counts, and up to it a Gauss rule of this many nodes is good to rounding.
_MOST_FALL, _NODES = 48, 32
# Over a longer stretch of log x the closed forms do not cancel, and the rule might not hold.
_LONG = 2


def decay_moments(fall: Floats, f: Callable[[Floats], Floats]) -> tuple[Floats, Floats]:
    """The mean and std of f(s), which must be smooth and 0 at 0."""
    reach = np.minimum(_MOST_FALL / fall, 1)
    total, first, second = np.zeros((3, len(fall)))
    for node, weight in zip(*np.polynomial.legendre.leggauss(_NODES), strict=True):
        s = reach * ((node + 1) / 2)
        mass, value = weight * np.exp(-fall * s), f(s)
        total += mass
        first += mass * value
        second += mass * value * value
    return first / total, np.sqrt(second / total - np.square(first / total))


def _log_integral(rise: Floats) -> Floats:
    """Of exp(rise * s)."""
    size = np.maximum(abs(rise), 1e-30)
    return np.asarray(np.maximum(rise, 0) + np.log(-np.expm1(-size) / size))


def power_moments(fall: Floats, length: Floats, start: Floats) -> tuple[Floats, Floats]:
    """Of start * exp(length * s): its mean less `start`, and its std."""
    offset, std = decay_moments(fall, lambda s: np.expm1(length * s))
    whole, first, second = (_log_integral(k * length - fall) for k in range(3))
    mean, root_square = (np.exp(np.log(start) + v) for v in (first - whole, (second - whole) / 2))
    long_std = root_square * np.sqrt(-np.expm1(2 * first - second - whole))
    long = abs(length) * np.minimum(_MOST_FALL / fall, 1) > _LONG
    return np.where(long, mean - start, offset * start), np.where(long, long_std, std * start)
