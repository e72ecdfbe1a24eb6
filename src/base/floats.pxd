from libc.math cimport M_LN2, log2
from libc.stdint cimport int64_t, uint64_t


cdef extern from "base/floats.h" nogil:
    enum:
        RV_CACHE_LINE

    uint64_t rv_bits(double x)
    double rv_double(uint64_t bits)


cdef inline double rough_log2(double x) noexcept nogil:
    """Low by under 0.09: the bits of a normal float rise almost as its logarithm does."""
    return <int64_t>rv_bits(x) * 2.0**-52 - 1023 if x > 1e-300 else log2(x)


cdef inline double rough_log(double x) noexcept nogil:
    return rough_log2(x) * M_LN2
