"""Whether the bounds on a stretch of a fitted density leave room for hidden mass."""

import numpy as np

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, isfinite, isnan, log
from libc.stdint cimport uint8_t

from base.floats cimport rough_log
from intervals.stretch cimport ANCHOR, CAP, ENTRY, HIGH, LIMIT, LOW, TOP, larger


cpdef enum Verdict:
    CLEAR, SUSPECT, FAILED

# The slope may change the log density this many times as much as seen, up to a point.
cdef double LENIENCE = 16, MOST_SEEN_CHANGE = 50
# A range of slopes is odd at this many times that of the cells around it, or of its fellow parts.
cdef double ODD = 2, ODD_PART = 3
# The fit resolves a valley between two modes, which still makes one of a cell's parts this odd.
cdef double ODD_VALLEY = 150
# How far a log density may lie above what the fit saw, and its bound in a faint stretch.
cdef double RISE = 1, LOOSE_RISE = 8
# A cell this narrow for its place is one in which the fit has cornered a jump.
cdef double CORNERED = 1e-7
# Values may stray from their bounds by this share before the two count as different formulas.
cdef double ROUNDING = 1e-6


cdef inline Py_ssize_t fellow(
    const double[:, ::1] rows, Py_ssize_t i, Py_ssize_t steps
) noexcept nogil:
    """The fitted stretch that many steps along the same run, or -1."""
    cdef Py_ssize_t k
    for k in range(min(i, i + steps), max(i, i + steps) + 1):
        if not (0 <= k < rows.shape[0] and rows[k, HIGH] > rows[k, LOW]) or rows[k, LIMIT] < 0:
            return -1
    return i + steps


cdef double usual_spread(
    const double[:, ::1] rows, const double[:] logs, const double[::1] spread, Py_ssize_t i,
    bint parts,
) noexcept nogil:
    """Bounds overshoot alike in nearby stretches, and a kink shows in the secants beside it."""
    # A bump may straddle the end of a part, but not that of a cell, where the fit has a node.
    cdef Py_ssize_t step = 2 if parts else 1, before = fellow(rows, i, -step), further
    cdef Py_ssize_t after = fellow(rows, i, step), only = max(before, after)
    cdef double usual, bend
    if only < 0:
        return INFINITY
    if min(before, after) < 0:
        usual, further = spread[only], fellow(rows, only, only - i)
        if further >= 0 and spread[further] > 0:
            usual *= larger(usual / spread[further], 1)
    elif spread[i] <= max(spread[before], spread[after]) * ODD:
        usual = max(spread[before], spread[after])
    else:
        bend = (
            (logs[after + 1] - logs[after]) / (rows[after, HIGH] - rows[after, LOW])
            - (logs[before + 1] - logs[before]) / (rows[before, HIGH] - rows[before, LOW])
        ) * (rows[i, HIGH] - rows[i, LOW])
        usual = larger(max(spread[before], spread[after]), fabs(bend) if isfinite(bend) else 0)
    return usual


def judge(
    double[:, ::1] rows, const double[:] logs, const double[::1] ceiling,
    const double[::1] least, const double[::1] most, const double[:] values,
    const double[::1] log_total, shares, int depth,
):
    """The verdict on each stretch. It also sets each LIMIT that was still open.

    It takes the log density at each LOW, its upper bound, and the bounds on the slope. `values`
    are None if those slopes are of the log. `shares` are the logs of the shares of an entry's mass
    that are faint, negligible, and tolerated beside a jump.
    """
    cdef Py_ssize_t i, own, count = rows.shape[0]
    result = np.zeros(count, np.uint8)
    cdef uint8_t[::1] verdict = result
    cdef double[::1] spread = np.zeros(2 * count), change = spread[count:]
    cdef double width, log_width, scale, seen, mass, place, highest, usual, faint, negligible
    cdef double[3] share = shares
    cdef bint heavy, odd, parts = depth > 0, in_logs = values is None
    with nogil:
        for i in range(count - 1):
            scale = rows[i, HIGH] - rows[i, LOW]
            if scale > 0 and (least[i] != 0 or most[i] != 0):
                scale /= 1 if in_logs else larger(larger(values[i], values[i + 1]), 0)
                spread[i] = min(INFINITY, (most[i] - least[i]) * scale)
                change[i] = min(INFINITY, max(most[i], -least[i]) * scale)
        for i in range(count - 1):
            width, own = rows[i, HIGH] - rows[i, LOW], <Py_ssize_t>rows[i, ENTRY]
            faint, negligible = log_total[own] + share[0], log_total[own] + share[1]
            place, highest = fabs(rows[i, LOW]), ceiling[i]
            if not width > 2 * DBL_EPSILON * place:
                continue
            seen, log_width = larger(logs[i], logs[i + 1]), rough_log(width)
            if seen + log_width > negligible and (
                seen - highest > ROUNDING * (1 + fabs(seen))
                or seen > rows[i, TOP] + RISE
                or (
                    rows[i, CAP] < INFINITY
                    and logs[i] + log(fabs(rows[i, LOW] - rows[i, ANCHOR]))
                    > max(rows[i, CAP], negligible)
                )
            ):
                verdict[i] = FAILED
                continue
            if isnan(rows[i, LIMIT]):
                rows[i, LIMIT] = LENIENCE * (1 + min(MOST_SEEN_CHANGE, fabs(logs[i] - logs[i + 1])))
            if in_logs and isfinite(logs[i] + logs[i + 1]):
                # Where terms cancel, the mean value theorem leaves less room than the plain bound.
                highest = min(highest, logs[i] + max(most[i], 0.0) * width)
                highest = max(seen, min(highest, logs[i + 1] - min(least[i], 0.0) * width))
            mass = highest + log_width
            # Where the formula has broken down at both ends, its bounds say nothing.
            if mass <= negligible or (isnan(seen) and ceiling[i] == INFINITY):
                continue
            if rows[i, LIMIT] < 0:
                heavy = min(logs[i], logs[i + 1]) + log_width > faint
                verdict[i] = FAILED if heavy else SUSPECT
            elif mass <= faint:
                verdict[i] = SUSPECT if highest > seen + LOOSE_RISE else CLEAR
            elif parts or width > CORNERED * place or mass > log_total[own] + share[2]:
                usual = usual_spread(rows, logs, spread, i, parts)
                odd = spread[i] > (ODD_PART if parts else ODD) * usual
                if odd and mass + log(spread[i]) > faint:
                    # The fit took the cell to be smooth, so an odd part is something it missed.
                    odd = depth > 1 or (parts and spread[i] > ODD_VALLEY * usual)
                    verdict[i] = FAILED if odd else SUSPECT
                elif change[i] > rows[i, LIMIT]:
                    verdict[i] = SUSPECT
    return result
