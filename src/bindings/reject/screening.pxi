# Turns a block of uniforms into accepted draws: see backend.h.
#
# The caller vouches for every index. A block has a multiple of RV_PAD candidates.

import numpy as np

cimport numpy as np
from cpython.mem cimport PyMem_Free
from libc.math cimport INFINITY, exp, log
from libc.stddef cimport ptrdiff_t
from libc.stdint cimport SIZE_MAX, uintptr_t
from libc.string cimport memmove

from declarations.floats cimport RV_CACHE_LINE
from declarations.kernel cimport RV_BLOCK, RV_PAD, rv_kernel
from declarations.screened cimport rv_screened
from declarations.draw cimport rv_next_tails, rv_source
from declarations.tape cimport rv_column
from rvcore._core.draw cimport Receiver
from rvcore._core.kernels cimport Kernel, chosen_backend

from rvcore._core.draw import Sink


cdef extern from "base/floats.h" nogil:
    void RV_PREFETCH(uintptr_t)


cdef enum:
    # Three blocks, and room to align them.
    SCRATCH = 3 * RV_BLOCK + RV_PAD
    # Candidates in a block. As arrays, they stay under the size at which malloc maps fresh pages.
    PLAIN_BLOCK = 63 * RV_BLOCK
    # A squeeze leaves only a few undecided, so a longer block spreads the cost of calling f.
    SQUEEZED_BLOCK = 6 * PLAIN_BLOCK


def place_on_axis(const double[:, ::1] table, const double[::1] cells, const double[::1] tails):
    """Return a row of points and a row of their cells' factors."""
    cdef size_t n = cells.shape[0]
    result = np.empty((2, n))
    cdef double[:, ::1] rows = result
    with nogil:
        chosen_backend().place_on_axis(
            &table[0, 0], &cells[0], &tails[0], n, &rows[0, 0], &rows[1, 0]
        )
    return result


cdef inline double *aligned(double *memory) noexcept nogil:
    return memory + (-<uintptr_t>memory % RV_CACHE_LINE) // sizeof(double)


