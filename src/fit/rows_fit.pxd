from invert.rows cimport rv_rows


cdef extern from "fit/rows_fit.h" nogil:
    ctypedef struct rv_knots:
        const double *v
        const double *x
        size_t count

    ctypedef struct rv_rows_report:
        size_t rows
        double absolute, relative

    int rv_rows_fit(rv_rows *, double *, const rv_knots *, double, rv_rows_report *)
