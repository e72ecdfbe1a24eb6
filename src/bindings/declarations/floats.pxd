from libc.stdint cimport uint64_t


cdef extern from "base/floats.h" nogil:
    enum:
        RV_CACHE_LINE

    uint64_t rv_bits(double x)
    double rv_double(uint64_t bits)


cdef extern from "base/rough_log.h" nogil:
    double rv_rough_log2(double x)
