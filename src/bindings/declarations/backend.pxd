from libc.stddef cimport ptrdiff_t

from declarations.screened cimport rv_screened


cdef extern from "backends/backend.h" nogil:
    ctypedef struct rv_backend:
        const char *name
        void (*grid_invert)(const void *, const double *, double *, size_t, int, int) noexcept nogil
        void (*place_on_axis)(
            const double *, const double *, const double *, size_t, double *, double *
        ) noexcept nogil
        void (*place_in_steps)(
            const double *, const double *, const double *, double, rv_screened *
        ) noexcept nogil
        void (*screen)(
            const double *,
            const double *,
            double,
            const double *,
            const double *,
            size_t,
            rv_screened *,
        ) noexcept nogil
        ptrdiff_t (*keep)(
            const double *,
            const double *,
            size_t,
            double,
            const double *,
            const double *,
            size_t,
            double *,
        ) noexcept nogil
