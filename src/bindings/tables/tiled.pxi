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

    ctypedef struct rv_curves:
        rv_tile_axis axis
        const uint16_t *piece
        const double *rows
        uint64_t count

    ctypedef struct rv_tile_table:
        rv_tile_axis score, parameter
        const uint16_t *column
        const uint16_t *index
        const double *frames
        const double *tiles
        uint64_t plain
        int trimmed
        rv_curves totals, odds, places
        double guard

    ctypedef struct rv_tile_request:
        const double *value
        const double *parameter
        const double *low
        const double *high
        double *stretch
        const rv_tile_table *table

    void rv_pad(double *t, size_t n)
    size_t rv_padded(size_t n)


CORNER = RV_TILE_CORNER

cdef const rv_routine *LOOK_UP = &(<Routine>ROUTINES["tile_table_quantile"]).native
cdef const rv_routine *STRETCH = &(<Routine>ROUTINES["tile_table_stretch"]).native
cdef dict ROUTINE_FOR = {
    "quantile": "tile_table_quantile", "tail": "tile_tail", "log_total": "tile_table_log_total"
}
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
    cdef list kept

    def __cinit__(self, scores, parameters, column, index, frames, tiles, curves, double guard):
        """`curves` holds the pieces and rows of the totals, the odds and the places."""
        cdef rv_tile_table *to = &self.native
        self.kept, to.guard = [], guard
        self.hold(&to.totals, parameters, curves[0][0], curves[0][1])
        self.hold(&to.odds, parameters, curves[1][0], curves[1][1])
        self.hold(&to.places, parameters, curves[2][0], curves[2][1])
        cdef Py_ssize_t stretches = to.odds.count + 1
        column, index = np.array(column, np.uint16), np.array(index, np.uint16, order="C")
        if not (
            column.ndim == 1
            and index.ndim == 2
            and 0 < column.size < 2**31
            and 0 < index.size < 2**31
            and index.shape[1] % stretches == 0
            and to.totals.count == 1
            and to.places.count == to.odds.count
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
        to.score.slots, to.parameter.slots = indices.shape[1] // stretches, columns.shape[0]
        self.native.column, self.native.index = &columns[0], &indices[0, 0]
        self.native.frames, self.native.tiles = &placed[0, 0], &coefficients[0, 0, 0]
        folded = self.frames[:, [RV_FRAME_SCALE, RV_FRAME_END]].any(axis=1)
        self.native.plain = np.append(folded, True).argmax()
        self.native.trimmed = not self.tiles[1:, RV_TILE_CORNER:, RV_ROW // 2:].any()

    cdef hold(self, rv_curves *curves, parameters, piece, rows):
        piece = np.array(piece, np.uint16)
        if not (
            piece.ndim == 1
            and 0 < piece.size < 2**31
            and rows.ndim == 3
            and rows.shape[2] == RV_ROW
            and 0 < rows.size < 2**31
            and int(piece.max()) < len(rows)
        ):
            raise ValueError("the curves of the table of tiles have an impossible layout")
        cdef const uint16_t[::1] pieces = piece
        cdef const double[:, :, ::1] values = aligned(rows)
        self.kept += [pieces, values]
        curves.axis.start, curves.axis.end = parameters
        curves.axis.slots, curves.count = pieces.shape[0], values.shape[1] - 1
        curves.piece, curves.rows = &pieces[0], &values[0, 0, 0]


cdef struct Reader:
    rv_kernel kernel
    const rv_tile_table *table
    const rv_routine *routine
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
    cdef double within[RV_BLOCK]
    cdef double stretch[RV_BLOCK]
    cdef double score[RV_BLOCK]
    cdef double found[3][RV_BLOCK]
    cdef const double *values[3]
    cdef int k, level = chosen_level()
    cdef size_t i
    for k in range(3):
        values[k] = reader.constant[k]
        if reader.source[k]:
            reader.source[k].apply(reader.source[k], t, found[k], n, place)
            rv_pad(found[k], n)
            values[k] = found[k]
    cdef rv_tile_request request
    request.value, request.parameter, request.stretch = t, values[0], stretch
    request.low, request.high, request.table = values[1], values[2], reader.table
    cdef const double *inputs = <const double *>&request
    cdef bint has_breaks = reader.routine == LOOK_UP and reader.table.odds.count
    if has_breaks:
        STRETCH.run[level](&inputs, within, n)
        # The score must see only tails, so a NaN travels by the parameter.
        for i in range(rv_padded(n)):
            found[0][i] = values[0][i] + 0 * within[i]
            within[i] = within[i] if within[i] == within[i] else 0.25
        t, request.parameter = within, found[0]
    if reader.routine == LOOK_UP:
        SCORE.apply(SCORE, t, score, n, place)
        rv_pad(score, n)
        request.value = score
    reader.routine.run[level](&inputs, x, n)


cdef class Tiled(Kernel):
    """Reads `tiles`, given a float or a kernel for the parameter and each end of the support.

    It gives the "quantile" of a signed tail, the signed "tail" at an x, or the "log_total"; and NaN
    where the table lacks them. A tail beyond the table is read as the last one in it."""

    cdef Reader reader
    cdef Tiles tiles
    cdef tuple inputs

    def __cinit__(self, Tiles tiles not None, str name, parameter, low, high):
        cdef int k, i
        cdef double number
        self.tiles, self.inputs = tiles, (parameter, low, high)
        self.reader.routine = &(<Routine?>ROUTINES[ROUTINE_FOR[name]]).native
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
