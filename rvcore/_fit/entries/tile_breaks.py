"""Cuts a family at its kinks and jumps, into stretches on each of which its quantile is smooth.

A stretch is tabulated as a law of its own, but held only to the tails of the whole law.
"""

import math
from typing import NamedTuple

import numpy as np

from rvcore._base.types import Floats, Indices
from rvcore._engine import elementary
from rvcore._fit.entries.tile_curves import fit_curves
from rvcore._fit.entries.tile_laws import LEAST_AT_BREAK, Exact, Laws
from rvcore._fit.entries.tile_table import NO_BREAKS, Axis, Breaks
from rvcore._fit.tolerance import FLOOR

# The shares of the tolerance for the curves at their checks, and for the fits behind them.
CURVE_SHARE, NODE_SHARE = 0.1, 0.02
# Enough for each break to cross another or an end of the support, which takes 30 trials or so.
_TRIALS, _TRIALS_A_BREAK = 100, 100
# Near a break, the slope of the tail is measured over this share of the tolerance.
_EDGE_SHARE = 0.25
# No draw comes from the table within so many tolerances of a stretch with no mass, lest it fall in.
_GAP_GUARD = 40
# The tiles of a stretch leave out 2^-54 of it, which only a tail above this can spare.
_SPARING_TAIL = 1e-5
# Stands for a break at infinity, which no polynomial holds.
_FAR = 1e300


def mass_between(start: Floats, stop: Floats) -> Floats:
    """From one signed tail to a later one."""
    return np.maximum((stop - start) + (np.signbit(stop) * 1.0 - np.signbit(start)), 0)


def _folded(t: Floats) -> Floats:
    return np.where(abs(t) > 0.5, t - np.copysign(1, t), t)


def _leeway(exact: Exact, share: Floats, floor: float) -> Floats:
    """How far x may be from each break, either way, before its tail moves by that share."""
    tails = exact.tails[:, 1:-1]
    entry, step = np.indices(tails.shape)[0], share * np.maximum(abs(tails), floor)
    least = np.full(tails.shape, math.inf)
    for way in -1, 1:
        t = tails + way * step
        known = (np.signbit(t) == np.signbit(tails)) & (abs(t) > 0)
        x = exact.quantile(entry[known], _folded(t[known]))
        least[known] = np.fmin(least[known], abs(x - exact.breaks[known]))
    return least


def _noise(exact: Exact, tails: Floats, floor: float) -> Floats:
    """The error of the tails at the breaks, as a share of each."""
    return np.minimum(exact.relative[:, None], exact.absolute[:, None] / np.maximum(tails, floor))


def fit_breaks(laws: Laws, axis: Axis) -> Breaks:
    if not laws.break_count:
        return NO_BREAKS
    guard, tolerance = 0.0, CURVE_SHARE * laws.tolerance

    def log_odds(values: Floats) -> tuple[Floats, Floats]:
        nonlocal guard
        exact = laws.at(values, NODE_SHARE)
        ends, tails = np.c_[exact.low, exact.breaks, exact.high], exact.tails
        start, stop = tails[:, :-1], tails[:, 1:]
        empty = mass_between(start, stop) <= tolerance * np.maximum(abs(start), abs(stop))
        gaps = empty & (ends[:, :-1] < ends[:, 1:])
        tails = tails[:, 1:-1]
        far = (abs(tails) > 0) & (abs(tails) < _SPARING_TAIL)
        guard = max(guard, _GAP_GUARD * laws.tolerance * gaps.any(), 2 * FLOOR * far.any())
        size = np.maximum(abs(tails), LEAST_AT_BREAK)
        allowed = np.maximum(tolerance, 2 * _noise(exact, size, FLOOR))
        odds = np.copysign(elementary.log(size / (1 - size)), -tails)
        return odds, np.minimum(allowed * np.maximum(FLOOR / size, 1), 1)

    def places(values: Floats) -> tuple[Floats, Floats]:
        exact = laws.at(values, CURVE_SHARE)
        leeway = _leeway(exact, np.array(tolerance), max(guard, FLOOR))
        return np.clip(exact.breaks, -_FAR, _FAR), np.where(leeway < math.inf, leeway, 0)

    trials = _TRIALS + _TRIALS_A_BREAK * laws.break_count
    odds = fit_curves(axis, log_odds, trials)
    return Breaks(odds, fit_curves(axis, places, trials), float(guard))


class Points(NamedTuple):
    """Exact quantiles at the points of some tiles."""

    x: Floats
    # The tail of the whole law, and how far it moves with the log of the tail within the stretch.
    tails: Floats
    weight: Floats | float
    # The slope of the log of the former against x, where neighbours are too close to tell. Or NaN.
    slope: Floats | float


class Stretches:
    """The stretches of the laws at some values of the parameter."""

    def __init__(self, exact: Exact, tolerance: float, guard: float) -> None:
        self.exact, self.floor, self.share = exact, max(guard, FLOOR), _EDGE_SHARE * tolerance
        if exact.breaks.size:
            self.ends = np.c_[exact.low, exact.breaks, exact.high]
            leeway = _leeway(exact, np.array(self.share), self.floor)
            self.slopes = np.pad(self.share / leeway, ((0, 0), (1, 1)), constant_values=math.nan)

    def points(self, entry: Indices, stretch: Indices, t: Floats) -> Points:
        """At signed tails within the stretches. All three have one shape."""
        exact = self.exact
        if not exact.breaks.size:
            x = exact.quantile(entry.ravel(), t.ravel()).reshape(t.shape)
            return Points(x, abs(t), 1.0, math.nan)
        mass = mass_between(exact.tails[:, :-1], exact.tails[:, 1:])[entry, stretch]
        edge, step = stretch + np.signbit(t), t * mass
        at_edge = exact.tails[entry, edge]
        overall = _folded(at_edge + step)
        asked = np.copysign(np.maximum(abs(overall), LEAST_AT_BREAK), overall)
        # A law is asked even if its tails are not known, so that it may say why.
        x = exact.quantile(entry.ravel(), np.nan_to_num(asked, nan=0.5).ravel()).reshape(t.shape)
        x = np.clip(x + 0 * asked, self.ends[entry, stretch], self.ends[entry, stretch + 1])
        # No draw comes from within the guard of a break.
        guarded = (edge > 0) & (edge <= exact.breaks.shape[1]) & (abs(step) < self.floor)
        tails = np.maximum(abs(overall), np.where(guarded, self.floor, FLOOR))
        near = abs(step) < self.share * np.maximum(abs(at_edge), self.floor)
        slope = np.where(mass == 0, 0, np.where(near, self.slopes[entry, edge], math.nan))
        return Points(x, tails, abs(step) / tails, slope)
