from libc.stdint cimport uint32_t, uint64_t

from declarations.kernel cimport rv_kernel


cdef extern from "weights/guide.h" nogil:
    enum:
        RV_ITEM_LIMIT

    ctypedef struct rv_guided:
        rv_kernel kernel
        size_t count, cells
        const double *value
        const rv_kernel *fallback

    double rv_safe_scale(double total)
    double rv_checked_sum(const double *weight, size_t count)
    double rv_guided_build(rv_guided *, const double *, double, uint64_t *, uint32_t *)
