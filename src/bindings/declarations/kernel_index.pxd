from declarations.backend cimport rv_backend
from declarations.kernel cimport rv_apply


cdef extern from "backends/kernel_index.h" nogil:
    enum:
        RV_INDEX_polynomial_tails
        RV_INDEX_segments_invert
        RV_INDEX_stacked_lookup

    rv_apply rv_kernel_at(const rv_backend *backend, int index)
