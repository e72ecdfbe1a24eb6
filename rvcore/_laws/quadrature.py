"""E f(X) as the integral of f over the quantile function, one octave of each tail at a time.

An expectation that does not exist shows as octaves whose contributions do not shrink.
"""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from rvcore._base.errors import AccuracyError
from rvcore._base.floats import between
from rvcore._base.types import Floats
from rvcore._fit.tolerance import DEEP_FLOOR

# For a law whose upper tail comes in steps of 2**-53: down to this they are under 1e-6 of it.
COARSE_TAIL = 2.0**-32
# About a second's work for a plain function.
_MOST_CELLS = 60_000
# As a share of E |f(X)|. Thousands of cells then stay within the default tolerance.
_CELL_TOLERANCE = 1e-13
# Near a finite end x moves in steps, which are under 1e-6 of its distance from this many ulps on.
_RESOLVED_ULPS = 1e6
# Past this, squares overflow quietly inside formulas, which would look like a cut.
_RESOLVED_SIZE = 1e140
# A side is followed for at least this many octaves, so that its trend shows, and at most until
# the tails would be subnormal.
_FEWEST_OCTAVES, _MOST_OCTAVES = 24, 1000
# A draw can reach this many octaves into a tail.
_DRAWN_OCTAVES = 53
# A ratio this near 1 is a series that does not converge.
_STALLED = 1 - 1e-9
# Octaves below these shares of E |f(X)| add nothing to a float, and next to nothing.
_NOTHING, _NEXT_TO_NOTHING = 1e-16, 1e-9
_NO_KNOTS = np.empty(0)
# A result in more doubt than this, as a share of E |f(X)|, is not returned.
_MOST_DOUBT = 1e-6
# The ratio of one octave to the next is measured across this many.
_WINDOW = 4


@cache
def _rule(order: int) -> tuple[Floats, Floats]:
    """Clenshaw-Curtis nodes and weights on [0, 1]. They include the ends, so no jump can hide."""
    angles = np.pi * np.arange(order + 1) / order
    moments = [0 if k % 2 else 1 / (1 - k * k) for k in range(order + 1)]
    weights = np.linalg.solve(np.cos(np.arange(order + 1)[:, None] * angles), moments)
    return (1 - np.cos(angles)) / 2, np.asarray(weights, float)


def expectation(
    f: Callable[[Floats], Floats],
    quantile: Callable[[Floats], Floats],
    support: tuple[float, float],
    knots: Floats = _NO_KNOTS,
    trusted: tuple[float, float] = (DEEP_FLOOR, DEEP_FLOOR),
) -> float:
    """The quantile is known to jump or bend at the signed tails `knots`, and reflects the true
    tail on each side down to the probabilities `trusted`."""
    octaves = []
    for end, sign, depth in zip(support, (1, -1), trusted, strict=True):
        t = np.ldexp(sign / 2, -np.arange(1, min(int(-math.log2(depth)) - 1, _MOST_OCTAVES)))
        x = quantile(t)
        if math.isfinite(end):
            resolved = abs(x - end) > _RESOLVED_ULPS * math.ulp(end)
        else:
            resolved = abs(x) < _RESOLVED_SIZE
        octaves.append(max(int(resolved.sum()), min(len(t), _FEWEST_OCTAVES)))
    return _integrate(lambda t: f(quantile(t)), (octaves[0], octaves[1]), knots)


def _integrate(
    integrand: Callable[[Floats], Floats], octaves: tuple[int, int], knots: Floats
) -> float:
    """Integrate a function of the signed tail. Each side is followed for so many octaves."""
    tops = np.concatenate(
        [np.ldexp(s, -np.arange(n)) for s, n in zip((0.5, -0.5), octaves, strict=True)]
    )
    sums, doubts = _octave_sums(integrand, tops, knots)
    sides = [slice(0, octaves[0]), slice(octaves[0], None)]
    scale = np.abs(sums[np.isfinite(sums)]).sum()
    return sum(_with_remainder(sums[side], doubts[side], scale) for side in sides)


