# The tables of a density on a grid, and the loops that read them.

import numpy as np

from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport int16_t, uint32_t, uint64_t

from rvcore._core.kernels cimport chosen_backend


cdef extern from "grid/grid.h" nogil:
    enum:
        RV_GRID_DIMS

    ctypedef enum rv_grid_kind:
        RV_COUNTS, RV_HEIGHTS, RV_VALUES

    ctypedef struct rv_wide:
        double factor

    ctypedef struct rv_grid_axis:
        const double *edge
        size_t cells, entries, key_stride, buckets, first, last
        uint64_t *key
        uint32_t *guide
        double *height

    ctypedef struct rv_grid:
        int dims
        rv_grid_kind kind
        const double *table
        rv_grid_axis axis[RV_GRID_DIMS]
        rv_wide total

    ctypedef int rv_interrupted() except -1
    int rv_grid_build(rv_grid *, int16_t *, rv_interrupted *) except -1


cdef extern from "grid/grid_read.h" nogil:
    void rv_grid_densities(const rv_grid *, const double *, double *, size_t, bint)
    int rv_grid_marginal(const rv_grid *, int, rv_wide *, double *, rv_interrupted *) except -1


cdef enum:
    # A row this short is searched as fast with no guide. A guided search reads four keys at once.
    MOST_UNGUIDED = 8
    # The search counts a few keys at once, so a finer guide would only miss the cache more.
    CELLS_IN_BUCKET = 2

MOST_DIMENSIONS = RV_GRID_DIMS
cdef dict KINDS = {"counts": RV_COUNTS, "heights": RV_HEIGHTS, "values": RV_VALUES}


cdef int interrupted() except -1 nogil:
    with gil:
        return PyErr_CheckSignals()


cdef class Conditionals:
    """`table` is flat, finite and not negative, and each axis is finite and rising."""

    cdef rv_grid grid
    cdef list arrays

    def __cinit__(self, str kind, tuple axes, const double[::1] table):
        cdef const double[::1] edges
        cdef rv_grid_axis *axis
        cdef size_t rows = 1, room = 0
        self.grid.kind, self.grid.dims, self.arrays = KINDS[kind], len(axes), [table]
        cdef bint nodes = self.grid.kind == RV_VALUES
        if not 1 <= len(axes) <= RV_GRID_DIMS:
            raise ValueError(f"a grid cannot have {len(axes)} axes")
        for k, edges in enumerate(axes):
            if not 2 <= len(edges) <= 2**31:
                raise ValueError(f"an axis cannot have {len(edges)} entries")
            self.arrays.append(edges)
            axis = &self.grid.axis[k]
            axis.edge, axis.cells = &edges[0], edges.shape[0] - 1
            axis.entries = axis.cells + nodes
            if rows > table.shape[0] // axis.entries:
                raise ValueError("the table is too small for its axes")
            axis.buckets = axis.cells // CELLS_IN_BUCKET if axis.cells > MOST_UNGUIDED else 0
            axis.key_stride = axis.cells + (axis.buckets > 0) if axis.cells > 1 else 0
            rows, room = rows * axis.entries, room + axis.cells + axis.entries * self.has_heights()
        self.allocate()
        self.grid.table = &table[0]
        cdef int16_t[::1] scratch = np.empty(room, np.int16)
        with nogil:
            rv_grid_build(&self.grid, &scratch[0], interrupted)
        if self.grid.total.factor == 0:
            raise ValueError(f"the entries of {kind} are all zero")

    cdef bint has_heights(self) noexcept:
        return self.grid.kind == RV_VALUES and self.grid.dims > 1

    cdef int allocate(self) except -1:
        """In one array: numpy asks for huge pages for a large one, and look-ups gain much by it."""
        cdef rv_grid_axis *axis
        cdef size_t[RV_GRID_DIMS] keys, guides, heights
        cdef size_t rows = 1, words = 0
        cdef int k
        for k in range(self.grid.dims):
            axis = &self.grid.axis[k]
            keys[k] = words + (axis.buckets > 0)
            guides[k] = words = words + (rows * axis.key_stride or 1)
            if axis.buckets:
                words += (rows * (axis.buckets + 2) + 1) // 2
            heights[k], rows = words, rows * axis.entries
            words += rows * self.has_heights()
        cdef uint64_t[::1] memory = np.empty(words, np.uint64)
        self.arrays.append(memory)
        for k in range(self.grid.dims):
            axis = &self.grid.axis[k]
            axis.key = &memory[keys[k]]
            axis.guide = <uint32_t *>&memory[guides[k]] if axis.buckets else NULL
            axis.height = <double *>&memory[heights[k]] if self.has_heights() else NULL
        return 0

    def support(self):
        """For each axis, the ends of the cells that have mass."""
        cdef rv_grid_axis axis
        ends = []
        for axis in self.grid.axis[: self.grid.dims]:
            ends.append((axis.edge[axis.first], axis.edge[axis.last + 1]))
        return ends

    def invert(
        self,
        const double[:, ::1] uniforms,
        double[:, ::1] out,
        bint tails=False,
        bint for_float32=False,
    ):
        """Fill `out` with a point for each row of uniforms, or of their signed `tails`."""
        cdef Py_ssize_t n = out.shape[0]
        if not (uniforms.shape[0] == n and uniforms.shape[1] == out.shape[1] == self.grid.dims):
            raise ValueError("the uniforms and the points must have a column for each axis")
        with nogil:
            chosen_backend().grid_invert(
                &self.grid, &uniforms[0, 0], &out[0, 0], n, tails, for_float32
            )

    def densities(self, const double[:, ::1] points, double[::1] out, bint log):
        if not (points.shape[0] == out.shape[0] and points.shape[1] == self.grid.dims):
            raise ValueError("the points must have a column for each axis")
        with nogil:
            rv_grid_densities(&self.grid, &points[0, 0], &out[0], out.shape[0], log)

    def marginal(self, int axis):
        """Up to a factor: the mass of each cell of the axis, or the density at each node."""
        if not 0 <= axis < self.grid.dims:
            raise IndexError(f"there is no axis {axis}")
        cdef size_t entries = self.grid.axis[axis].entries
        cdef unsigned char[::1] sums = np.empty(entries * sizeof(rv_wide), np.uint8)
        result = np.empty(entries)
        cdef double[::1] out = result
        with nogil:
            rv_grid_marginal(&self.grid, axis, <rv_wide *>&sums[0], &out[0], interrupted)
        return result
