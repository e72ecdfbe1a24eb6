"""The stretches over which many fitted densities are bounded."""

import numpy as np

cimport cython
from libc.math cimport (
    INFINITY, NAN, ceil, copysign, exp, fabs, isinf, isnan, log, nextafter, pow, sqrt,
)

from base.floats cimport rough_log
from intervals.stretch cimport ANCHOR, CAP, COLUMNS, ENTRY, HIGH, LIMIT, LOW, TOP, Cell, larger

cdef enum:
    PARTS = 8
    MOST_RUNGS = 160

# Bounds overshoot by a power of the ratio of a stretch's distances from its anchor.
cdef double WIDEST = 6
# A cell of a greater ratio is a whole tail, in which the fit has few nodes.
cdef double TAIL_RATIO = 1e4
# The log of the mass in each e-fold of a tail may rise this far above that at its start.
cdef double TAIL_RISE = 1
# The scan reaches this many times nearer and further than both the fit and 1.
cdef double REACH = 1e40
# A cell that ends nearer its anchor than this, or further, reaches as far as floats do.
cdef double NEAR_OPEN = 1e-290, FAR_OPEN = 1e290
# Outside the fit: steps in widths of its last cell, and shares of the way left to a finite end.
cdef double[7] STEPS = [0.4, 1.5, 6, 64, 2.0**13, 2.0**28, 2.0**60]
cdef double[5] SHARES = [0.5, 0.125, 2.0**-7, 2.0**-16, 2.0**-40]


@cython.final
cdef class Stretches:
    cdef object array
    cdef double *rows
    cdef Py_ssize_t count, room
    # What the next rows get.
    cdef double entry, anchor, top, cap, limit
    cdef bint in_run
    # Bounds on a log are tighter, and need only every third of the steps outside the fit.
    cdef bint sparse

    def __cinit__(self, Py_ssize_t capacity):
        self.write_to(np.empty((capacity + 1, COLUMNS)))

    cdef write_to(self, array):
        cdef double[:, ::1] rows = array
        self.array, self.rows, self.room = array, &rows[0, 0], rows.shape[0]

    cdef inline double *last(self) noexcept:
        return self.rows + (self.count - 1) * COLUMNS

    cdef int add(self, double x) except -1:
        """End the last stretch at x, unless it would be empty, and start another."""
        cdef double *row
        if self.in_run and not x > self.last()[LOW]:
            x = self.last()[LOW]
            self.count -= 1
        elif self.in_run:
            self.last()[HIGH] = x
        if self.count == self.room:
            self.write_to(np.concatenate([self.array, self.array]))
        self.count += 1
        row = self.last()
        row[LOW], row[HIGH], row[ENTRY], row[ANCHOR] = x, x, self.entry, self.anchor
        row[TOP], row[CAP], row[LIMIT] = self.top, self.cap, self.limit
        self.in_run = True
        return 0

    cdef bint join(self, double high, double faint) noexcept:
        """Let the last stretch take in the next cell, if the whole stays faint."""
        cdef double *row = self.last()
        cdef double top = max(row[TOP], self.top)
        if not top + rough_log(high - row[LOW]) < faint:
            return False
        row[TOP] = top
        return True

    cdef int add_parts(self, double low, double high, int parts) except -1:
        """All but the last end. They are in equal ratios if the stretch is wide."""
        cdef double offset = low - self.anchor, ratio = (high - self.anchor) / offset
        cdef bint wide = 0 < ratio < INFINITY and not 0.5 < ratio < 2
        cdef double step = 1
        if wide and parts > 1:
            step = sqrt(ratio) if parts == 2 else pow(ratio, 1.0 / parts)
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

    cdef inline bint takes(self, int rung) noexcept:
        return not self.sparse or rung % 3 == 1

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
        for k in range(7):
            if self.takes(k) and fabs(step) * STEPS[k] < 0.4 * fabs(last - edge):
                rung[count] = edge + step * STEPS[k]
                count += 1
        for k in range(5):
            if self.takes(k) and fabs(last - end) < fabs(gap) * SHARES[k] < INFINITY:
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
    # The gap after zero is subnormal, and so slow to work with.
    cdef double size = fabs(anchor), gap = nextafter(size, INFINITY) - size if size else 0
    return max(min(distance, 1.0) / REACH, gap, 1e-300)


