from libc.stddef cimport ptrdiff_t
from libc.stdint cimport uint16_t

ctypedef void (*rv_apply)(
    const rv_kernel *, const double *, double *, size_t, const rv_place *
) noexcept nogil


cdef extern from "base/kernel.h" nogil:
    enum:
        RV_BLOCK
        RV_PAD

    const double RV_LEAST_UNIFORM

    ctypedef struct rv_place:
        int ndim
        const ptrdiff_t *shape
        size_t offset
        const uint16_t *which

    ctypedef struct rv_kernel:
        rv_apply apply

    double rv_apply_to_one(const rv_kernel *kernel, double t)
    double rv_quantile_of(const rv_kernel *kernel, double u)
