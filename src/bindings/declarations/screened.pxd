cdef extern from "reject/screened.h" nogil:
    ctypedef struct rv_screened:
        double *kept
        double *open
        size_t kept_count, open_count
