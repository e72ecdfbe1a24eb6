from declarations.backend cimport rv_backend
from declarations.kernel cimport rv_apply


cdef extern from "backends/dispatch.h" nogil:
    const rv_backend *rv_usable_backend(int index)
    const rv_backend *rv_chosen_backend

    rv_apply rv_cubics_lookup
    rv_apply rv_exponential_quantile
    rv_apply rv_guided_lookup
    rv_apply rv_normal_quantile
    rv_apply rv_pieces_invert
    rv_apply rv_plain_exponential
    rv_apply rv_program_run
    rv_apply rv_rows_lookup
