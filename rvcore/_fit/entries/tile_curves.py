"""Functions of a family's parameter alone, in polynomial pieces: see invert/tile_table.h."""

import math
from collections.abc import Callable

import numpy as np

from rvcore._base.types import Floats
from rvcore._engine.elementary import matmul
from rvcore._fit.entries.tile_fit import POINTS, POWERS, TERMS, TO_POWERS, TO_SERIES
from rvcore._fit.entries.tile_table import PARAMETER_SLOTS, Axis, Curves

_FIRST_WIDTH = PARAMETER_SLOTS // 4
# What interpolation and the look-up may add to the rounding of the values.
_ULPS = 4


def fit_curves(
    axis: Axis, evaluate: Callable[[Floats], tuple[Floats, Floats]], most_trials: int
) -> Curves:
    """`evaluate` gives a row of values for each parameter, and the error that each may have.

    Pieces are halved, widest first, until all their curves fit. What is left is NaN."""
    lefts, width = np.arange(0, PARAMETER_SLOTS, _FIRST_WIDTH), _FIRST_WIDTH
    owner, kept = np.zeros(PARAMETER_SLOTS, int), list[Floats]()
    while True:
        most_trials -= len(lefts)
        values, middle, radius = axis.nodes(lefts, width, POINTS)
        y, allowed = (a.reshape(*values.shape, -1) for a in evaluate(values.ravel()))
        y, allowed = y.transpose(0, 2, 1), allowed.transpose(0, 2, 1)
        central = y[..., TERMS - 1, None]
        c = matmul(matmul((y - central)[..., ::2], TO_SERIES.T), TO_POWERS.T)
        errors = abs(matmul(c, POWERS.T) - (y - central))
        passed = (errors <= allowed + _ULPS * np.spacing(abs(y))).all(axis=2)
        c[..., :1] += central
        c[~passed] = math.nan
        frames = np.zeros((len(lefts), 1, TERMS))
        frames[:, 0, 0], frames[:, 0, 1] = middle, np.where(radius > 0, 1 / radius, 0)
        halved = (~passed & np.isfinite(y).any(axis=2)).any(axis=1)
        halved &= width > 1 and 2 * np.count_nonzero(halved) <= most_trials
        for left, rows in zip(lefts[~halved], np.hstack([frames, c])[~halved], strict=True):
            owner[left : left + width] = len(kept)
            kept.append(rows)
        if not halved.any():
            return Curves(owner[::width].astype(np.uint16), np.array(kept))
        width //= 2
        lefts = np.column_stack([lefts[halved], lefts[halved] + width]).ravel()
