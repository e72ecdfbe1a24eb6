"""Python owners of the C kernels, and the choice of instruction set."""

import os

import numpy as np

from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBuffer_Release, PyObject_GetBuffer
from libc.stddef cimport ptrdiff_t
from libc.stdint cimport uint32_t, uint64_t, uintptr_t

from backends.backend cimport rv_backend
from backends.dispatch cimport (
    rv_chosen_backend,
    rv_cubics_lookup,
    rv_exponential_quantile,
    rv_guided_lookup,
    rv_normal_quantile,
    rv_pieces_invert,
    rv_plain_exponential,
    rv_program_run,
    rv_rows_lookup,
    rv_usable_backend,
)
from base.floats cimport RV_CACHE_LINE
from base.kernel cimport RV_PAD, rv_apply, rv_apply_to_one, rv_kernel
from fit.rows_fit cimport rv_knots, rv_rows_fit, rv_rows_report
from invert.cubics cimport RV_CUBIC_TABLE, rv_cubics, rv_cubics_fit
from invert.piece cimport rv_piece, rv_pieces
from invert.program cimport (
    RV_ARRAY_INPUTS,
    RV_CALLEE,
    RV_CONSTANT,
    RV_INPUTS,
    RV_LOOKUP,
    RV_OPERANDS,
    RV_OPERATION_COUNT,
    RV_OP_call,
    RV_OP_routine,
    RV_OP_take,
    RV_PER_DRAW,
    RV_REGISTERS,
    RV_ROUTINE,
    rv_input,
    rv_instruction,
    rv_operation_names,
    rv_program,
)
from invert.rows cimport (
    RV_MAX_ROWS,
    RV_ROW,
    RV_ROWS_MOST_BITS,
    RV_ROWS_MOST_OCTAVES,
    RV_ROW_CHILDREN,
    rv_rows,
)
from weights.guide cimport RV_ITEM_LIMIT, rv_checked_sum, rv_guided, rv_guided_build, rv_safe_scale

OPERATIONS = {rv_operation_names[k].decode(): k for k in range(<int>RV_OPERATION_COUNT)}
REGISTERS = RV_REGISTERS
OPERANDS = RV_OPERANDS
INPUTS = RV_INPUTS
ARRAY_INPUTS = RV_ARRAY_INPUTS

cdef object float64 = np.float64

cdef enum:
    # A guide has this many cells beyond its share for each item: 512 bytes, which cost nothing.
    SPARE_CELLS = 128
    # A long list gets 1.5 cells an item and these 128 KiB: a finer guide would miss the cache.
    CACHED_CELLS = 32768


cdef const rv_backend *chosen_backend() noexcept nogil:
    return rv_chosen_backend


def simd_levels():
    levels = []
    while rv_usable_backend(len(levels)):
        levels.append(rv_usable_backend(len(levels)).name.decode())
    return levels


def simd_level():
    """Return the instruction set in use: "scalar", "avx2", "avx512" or "neon".

    The best one that the processor has is chosen at import, unless the environment variable
    ``RVCORE_SIMD`` names another. All give the same draws.
    """
    return rv_chosen_backend.name.decode()


def select_simd(level):
    global rv_chosen_backend
    levels = simd_levels()
    if level not in levels:
        raise ValueError(f"RVCORE_SIMD is {level!r}, but this processor offers only {levels}")
    rv_chosen_backend = rv_usable_backend(levels.index(level))  # no-cython-lint


select_simd(os.environ.get("RVCORE_SIMD", "").strip().lower() or simd_levels().pop())


cdef class Kernel:
    """Keeps a C kernel, and all that it points to, alive."""

    def at(self, double t):
        """One value, as a numpy scalar. The kernel must have scalar parameters."""
        return float64(rv_apply_to_one(self.native, t))

    def parts(self):
        """The kernels that it calls."""
        return ()


cdef class Routine:
    """A compiled function that a program can call: see routines.pyx."""

    @property
    def arguments(self):
        return self.native.arguments


cdef class Standard(Kernel):
    """A kernel with no parameters."""

    cdef rv_kernel kernel


cdef Standard standard(rv_apply apply):
    cdef Standard made = Standard()
    made.kernel.apply, made.native = apply, &made.kernel
    return made


PLAIN_EXPONENTIAL = standard(rv_plain_exponential)
STANDARD_EXPONENTIAL = standard(rv_exponential_quantile)
STANDARD_NORMAL = standard(rv_normal_quantile)


