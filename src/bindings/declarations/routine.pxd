cdef extern from "invert/routine.h" nogil:
    enum:
        RV_ARGUMENTS
        RV_LEVELS

    ctypedef void rv_run(const double *const *, double *, size_t) noexcept nogil

    ctypedef struct rv_listed_routine:
        const char *name
        int arguments
        rv_run *run

    ctypedef struct rv_routine:
        int arguments
        rv_run *run[RV_LEVELS]
