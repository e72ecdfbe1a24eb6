# The owner of a user's family's table, and the kernel that reads it.

import numpy as np

from rvcore._core.kernels import STANDARD_NORMAL
from rvcore._core.kernels import ROUTINES

from libc.stdint cimport uint16_t, uint64_t, uintptr_t
from libc.string cimport strcmp

from declarations.floats cimport RV_CACHE_LINE
from declarations.kernel cimport RV_BLOCK, rv_kernel, rv_place
from declarations.routine cimport rv_routine
from declarations.rows cimport RV_ROW
from rvcore._core.kernels cimport Kernel, Routine, chosen_backend


cdef extern from "invert/tile_table.h" nogil:
    enum:
        RV_FRAME_SCALE, RV_FRAME_END, RV_TILE_CORNER

    ctypedef struct rv_tile_axis:
        double start, end
        uint64_t slots

    ctypedef struct rv_tile_table:
        rv_tile_axis score, parameter
        const uint16_t *column
        const uint16_t *index
        const double *frames
        const double *tiles
        uint64_t plain
        int trimmed

    ctypedef struct rv_tile_request:
        const double *score
        const double *parameter
        const double *low
        const double *high
        const rv_tile_table *table

    void rv_pad(double *t, size_t n)


CORNER = RV_TILE_CORNER

cdef const rv_routine *LOOK_UP = &(<Routine>ROUTINES["tile_table_quantile"]).native
cdef const rv_kernel *SCORE = (<Kernel>STANDARD_NORMAL).native


cdef aligned(values):
    """A read-only copy whose rows each fill one cache line."""
    spare = np.empty(values.size + RV_ROW)
    cdef const double[::1] memory = spare
    cdef size_t start = -<uintptr_t>&memory[0] % RV_CACHE_LINE // sizeof(double)
    copy = spare[start:start + values.size].reshape(values.shape)
    copy[...] = values
    copy.flags.writeable = False
    return copy


cdef class Tiles:
    """The table of invert/tile_table.h. Its arrays may come from a pickle."""

    cdef rv_tile_table native
    cdef readonly object column, index, frames, tiles

    def __cinit__(self, scores, parameters, column, index, frames, tiles):
        column, index = np.array(column, np.uint16), np.array(index, np.uint16, order="C")
        if not (
            column.ndim == 1
            and index.ndim == 2
            and 0 < column.size < 2**31
            and 0 < index.size < 2**31
            and frames.shape == (len(tiles), RV_ROW)
            and tiles.shape == (len(tiles), RV_ROW, RV_ROW)
        ):
            raise ValueError("the table of tiles has an impossible layout")
        if int(column.max()) >= len(index) or int(index.max()) >= len(tiles):
            raise ValueError("the index of the table of tiles points outside it")
        column.flags.writeable = index.flags.writeable = False
        self.column, self.index = column, index
        self.frames, self.tiles = aligned(frames), aligned(tiles)
        cdef const uint16_t[::1] columns = self.column
        cdef const uint16_t[:, ::1] indices = self.index
        cdef const double[:, ::1] placed = self.frames
        cdef const double[:, :, ::1] coefficients = self.tiles
        self.native.score.start, self.native.score.end = scores
        self.native.parameter.start, self.native.parameter.end = parameters
        self.native.score.slots, self.native.parameter.slots = indices.shape[1], columns.shape[0]
        self.native.column, self.native.index = &columns[0], &indices[0, 0]
        self.native.frames, self.native.tiles = &placed[0, 0], &coefficients[0, 0, 0]
        folded = self.frames[:, [RV_FRAME_SCALE, RV_FRAME_END]].any(axis=1)
        self.native.plain = np.append(folded, True).argmax()
        self.native.trimmed = not self.tiles[1:, RV_TILE_CORNER:, RV_ROW // 2:].any()


cdef struct Reader:
    rv_kernel kernel
    const rv_tile_table *table
    # The parameter, and the ends of the support. Each comes from a kernel, or else is constant.
    const rv_kernel *source[3]
    double constant[3][RV_BLOCK]


cdef int chosen_level() noexcept nogil:
    cdef const char *name = chosen_backend().name
    return 0 if strcmp(name, b"scalar") == 0 else 2 if strcmp(name, b"avx512") == 0 else 1


cdef void read(
    const rv_kernel *kernel, const double *t, double *x, size_t n, const rv_place *place
) noexcept nogil:
    cdef const Reader *reader = <const Reader *>kernel
    cdef double score[RV_BLOCK]
    cdef double found[3][RV_BLOCK]
    cdef const double *values[3]
    cdef int k
    SCORE.apply(SCORE, t, score, n, place)
    rv_pad(score, n)
    for k in range(3):
        values[k] = reader.constant[k]
        if reader.source[k]:
            reader.source[k].apply(reader.source[k], t, found[k], n, place)
            rv_pad(found[k], n)
            values[k] = found[k]
    cdef rv_tile_request request
    request.score, request.parameter = &score[0], values[0]
    request.low, request.high, request.table = values[1], values[2], reader.table
    cdef const double *inputs = <const double *>&request
    LOOK_UP.run[chosen_level()](&inputs, x, n)


cdef class Tiled(Kernel):
    """Reads `tiles`, given a float or a kernel for the parameter and each end of the support.
    Gives NaN where there is no tile. A tail beyond the table is read as the last one in it."""

    cdef Reader reader
    cdef Tiles tiles
    cdef tuple inputs

    def __cinit__(self, Tiles tiles not None, parameter, low, high):
        cdef int k, i
        cdef double number
        self.tiles, self.inputs = tiles, (parameter, low, high)
        for k, value in enumerate(self.inputs):
            if isinstance(value, Kernel):
                self.reader.source[k] = (<Kernel>value).native
                continue
            number = value
            for i in range(<int>RV_BLOCK):
                self.reader.constant[k][i] = number
        self.reader.kernel.apply, self.reader.table = read, &tiles.native
        # Its buffers take as much of the stack as two programs.
        self.native, self.depth = &self.reader.kernel, 3

    def parts(self):
        return tuple(value for value in self.inputs if isinstance(value, Kernel))
