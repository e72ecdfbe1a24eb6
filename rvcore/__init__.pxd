# The declarations of rvcore.h. Compile with rvcore.get_include() and numpy.get_include().
from libc.stdint cimport uint32_t


cdef extern from "rvcore.h" nogil:
    const uint32_t RVCORE_API_VERSION
    const char *RVCORE_CAPSULE_NAME

    # The bitgen_t pointers are void here, so that numpy.random's own declaration fits them.
    ctypedef struct rvcore_distribution:
        uint32_t version
        const void *state
        double (*draw)(const void *state, void *bitgen) noexcept nogil
        void (*fill)(const void *state, void *bitgen, double *out, size_t n) noexcept nogil
        double (*from_uniform)(const void *state, double u) noexcept nogil
