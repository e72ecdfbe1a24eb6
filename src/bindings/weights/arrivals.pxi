# Drawing without replacement: see weights/arrivals.h.

import numpy as np

from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport int64_t
from libc.stdlib cimport free, realloc

from declarations.kernel cimport RV_BLOCK, rv_kernel
from rvcore._core.draw cimport Receiver
from rvcore._core.kernels cimport Kernel
from declarations.draw cimport rv_next_tails, rv_source


cdef extern from "weights/arrivals.h" nogil:
    ctypedef struct rv_arrival:
        pass

    size_t rv_count_weighted(const double *, size_t, bint)
    size_t rv_early_arrivals(
        const double *, size_t, const double *, size_t, double, const rv_kernel *, rv_arrival *
    )
    size_t rv_arrivals_scratch(size_t)
    void rv_earliest(rv_arrival *, size_t, int64_t *, size_t, void *)
    bint rv_earliest_by_logs(
        const double *, const double *, size_t, int64_t *, size_t, rv_arrival *, void *
    )


cdef enum:
    # Uniforms between two looks for Ctrl-C. The list keeps room for as many more arrivals.
    LONGEST_CALL = 1 << 15


cdef unsigned char[::1] room(size_t size):
    return np.empty(size + 1, np.uint8)


def count_weighted(const double[:, ::1] weights not None, bint log):
    """How many items of each row have weight, or 0 if one is not valid."""
    result = np.empty(weights.shape[0], np.int64)
    cdef int64_t[::1] counts = result
    cdef Py_ssize_t row
    with nogil:
        for row in range(weights.shape[0]):
            counts[row] = rv_count_weighted(&weights[row, 0], weights.shape[1], log)
    return result


def earliest_by_logs(
    const double[:, ::1] logs not None,
    const double[:, ::1] noise not None,
    int64_t[:, ::1] items not None,
):
    """Fill each row of `items` from a row of log weights, and one of Gumbel noise."""
    cdef Py_ssize_t row, rows = logs.shape[0], count = logs.shape[1]
    if not (noise.shape[0] == items.shape[0] == rows and noise.shape[1] == count):
        raise ValueError("the noise or the items do not match the weights")
    cdef unsigned char[::1] arrivals = room(count * sizeof(rv_arrival))
    cdef unsigned char[::1] scratch = room(rv_arrivals_scratch(count))
    cdef bint enough = True
    with nogil:
        for row in range(rows):
            enough &= rv_earliest_by_logs(
                &logs[row, 0], &noise[row, 0], count, &items[row, 0], items.shape[1],
                <rv_arrival *>&arrivals[0], &scratch[0],
            )
    if not enough:
        raise ValueError("the weights changed while they were drawn from")


cdef class EarlyArrivals(Receiver):
    """Takes a uniform for each weight, and keeps the items that arrive before `horizon`."""

    cdef const double[::1] weights
    cdef double horizon
    cdef Kernel log1p
    cdef rv_arrival *arrival
    cdef size_t found, capacity

    def __cinit__(self, const double[::1] weights not None, double horizon, Kernel log1p not None):
        self.weights, self.horizon, self.log1p = weights, horizon, log1p

    def __dealloc__(self):
        free(self.arrival)

    cdef int take_from(self, rv_source *source, size_t start, size_t count) except -1:
        cdef double t[RV_BLOCK]
        cdef size_t n
        cdef void *larger
        if start + count > <size_t>self.weights.shape[0]:
            raise IndexError("there are more uniforms than weights")
        if self.found + count > self.capacity:
            larger = realloc(self.arrival, 2 * (self.found + count) * sizeof(rv_arrival))
            if larger == NULL:
                raise MemoryError
            self.arrival, self.capacity = <rv_arrival *>larger, 2 * (self.found + count)
        with nogil:
            while count:
                n = min(count, <size_t>RV_BLOCK)
                rv_next_tails(source, t, n, &self.weights[start])
                self.found += rv_early_arrivals(
                    &self.weights[0], start, t, n, self.horizon, self.log1p.native,
                    self.arrival + self.found,
                )
                start, count = start + n, count - n
        return 0

    def draw_from(self, stream):
        cdef size_t start = 0, count, total = self.weights.shape[0]
        while start < total:
            count = min(total - start, <size_t>LONGEST_CALL)
            stream.draw(self, start, count, start)
            start += count
            PyErr_CheckSignals()

    def write_earliest(self, int64_t[::1] items not None):
        """Fill `items` as far as the arrivals go, and return how far that is."""
        cdef size_t wanted = min(self.found, <size_t>items.shape[0])
        cdef unsigned char[::1] scratch = room(rv_arrivals_scratch(self.found))
        with nogil:
            rv_earliest(self.arrival, self.found, &items[0], wanted, &scratch[0])
        return wanted
