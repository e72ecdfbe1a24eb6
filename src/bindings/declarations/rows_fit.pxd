from declarations.kernel cimport rv_apply, rv_kernel
from declarations.piece cimport rv_piece
from declarations.rows cimport rv_rows


cdef extern from "fit/rows_fit.h" nogil:
    ctypedef struct rv_knots:
        const double *v
        const double *x
        size_t count

    ctypedef struct rv_rows_report:
        size_t rows
        double absolute, relative

    int rv_rows_fit(rv_rows *, double *, const rv_knots *, double, rv_rows_report *)

    enum:
        RV_PURE_OCTAVES

    ctypedef struct rv_pure_rows:
        rv_kernel kernel
        const rv_kernel *exact
        double tolerance
        int bits
        rv_knots knots[2]

    void rv_knots_of_pieces(const rv_piece *, size_t, double *, rv_knots *)
    size_t rv_pure_rows_room(const rv_pure_rows *)
    rv_apply rv_pure_rows_apply
    size_t rv_pure_rows_fit(const rv_pure_rows *, double *)
