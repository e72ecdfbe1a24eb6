"""The stretches over which many fitted densities are bounded, and the verdict on each.

A stretch runs from its LOW to that of the next row. A run of them ends in a row of no length.
"""

import numpy as np

from libc.math cimport (
    INFINITY, NAN, ceil, copysign, exp, fabs, isfinite, isinf, isnan, log, nextafter,
)
from libc.stdint cimport uint8_t

# TOP is the highest log density that the fit saw around the stretch, and CAP the most that it
# allows for the log of density times distance from the ANCHOR. LIMIT is how much the bound on the
# slope may change the log density: NaN until the ends have been seen, negative outside the fit.
cdef enum:
    LOW, HIGH, ENTRY, ANCHOR, TOP, CAP, LIMIT, COLUMNS

cdef enum:
    PARTS = 8
    MOST_RUNGS = 160

cpdef enum Verdict:
    CLEAR, SUSPECT, FAILED

# Bounds overshoot by a power of the ratio of a stretch's distances from its anchor.
cdef double WIDEST = 6
# A cell of a greater ratio is a whole tail, in which the fit has few nodes.
cdef double TAIL_RATIO = 1e4
# The scan reaches this many times nearer and further than both the fit and 1.
cdef double REACH = 1e40
# Outside the fit: steps in widths of its last cell, and shares of the way left to a finite end.
cdef double[7] STEPS = [0.4, 1.5, 6, 64, 2.0**13, 2.0**28, 2.0**60]
cdef double[5] SHARES = [0.5, 0.125, 2.0**-7, 2.0**-16, 2.0**-40]
# The slope may change the log density this many times as much as seen, up to a point.
cdef double LENIENCE = 16, MOST_SEEN_CHANGE = 50
# A range of slopes is odd at this many times that of the cells around it, or of its fellow parts.
cdef double ODD = 2, ODD_PART = 3
# The fit resolves a valley between two modes, which still makes one of a cell's parts this odd.
cdef double ODD_VALLEY = 40
# How far a log density may lie above what the fit saw, and its bound in a faint stretch.
cdef double RISE = 1, LOOSE_RISE = 8
# A cell this narrow for its place is one in which the fit has cornered a jump.
cdef double CORNERED = 1e-7
# Values may stray from their bounds by this share before the two count as different formulas.
cdef double ROUNDING = 1e-6


cdef inline double larger(double a, double b) noexcept nogil:
    """Leaves out a NaN."""
    return a if a > b or isnan(b) else b


