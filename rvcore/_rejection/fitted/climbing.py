"""Local searches from many starts at once, so that each step is one call of the function.

A score takes points along its last axis, and gives -inf where it has no value. The columns of a
frame are steps over which the score changes by about one.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from rvcore._base.types import Floats
from rvcore._core.reject import newton

Score = Callable[[Floats], Floats]
Clip = Callable[[Floats], Floats]

# Multiples of Newton's step that are tried: it falls short in a tail, and overshoots at a kink.
_STRIDES = np.array([1 / 256, 1 / 32, 1 / 8, 0.4, 0.7, 1, 1.6, 4, 16, 128])
# A frame has settled once it changes by less than this factor.
_SETTLED_RESCALING = 2.0
# Differences must stand clear of rounding, which is at most this share of a score.
_ROUNDING = 1e-11
# A gain below this is far under the bound's headroom.
_LEAST_GAIN = 2e-3
# The last climbs, this share of all, tend to have frames spoilt by rounding, and get the best one.
_STRAGGLERS = 0.1
# The random search: its rounds, its moves in each, and the octaves that their lengths span.
_POLISH_ROUNDS, _MOVES, _OCTAVES = 150, 32, (-3, 1)
# The best few moves reshape the next ones, with this weight. Steps grow after a gain, shrink
# otherwise, and end where even a kink has next to nothing left.
_ELITE, _NEW_WEIGHT = 5, 0.2
_FIRST_STEP, _GROWTH, _SHRINKAGE, _LEAST_STEP = 0.2, 1.3, 0.5, 2e-3


class Climbers(NamedTuple):
    y: Floats
    heights: Floats
    frames: Floats


@cache
def _stencil(dimension: int) -> Floats:
    axes, (i, j) = np.eye(dimension), np.triu_indices(dimension, 1)
    return np.vstack([axes, -axes, axes[i] + axes[j]])


def climb(
    score: Score, clip: Clip, y: Floats, frames: Floats, span: float, rounds: int, patience: int
) -> Climbers:
    """Newton's method, with differences over `span` of a frame that follows the curvature.

    A climb ends when it gains nothing and its frame has settled, or `patience` times in a row.
    """
    y, frames, heights = y.copy(), frames.copy(), score(y)
    stalls, live = np.zeros(len(y), int), np.flatnonzero(heights > -np.inf)
    helped = False
    for _ in range(rounds):
        if not len(live):
            break
        here, height, rows = y[live, None], heights[live, None], np.arange(len(live))
        spans = np.maximum(span, np.sqrt(_ROUNDING * abs(height)))
        own = frames[live]
        near = _stencil(y.shape[1]) @ (own * spans[..., None]).swapaxes(1, 2)
        near += here
        near_heights = score(near)
        steps, turns, rescaling = newton(near_heights - height, spans[:, 0], y.shape[1])
        steps, frames[live] = (own @ steps[..., None])[..., 0], own @ turns
        # The last stride is to the best point of the stencil, which helps where no slope does.
        best_near = near[rows, near_heights.argmax(axis=1), None]
        line = clip(np.hstack([here + _STRIDES[:, None] * steps[:, None], best_near]))
        line_heights = score(line)
        best = line_heights.argmax(axis=1)
        gains = line_heights[rows, best] - height[:, 0]
        up = gains > 0
        y[live[up]], heights[live[up]] = line[rows, best][up], line_heights[rows, best][up]
        stalled = gains < _LEAST_GAIN
        stalls[live] = (stalls[live] + 1) * stalled
        live = live[~(stalled & (rescaling < _SETTLED_RESCALING)) & (stalls[live] < patience)]
        if len(live) <= _STRAGGLERS * len(y) and not helped:
            frames[live], helped = frames[heights.argmax()], True
    return Climbers(y, heights, frames)


def polish(score: Score, clip: Clip, start: Climbers, rng: np.random.Generator) -> Climbers:
    """A random search that learns its shape, and so follows edges and kinks, where Newton stops."""
    y, heights, frames = (part.copy() for part in start)
    d, steps = y.shape[1], np.full(len(y), _FIRST_STEP)
    live = np.flatnonzero(heights > -np.inf)
    for _ in range(_POLISH_ROUNDS):
        if not len(live):
            break
        moves = rng.standard_normal((len(live), _MOVES, d))
        lengths = np.exp2(rng.uniform(*_OCTAVES, (len(live), _MOVES, 1))) * steps[live, None, None]
        tried = clip(y[live, None] + (moves * lengths) @ frames[live].swapaxes(1, 2))
        scores, rows = score(tried), np.arange(len(live))
        order = np.argsort(-scores, axis=1)
        gains = scores[rows, order[:, 0]] - heights[live]
        up = gains > 0
        y[live[up]] = tried[rows, order[:, 0]][up]
        heights[live[up]] += gains[up]
        good = moves[rows[:, None], order[:, :_ELITE]]
        shape = (1 - _NEW_WEIGHT) * np.eye(d) + _NEW_WEIGHT / _ELITE * good.swapaxes(1, 2) @ good
        frames[live] = frames[live] @ np.linalg.cholesky(shape)
        steps[live] *= np.where(gains > _LEAST_GAIN, _GROWTH, _SHRINKAGE)
        live = live[steps[live] > _LEAST_STEP]
    return Climbers(y, heights, frames)
