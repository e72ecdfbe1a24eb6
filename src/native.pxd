# The C kernels, as the Cython modules see them.
from libc.stddef cimport ptrdiff_t
from libc.stdint cimport uint8_t, uint32_t, uint64_t

ctypedef void (*rv_apply)(
    const rv_kernel *, const double *, double *, size_t, const rv_place *
) noexcept nogil


# Declared here because cimporting numpy.random ties a build to one numpy version.
cdef extern from "numpy/random/bitgen.h" nogil:
    ctypedef struct bitgen_t:
        void *state
        double (*next_double)(void *state) noexcept nogil


cdef extern from "kernel.h" nogil:
    enum:
        RV_BLOCK
        RV_PAD

    ctypedef struct rv_place:
        int ndim
        const ptrdiff_t *shape
        size_t offset

    ctypedef struct rv_kernel:
        rv_apply apply

    uint64_t rv_bits(double x)
    double rv_double(uint64_t bits)
    double rv_quantile_of(const rv_kernel *kernel, double u)


cdef extern from "piece.h" nogil:
    enum:
        RV_NODES
        RV_POLYNOMIAL
        RV_ATOM
        RV_POWER

    ctypedef struct rv_piece:
        double low, high, below, above, mass, error, least, kind, origin, width
        double c[17]

    ctypedef struct rv_pieces:
        rv_kernel kernel
        const rv_piece *piece
        size_t count
        int open

    double rv_piece_mass(const rv_piece *piece, double start, double stop)
    double rv_piece_density(const rv_piece *piece, double x)


cdef extern from "rows.h" nogil:
    enum:
        RV_ROW
        RV_ROW_CHILDREN
        RV_MAX_ROWS

    ctypedef struct rv_rows:
        rv_kernel kernel
        const rv_kernel *exact
        const double *table
        int bits, octaves

    ctypedef struct rv_knots:
        const double *v
        const double *x
        size_t count

    ctypedef struct rv_rows_report:
        size_t rows
        double absolute, relative

    int rv_rows_fit(rv_rows *, double *, const rv_knots *, double, rv_rows_report *)


cdef extern from "program.h" nogil:
    enum:
        RV_REGISTERS
        RV_INPUTS
        RV_ARRAY_INPUTS
        RV_OPERANDS
        RV_OPERATION_COUNT

    ctypedef enum rv_input_kind:
        RV_CONSTANT
        RV_PER_DRAW
        RV_LOOKUP
        RV_CALLEE

    ctypedef struct rv_instruction:
        uint8_t operation

    ctypedef struct rv_input:
        rv_input_kind kind
        double constant[16]
        const rv_kernel *callee
        const double *array
        const ptrdiff_t *shape
        size_t size
        int ndim

    ctypedef struct rv_program:
        rv_kernel kernel
        const rv_instruction *code
        int length, input_count
        rv_input input[20]

    const char **rv_operation_names


cdef extern from "guide.h" nogil:
    ctypedef struct rv_guided:
        rv_kernel kernel
        size_t count, cells
        const double *value
        const rv_kernel *fallback

    double rv_safe_scale(double total)
    double rv_checked_sum(const double *weight, size_t count)
    double rv_guided_build(rv_guided *, const double *, double, uint64_t *, uint32_t *)


cdef extern from "pcg64.h" nogil:
    ctypedef struct rv_u128:
        uint64_t low, high

    ctypedef struct rv_pcg:
        rv_u128 state, increment
        int dxsm

    ctypedef struct rv_pcg_lanes:
        pass

    rv_u128 rv_pcg_state_after(const rv_pcg *pcg, uint64_t steps)
    void rv_pcg_spread(const rv_pcg *pcg, uint64_t start, rv_pcg_lanes *lanes)


cdef extern from "backend.h" nogil:
    ctypedef struct rv_screened:
        double *kept
        double *open
        size_t kept_count, open_count

    ctypedef struct rv_backend:
        const char *name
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

    const rv_backend *rv_usable_backend(int index)
    const rv_backend *rv_chosen_backend
    rv_apply rv_pieces_invert, rv_rows_lookup, rv_guided_lookup, rv_program_run
    rv_apply rv_exponential_quantile, rv_normal_quantile


cdef extern from "draw.h" nogil:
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
