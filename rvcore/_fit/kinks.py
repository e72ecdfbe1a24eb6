"""Finds where two straight stretches of a function meet, so that a piece can be cut there."""

import numpy as np

from rvcore._base.types import Array, Floats
from rvcore._core import fit as core
from rvcore._fit.fitter import Fitter

# Each side is straight if its slope changes by under this share of the change across the kink.
_STRAIGHT = 1e-3
# A bend below this share of the values may be the rounding of the interpolant.
_LEAST_BEND = 1e-11
# A kink is confirmed if the slopes within this share of its gap are those of the lines, to the
# second share of the bend. Another kink that hides then is 1e-5 of the gap away.
_CLOSE, _SAME_SLOPE = 1e-3, 1e-2


def _values(fitter: Fitter, pieces: Array, x: Floats) -> Floats:
    """The fitted function at a row of points in each piece, up to a constant."""
    which = np.arange(len(pieces)).repeat(x.shape[1])
    if fitter.summed:
        return core.density(pieces, which, x.ravel()).reshape(x.shape)
    return core.mass_between(pieces, which, pieces["low"][which], x.ravel()).reshape(x.shape)


def find_kinks(fitter: Fitter, pieces: Array) -> Floats:
    """The sharpest kink that has three nodes in line on each side, or NaN, for each piece."""
    kinks = np.full(len(pieces), np.nan)
    if fitter.mode == core.LATTICE:
        return kinks
    x = core.nodes(pieces, fitter.mode)
    y = _values(fitter, pieces, x)
    gaps = np.diff(x)
    slopes = np.diff(y) / gaps
    # For each gap but the outer two at each end: the slopes before it, across it and after it.
    before, across, after = slopes[:, 1:-3], slopes[:, 2:-2], slopes[:, 3:-1]
    bend = abs(after - before)
    curve = abs(before - slopes[:, :-4]) + abs(slopes[:, 4:] - after)
    share = (across - after) / (before - after)
    sharp = (curve < _STRAIGHT * bend) & (share >= 0) & (share <= 1)
    sharp &= _CLOSE * gaps[:, 2:-2] > core.NARROW * np.spacing(abs(x[:, 2:-3]))
    sharp &= bend * gaps[:, 2:-2] > _LEAST_BEND * abs(y[:, 2:-3])
    rows = np.flatnonzero(sharp.any(axis=1))
    if not len(rows):
        return kinks
    gap = np.where(sharp, bend, 0)[rows].argmax(axis=1)
    at = x[rows, gap + 2] + share[rows, gap] * gaps[rows, gap + 2]
    # The lines also meet if the gap holds two kinks, and a cut there would hide them both.
    reach = _CLOSE * gaps[rows, gap + 2]
    low = np.maximum(at - reach, pieces["low"][rows])
    ends = np.column_stack([low, at, at, np.minimum(at + reach, pieces["high"][rows])]).reshape(
        -1, 2
    )
    sides = fitter.fit(ends[:, 0], ends[:, 1])
    seen = (np.diff(_values(fitter, sides, ends)) / np.diff(ends)).reshape(-1, 2)
    miss = abs(seen[:, 0] - before[rows, gap]) + abs(seen[:, 1] - after[rows, gap])
    kinks[rows] = np.where(miss < _SAME_SLOPE * bend[rows, gap], at, np.nan)
    return kinks