def _octave_sums(
    integrand: Callable[[Floats], Floats], tops: Floats, knots: Floats
) -> tuple[Floats, Floats]:
    (nodes, weights), coarse = _rule(16), _rule(8)[1]
    order = tops.argsort()
    ends = np.unique(np.concatenate([tops, tops / 2, knots]))
    start, stop = np.where(ends[:-1] < 0, [ends[1:], ends[:-1]], [ends[:-1], ends[1:]])
    below = tops[order].searchsorted(stop, "right") - 1
    octave = order[
        np.where(stop < 0, below, np.minimum(tops[order].searchsorted(stop), len(tops) - 1))
    ]
    covered = (start / tops[octave] >= 0.5) & (stop / tops[octave] <= 1)
    start, stop, octave = start[covered], stop[covered], octave[covered]
    sums, doubts, settled_size, cells = np.zeros(len(tops)), np.zeros(len(tops)), 0.0, 0
    while len(start):
        t = start[:, None] + (stop - start)[:, None] * nodes
        # Just inside each cell, so that a jump at a knot is not seen from both sides.
        t[:, 0], t[:, -1] = np.nextafter(start, stop), np.nextafter(stop, start)
        values = integrand(t)
        # f may be infinite at a point, as log |x| is.
        bad = ~np.isfinite(values)
        values = np.where(bad & (bad.sum(axis=1, keepdims=True) == 1), 0, values)
        values = values * abs(stop - start)[:, None]
        estimate = values @ weights
        error = np.nan_to_num(abs(estimate - values[:, ::2] @ coarse), nan=0)
        size = np.nan_to_num(abs(values) @ weights, nan=0, posinf=0)
        split = error > _CELL_TOLERANCE * (settled_size + size.sum())
        split &= abs(stop - start) > 2.0**-49 * abs(stop)
        cells += 4 * int(split.sum())
        if cells > _MOST_CELLS + 8 * len(knots):
            if error.sum() > _MOST_DOUBT * (settled_size + size.sum()):
                raise AccuracyError("the expectation does not settle: f or the law is too rough")
            split[:] = False
        sums += np.bincount(octave[~split], estimate[~split], len(tops))
        doubts += np.bincount(octave[~split], error[~split], len(tops))
        settled_size += size[~split].sum()
        ends = np.copysign(between(abs(start[split]), abs(stop[split]), 5), start[split, None])
        start, stop, octave = ends[:, :-1].ravel(), ends[:, 1:].ravel(), octave[split].repeat(4)
    return sums, doubts


def _with_remainder(sums: Floats, doubts: Floats, scale: float) -> float:
    """One side's total, with the geometric series that its last octaves begin."""
    finite = int(np.append(np.isfinite(sums), False).argmin())
    if finite <= 2 * _WINDOW or (
        finite < min(len(sums), _DRAWN_OCTAVES) and np.isnan(sums[finite])
    ):
        return float(sums.sum())
    # Further out f overflowed, and the trend until then decides.
    overflow = sums[finite:].sum() if finite < _DRAWN_OCTAVES else 0.0
    sums, doubts = sums[:finite], doubts[:finite]
    if doubts.max() > _MOST_DOUBT * scale:
        # A singularity of f that halving the cells down to the last bit did not tame.
        return math.copysign(math.inf, sums[doubts.argmax()])
    last = sums[-1]
    older, old, new = sums[-1 - 2 * _WINDOW :: _WINDOW]
    ratios = np.array([new / old, old / older]) ** (1 / _WINDOW)
    if (ratios >= _STALLED).all() and np.isfinite(ratios).all():
        return math.copysign(math.inf, last)
    if overflow or abs(sums[-_WINDOW:]).max() <= _NOTHING * scale:
        return float(sums.sum() + overflow)
    remainders = last * ratios / (1 - ratios)
    if (ratios < 1).all() and abs(remainders[0] - remainders[1]) <= _MOST_DOUBT * scale / 10:
        return float(sums.sum() + remainders[0])
    return float(sums.sum()) if abs(sums[-_WINDOW:]).max() <= _NEXT_TO_NOTHING * scale else math.nan
