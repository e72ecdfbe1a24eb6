from declarations.backend cimport rv_backend
from declarations.kernel cimport rv_kernel, rv_place


cdef extern from "streams/draw.h" nogil:
    ctypedef struct rv_source
    ctypedef void rv_filler(const rv_source *, double *, size_t, const void *) noexcept nogil

    ctypedef struct rv_source:
        const double *tails
        rv_filler *fill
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

    rv_filler rv_pcg_fill, rv_mt19937_fill, rv_sfc64_fill
    void rv_next_tails(rv_source *source, double *t, size_t n, const void *soon)
    void rv_draw(rv_source, const rv_kernel *, const rv_sink *, rv_place, size_t n)
