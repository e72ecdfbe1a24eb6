"""The limit of log(f / g) towards a point that cannot be reached: infinity, a pole or a zero."""

import math

import numpy as np

from rvcore._base.types import Floats

# Points on the way to the limit, each a factor of STEP nearer to it than the last.
RUNGS = 9
STEP = math.sqrt(2)
# Rises that shrink more slowly than this from rung to rung are taken never to add up.
_SLOWEST = 0.9


def limit(logs: Floats, noise: float) -> float:
    """Where the sequence is heading if it is still rising, and otherwise its last value."""
    rises = np.diff(logs)
    if not (np.isfinite(logs).all() and (rises[-3:] > 4 * noise + 1e-13).all()):
        return float(logs[-1])
    if rises[-1] + rises[-2] > _SLOWEST * (rises[-2] + rises[-3]):
        return math.inf if rises[-1] > 1e-9 else float(logs[-1])

    # Wynn's epsilon algorithm: each even column removes one more geometric term from f / g.
    before, column = np.zeros(len(logs) + 1), np.exp(logs - logs[-1])
    best, change = 1.0, math.inf
    while len(column) > 2 and change > 1000 * noise + 1e-10:
        for _ in range(2):
            before, column = column, before[1:-1] + 1 / np.diff(column)
        if not abs(column[-1] - best) < change:
            break
        change, best = abs(column[-1] - best), float(column[-1])
    # The last correction is added once more, so as to err upwards.
    return float(logs[-1]) + math.log(max(best + (change if change < math.inf else 0), 1))


def stops(last_log: float, next_log: float, typical_log: float) -> bool:
    """Whether a density simply ends, rather than fading away. Then there is no limit to find."""
    return next_log == -math.inf and last_log > typical_log - 30