cdef inline void fetch(const double *values, size_t n) noexcept nogil:
    cdef size_t line
    for line in range(n * sizeof(double) // RV_CACHE_LINE):
        RV_PREFETCH(<uintptr_t>values + line * RV_CACHE_LINE)


cdef class Screening(Receiver):
    """Applies a squeeze to `room` candidates, and holds the survivors in `kept`.

    As the sink of a stream it makes the candidates too, while they are in cache: by the sieve's
    kernel, or within the row that it picks from the steps, which list each step twice: the part
    under its lower bound, and then the cap above that. `places`, if given, gets their positions.
    """

    cdef Sieve sieve
    cdef bint traced
    cdef size_t room
    cdef rv_screened values, positions
    cdef object kept, places, open

    def __cinit__(self, Sieve sieve not None, size_t room, kept, places):
        self.sieve, self.room, self.kept, self.places = sieve, room, kept, places
        # Few are open, so most of those pages are never touched.
        self.open = empty(3 * room)
        self.values = rv_screened(doubles(kept, room), doubles(self.open, 3 * room), 0, 0)
        self.traced = places is not None
        if self.traced:
            self.positions = rv_screened(doubles(places, room), self.values.open, 0, 0)

    cdef void screen(
        self, const double *x, const double *cell, const double *u, size_t start, size_t n
    ) noexcept nogil:
        cdef double position[RV_BLOCK]
        cdef const double *squeeze = &self.sieve.squeeze[0, 0]
        cdef size_t i
        chosen_backend().screen(squeeze, cell, self.sieve.bins, u, x, n, &self.values)
        if self.traced:
            for i in range(n):
                position[i] = start + i
            chosen_backend().screen(squeeze, cell, self.sieve.bins, u, position, n, &self.positions)

    cdef void take(self, const double *x, const double *cells, const double *tails) noexcept:
        cdef size_t start = 0, n
        with nogil:
            while start < self.room:
                n = min(self.room - start, <size_t>RV_BLOCK)
                self.screen(x + start, cells + start, tails + start, start, n)
                start += n

    cdef int take_from(self, rv_source *source, size_t _start, size_t _count) except -1:
        """`room` must be a multiple of BLOCK."""
        cdef double memory[SCRATCH]
        cdef double *t = aligned(memory)
        cdef double *u = t + RV_BLOCK
        cdef double *first = u + RV_BLOCK
        cdef const rv_kernel *kernel = self.sieve.kernel.native
        cdef const double *steps = self.sieve.steps
        cdef size_t start = 0, first_cap = self.sieve.squeeze.shape[0] - 1
        with nogil:
            while start < self.room:
                rv_next_tails(source, t, RV_BLOCK, self.values.kept + self.values.kept_count)
                kernel.apply(kernel, t, first, RV_BLOCK, NULL)
                rv_next_tails(source, u, RV_BLOCK, u)
                if steps:
                    chosen_backend().place_in_steps(steps, first, u, first_cap, &self.values)
                else:
                    self.screen(first, t, u, start, RV_BLOCK)
                start += RV_BLOCK
            if steps:
                self.lift_into_caps(source, u)
        if steps and self.traced:
            self.places[:] = np.arange(self.room)
        return 0

    cdef void lift_into_caps(self, rv_source *source, double *u) noexcept nogil:
        """Give each open candidate a uniform above its step's lower bound. No other needs one."""
        cdef size_t k
        cdef double tail, least
        for k in range(self.values.open_count):
            if k % RV_BLOCK == 0:
                rv_next_tails(source, u, RV_BLOCK, u)
            tail = u[k % RV_BLOCK]
            least = self.sieve.squeeze[<Py_ssize_t>self.values.open[3 * k + 2], 0]
            self.values.open[3 * k + 1] = least + (1 - least) * (tail + (tail < 0))

    cdef tuple settle(self, points, size_t wanted):
        """Decide the open candidates by f. If there are `points`, `kept` has indices into them."""
        cdef size_t k, n = self.values.open_count
        cdef double *value
        cdef double *cell
        if n and self.values.open[0] >= wanted:
            self.values.kept_count = wanted
        elif n:
            x, cells = empty(n), empty(n)
            value, cell = doubles(x, n), doubles(cells, n)
            for k in range(n):
                value[k] = self.values.kept[<size_t>self.values.open[3 * k]]
                cell[k] = self.values.open[3 * k + 2]
            ratios = self.sieve.open_ratios(x if points is None else pick(points, x), cells, n)
            value = doubles(ratios, n)
            with nogil:
                if self.traced:
                    self.drop_rejected(self.positions.kept, value)
                self.values.kept_count = self.drop_rejected(self.values.kept, value)
        n = self.values.kept_count
        if points is None:
            return self.kept, self.places, n
        return pick(points, self.kept[:n]), self.kept, n

    cdef size_t drop_rejected(self, double *row, const double *ratio) noexcept nogil:
        """Close up the row, and return its new length."""
        cdef size_t k, stop, start = 0, gone = 0, n = self.values.open_count
        for k in range(n + 1):
            if k == n or self.values.open[3 * k + 1] >= ratio[k]:
                stop = self.values.kept_count if k == n else <size_t>self.values.open[3 * k]
                if gone:
                    memmove(row + start - gone, row + start, (stop - start) * sizeof(double))
                start, gone = stop + 1, gone + (k < n)
        return self.values.kept_count - gone


cdef class FewTails(Receiver):
    """Takes up to RV_BLOCK tails, for less than it costs to make a `Sink`."""

    cdef double *tails

    cdef int take_from(self, rv_source *source, size_t _start, size_t count) except -1:
        rv_next_tails(source, self.tails, count, self.tails)
        return 0


cdef draw_tails(stream, np.npy_intp rows, np.npy_intp count, size_t start):
    cdef np.npy_intp[2] shape = [rows, count]
    cdef FewTails few
    tails = np.PyArray_EMPTY(2, shape, np.NPY_DOUBLE, 0)
    if rows * count > RV_BLOCK:
        stream.draw(Sink(None, tails), 0, rows * count, rows * start)
    else:
        few = FewTails.__new__(FewTails)
        few.tails = doubles(tails, rows * count)
        stream.draw(few, 0, rows * count, rows * start)
    return tails


cdef pick(points, positions):
    return points.take(positions.astype(np.intp), axis=0)


cdef class Sieve:
    """Chooses the way through a block that suits an envelope, which accepts at about `rate`.

    A block with a ratio f / (c g) outside [0, limit) goes to the subclass's `careful_ratios`, which
    may set `failure`. It has at most `block` candidates, a multiple of `grain`.
    """

    cdef size_t block, grain, rows
    cdef readonly double limit
    cdef readonly object envelope
    cdef public object failure
    cdef Caller caller
    cdef object table, level, level_factor
    cdef const double[:, ::1] squeeze
    cdef const double *steps
    cdef Kernel kernel
    cdef double bins, rate
    cdef bint logs, squeezed
    # Whether a block whose ratios are in range needs neither Python nor numpy's arithmetic.
    cdef readonly bint compiled

    def __init__(self, envelope, Caller caller not None, double rate, double limit):
        self.envelope, self.caller, self.logs, self.limit = envelope, caller, caller.logs, limit
        self.rate, self.rows, self.level = rate, envelope.uniforms + 1, envelope.level
        self.level_factor = None if self.level is None else np.exp(-self.level)
        self.kernel, self.table = envelope.compiled() or (None, None)
        self.steps = NULL if self.table is None else doubles(self.table, self.table.size)
        self.block, self.grain = PLAIN_BLOCK, RV_PAD
        self.squeezed = envelope.squeeze is not None
        if self.squeezed:
            self.squeeze, self.bins = envelope.padded_squeeze, envelope.bins
            if self.kernel is not None:
                self.block, self.grain = SQUEEZED_BLOCK, RV_BLOCK
        self.compiled = (
            caller.flat
            and self.kernel is not None
            and (self.table is not None or self.level is not None)
            and (self.squeezed or not self.logs)
        )

    def draw_one(self, loop, bit_generator):
        draws = empty(1)
        fill_by_rounds(loop, self, draws, None, None, bit_generator, 1)
        return doubles(draws, 1)[0]

    cdef begin(self, stream, size_t start, size_t count, bint traced, room):
        """Take the uniforms for `count` candidates from number `start`, for `finish`."""
        if self.squeezed and self.kernel is not None:
            places = empty(count) if traced else None
            screening = Screening.__new__(Screening, self, count, room, places)
            stream.draw(screening, 0, count, self.rows * start)
            return screening
        return draw_tails(stream, self.rows, count, start)

    cdef tuple finish(self, begun, size_t count, size_t wanted, bint traced, room):
        """The draws, their positions in the block if `traced`, and how many of each are valid.

        Those after the first `wanted` may be left out. They may be made directly in `room`, the
        vector of `count` or more float64 values that `begin` had.
        """
        cdef ptrdiff_t kept
        if self.squeezed and self.kernel is not None:
            return (<Screening>begun).settle(None, wanted)
        if self.squeezed:
            return self.screen(begun, count, wanted)
        if self.compiled and not traced:
            kept = self.sift(doubles(begun, self.rows * count), count, doubles(room, count))
            if kept >= 0:
                return room, None, kept
        return self.evaluate_all(begun, count, traced, room)

    cdef ptrdiff_t sift(self, const double *tails, size_t n, double *kept) except -2:
        """As `evaluate_all`, with no arrays between its steps. Returns the count of those accepted,
        or -1 if a ratio is out of range."""
        cdef double memory[SCRATCH]
        cdef double *x = aligned(memory)
        cdef double *factor = x + RV_BLOCK
        cdef double *value = factor + RV_BLOCK
        cdef const double *u = tails + (self.rows - 1) * n
        cdef const rv_kernel *kernel = self.kernel.native
        cdef size_t k, stop, count, start = 0, total = 0, mask = SIZE_MAX if self.steps else 0
        cdef ptrdiff_t found = 0
        if not self.steps:
            factor[0] = self.level_factor
            for k in range(1, <size_t>RV_PAD):
                factor[k] = factor[0]
        cdef rv_column *inputs = self.caller.new_inputs()
        try:
            while start < n and found >= 0:
                stop = min(start + self.caller.stride, n)
                with nogil:
                    while start < stop and found >= 0:
                        count = min(stop - start, <size_t>RV_BLOCK)
                        kernel.apply(kernel, tails + start, value if self.steps else x, count, NULL)
                        if self.steps:
                            chosen_backend().place_on_axis(
                                self.steps, value, tails + n + start, count, x, factor
                            )
                        # These arrive while the formula runs.
                        fetch(kept + total, count)
                        fetch(u + start, count)
                        fetch(tails + start + count, count)
                        self.caller.evaluate(inputs, x, count, value)
                        found = chosen_backend().keep(
                            value, factor, mask, self.limit, u + start, x, count, kept + total
                        )
                        start, total = start + count, total + found
                look_for_errors()
        finally:
            PyMem_Free(inputs)
        return -1 if found < 0 else <ptrdiff_t>total

    cdef tuple screen(self, tails, size_t n, size_t wanted):
        x, cells, _ = self.envelope.propose(tails[:self.rows - 1])
        positions = np.arange(n, dtype=float)
        cdef Screening screening = Screening(self, n, empty(n), None)
        screening.take(doubles(positions, n), doubles(cells, n), self.last_row(tails, n))
        return screening.settle(x, wanted)

    cdef const double *last_row(self, tails, size_t n) except NULL:
        """The uniforms that accept or reject the candidates that the other rows make."""
        return doubles(tails, self.rows * n) + (self.rows - 1) * n

    cdef propose(self, tails, size_t n):
        """As the envelope's `propose`, but it may overwrite the rows that it has read."""
        # A proposal's kernel may be slow, and that way looks for Ctrl-C as it goes.
        if self.kernel is None or (n > RV_BLOCK and not self.steps):
            return self.envelope.propose(tails[:self.rows - 1])
        quantiles = empty(n)
        cdef const rv_kernel *kernel = self.kernel.native
        cdef double *t = doubles(tails, self.rows * n)
        cdef double *first = doubles(quantiles, n)
        cdef size_t left = n, count
        with nogil:
            while left:
                count = min(left, <size_t>RV_BLOCK)
                kernel.apply(kernel, t, first, count, NULL)
                if self.steps:
                    chosen_backend().place_on_axis(self.steps, first, t + n, count, t + n, t)
                t, first, left = t + count, first + count, left - count
        return (tails[1], quantiles, tails[0]) if self.steps else (quantiles, None, None)

    cdef log_height(self, x, cells):
        return self.envelope.log_height(x, cells) if self.level is None else self.level

    cdef bint none_exempt(self, cells) except -1:
        return self.kernel is not None or self.envelope.exempt(cells) is None

    cdef tuple evaluate_all(self, tails, size_t n, bint traced, kept):
        x, cells, factors = self.propose(tails, n)
        cdef const double *u = self.last_row(tails, n)
        cdef bint by_position = traced or x.ndim > 1
        cdef ptrdiff_t count = -1
        payload = np.arange(n, dtype=float) if by_position else x
        if by_position:
            kept = empty(n)
        values = self.caller.values(x)
        if self.none_exempt(cells):
            if self.logs:
                ratios = np.exp(values - self.log_height(x, cells))
                count = keep(ratios, 1.0, self.limit, u, payload, n, kept)
            else:
                if factors is None:
                    factors = self.level_factor
                if factors is None:
                    factors = np.exp(-self.log_height(x, cells))
                count = keep(values, factors, self.limit, u, payload, n, kept)
        if count < 0:
            count = keep(self.careful_ratios(x, cells, values), 1.0, INFINITY, u, payload, n, kept)
        return pick(x, kept[:count]) if by_position else kept, kept, count

    cdef open_ratios(self, x, cells, size_t n):
        """f / (c g) at the few candidates that a squeeze leaves."""
        values = self.caller.values(x)
        if not self.none_exempt(cells):
            return self.careful_ratios(x, cells, values)
        ratios = empty(n)
        cdef double *ratio = doubles(ratios, n)
        cdef const double *value = doubles(values, n)
        cdef const double *cell = doubles(cells, n)
        cdef double level
        cdef bint sound = True
        cdef size_t k
        # Each ratio starts as the log of c g.
        if self.steps:
            for k in range(n):
                ratio[k] = self.steps[4 * <size_t>cell[k] + 2]
        elif self.level is not None:
            level = self.level
            for k in range(n):
                ratio[k] = level
        else:
            ratios[:] = self.envelope.log_height(x, cells)
        with nogil:
            for k in range(n):
                ratio[k] = exp((value[k] if self.logs else log(value[k])) - ratio[k])
                sound &= ratio[k] < self.limit
        return ratios if sound else self.careful_ratios(x, cells, values)


cdef ptrdiff_t keep(
    values, factors, double limit, const double *tails, candidates, size_t n, kept
) except -2:
    """The count of those accepted, or -1 if a ratio is out of range. `factors` may be a float."""
    cdef double same[RV_PAD]
    cdef const double *factor = same
    cdef const double *value = doubles(values, n)
    cdef const double *candidate = doubles(candidates, n)
    cdef double *to = doubles(kept, n)
    cdef size_t k, mask = 0
    if isinstance(factors, float):
        same[0] = factors
        for k in range(1, <size_t>RV_PAD):
            same[k] = same[0]
    else:
        factor, mask = doubles(factors, n), SIZE_MAX
    with nogil:
        return chosen_backend().keep(value, factor, mask, limit, tails, candidate, n, to)
