# Python owners of the kernels for a stack of tables.

import numpy as np

from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBUF_FORMAT, PyBuffer_Release, PyObject_GetBuffer
from libc.stddef cimport ptrdiff_t
from libc.stdint cimport uint32_t, uint64_t
from libc.string cimport strcmp

from declarations.kernel_index cimport RV_INDEX_stacked_lookup, rv_kernel_at
from declarations.kernel cimport rv_apply, rv_kernel, rv_place
from declarations.program cimport rv_input
from rvcore._core.kernels cimport Kernel, chosen_backend
from declarations.guide cimport RV_ITEM_LIMIT, rv_guided


cdef extern from "weights/stacked.h" nogil:
    ctypedef struct rv_guides:
        rv_guided first
        size_t rows

    ctypedef struct rv_stacked_pick:
        rv_kernel kernel
        rv_input row
        const rv_guides *guides
        const double *value
        size_t stride

    ctypedef struct rv_stacked_search:
        rv_kernel kernel
        rv_input row
        const double *point
        size_t rows, count

    bint rv_guides_build(rv_guides *, const double *, uint64_t *, uint32_t *, double *, double *)
    rv_apply rv_stacked_segment


cdef void look_up(
    const rv_kernel *self, const double *t, double *x, size_t n, const rv_place *place
) noexcept nogil:
    rv_kernel_at(chosen_backend(), RV_INDEX_stacked_lookup)(self, t, x, n, place)


cdef enum:
    # With fewer, more draws need the keys. With more, the guides miss the cache more often.
    CELLS_AN_ITEM = 3


cdef class Guides:
    """What a `Guided` holds, for each row of weights. The `keys` of all rows are in one vector.
    Raises ValueError unless the weights are finite and not negative, with some in each row."""

    cdef rv_guides native
    cdef readonly object keys, totals, scales
    cdef uint32_t[::1] guide

    def __cinit__(self, const double[:, ::1] weights not None):
        cdef size_t rows = weights.shape[0], count = weights.shape[1]
        cdef size_t cells = CELLS_AN_ITEM * count
        cdef bint valid
        if not (rows and 0 < count < RV_ITEM_LIMIT):
            raise ValueError(f"cannot draw from {rows} tables of {count} weights")
        self.keys = np.empty(rows * count, np.uint64)
        self.guide = np.empty(rows * (cells + 2), np.uint32)
        self.totals, self.scales = np.empty((2, rows))
        cdef uint64_t[::1] key = self.keys
        cdef double[::1] total = self.totals, scale = self.scales
        self.native.rows, self.native.first.count, self.native.first.cells = rows, count, cells
        with nogil:
            valid = rv_guides_build(
                &self.native, &weights[0, 0], &key[0], &self.guide[0], &scale[0], &total[0]
            )
        if not valid:
            raise ValueError("the weights are not valid")


cdef class ByRow(Kernel):
    """A kernel with C-ordered float64 row numbers, which broadcast against the result."""

    cdef Py_buffer view

    cdef int bind(self, rv_input *to, rows) except -1:
        PyObject_GetBuffer(rows, &self.view, PyBUF_C_CONTIGUOUS | PyBUF_FORMAT)
        if strcmp(self.view.format, b"d"):
            raise TypeError("row numbers must be float64")
        to.array, to.size = <const double *>self.view.buf, self.view.len // sizeof(double)
        to.shape, to.ndim = <const ptrdiff_t *>self.view.shape, self.view.ndim
        self.depth = 1
        return 0

    def __dealloc__(self):
        PyBuffer_Release(&self.view)


cdef class Pick(ByRow):
    """Picks an item of each draw's row by its weight. Gives its value, or its index: in the whole
    stack if `flat`, and otherwise in the row."""

    cdef rv_stacked_pick pick
    cdef Guides guides
    cdef const double[::1] values

    def __cinit__(self, Guides guides not None, rows, values=None, bint flat=False):
        self.bind(&self.pick.row, rows)
        self.guides, self.pick.guides = guides, &guides.native
        self.pick.stride = guides.native.first.count if flat else 0
        if values is not None:
            self.values = values
            if <size_t>self.values.shape[0] != guides.native.first.count:
                raise ValueError("there must be one value for each weight")
            self.pick.value = &self.values[0]
        self.pick.kernel.apply = look_up
        self.native = &self.pick.kernel


cdef class SegmentAt(ByRow):
    """The segment that holds x in each draw's row of sorted points: see stacked.h."""

    cdef rv_stacked_search search
    cdef const double[:, ::1] points

    def __cinit__(self, const double[:, ::1] points not None, rows):
        if points.shape[0] < 1 or points.shape[1] < 2:
            raise ValueError("there are no segments to search")
        self.bind(&self.search.row, rows)
        self.points, self.search.point = points, &points[0, 0]
        self.search.rows, self.search.count = points.shape[0], points.shape[1]
        self.search.kernel.apply = rv_stacked_segment
        self.native = &self.search.kernel


def taken(const double[::1] rows not None, const Py_ssize_t[::1] indices not None):
    """`rows.take(indices)`, in half the time."""
    out = np.empty(indices.shape[0])
    cdef double[::1] found = out
    cdef Py_ssize_t k, index, count = rows.shape[0]
    for k in range(indices.shape[0]):
        index = indices[k]
        if <size_t>index >= <size_t>count:
            if not -count <= index < 0:
                raise IndexError(index)
            index += count
        found[k] = rows[index]
    return out
