from backends.backend cimport rv_backend
from base.kernel cimport rv_kernel, rv_place
from streams.pcg64 cimport rv_pcg_lanes


cdef extern from "streams/draw.h" nogil:
    ctypedef struct rv_source:
        const double *tails
        rv_pcg_lanes *lanes
        double (*next_double)(void *state) noexcept nogil
        void *state
        const rv_backend *backend

    ctypedef enum rv_dtype:
        RV_FLOAT64
        RV_FLOAT32
        RV_INT64

    ctypedef struct rv_sink:
        void *data
        rv_dtype dtype
        float least, most

    void rv_next_tails(rv_source *source, double *t, size_t n, const void *soon)
    void rv_draw(rv_source, const rv_kernel *, const rv_sink *, rv_place, size_t n)
