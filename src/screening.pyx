"""The loops of rejection sampling: see backend.h. The caller vouches for every index.

A block has a multiple of PAD candidates.
"""

import numpy as np

from libc.stddef cimport ptrdiff_t
from libc.stdint cimport SIZE_MAX, uintptr_t
from libc.string cimport memmove

from base.floats cimport RV_CACHE_LINE
from base.kernel cimport RV_BLOCK, RV_PAD, rv_kernel
from reject.screened cimport rv_screened
from streams.draw cimport rv_next_tails, rv_source
from rvcore._core.driver cimport Receiver
from rvcore._core.kernels cimport Kernel, chosen_backend

PAD, BLOCK = RV_PAD, RV_BLOCK

cdef enum:
    # Three blocks, and room to align them.
    SCRATCH = 3 * RV_BLOCK + RV_PAD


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


cdef class Screening(Receiver):
    """Applies a squeeze to as many candidates as `kept` has columns, and keeps the survivors there.

    As the sink of a stream it makes the candidates too, while they are in cache: by `kernel`, or
    within the row that `kernel` picks from `steps`, which lists each step twice: the part under
    its lower bound, and then the cap above that. A second row of `kept` gets their positions.
    """

    cdef const double[:, ::1] squeeze, steps
    cdef const rv_kernel *kernel
    cdef double bins
    cdef bint in_steps, traced
    cdef size_t room
    cdef rv_screened values, positions
    cdef object owner, kept, open

    def __cinit__(self, const double[:, ::1] squeeze, double bins, kept):
        self.squeeze, self.bins, self.kept = squeeze, bins, kept
        self.traced, self.room = len(kept) > 1, kept.shape[1]
        # Few are open, so most of those pages are never touched.
        self.open = np.empty((self.room, 3))
        cdef double[:, ::1] rows = kept, records = self.open
        self.values = rv_screened(&rows[0, 0], &records[0, 0], 0, 0)
        self.positions = rv_screened(&rows[self.traced, 0], &records[0, 0], 0, 0)

    def propose_by(self, Kernel kernel not None, steps):
        self.owner, self.kernel = kernel, kernel.native
        self.in_steps = steps is not None
        if self.in_steps:
            self.steps = steps

    cdef void screen(
        self, const double *x, const double *cell, const double *u, size_t start, size_t n
    ) noexcept nogil:
        cdef double position[RV_BLOCK]
        cdef size_t i
        chosen_backend().screen(&self.squeeze[0, 0], cell, self.bins, u, x, n, &self.values)
        if self.traced:
            for i in range(n):
                position[i] = start + i
            chosen_backend().screen(
                &self.squeeze[0, 0], cell, self.bins, u, position, n, &self.positions
            )

    def take(self, const double[::1] x, const double[::1] cells, const double[::1] tails):
        cdef size_t start = 0, n
        with nogil:
            while start < self.room:
                n = min(self.room - start, <size_t>RV_BLOCK)
                self.screen(&x[start], &cells[start], &tails[start], start, n)
                start += n

    cdef int take_from(self, rv_source *source, size_t _start, size_t _count) except -1:
        """`room` must be a multiple of BLOCK."""
        cdef double memory[SCRATCH]
        cdef double *t = memory + (-<uintptr_t>memory % RV_CACHE_LINE) // sizeof(double)
        cdef double *u = t + RV_BLOCK
        cdef double *first = u + RV_BLOCK
        cdef size_t start = 0
        with nogil:
            while start < self.room:
                rv_next_tails(source, t, RV_BLOCK, self.values.kept + self.values.kept_count)
                self.kernel.apply(self.kernel, t, first, RV_BLOCK, NULL)
                rv_next_tails(source, u, RV_BLOCK, u)
                if self.in_steps:
                    chosen_backend().place_in_steps(
                        &self.steps[0, 0], first, u, self.squeeze.shape[0] - 1, &self.values
                    )
                else:
                    self.screen(first, t, u, start, RV_BLOCK)
                start += RV_BLOCK
            if self.in_steps:
                self.lift_into_caps(source, u)
        if self.in_steps and self.traced:
            self.kept[1] = np.arange(self.room)
        return 0

    cdef void lift_into_caps(self, rv_source *source, double *u) noexcept nogil:
        """Give each open candidate a uniform above its step's lower bound. No other needs one."""
        cdef size_t k
        cdef double tail, least
        for k in range(self.values.open_count):
            if k % RV_BLOCK == 0:
                rv_next_tails(source, u, RV_BLOCK, u)
            tail, least = u[k % RV_BLOCK], self.squeeze[<Py_ssize_t>self.values.open[3 * k + 2], 0]
            self.values.open[3 * k + 1] = least + (1 - least) * (tail + (tail < 0))

    def undecided(self):
        """For each open candidate: its index among those kept, its value, uniform and cell."""
        indices, uniforms, cells = self.open[:self.values.open_count].T
        indices = indices.astype(np.intp)
        return indices, self.kept[0].take(indices), uniforms, cells

    def without(self, const Py_ssize_t[::1] rejected):
        """Drop these indices. Returns a row of what is left and, if traced, one of positions."""
        cdef double[:, ::1] kept = self.kept
        cdef Py_ssize_t row, k, stop, count = self.values.kept_count, gone = rejected.shape[0]
        with nogil:
            for row in range(kept.shape[0]):
                for k in range(gone):
                    stop = rejected[k + 1] if k + 1 < gone else count
                    memmove(
                        &kept[row, rejected[k] - k],
                        &kept[row, rejected[k]] + 1,
                        (stop - rejected[k] - 1) * sizeof(double),
                    )
        return self.kept[:, :count - gone]


def keep(
    const double[::1] values,
    factors,
    double limit,
    const double[::1] tails,
    const double[::1] candidates,
):
    """The accepted candidates, or None if a ratio is out of range. `factors` may be a float."""
    cdef size_t mask = 0, n = values.shape[0]
    cdef double same[RV_PAD]
    cdef const double *factor = same
    cdef const double[::1] each
    cdef ptrdiff_t count
    if isinstance(factors, float):
        same[0] = factors
        for count in range(1, RV_PAD):
            same[count] = same[0]
    else:
        each = factors
        factor, mask = &each[0], SIZE_MAX
    result = np.empty(n)
    cdef double[::1] kept = result
    with nogil:
        count = chosen_backend().keep(
            &values[0], factor, mask, limit, &tails[0], &candidates[0], n, &kept[0]
        )
    return None if count < 0 else result[:count]
