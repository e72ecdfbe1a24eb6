"""Finds mass between the probes, from interval bounds on the density and on its slope.

A peak that no probe touches still shows as a bound on the slope far above what the probes suggest,
or above the bounds in the cells around it.
Such a cell is probed more finely, until the peak appears or the bound comes down.
"""

import math

import numpy as np

from rvcore._base.floats import between
from rvcore._base.types import Array, Flags, Floats
from rvcore._core.fit import odd_slopes
from rvcore._fit.survey import LOG_LEAST_FIND, RISE, SHORTEST_GAP, Survey
from rvcore._formula.enclose import Enclosure, enclose_with_slope

# A cell is cut into this many parts, so that 13 rounds reach from an octave down to one float.
_PARTS = 16
# Bounds that never tighten (x - x, sin(1 / x)) end the scan here, as costly as ten first surveys.
_MOST_CELLS = 1 << 16
# It goes on while the later half of its work has found peaks, but no further than a fit could.
_MOST_FRUITFUL_CELLS = 1 << 19
# Each of three queues has this many cells cut in a round, which leaves rounds for a whole descent.
# Later it has this share of the cells spent, since a round costs as much as there are probes.
_TURN = 64
_TURN_SHARE = 1 / 512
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
# many times theirs, and it could hold enough mass to be a find.
_ODD = 2.0
# The log of the share of the mass that may go unseen in a cell: 1e-27, or a fifth of the default
# tolerance of the least tail that a draw can have.
_NEGLIGIBLE = -62.0
# Bounds this close, as a share of the density, leave no room for a peak whatever the slope.
_LEVEL = 1e-12
# Nearer zero than this, the slope of a plain power such as 1 / x overflows.
_SLOPES_OVERFLOW = 1e-150

# The rows of an array of cells. A cell's CROWD is the product, over it and its ancestors, of how
# many siblings were suspect. KNOWN is the highest log density that the first probes saw around it.
_LOW, _HIGH, _LEFT, _RIGHT, _LOG_MASS, _CROWD, _DEPTH, _KNOWN = range(8)


def scan(survey: Survey) -> bool:
    """Add probes to the survey. Returns whether the bounds leave no room for hidden mass."""
    if survey.obstacle:
        return False
    return _follow_up(survey, _first_suspects(survey))


def _bounds(survey: Survey, low: Floats, high: Floats) -> Enclosure:
    function = survey.density.function
    assert function.tape
    return enclose_with_slope(function.tape, low, high, function.parameters.tolist())


def _first_suspects(survey: Survey) -> Floats:
    ends = survey.x == 0
    ends[::_PROBES_IN_CELL] = ends[-1] = True
    for start, stop in survey.x.searchsorted(_SPARSE_STRETCHES):
        ends[start:stop] = True
    x, logs = survey.x[ends], survey.logs[ends]
    bounds = _bounds(survey, x[:-1], x[1:])
    function = survey.density.function
    if function.tape and (tables := function.tape.arguments()[2]):
        survey.probe(np.concatenate(tables))
    cells = np.array([x[:-1], x[1:], logs[:-1], logs[1:]])
    suspect, log_masses = _suspects(survey, bounds, *cells)
    if not suspect.any():
        return np.empty((_KNOWN + 1, 0))
    tops = np.maximum.reduceat(survey.logs, survey.x.searchsorted(x[:-1]))
    tops = np.concatenate([tops[:1], tops, survey.logs[-1:]])
    known = np.maximum(np.maximum(tops[:-2], tops[1:-1]), tops[2:])
    return np.vstack([cells, log_masses, np.ones((2, len(known))), known])[:, suspect]


def _follow_up(survey: Survey, cells: Floats) -> bool:
    spent, found_after, found_at = 0, 0, math.nan
    while cells.size:
        fruitful = found_after > spent / 2
        if spent >= (_MOST_FRUITFUL_CELLS if fruitful else _MOST_CELLS):
            if fruitful:
                survey.give_up("narrow peaks", found_at)
            else:
                heaviest = float(cells[_LOW, cells[_LOG_MASS].argmax()])
                survey.obstacle = f"bounds that stay too loose near x = {heaviest!r}"
            return False
        now = _whose_turn(cells, max(_TURN, int(spent * _TURN_SHARE)))
        finer, finds = _cut(survey, cells[:, now])
        spent += _PARTS * len(now)
        if len(finds):
            found_after, found_at = spent, finds[0]
        cells = np.hstack([finer, np.delete(cells, now, axis=1)])
        cells = cells[:, cells[_LOG_MASS] > survey.log_heaviest() + _NEGLIGIBLE]
    return True


