# The exact inverse of a law in pieces, and the tables that stand in front of an exact inverse.

import numpy as np

from libc.stdint cimport uintptr_t

from declarations.cubics cimport RV_CUBIC_TABLE, rv_cubics, rv_cubics_fit
from declarations.dispatch cimport rv_cubics_lookup, rv_pieces_invert, rv_rows_lookup
from declarations.floats cimport RV_CACHE_LINE
from declarations.kernel cimport rv_kernel
from declarations.piece cimport rv_piece, rv_pieces
from declarations.rows cimport (
    RV_MAX_ROWS,
    RV_ROW,
    RV_ROWS_MOST_BITS,
    RV_ROWS_MOST_OCTAVES,
    RV_ROW_CHILDREN,
    rv_rows,
)
from declarations.rows_fit cimport rv_knots, rv_rows_fit, rv_rows_report


cdef class Pieces(Kernel):
    """The exact inverse of a law in pieces."""

    cdef rv_pieces law
    cdef const double[::1] memory

    def __cinit__(self, pieces, bint open_ends, bint by_libm=False):
        self.memory = pieces.view(np.float64)
        self.law.count = self.memory.shape[0] * sizeof(double) // sizeof(rv_piece)
        if self.law.count == 0:
            raise ValueError("a table needs at least one piece")
        self.law.kernel.apply = rv_pieces_invert
        self.law.by_libm = by_libm
        self.law.piece, self.law.open = <const rv_piece *>&self.memory[0], open_ends
        self.native = &self.law.kernel


cdef double[::1] on_a_cache_line(size_t count):
    """A row that straddled two lines would cost two misses."""
    cdef double[::1] spare = np.empty(count + RV_CACHE_LINE // sizeof(double))
    cdef size_t start = -<uintptr_t>&spare[0] % RV_CACHE_LINE // sizeof(double)
    return spare[start:start + count]


cdef class Cubics(Kernel):
    """A table in front of `exact`, whose law must be smooth and symmetric about 0."""

    cdef rv_cubics cubics
    cdef Kernel exact
    cdef double[::1] table

    def __cinit__(self, Kernel exact not None):
        self.table = on_a_cache_line(RV_CUBIC_TABLE)
        rv_cubics_fit(exact.native, &self.table[0])
        self.exact, self.depth = exact, exact.depth + 1
        self.cubics = rv_cubics(rv_kernel(rv_cubics_lookup), exact.native, &self.table[0])
        self.native = &self.cubics.kernel

    def parts(self):
        return (self.exact,)


cdef class Rows(Kernel):
    """A table with no search in front of `exact`. The table may come from a pickle."""

    cdef rv_rows rows
    cdef readonly Kernel exact
    cdef readonly object table

    def __cinit__(self, Kernel exact not None, const double[:, ::1] table, int bits, int octaves):
        cdef Py_ssize_t k, count = table.shape[0]
        cdef double child
        if not (
            0 < bits <= RV_ROWS_MOST_BITS
            and 0 < octaves <= RV_ROWS_MOST_OCTAVES
            and table.shape[1] == RV_ROW
        ):
            raise ValueError("the table of quantiles has an impossible layout")
        if count < 2 * (octaves << bits) + 2:
            raise ValueError("the table of quantiles is too short")
        cdef double[::1] memory = on_a_cache_line(count * RV_ROW)
        self.table = np.asarray(memory).reshape(count, RV_ROW)
        self.table[:] = table
        self.table.flags.writeable = False
        for k in range(count):
            child = table[k, 1]
            if table[k, 0] != table[k, 0] and child != 0:
                # Children come after their parent, so a descent always ends.
                if not k + 1 <= child <= count - RV_ROW_CHILDREN:
                    raise ValueError(f"row {k} of the table of quantiles points outside it")
        self.exact, self.depth = exact, exact.depth + 1
        self.rows.kernel.apply = rv_rows_lookup
        self.rows.exact, self.rows.table = exact.native, &memory[0]
        self.rows.bits, self.rows.octaves = bits, octaves
        self.native = &self.rows.kernel

    def parts(self):
        return (self.exact,)

    @property
    def layout(self):
        return self.rows.bits, self.rows.octaves


def fit_rows(
    Kernel exact, const double[:, ::1] lower, const double[:, ::1] upper, double tolerance
):
    """Return the `Rows` for `exact`, with their absolute and relative u-error.

    `lower` and `upper` hold the knots of each side: a row of v and a row of x.
    """
    cdef rv_rows rows
    cdef rv_rows_report report
    cdef rv_knots knots[2]
    cdef double[:, ::1] table = np.empty((RV_MAX_ROWS, RV_ROW))
    cdef int failed
    knots[0] = rv_knots(&lower[0, 0], &lower[1, 0], lower.shape[1])
    knots[1] = rv_knots(&upper[0, 0], &upper[1, 0], upper.shape[1])
    rows.exact = exact.native
    with nogil:
        failed = rv_rows_fit(&rows, &table[0, 0], knots, tolerance, &report)
    if failed:
        raise MemoryError
    fitted = Rows(exact, table[:report.rows], rows.bits, rows.octaves)
    return fitted, report.absolute, report.relative