cdef class Pieces(Kernel):
    """The exact inverse of a law in pieces."""

    cdef rv_pieces law
    cdef const double[::1] memory

    def __cinit__(self, pieces, bint open_ends):
        self.memory = pieces.view(np.float64)
        self.law.count = self.memory.shape[0] * sizeof(double) // sizeof(rv_piece)
        if self.law.count == 0:
            raise ValueError("a table needs at least one piece")
        self.law.kernel.apply = rv_pieces_invert
        self.law.piece, self.law.open = <const rv_piece *>&self.memory[0], open_ends
        self.native = &self.law.kernel


cdef double[::1] on_a_cache_line(size_t count):
    """A row that straddled two lines would cost two misses."""
    cdef double[::1] spare = np.empty(count + RV_CACHE_LINE // sizeof(double))
    cdef size_t start = -<uintptr_t>&spare[0] % RV_CACHE_LINE // sizeof(double)
    return spare[start:start + count]


cdef class Cubics(Kernel):
    """A table in front of `exact`, whose law must be smooth and symmetric about 0."""

    cdef rv_cubics cubics
    cdef Kernel exact
    cdef double[::1] table

    def __cinit__(self, Kernel exact not None):
        self.table = on_a_cache_line(RV_CUBIC_TABLE)
        rv_cubics_fit(exact.native, &self.table[0])
        self.exact, self.depth = exact, exact.depth + 1
        self.cubics = rv_cubics(rv_kernel(rv_cubics_lookup), exact.native, &self.table[0])
        self.native = &self.cubics.kernel

    def parts(self):
        return (self.exact,)


cdef class Rows(Kernel):
    """A table with no search in front of `exact`. The table may come from a pickle."""

    cdef rv_rows rows
    cdef readonly Kernel exact
    cdef readonly object table

    def __cinit__(self, Kernel exact not None, const double[:, ::1] table, int bits, int octaves):
        cdef Py_ssize_t k, count = table.shape[0]
        cdef double child
        if not (
            0 < bits <= RV_ROWS_MOST_BITS
            and 0 < octaves <= RV_ROWS_MOST_OCTAVES
            and table.shape[1] == RV_ROW
        ):
            raise ValueError("the table of quantiles has an impossible layout")
        if count < 2 * (octaves << bits) + 2:
            raise ValueError("the table of quantiles is too short")
        cdef double[::1] memory = on_a_cache_line(count * RV_ROW)
        self.table = np.asarray(memory).reshape(count, RV_ROW)
        self.table[:] = table
        self.table.flags.writeable = False
        for k in range(count):
            child = table[k, 1]
            if table[k, 0] != table[k, 0] and child != 0:
                # Children come after their parent, so a descent always ends.
                if not k + 1 <= child <= count - RV_ROW_CHILDREN:
                    raise ValueError(f"row {k} of the table of quantiles points outside it")
        self.exact, self.depth = exact, exact.depth + 1
        self.rows.kernel.apply = rv_rows_lookup
        self.rows.exact, self.rows.table = exact.native, &memory[0]
        self.rows.bits, self.rows.octaves = bits, octaves
        self.native = &self.rows.kernel

    def parts(self):
        return (self.exact,)

    @property
    def layout(self):
        return self.rows.bits, self.rows.octaves


def fit_rows(
    Kernel exact, const double[:, ::1] lower, const double[:, ::1] upper, double tolerance
):
    """Return the `Rows` for `exact`, with their absolute and relative u-error.

    `lower` and `upper` hold the knots of each side: a row of v and a row of x.
    """
    cdef rv_rows rows
    cdef rv_rows_report report
    cdef rv_knots knots[2]
    cdef double[:, ::1] table = np.empty((RV_MAX_ROWS, RV_ROW))
    cdef int failed
    knots[0] = rv_knots(&lower[0, 0], &lower[1, 0], lower.shape[1])
    knots[1] = rv_knots(&upper[0, 0], &upper[1, 0], upper.shape[1])
    rows.exact = exact.native
    with nogil:
        failed = rv_rows_fit(&rows, &table[0, 0], knots, tolerance, &report)
    if failed:
        raise MemoryError
    fitted = Rows(exact, table[:report.rows], rows.bits, rows.octaves)
    return fitted, report.absolute, report.relative


cdef class Guided(Kernel):
    """Picks an item by its weight. Gives its index, or its value, or what `fallback` gives if
    that is NaN. Raises ValueError unless the weights are finite, not negative and not all zero."""

    cdef rv_guided law
    cdef readonly object keys
    # The sum of the weights, once they are multiplied by the power of two `scale`.
    cdef readonly double total, scale
    cdef object owned

    def __cinit__(self, const double[::1] weights, size_t fineness=2):
        cdef size_t count = weights.shape[0]
        cdef double rough = rv_checked_sum(&weights[0], count)
        if not (rough > 0 and count < RV_ITEM_LIMIT):
            raise ValueError("the weights are not valid")
        # Short lists can afford a guide so fine that a cell seldom holds two items.
        cdef size_t cells = min(fineness * count + SPARE_CELLS, count + count // 2 + CACHED_CELLS)
        self.keys, guide = np.empty(count, np.uint64), np.empty(cells + 2, np.uint32)
        cdef uint64_t[::1] key = self.keys
        cdef uint32_t[::1] first = guide
        self.scale, self.owned = rv_safe_scale(rough), guide
        self.law.count, self.law.cells = count, cells
        with nogil:
            self.total = rv_guided_build(&self.law, &weights[0], self.scale, &key[0], &first[0])
        self.law.kernel.apply = rv_guided_lookup
        self.native = &self.law.kernel

    def set_values(self, const double[::1] values, Kernel fallback=None):
        """Part of building the kernel."""
        if <size_t>values.shape[0] != self.law.count:
            raise ValueError("there must be one value for each weight")
        self.owned, self.law.value = (self.owned, values, fallback), &values[0]
        if fallback is not None:
            self.law.fallback, self.depth = fallback.native, fallback.depth + 1


cdef class Program(Kernel):
    """Compiled instructions, bound to their inputs.

    An input is a float, a `Kernel`, or a C-ordered float64 array: one to look values up in if
    its position is in `lookups`, and otherwise one that is broadcast against the result.
    """

    cdef rv_program program
    cdef Py_buffer views[RV_INPUTS]
    cdef bytes code
    cdef tuple inputs

    def __cinit__(self, bytes code, tuple inputs, lookups):
        cdef rv_input *to
        cdef Py_buffer *view
        cdef int k, lane, per_draw = 0, spare = 0
        if len(inputs) > RV_INPUTS:
            raise ValueError(f"a program can have at most {INPUTS} inputs and constants")
        self.code, self.inputs, self.depth = code, inputs, 1
        for k, value in enumerate(inputs):
            to, view = &self.program.input[k], &self.views[k]
            if isinstance(value, Routine):
                to.kind, to.routine = RV_ROUTINE, &(<Routine>value).native
                spare = max(spare, to.routine.arguments)
            elif isinstance(value, Kernel):
                to.kind, to.callee = RV_CALLEE, (<Kernel>value).native
                self.depth = max(self.depth, (<Kernel>value).depth + 1)
            elif isinstance(value, float) or value.ndim == 0:
                to.kind = RV_CONSTANT
                to.constant[0] = value
                for lane in range(1, RV_PAD):
                    to.constant[lane] = to.constant[0]
            else:
                PyObject_GetBuffer(np.require(value, np.float64, "CA"), view, PyBUF_C_CONTIGUOUS)
                to.kind = RV_LOOKUP if k in lookups else RV_PER_DRAW
                to.array, to.size = <const double *>view.buf, view.len // sizeof(double)
                to.shape, to.ndim = <const ptrdiff_t *>view.shape, view.ndim
                per_draw += to.kind == RV_PER_DRAW
        if per_draw > RV_ARRAY_INPUTS:
            raise ValueError(f"a program can have at most {ARRAY_INPUTS} array inputs")
        self.program.kernel.apply = rv_program_run
        self.program.code = <const rv_instruction *><const char *>code
        self.program.length = len(code) // sizeof(rv_instruction)
        self.program.input_count = len(inputs)
        for k in range(self.program.length):
            self.check_operand(self.program.code + k)
            spare = max(spare, self.program.code[k].operation >= RV_OP_call)
            if k + 1 < self.program.length:
                self.program.registers = max(self.program.registers, self.program.code[k].target)
        self.program.buffers = self.program.registers + per_draw + spare
        self.native = &self.program.kernel

    cdef int check_operand(self, const rv_instruction *step) except -1:
        if step.operation < RV_OP_call:
            return 0
        cdef int k = step.operand[1] - 1 - RV_REGISTERS
        if step.operation == RV_OP_call and (k < 0 or self.program.input[k].kind != RV_CALLEE):
            raise TypeError("a program can call only an input that is a kernel")
        if step.operation == RV_OP_take and (k < 0 or self.program.input[k].size == 0):
            raise TypeError("a program can index only an input that is an array with values")
        if step.operation == RV_OP_routine and (k < 0 or self.program.input[k].kind != RV_ROUTINE):
            raise TypeError("a program can run only an input that is a routine")
        return 0

    def parts(self):
        return tuple(value for value in self.inputs if isinstance(value, Kernel))

    def __dealloc__(self):
        cdef int k
        for k in range(RV_INPUTS):
            PyBuffer_Release(&self.views[k])