def _whose_turn(cells: Floats, count: int) -> Array:
    """The heaviest, since what they reveal can make others negligible. The loneliest, since a peak
    leaves one suspect among siblings where loose bounds leave all. And the deepest, so that among
    many peaks some are reached."""
    queues = -cells[_LOG_MASS], cells[_CROWD], -cells[_DEPTH]
    turn = np.arange(cells.shape[1])
    if len(turn) > len(queues) * count:
        turn = np.unique([np.lexsort((queues[0], queue))[:count] for queue in queues])
    # In order, since a cell is compared with its neighbours.
    return np.asarray(turn[cells[_LOW, turn].argsort()])


def _cut(survey: Survey, cells: Floats) -> tuple[Floats, Floats]:
    """Probe inside the cells. Returns the parts that are suspect, and where peaks were found."""
    x = _subdivided(cells[_LOW], cells[_HIGH])
    survey.probe(x[:, 1:-1].ravel())
    logs = survey.logs[survey.x.searchsorted(x)]
    finer = cells.repeat(_PARTS, axis=1)
    finer[:_LOG_MASS] = np.array([x[:, :-1], x[:, 1:], logs[:, :-1], logs[:, 1:]]).reshape(4, -1)
    bounds = _bounds(survey, finer[_LOW], finer[_HIGH])
    suspect, finer[_LOG_MASS] = _suspects(survey, bounds, *finer[:_LOG_MASS])
    finer[_CROWD] *= suspect.reshape(-1, _PARTS).sum(axis=1).repeat(_PARTS)
    finer[_DEPTH] += 1

    known = np.maximum(cells[_KNOWN], cells[_LEFT:_LOG_MASS].max(axis=0)).repeat(_PARTS)
    log_masses = finer[_LEFT] + np.log(finer[_HIGH] - finer[_LOW])
    found = (finer[_LEFT] > known + RISE) & (log_masses > survey.log_heaviest() + LOG_LEAST_FIND)
    return finer[:, suspect], finer[_LOW, found]


def _subdivided(low: Floats, high: Floats) -> Floats:
    x = between(low, high, _PARTS + 1)
    wide = (low * np.sign(high) > 0) & (abs(np.log2(abs(high)) - np.log2(abs(low))) > _WIDE_OCTAVES)
    if wide.any():
        octaves = np.linspace(np.log2(abs(low[wide])), np.log2(abs(high[wide])), _PARTS + 1).T
        x[wide, 1:-1] = np.copysign(np.exp2(octaves[:, 1:-1]), low[wide, None])
    return x


def _suspects(
    survey: Survey, bounds: Enclosure, low: Floats, high: Floats, left: Floats, right: Floats
) -> tuple[Flags, Floats]:
    """Which cells could hide mass, and the log of the most that each could hold."""
    density, log_total, width = survey.density, survey.log_heaviest(), high - low
    assert bounds.slopes is not None
    seen, values = np.maximum(left, right), np.array([left, right])
    if density.log:
        ceiling, unit = bounds.high, np.ones(1)
    else:
        ceiling, unit = np.log(np.maximum(bounds.high, 0)), np.exp(seen)
        values = np.exp(values)
    change = bounds.steepest * width / unit
    log_masses, spread = ceiling + np.log(width), bounds.slopes[1] - bounds.slopes[0]

    suspect = odd_slopes(np.array([low, high, *values, spread]), _ODD)
    if suspect.any():
        suspect &= log_masses + np.log(spread * width / unit) > log_total + LOG_LEAST_FIND
    steep = ~(change <= _LENIENCE * (1 + np.fmin(abs(left - right), _MOST_SEEN_CHANGE)))
    suspect |= steep & ((change < math.inf) | (np.maximum(-low, high) > _SLOPES_OVERFLOW))
    suspect |= ceiling > seen + _LENIENCE
    suspect &= log_masses > log_total + _NEGLIGIBLE
    if not suspect.any():
        return suspect, log_masses
    if not density.log:
        # Where terms cancel, the mean value theorem leaves less room than the plain bound.
        reach = np.where(bounds.undefined | (bounds.steepest == 0), math.inf, bounds.steepest)
        log_masses = np.fmin(log_masses, np.log(unit + reach * width) + np.log(width))
    level = (bounds.high - bounds.low) / unit
    suspect &= (log_masses > log_total + _NEGLIGIBLE) & ~(level <= _LEVEL)
    suspect &= width > np.maximum(2 * np.spacing(abs(low)), SHORTEST_GAP)
    # Where the formula has broken down at both ends of a cell, its bounds say nothing.
    failed = suspect & (seen == -math.inf) & (bounds.high == math.inf)
    if failed.any():
        bad_x, bad_values = density.bad_points()
        ends = np.array([low[failed], high[failed]])
        broken = np.isin(ends, bad_x[~np.isfinite(bad_values)])
        broken |= density.unrounded(ends) != (-math.inf if density.log else 0)
        suspect[failed] = ~broken.all(axis=0)
    return suspect, log_masses
