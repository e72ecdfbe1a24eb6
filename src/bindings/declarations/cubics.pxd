from declarations.kernel cimport rv_kernel


cdef extern from "invert/cubics.h" nogil:
    enum:
        RV_CUBIC_TABLE

    ctypedef struct rv_cubics:
        rv_kernel kernel
        const rv_kernel *exact
        const double *table

    void rv_cubics_fit(const rv_kernel *exact, double *table)
