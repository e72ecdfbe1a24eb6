from declarations.kernel cimport rv_kernel


cdef extern from "invert/rows.h" nogil:
    enum:
        RV_ROW
        RV_ROW_CHILDREN
        RV_MAX_ROWS
        RV_ROWS_MOST_BITS
        RV_ROWS_MOST_OCTAVES

    ctypedef struct rv_rows:
        rv_kernel kernel
        const rv_kernel *exact
        const double *table
        int bits, octaves
