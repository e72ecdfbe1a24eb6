# Declared here because cimporting numpy.random ties a build to one numpy version.
cdef extern from "numpy/random/bitgen.h" nogil:
    ctypedef struct bitgen_t:
        void *state
        double (*next_double)(void *state) noexcept nogil
