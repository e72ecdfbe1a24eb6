# Kernels that cost nothing to build, and fit a table once their draws would repay it.

import numpy as np

from rvcore._core.kernels import Rows

from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBuffer_Release, PyObject_GetBuffer
from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.stdint cimport int64_t

from declarations.kernel cimport rv_kernel, rv_place
from declarations.piece cimport rv_piece
from declarations.rows_fit cimport (
    RV_PURE_OCTAVES,
    rv_knots_of_pieces,
    rv_pure_rows,
    rv_pure_rows_apply,
    rv_pure_rows_fit,
    rv_pure_rows_room,
)
from declarations.rows cimport RV_ROW
from rvcore._core.kernels cimport Kernel


cdef extern from "base/published.h" nogil:
    void *rv_published(void **slot)
    bint rv_publish(void **slot, void *pointer)
    int64_t rv_count_up(int64_t *counter, int64_t step)


cdef extern from "Python.h":
    void PyErr_SetInterrupt()


cdef enum:
    # Cells to an octave, as powers of two: enough for a smooth law, and the most that any gets.
    SMOOTH_BITS = 4
    MOST_BITS = 8


cdef rv_piece *pieces_in(array, size_t *count) except NULL:
    """The memory of an array of pieces. A typed view would cost more than a few draws."""
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_C_CONTIGUOUS)
    cdef rv_piece *first = <rv_piece *>view.buf
    count[0] = view.len // sizeof(rv_piece)
    PyBuffer_Release(&view)
    return first


cdef class RowByRow(Kernel):
    """Gives the bits of the rows in front of `exact`, by fitting the one that each draw needs.

    Unless it is smooth, it must be the inverse of `pieces`, at whose ends the rows are checked too.
    """

    cdef rv_pure_rows rows
    cdef Kernel exact
    cdef double *knots

    def __cinit__(self, Kernel exact not None, double tolerance, pieces=None, int bits=SMOOTH_BITS):
        cdef const rv_piece *piece
        cdef size_t count = 0
        if not SMOOTH_BITS <= bits <= MOST_BITS:
            raise ValueError("the table of quantiles has an impossible layout")
        if pieces is not None:
            piece = pieces_in(pieces, &count)
            self.knots = <double *>PyMem_Malloc(8 * count * sizeof(double))
            if not self.knots:
                raise MemoryError
            rv_knots_of_pieces(piece, count, self.knots, self.rows.knots)
        self.rows.kernel.apply = rv_pure_rows_apply
        self.rows.exact, self.rows.tolerance, self.rows.bits = exact.native, tolerance, bits
        self.exact, self.depth, self.native = exact, exact.depth + 1, &self.rows.kernel

    def __dealloc__(self):
        PyMem_Free(self.knots)

    def all_rows(self):
        cdef double[:, ::1] table = np.empty((rv_pure_rows_room(&self.rows), RV_ROW))
        cdef size_t count
        with nogil:
            count = rv_pure_rows_fit(&self.rows, &table[0, 0])
        return Rows(self.exact, table[:count], self.rows.bits, RV_PURE_OCTAVES)


cdef struct Switch:
    rv_kernel kernel
    const rv_kernel *slow
    void *fast
    int64_t drawn, patience
    void *owner


cdef void apply_either(
    const rv_kernel *kernel, const double *t, double *x, size_t n, const rv_place *place
) noexcept nogil:
    cdef Switch *switch = <Switch *>kernel
    cdef const rv_kernel *chosen = <const rv_kernel *>rv_published(&switch.fast)
    # With no shape to tell, a long block suggests that more will follow.
    cdef int64_t coming = 1 if place and place.ndim else 2 * n
    cdef int axis
    if not chosen:
        for axis in range(place.ndim if place else 0):
            coming *= place.shape[axis]
        if max(rv_count_up(&switch.drawn, n), coming) >= switch.patience:
            with gil:
                speed_up_quietly(<OnDemand>switch.owner)
            chosen = <const rv_kernel *>rv_published(&switch.fast)
    chosen = chosen if chosen else switch.slow
    chosen.apply(chosen, t, x, n, place)


cdef void speed_up_quietly(OnDemand kernel) noexcept:
    """A kernel cannot raise, and need not: the slow one gives the same draws."""
    try:
        kernel.speed_up()
    except KeyboardInterrupt:
        PyErr_SetInterrupt()
    except MemoryError:
        pass


cdef class OnDemand(Kernel):
    """Runs `slow` until it has made `patience` draws, or is asked for that many at once. From then
    on it runs the kernel that `build()` returns, which must give the same bits, and be at most one
    level deeper."""

    cdef Switch switch
    cdef Kernel slow, fast
    cdef object build

    def __cinit__(self, Kernel slow not None, build, int64_t patience):
        self.slow, self.build, self.depth = slow, build, slow.depth + 1
        self.switch.kernel.apply, self.switch.slow = apply_either, slow.native
        self.switch.patience, self.switch.owner = patience, <void *>self
        self.native = &self.switch.kernel

    def speed_up(self):
        cdef Kernel fast
        if not rv_published(&self.switch.fast):
            fast = self.build()
            if rv_publish(&self.switch.fast, <void *>fast.native):
                self.fast = fast

    def parts(self):
        return (self.slow,)
