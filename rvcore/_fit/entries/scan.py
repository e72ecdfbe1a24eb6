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
from rvcore._formula.enclose import Enclosure, enclose_with_slope

# Entries that share each call of the formula: few enough for its arrays to stay in the cache.
_GROUP = 512
# Beyond this many rounds, or suspects in one, the full fit is the cheaper way to settle an entry.
_ROUNDS = 7
_MOST_SUSPECTS = 128
# The log of the tail of which a share `tol` may go unseen in a stretch.
_LOG_DEEPEST_TAIL = -34.0
# A cell in which the fit has cornered a jump holds a few times `tol` of the mass.
_LOG_JUMP = 3.0


def drop_suspects(entries: Entries, laws: PanelLaws) -> str | None:
    """Drops the laws that may have hidden mass. Returns what obstructed the scan, if anything."""
    if entries.function.obstacle:
        return entries.function.obstacle
    log_total, log_tolerance = laws.log_totals(), math.log(entries.tolerance)
    failed = np.zeros(len(log_total), bool)
    unseen = log_tolerance + max(math.log(entries.deepest), _LOG_DEEPEST_TAIL)
    shares = max(LOG_LEAST_FIND, unseen), unseen, log_tolerance + _LOG_JUMP
    support = np.asarray(entries.low, float), np.asarray(entries.high, float)
    for start in range(0, len(failed), _GROUP):
        if not len(cells := laws.cells(start, start + _GROUP)):
            continue
        rows = first_stretches(cells, *support, log_total, shares[0], entries.log)
        _follow_up(entries, rows, log_total, shares, failed)
    laws.drop(failed)
    return None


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
    assert function.tape
    args = tuple([arg[entry] for arg in entries.args])
    bounds = enclose_with_slope(function.tape, low, high, args)
    return function.peek(low[:, None], args)[:, 0], bounds