cdef inline double anchor_of(double a, double b, double low, double high) noexcept nogil:
    """Zero or an end of the support, whichever is nearest. A cell may overlap zero by a hair."""
    cdef double middle = a / 2 + b / 2, anchor = low if middle - low < high - middle else high
    return 0 if low < 0 < high and not fabs(middle - anchor) < fabs(middle) else anchor


def first_stretches(
    const double[:, ::1] cells, const double[:] start, const double[:] stop,
    const double[:] log_total, double log_faint, bint in_logs,
):
    """For rows of `Cell`, each entry's support and mass, and the share of that which is faint."""
    cdef Py_ssize_t i, j, own, count = cells.shape[0]
    cdef const Cell *cell = <const Cell *>&cells[0, 0]
    cdef Stretches out = Stretches(2 * count + 10 * <int>(cell[count - 1].entry - cell.entry + 1))
    cdef double faint, low, high
    cdef int parts
    cdef double a, b, ratio, side, heavy, mass_a, mass_b, decay
    cdef bint first, last, rising, slight, was_slight = False
    out.sparse = in_logs
    for i in range(count):
        own = <Py_ssize_t>cell[i].entry
        faint, low, high = log_total[own] + log_faint, cell[i].low, cell[i].high
        first = i == 0 or cell[i - 1].entry != own
        last = i == count - 1 or cell[i + 1].entry != own
        if first:
            out.entry, out.in_run = own, False
            if fabs(low) < FAR_OPEN and not 0 < low - start[own] < NEAR_OPEN:
                out.add_outside(low, low - high, start[own])
        out.anchor = anchor_of(low, high, start[own], stop[own])
        out.top, out.cap, out.limit = cell[i].top, INFINITY, NAN
        side = 1 if low / 2 + high / 2 > out.anchor else -1
        a, b = fabs(low - out.anchor), fabs(high - out.anchor)
        ratio = max(a, b) / min(a, b)
        slight = in_logs and ratio <= TAIL_RATIO and cell[i].top + rough_log(high - low) < faint - 1
        if slight:
            if first or not was_slight or not out.join(high, faint):
                out.add(low)
            b = high
        elif ratio <= TAIL_RATIO or high - low < NEAR_OPEN:
            parts = <int>ceil(log(ratio) / log(WIDEST)) if WIDEST < ratio <= TAIL_RATIO else 1
            # The outermost cells are the widest, and would seem odd beside the next.
            out.add_parts(low, high, max(parts, 2) if first or last else parts)
            b = high
        else:
            mass_a, mass_b = cell[i].left + log(a), cell[i].right + log(b)
            rising = not NEAR_OPEN < a < FAR_OPEN or (mass_b > mass_a and NEAR_OPEN < b < FAR_OPEN)
            heavy, j, decay = larger(mass_a, mass_b), i + 1 if rising else i - 1, 0
            if not (last if rising else first):
                ratio = (cell[j].high - out.anchor) / (cell[j].low - out.anchor)
                decay = (cell[j].right - cell[j].left) / log(ratio)
                decay = larger(1 + decay if rising == (a < b) else -1 - decay, 0)
            if rising:
                a, b = b, a
            b = min(max(b, nearest(out.anchor, a)), REACH * max(a, 1.0))
            out.cap = heavy + TAIL_RISE
            out.add_tail(side * a, side * b, heavy - faint, decay)
            b = out.last()[LOW]
        was_slight = slight
        if last:
            out.add(b)
            if b == high:
                out.add_outside(b, b - low, stop[own])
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
