"""The limit of log(f / g) towards a point that cannot be reached: infinity, a pole or a zero."""

import math

import numpy as np

from rvcore._base.types import Floats

# Points on the way to the limit, each a factor of STEP nearer to it than the last. Nine allow
# four terms to be removed, and span only a factor of 16, within which the limit governs.
RUNGS = 9
STEP = math.sqrt(2)
# Rises that shrink more slowly than this from rung to rung are taken never to add up.
_SLOWEST = 0.9
# Each rise must be this many times the noise, plus the rounding of exp and log, to be a trend.
_CLEAR_OF_NOISE = 4
_LEAST_RISE = 1e-13
# A steady rise below this is under the rounding that the envelope's check allows.
_LEAST_DIVERGENCE = 1e-9
# Extrapolation divides by differences and so magnifies noise: it stops at this multiple of it, or
# at a change that is lost in the bound's margin.
_NOISE_GAIN = 1000
_SETTLED = 1e-10
# A density within exp(-this) of typical is far from underflow, so a zero beside it is an edge.
_ABRUPT = 30


def limit(logs: Floats, noise: float) -> float:
    """Where the sequence is heading if it is still rising, and otherwise its last value."""
    rises = np.diff(logs)
    if not (np.isfinite(logs).all() and (rises[-3:] > _CLEAR_OF_NOISE * noise + _LEAST_RISE).all()):
        return float(logs[-1])
    if rises[-1] + rises[-2] > _SLOWEST * (rises[-2] + rises[-3]):
        return math.inf if rises[-1] > _LEAST_DIVERGENCE else float(logs[-1])

    # Wynn's epsilon algorithm: each even column removes one more geometric term from f / g.
    before, column = np.zeros(len(logs) + 1), np.exp(logs - logs[-1])
    best, change = 1.0, math.inf
    while len(column) > 2 and change > _NOISE_GAIN * noise + _SETTLED:
        for _ in range(2):
            before, column = column, before[1:-1] + 1 / np.diff(column)
        if not abs(column[-1] - best) < change:
            break
        change, best = abs(column[-1] - best), float(column[-1])
    # The last correction is added once more, so as to err upwards.
    return float(logs[-1]) + math.log(max(best + (change if change < math.inf else 0), 1))


def stops(last_log: float, next_log: float, typical_log: float) -> bool:
    """Whether a density simply ends, rather than fading away. Then there is no limit to find."""
    return next_log == -math.inf and last_log > typical_log - _ABRUPT
