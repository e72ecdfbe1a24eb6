from libc.stdint cimport int32_t

from declarations.backend cimport rv_backend


cdef extern from "formula/tape.h" nogil:
    ctypedef struct rv_tape

    ctypedef struct rv_column:
        const double *data
        size_t step

    ctypedef struct rv_cell_bounds:
        double log_floor, log_ceiling, log_unresolved
        int undefined, switches

    ctypedef struct rv_box_bounds:
        double low, high, least_slope, greatest_slope
        int undefined

    enum:
        RV_TAKE_LOG
        RV_DENOISE
        RV_IS_LOG

    size_t rv_tape_scratch(const rv_tape *)
    void rv_tape_plain(const rv_tape *, const rv_column *, size_t, double *, double *)
    void rv_tape_values(
        const rv_tape *, const rv_column *, size_t, double *, double *, double *, double *
    )
    void rv_tape_floats(const rv_tape *, int, const rv_column *, size_t, double *, double *)
    int rv_tape_may_cancel(const rv_tape *)
    int rv_tape_log_may_cancel(const rv_tape *)
    void rv_tape_bound_cell(
        const rv_tape *, int, double, double, const double *, rv_cell_bounds *, double *
    )
    void rv_tape_bound_integers(
        const rv_tape *, int, double, double, const double *, rv_cell_bounds *, double *
    )
    void rv_tape_bound_box(
        const rv_tape *,
        int,
        int,
        const double *,
        const double *,
        const double *,
        rv_box_bounds *,
        double *,
    )
    size_t rv_tape_switches(
        const rv_tape *, double, double, const double *, double *, size_t, double *
    )
    int rv_tape_is_transparent(const rv_tape *, int)
    int rv_tape_is_bounded(const rv_tape *)


cdef extern from "formula/recording.h" nogil:
    enum:
        RV_STORED_OPERATIONS
        RV_MOST_OPERANDS

    ctypedef struct rv_ufunc_loop

    ctypedef struct rv_tape_table:
        const double *data
        size_t length

    ctypedef struct rv_tape_call:
        rv_ufunc_loop *loop
        void *data
        int32_t count
        int32_t operands[4]
        int32_t monotone

    ctypedef struct rv_recording:
        const int32_t *steps
        const double *constants
        const rv_tape_table *tables
        const rv_tape_call *calls
        size_t step_count, constant_count, table_count, call_count
        int32_t coordinates, parameters, output
        const rv_backend *(*backend)() noexcept nogil

    const char *rv_tape_operation_name(int)
    rv_tape *rv_tape_new(const rv_recording *, const char **)
    void rv_tape_free(rv_tape *)
    size_t rv_tape_size(const rv_tape *)