cdef class Stretches:
    cdef object array
    cdef double[:, ::1] rows
    cdef Py_ssize_t count
    # What the next rows get.
    cdef double entry, anchor, top, cap, limit
    cdef bint in_run
    # Bounds on a log are tighter, and need only every so many of the steps outside the fit.
    cdef int stride

    def __cinit__(self, Py_ssize_t capacity):
        self.rows = self.array = np.empty((capacity + 1, COLUMNS))

    cdef int add(self, double x) except -1:
        """End the last stretch at x, unless it would be empty, and start another."""
        cdef double *row
        if self.in_run and not x > self.rows[self.count - 1, LOW]:
            self.count -= 1
            x = self.rows[self.count, LOW]
        elif self.in_run:
            self.rows[self.count - 1, HIGH] = x
        if self.count == self.rows.shape[0]:
            self.rows = self.array = np.concatenate([self.array, self.array])
        row = &self.rows[self.count, 0]
        row[LOW], row[HIGH], row[ENTRY], row[ANCHOR] = x, x, self.entry, self.anchor
        row[TOP], row[CAP], row[LIMIT] = self.top, self.cap, self.limit
        self.count += 1
        self.in_run = True
        return 0

    cdef bint join(self, double high, double faint) noexcept:
        """Let the last stretch take in the next cell, if the whole stays faint."""
        cdef double *row = &self.rows[self.count - 1, 0]
        cdef double top = max(row[TOP], self.top)
        if not top + log(high - row[LOW]) < faint:
            return False
        row[TOP] = top
        return True

    cdef int add_parts(self, double low, double high, int parts) except -1:
        """All but the last end. They are in equal ratios if the stretch is wide."""
        cdef double offset = low - self.anchor, ratio = (high - self.anchor) / offset
        cdef bint wide = 0 < ratio < INFINITY and not 0.5 < ratio < 2
        cdef double step = ratio ** (1.0 / parts) if wide and parts > 1 else 1
        cdef int k
        self.add(low)
        for k in range(1, parts):
            offset *= step
            self.add(self.anchor + offset if wide else low + (high / parts - low / parts) * k)
        return 0

    cdef int add_rungs(self, const double *rung, int count) except -1:
        """In rising order, whichever way they run."""
        cdef int k
        for k in range(count):
            self.add(rung[k if rung[0] < rung[count - 1] else count - 1 - k])
        return 0

    cdef int add_outside(self, double edge, double step, double end) except -1:
        """From the edge of the fit to the end of the support."""
        cdef double[16] rung
        cdef double gap = edge - end, last
        cdef int k, count = 1
        if isinf(end):
            last = copysign(min(REACH * max(fabs(edge), 1.0), 1e300), end)
        else:
            last = end + copysign(nearest(end, fabs(gap)), gap)
        if not (last - edge) * step > 0:
            return 0
        rung[0] = edge
        for k in range(self.stride // 2, 7, self.stride):
            if fabs(step) * STEPS[k] < 0.4 * fabs(last - edge):
                rung[count] = edge + step * STEPS[k]
                count += 1
        for k in range(self.stride // 2, 5, self.stride):
            if fabs(last - end) < fabs(gap) * SHARES[k] < INFINITY:
                rung[count] = end + gap * SHARES[k]
                count += 1
        rung[count] = last
        self.anchor, self.top, self.cap, self.limit = NAN, INFINITY, INFINITY, -1
        return self.add_rungs(rung, count + 1)

    cdef int add_tail(self, double start, double end, double excess, double decay) except -1:
        """Between two offsets from the anchor. At the first, the log of the mass has this `excess`
        over what is faint. It falls by `decay` for each e-fold, and then the steps can grow."""
        cdef double[MOST_RUNGS + 1] rung
        cdef double length = fabs(log(fabs(end)) - log(fabs(start))), gone = 0
        cdef double way = 1 if fabs(end) > fabs(start) else -1
        cdef int count = 0
        while gone < length and count < MOST_RUNGS:
            rung[count] = self.anchor + start * exp(way * gone)
            gone += max(log(WIDEST), min(decay * gone - excess - 1, 8 + gone))
            count += 1
        rung[count] = self.anchor + end
        return self.add_rungs(rung, count + 1)

    cdef finished(self):
        return self.array[:self.count]


cdef inline double nearest(double anchor, double distance) noexcept nogil:
    """How near to an anchor the scan goes, from this distance."""
    cdef double size = fabs(anchor)
    return max(min(distance, 1.0) / REACH, nextafter(size, INFINITY) - size, 1e-300)


cdef inline double anchor_of(double a, double b, double low, double high) noexcept nogil:
    """Zero or an end of the support, whichever is nearest. A cell may overlap zero by a hair."""
    cdef double middle = a / 2 + b / 2, anchor = low if middle - low < high - middle else high
    return 0 if low < 0 < high and not fabs(middle - anchor) < fabs(middle) else anchor


def first_stretches(
    const Py_ssize_t[:] entry, const double[:] low, const double[:] high, const double[:] left,
    const double[:] right, const double[:] top, const double[:] start, const double[:] stop,
    const double[:] faint, bint in_logs,
):
    """For fitted cells, and for each entry its support and the log of a faint mass."""
    cdef Py_ssize_t i, j, own, count = entry.shape[0]
    cdef Stretches out = Stretches(2 * count)
    cdef double a, b, ratio, side, heavy, mass_a, mass_b, decay
    cdef bint first, last, rising, slight, was_slight = False
    out.stride = 3 if in_logs else 1
    for i in range(count):
        own = entry[i]
        first, last = i == 0 or entry[i - 1] != own, i == count - 1 or entry[i + 1] != own
        if first:
            out.entry, out.in_run = own, False
            if fabs(low[i]) < 1e290 and not 0 < low[i] - start[own] < 1e-290:
                out.add_outside(low[i], low[i] - high[i], start[own])
        out.anchor = anchor_of(low[i], high[i], start[own], stop[own])
        out.top, out.cap, out.limit = top[i], INFINITY, NAN
        side = 1 if low[i] / 2 + high[i] / 2 > out.anchor else -1
        a, b = fabs(low[i] - out.anchor), fabs(high[i] - out.anchor)
        ratio = max(a, b) / min(a, b)
        slight = in_logs and ratio <= TAIL_RATIO and top[i] + log(high[i] - low[i]) < faint[own] - 1
        if slight:
            if first or not was_slight or not out.join(high[i], faint[own]):
                out.add(low[i])
            b = high[i]
        elif ratio <= TAIL_RATIO or high[i] - low[i] < 1e-290:
            out.add_parts(
                low[i], high[i],
                <int>ceil(log(ratio) / log(WIDEST)) if WIDEST < ratio <= TAIL_RATIO else 1,
            )
            b = high[i]
        else:
            mass_a, mass_b = left[i] + log(a), right[i] + log(b)
            rising = a < 1e-290 or a > 1e290 or (mass_b > mass_a and 1e-290 < b < 1e290)
            heavy, j, decay = larger(mass_a, mass_b), i + 1 if rising else i - 1, 0
            if not (last if rising else first):
                decay = (right[j] - left[j]) / log((high[j] - out.anchor) / (low[j] - out.anchor))
                decay = larger(1 + decay if rising == (a < b) else -1 - decay, 0)
            if rising:
                a, b = b, a
            b = min(max(b, nearest(out.anchor, a)), REACH * max(a, 1.0))
            out.cap = heavy + RISE
            out.add_tail(side * a, side * b, heavy - faint[own], decay)
            b = out.rows[out.count - 1, LOW]
        was_slight = slight
        if last:
            out.add(b)
            if b == high[i]:
                out.add_outside(b, b - low[i], stop[own])
    return out.finished()


def parts_of(const double[:, ::1] rows):
    """A run of parts for each stretch."""
    cdef Stretches out = Stretches(rows.shape[0] * (PARTS + 1))
    cdef Py_ssize_t i
    for i in range(rows.shape[0]):
        out.entry, out.anchor, out.in_run = rows[i, ENTRY], rows[i, ANCHOR], False
        # A part gets twice its share of the limit, since slopes differ within a stretch.
        out.top, out.cap, out.limit = rows[i, TOP], rows[i, CAP], rows[i, LIMIT] * 2 / PARTS
        if isnan(out.anchor):
            out.anchor = 0
        out.add_parts(rows[i, LOW], rows[i, HIGH], PARTS)
        out.add(rows[i, HIGH])
    return out.finished()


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
    else:
        bend = (
            (logs[after + 1] - logs[after]) / (rows[after, HIGH] - rows[after, LOW])
            - (logs[before + 1] - logs[before]) / (rows[before, HIGH] - rows[before, LOW])
        ) * (rows[i, HIGH] - rows[i, LOW])
        usual = larger(max(spread[before], spread[after]), fabs(bend) if isfinite(bend) else 0)
    return usual


def judge(
    double[:, ::1] rows, const double[:] logs, const double[:] ceiling, const double[:] least,
    const double[:] most, const double[:] values, const double[:] faint,
    const double[:] negligible, const double[:] tolerated, int depth,
):
    """The verdict on each stretch. It also sets each LIMIT that was still open.

    It takes the log density at each LOW, its upper bound, and the bounds on the slope. `values`
    are None if those slopes are of the log. The logs of masses that follow are for each entry.
    """
    cdef Py_ssize_t i, own, count = rows.shape[0]
    result = np.zeros(count, np.uint8)
    cdef uint8_t[::1] verdict = result
    cdef double[::1] spread = np.zeros(count), change = np.zeros(count)
    cdef const double[:] log_width = np.log(np.subtract(rows[:, HIGH], rows[:, LOW]))
    cdef double width, scale, seen, mass, place, highest, usual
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
            place, highest = fabs(rows[i, LOW]), ceiling[i]
            if not width > 4e-16 * place:
                continue
            seen = larger(logs[i], logs[i + 1])
            if seen + log_width[i] > negligible[own] and (
                seen - highest > ROUNDING * (1 + fabs(seen))
                or seen > rows[i, TOP] + RISE
                or (
                    rows[i, CAP] < INFINITY
                    and logs[i] + log(fabs(rows[i, LOW] - rows[i, ANCHOR]))
                    > max(rows[i, CAP], negligible[own])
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
            mass = highest + log_width[i]
            # Where the formula has broken down at both ends, its bounds say nothing.
            if mass <= negligible[own] or (isnan(seen) and ceiling[i] == INFINITY):
                continue
            if rows[i, LIMIT] < 0:
                heavy = min(logs[i], logs[i + 1]) + log_width[i] > faint[own]
                verdict[i] = FAILED if heavy else SUSPECT
            elif mass <= faint[own]:
                verdict[i] = SUSPECT if highest > seen + LOOSE_RISE else CLEAR
            elif parts or width > CORNERED * place or mass > tolerated[own]:
                usual = usual_spread(rows, logs, spread, i, parts)
                odd = spread[i] > (ODD_PART if parts else ODD) * usual
                if odd and mass + log(spread[i]) > faint[own]:
                    # The fit took the cell to be smooth, so an odd part is something it missed.
                    odd = depth > 1 or (parts and spread[i] > ODD_VALLEY * usual)
                    verdict[i] = FAILED if odd else SUSPECT
                elif change[i] > rows[i, LIMIT]:
                    verdict[i] = SUSPECT
    return result
