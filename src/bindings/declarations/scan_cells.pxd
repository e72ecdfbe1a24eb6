from libc.stddef cimport ptrdiff_t


cdef extern from "intervals/scan_cells.h" nogil:
    ctypedef struct rv_scan_cell:
        double entry, low, high, left, right, top

    ctypedef struct rv_stretch:
        pass

    ctypedef struct rv_stretches:
        rv_stretch *row
        ptrdiff_t count

    rv_stretches rv_first_stretches(
        const rv_scan_cell *, ptrdiff_t, const double *, const double *, const double *, double,
        bint,
    )
    rv_stretches rv_stretch_parts(const rv_stretch *, ptrdiff_t)
