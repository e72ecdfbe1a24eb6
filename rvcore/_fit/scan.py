"""Finds mass between the probes, from interval bounds on the density and on its slope.

A peak that no probe touches still shows as a bound on the slope far above what the probes suggest,
or above the bounds in the cells around it.
Such a cell is probed more finely, until the peak appears or the bound comes down.
"""

import math

import numpy as np

from rvcore._base.floats import between
from rvcore._base.types import Flags, Floats
from rvcore._callables.intervals.enclose import confirm, enclose_with_slope
from rvcore._callables.intervals.symbolic import OpaqueError
from rvcore._core.probes import odd_slopes
from rvcore._fit.survey import SHORTEST_GAP, Survey

# A cell is cut into this many parts, so that 13 rounds reach from an octave down to one float.
_PARTS = 16
# Three such descents, since cells may have to wait their turn.
_MOST_ROUNDS = 40
# Bounds that never tighten (x - x, sin(1 / x)) end the scan here, as costly as ten first surveys.
_MOST_CELLS = 1 << 16
# The heaviest cells go first: what they reveal can make the others negligible.
_MOST_AT_ONCE = 512
# Bounds cost several times as much as values, so a first cell spans this many probes.
_PROBES_IN_CELL = 8
# Where the probes turn sparse, a heavy tail needs each of them to pass at the first try.
_SPARSE_STRETCHES = np.array([[-(2.0**159), -(2.0**103)], [2.0**103, 2.0**159]])
# A cell of more octaves than this is cut into equal ratios, or its small end would go unprobed.
_WIDE_OCTAVES = 2

# Interval bounds overshoot. A cell passes if its slope could change the log density this many
# times as much as seen, and its bound is at most this far above the log density at its ends.
_LENIENCE = 16.0
# A zero at one end is an infinite change, which must not excuse every slope.
_MOST_SEEN_CHANGE = 50
# A low bump shows only against its surroundings. It is followed up if its range of slopes is this
# many times theirs, and it could hold this share of the mass, which is the least `tol`.
_ODD = 2.0
_LOG_LEAST_BUMP = math.log(1e-13)
# The log of the share of the mass that may go unseen in a cell: 1e-27, or a fifth of the default
# tolerance of the least tail that a draw can have.
_NEGLIGIBLE = -62.0
# Bounds this close, as a share of the density, leave no room for a peak whatever the slope.
_LEVEL = 1e-12


def scan(survey: Survey) -> bool:
    """Add probes to the survey. Returns whether the bounds leave no room for hidden mass."""
    if survey.obstacle:
        return False
    ends = survey.x == 0
    ends[::_PROBES_IN_CELL] = ends[-1] = True
    for start, stop in survey.x.searchsorted(_SPARSE_STRETCHES):
        ends[start:stop] = True
    x, logs = survey.x[ends], survey.logs[ends]
    cells = np.array([x[:-1], x[1:], logs[:-1], logs[1:]])
    spent = 0
    try:
        for _ in range(_MOST_ROUNDS):
            suspect, log_masses = _suspects(survey, survey.log_heaviest(), *cells)
            if not suspect.any():
                return True
            worst = np.flatnonzero(suspect)[log_masses[suspect].argsort()[::-1]]
            now, later = worst[:_MOST_AT_ONCE], worst[_MOST_AT_ONCE:]
            spent += _PARTS * len(now) + len(later)
            if spent > _MOST_CELLS:
                return False
            x = _subdivided(cells[0, now], cells[1, now])
            survey.probe(x[:, 1:-1].ravel())
            logs = survey.logs[survey.x.searchsorted(x)]
            finer = np.array([x[:, :-1], x[:, 1:], logs[:, :-1], logs[:, 1:]]).reshape(4, -1)
            cells = np.hstack([finer, cells[:, later]])
    except OpaqueError as obstacle:
        survey.obstacle = str(obstacle)
    return False


def _subdivided(low: Floats, high: Floats) -> Floats:
    x = between(low, high, _PARTS + 1)
    wide = (low * np.sign(high) > 0) & (abs(np.log2(abs(high)) - np.log2(abs(low))) > _WIDE_OCTAVES)
    if wide.any():
        octaves = np.linspace(np.log2(abs(low[wide])), np.log2(abs(high[wide])), _PARTS + 1).T
        x[wide, 1:-1] = np.copysign(np.exp2(octaves[:, 1:-1]), low[wide, None])
    return x


def _suspects(
    survey: Survey, log_total: float, low: Floats, high: Floats, left: Floats, right: Floats
) -> tuple[Flags, Floats]:
    """Which cells could hide mass, and the log of the most that each could hold."""
    density, width = survey.density, high - low
    bounds = enclose_with_slope(density.function.on_intervals, low, high, rigorous=False)
    assert bounds.slopes is not None
    seen, values = np.maximum(left, right), np.array([left, right])
    if density.log:
        ceiling, unit, zero = bounds.high, np.ones(1), -math.inf
    else:
        ceiling, unit, zero = np.log(np.maximum(bounds.high, 0)), np.exp(seen), 0
        values = np.exp(values)
    confirm(bounds._replace(low=np.where(left > -math.inf, bounds.low, zero)), values[0])
    change, level = bounds.steepest * width / unit, (bounds.high - bounds.low) / unit
    log_masses, spread = ceiling + np.log(width), bounds.slopes[1] - bounds.slopes[0]

    suspect = odd_slopes(np.array([low, high, *values, spread]), _ODD)
    if suspect.any():
        suspect &= log_masses + np.log(spread * width / unit) > log_total + _LOG_LEAST_BUMP
    suspect |= ~(change <= _LENIENCE * (1 + np.fmin(abs(left - right), _MOST_SEEN_CHANGE)))
    suspect |= ceiling > seen + _LENIENCE
    suspect &= (log_masses > log_total + _NEGLIGIBLE) & ~(level <= _LEVEL)
    suspect &= width > np.maximum(2 * np.spacing(abs(low)), SHORTEST_GAP)
    # Where the formula has overflowed at both ends of a cell, its bounds say nothing.
    failed = bounds.undefined & (seen == -math.inf) & (bounds.high == math.inf)
    if (suspect & failed).any():
        suspect[failed] &= ~np.isin(low[failed], density.bad_points()[0]) | ~np.isin(
            high[failed], density.bad_points()[0]
        )
    return suspect, log_masses
