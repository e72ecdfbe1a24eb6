"""Looks for mass that a quick fit has missed, by interval arithmetic.

As in the scan of one law, a feature that no node touched shows as a bound on the slope far above
what the fit saw, or above the bounds around it. Here nothing is refitted: a suspect stretch is cut
up only to tell a loose bound from a feature, and an entry that has one goes to the full fit.
"""

import math

import numpy as np

from rvcore._base.types import Flags, Floats, Indices
from rvcore._core.fit import PanelLaws, Verdict, first_stretches, judge, parts_of
from rvcore._fit.entries.batch import Entries
from rvcore._fit.survey import LOG_LEAST_FIND
from rvcore._formula.intervals.enclose import Enclosure, enclose, enclose_with_slope
from rvcore._formula.intervals.symbolic import OpaqueError

# Entries that share each call of the formula: few enough for its arrays to stay in the cache.
_GROUP = 512
# Beyond this many rounds, or suspects in one, the full fit is the cheaper way to settle an entry.
_ROUNDS = 7
_MOST_SUSPECTS = 128
# The log of the tail of which a share `tol` may go unseen in a stretch.
_LOG_DEEPEST_TAIL = -34.0
# A cell in which the fit has cornered a jump holds a few times `tol` of the mass.
_LOG_JUMP = 3.0


def takes_intervals(entries: Entries) -> bool:
    """A quick test, which a function that needs its entries one at a time fails."""
    args = tuple(arg[:2] for arg in entries.args)
    try:
        enclose(lambda x: entries.function.on_intervals(x, args), np.ones(2), np.ones(2), False)
    except OpaqueError:
        return False
    return True


def drop_suspects(entries: Entries, laws: PanelLaws) -> str | None:
    """Drops the laws that may have hidden mass. Returns what obstructed the scan, if anything."""
    log_total, log_tolerance = laws.log_totals(), math.log(entries.tolerance)
    failed, obstacle = np.zeros(len(log_total), bool), None
    unseen = log_tolerance + max(math.log(entries.deepest), _LOG_DEEPEST_TAIL)
    shares = max(LOG_LEAST_FIND, unseen), unseen, log_tolerance + _LOG_JUMP
    support = np.asarray(entries.low, float), np.asarray(entries.high, float)
    group = 1 if entries.function.vectorised is False else _GROUP
    for start in range(0, len(failed), group):
        if not len(cells := laws.cells(start, start + group)):
            continue
        rows = first_stretches(cells, *support, log_total, shares[0], entries.log)
        try:
            _follow_up(entries, rows, log_total, shares, failed)
        except OpaqueError as error:
            obstacle = obstacle or str(error)
    laws.drop(failed)
    return obstacle


def _follow_up(
    entries: Entries, rows: Floats, log_total: Floats, shares: tuple[float, ...], failed: Flags
) -> None:
    """Sets the flag in `failed` of each entry whose stretches could hide mass."""
    for depth in range(_ROUNDS):
        if not len(rows):
            return
        low, high, entry = rows[:, 0].copy(), rows[:, 1].copy(), rows[:, 2].astype(np.intp)
        values, bounds = _evaluated(entries, entry, low, high)
        assert bounds.slopes is not None
        if entries.log:
            logs, ceiling, units = values, bounds.high, None
        else:
            logs, ceiling, units = np.log(values), np.log(np.maximum(bounds.high, 0)), values
        verdict = judge(rows, logs, ceiling, *bounds.slopes, units, log_total, shares, depth)
        if not np.count_nonzero(verdict):
            return
        failed[entry[verdict == Verdict.FAILED]] = True
        suspect = np.flatnonzero(verdict)
        most = _MOST_SUSPECTS if depth < _ROUNDS - 1 else 0
        failed |= np.bincount(entry[suspect], minlength=len(failed)) > most
        rows = parts_of(rows[suspect[~failed[entry[suspect]]]])


def _evaluated(
    entries: Entries, entry: Indices, low: Floats, high: Floats
) -> tuple[Floats, Enclosure]:
    """The function at the low end of each stretch, and its bounds over the whole."""
    function = entries.function
    if function.vectorised is False and entry[0] == entry[-1]:
        own = function.bound(tuple(arg[entry[0]] for arg in entries.args))
        return own(low), enclose_with_slope(own.on_intervals, low, high, rigorous=False)
    args = tuple([arg[entry] for arg in entries.args])
    bounds = enclose_with_slope(lambda x: function.on_intervals(x, args), low, high, rigorous=False)
    return function.peek(low[:, None], args)[:, 0], bounds
