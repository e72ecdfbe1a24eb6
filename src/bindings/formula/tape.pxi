# A recorded formula. formula.pyi describes it.

cimport numpy as np
from cpython.exc cimport PyErr_CheckSignals, PyErr_Clear
from cpython.mem cimport PyMem_Calloc, PyMem_Free, PyMem_Malloc
from libc.stdint cimport int32_t

from declarations.tape cimport (
    RV_DENOISE,
    RV_IS_LOG,
    RV_MOST_OPERANDS,
    RV_STORED_OPERATIONS,
    RV_TAKE_LOG,
    rv_box_bounds,
    rv_cell_bounds,
    rv_column,
    rv_recording,
    rv_tape_bound_box,
    rv_tape_bound_cell,
    rv_tape_bound_integers,
    rv_tape_call,
    rv_tape_floats,
    rv_tape_free,
    rv_tape_is_bounded,
    rv_tape_is_transparent,
    rv_tape_log_may_cancel,
    rv_tape_may_cancel,
    rv_tape_new,
    rv_tape_operation_name,
    rv_tape_plain,
    rv_tape_scratch,
    rv_tape_size,
    rv_tape_switches,
    rv_tape_table,
    rv_tape_values,
    rv_ufunc_loop,
)
from rvcore._core.kernels cimport chosen_backend

import numpy


cdef extern from "numpy/ufuncobject.h":
    ctypedef struct PyUFuncObject:
        rv_ufunc_loop **functions
        void **data


cdef enum:
    # Steps times points between two looks for Ctrl-C: some tens of milliseconds.
    WORK_BETWEEN_SIGNALS = 1 << 22
    # The points that cost as much as the bounds on one box, or as one point of a call.
    POINTS_IN_A_BOX = 64
    LEAST_POINTS = 16

ctypedef enum Question:
    PLAIN
    FLOATS
    WIDE

OPERATIONS = {rv_tape_operation_name(k).decode(): k for k in range(RV_STORED_OPERATIONS)}


cdef np.ndarray frozen(values, int kind):
    cdef np.ndarray array = np.PyArray_FROM_OTF(
        values, kind, np.NPY_ARRAY_IN_ARRAY | np.NPY_ARRAY_ENSURECOPY
    )
    if np.PyArray_NDIM(array) != 1:
        raise ValueError("an array is not flat")
    np.PyArray_CLEARFLAGS(array, np.NPY_ARRAY_WRITEABLE)
    return array


cdef np.ndarray frozen_steps(steps):
    if isinstance(steps, np.ndarray) and steps.dtype != numpy.int32:
        steps = steps.tolist() if steps.dtype.kind in "iu" else None
    cdef np.ndarray array = frozen(steps, np.NPY_INT32)
    if np.PyArray_SIZE(array) % 4:
        raise ValueError("a step does not have four numbers")
    return array


cdef tuple bind_call(rv_tape_call *native, call):
    from scipy import special

    name, operands, monotone = call
    operands = tuple(operands)
    ufunc, signature = getattr(special, name, None), "d" * len(operands) + "->d"
    if (
        not isinstance(ufunc, numpy.ufunc)
        or ufunc.signature is not None
        or len(operands) > RV_MOST_OPERANDS
        or signature not in ufunc.types
    ):
        raise ValueError(f"scipy.special has no ufunc {name!r} of {len(operands)} floats")
    cdef PyUFuncObject *loops = <PyUFuncObject *> <void *> ufunc
    cdef Py_ssize_t k, index = ufunc.types.index(signature)
    native.loop = loops.functions[index]
    native.data = loops.data[index] if loops.data else NULL
    native.count, native.monotone = len(operands), monotone
    for k in range(native.count):
        native.operands[k] = operands[k]
    return name, operands, monotone


cdef class Columns:
    """Inputs that are broadcast together, and scratch for one thread."""

    cdef rv_column *native
    cdef double *scratch
    # The inputs at one point.
    cdef double *row
    cdef Py_ssize_t count, size
    cdef list arrays
    cdef np.ndarray model

    def __cinit__(self, Tape tape, columns, Py_ssize_t count):
        cdef np.ndarray array
        cdef Py_ssize_t k
        self.arrays = [doubles(column) for column in columns]
        if len(self.arrays) != count:
            raise ValueError(f"The formula takes {count} inputs, not {len(self.arrays)}.")
        self.count = count
        self.broadcast()
        self.size = np.PyArray_SIZE(self.model)
        self.native = <rv_column *> PyMem_Malloc(
            count * sizeof(rv_column) + (count + rv_tape_scratch(tape.native)) * sizeof(double)
        )
        if not self.native:
            raise MemoryError
        self.row = <double *> (self.native + count)
        self.scratch = self.row + count
        for k in range(count):
            array = self.arrays[k]
            self.native[k].data = <double *> np.PyArray_DATA(array)
            self.native[k].step = np.PyArray_SIZE(array) != 1

    def __dealloc__(self):
        PyMem_Free(self.native)

    cdef broadcast(self):
        cdef np.ndarray array
        self.model = self.arrays[0] if self.arrays else doubles(0.0)
        for array in self.arrays:
            if np.PyArray_NDIM(array) > np.PyArray_NDIM(self.model):
                self.model = array
        for array in self.arrays:
            if np.PyArray_SIZE(array) != 1 and not np.PyArray_SAMESHAPE(array, self.model):
                break
        else:
            return
        spread = numpy.broadcast_arrays(*self.arrays)
        self.model = spread[0]
        self.arrays = [a if a.size == 1 else doubles(b) for a, b in zip(self.arrays, spread)]

    cdef np.ndarray result(self, int kind=np.NPY_DOUBLE):
        return np.PyArray_EMPTY(np.PyArray_NDIM(self.model), np.PyArray_DIMS(self.model), kind, 0)

    cdef void advance(self, Py_ssize_t points) noexcept nogil:
        for k in range(self.count):
            self.native[k].data += self.native[k].step * points

    cdef void read_row(self) noexcept nogil:
        for k in range(self.count):
            self.row[k] = self.native[k].data[0]
        self.advance(1)


cdef inline double *floats_of(np.ndarray array) noexcept:
    return <double *> np.PyArray_DATA(array)


cdef Py_ssize_t points_at_once(Tape tape, bint slow) noexcept:
    cdef size_t work = (rv_tape_size(tape.native) + 1) * (POINTS_IN_A_BOX if slow else 1)
    return WORK_BETWEEN_SIGNALS // work + 1


cdef evaluate(Tape tape, Question question, int options, columns):
    cdef Columns given = Columns.__new__(
        Columns, tape, columns, tape.coordinates + tape.parameters
    )
    cdef np.ndarray value = given.result()
    cdef np.ndarray exponent = given.result() if question == WIDE else value
    cdef np.ndarray rounding = given.result() if question == WIDE else value
    cdef double *v = floats_of(value)
    cdef double *e = floats_of(exponent)
    cdef double *r = floats_of(rounding)
    cdef Py_ssize_t n, at = 0
    cdef Py_ssize_t most = (points_at_once(tape, tape.calls != NULL) | LEAST_POINTS - 1) + 1
    while at < given.size:
        n = min(most, given.size - at)
        with nogil:
            if question == PLAIN:
                rv_tape_plain(tape.native, given.native, n, v + at, given.scratch)
            elif question == FLOATS:
                rv_tape_floats(tape.native, options, given.native, n, v + at, given.scratch)
            else:
                rv_tape_values(tape.native, given.native, n, v + at, e + at, r + at, given.scratch)
            given.advance(n)
        at += n
        look_for_errors()
    return (value, exponent, rounding) if question == WIDE else value


cdef int look_for_errors() except -1:
    # The loops of scipy.special report an overflow by an infinity, and some also set an exception.
    PyErr_Clear()
    return PyErr_CheckSignals()


cdef tuple bound_boxes(Tape tape, low, high, parameters, bint rigorous, bint log, bint slopes):
    cdef int d = tape.coordinates
    if len(low) != d or len(high) != d:
        raise ValueError(f"A box needs {d} lower and {d} upper ends.")
    cdef Columns given = Columns.__new__(
        Columns, tape, [*low, *high, *parameters], 2 * d + tape.parameters
    )
    cdef np.ndarray least = given.result(), greatest = given.result()
    cdef np.ndarray undefined = given.result(np.NPY_BOOL)
    cdef double *below = floats_of(least)
    cdef double *above = floats_of(greatest)
    cdef char *flags = <char *> np.PyArray_DATA(undefined)
    cdef double *row = given.row
    cdef rv_box_bounds found
    cdef Py_ssize_t i, at = 0, most = points_at_once(tape, True)
    while at < given.size:
        with nogil:
            for i in range(at, min(at + most, given.size)):
                given.read_row()
                rv_tape_bound_box(
                    tape.native, log, rigorous, row, row + d, row + 2 * d, &found, given.scratch
                )
                below[i] = found.least_slope if slopes else found.low
                above[i] = found.greatest_slope if slopes else found.high
                flags[i] = found.undefined != 0
        at += most
        look_for_errors()
    return least, greatest, undefined


cdef tuple bound_cells(Tape tape, low, high, parameters, bint is_log, bint integers):
    cdef Columns given = Columns.__new__(
        Columns, tape, [low, high, *parameters], 2 + tape.parameters
    )
    logs = given.result(), given.result(), given.result()
    marks = given.result(np.NPY_BOOL), given.result(np.NPY_BOOL)
    cdef double *floor = floats_of(logs[0])
    cdef double *ceiling = floats_of(logs[1])
    cdef double *unresolved = floats_of(logs[2])
    cdef char *undefined = <char *> np.PyArray_DATA(marks[0])
    cdef char *switches = <char *> np.PyArray_DATA(marks[1])
    cdef double *row = given.row
    cdef rv_cell_bounds found
    cdef Py_ssize_t i, at = 0, most = points_at_once(tape, True)
    while at < given.size:
        with nogil:
            for i in range(at, min(at + most, given.size)):
                given.read_row()
                if integers:
                    rv_tape_bound_integers(
                        tape.native, is_log, row[0], row[1], row + 2, &found, given.scratch
                    )
                else:
                    rv_tape_bound_cell(
                        tape.native, is_log, row[0], row[1], row + 2, &found, given.scratch
                    )
                floor[i], ceiling[i] = found.log_floor, found.log_ceiling
                unresolved[i] = found.log_unresolved
                undefined[i], switches[i] = found.undefined != 0, found.switches != 0
        at += most
        look_for_errors()
    return logs + marks


cdef np.ndarray find_switches(Tape tape, double low, double high, parameters):
    cdef Columns given = Columns.__new__(Columns, tape, parameters, tape.parameters)
    cdef size_t room = 0, count = LEAST_POINTS
    cdef np.ndarray found
    cdef double *x
    if given.size != 1:
        raise ValueError("Switches are found for one set of parameters at a time.")
    given.read_row()
    while count > room:
        room = count
        found = empty((room,))
        x = floats_of(found)
        with nogil:
            count = rv_tape_switches(tape.native, low, high, given.row, x, room, given.scratch)
        look_for_errors()
    return found[:count]


cdef need_one_coordinate(Tape tape):
    if tape.coordinates != 1:
        raise ValueError(f"This needs a formula of one coordinate, not {tape.coordinates}.")


cdef int options_of(bint denoise, bint is_log) noexcept:
    return (RV_DENOISE if denoise else 0) | (RV_IS_LOG if is_log else 0)


cdef build(Tape tape, steps, constants, tables, calls, coordinates, parameters, output):
    cdef rv_recording source
    cdef const char *fault = NULL
    cdef Py_ssize_t k
    steps, constants = frozen_steps(steps), frozen(constants, np.NPY_DOUBLE)
    tables, calls = tuple([frozen(table, np.NPY_DOUBLE) for table in tables]), tuple(calls)
    source.steps, source.step_count = <int32_t *> np.PyArray_DATA(steps), len(steps) // 4
    source.constants, source.constant_count = floats_of(constants), len(constants)
    source.table_count, source.call_count = len(tables), len(calls)
    source.coordinates, source.parameters, source.output = coordinates, parameters, output
    source.backend = chosen_backend
    if tables:
        tape.tables = <rv_tape_table *> PyMem_Calloc(len(tables), sizeof(rv_tape_table))
    if calls:
        tape.calls = <rv_tape_call *> PyMem_Calloc(len(calls), sizeof(rv_tape_call))
    if (tables and not tape.tables) or (calls and not tape.calls):
        raise MemoryError
    for k in range(len(tables)):
        tape.tables[k].data, tape.tables[k].length = floats_of(tables[k]), len(tables[k])
    calls = tuple([bind_call(&tape.calls[k], calls[k]) for k in range(len(calls))])
    source.tables, source.calls = tape.tables, tape.calls
    tape.coordinates, tape.parameters = source.coordinates, source.parameters
    tape.recorded = steps, constants, tables, calls, tape.coordinates, tape.parameters, output
    with nogil:
        tape.native = rv_tape_new(&source, &fault)
    if fault:
        raise ValueError(fault.decode())
    if not tape.native:
        raise MemoryError


cdef class Tape:
    def __cinit__(self, steps, constants, tables, calls, coordinates, parameters, output):
        try:
            build(self, steps, constants, tables, calls, coordinates, parameters, output)
        except (TypeError, OverflowError, ValueError) as error:
            raise ValueError(f"The tape of a formula is damaged: {error}.") from None

    def __dealloc__(self):
        rv_tape_free(self.native)
        PyMem_Free(self.tables)
        PyMem_Free(self.calls)

    def __reduce__(self):
        return Tape, self.recorded

    def arguments(self):
        return self.recorded

    @property
    def size(self):
        return rv_tape_size(self.native)

    @property
    def may_cancel(self):
        return rv_tape_may_cancel(self.native) != 0

    @property
    def log_may_cancel(self):
        return rv_tape_log_may_cancel(self.native) != 0

    @property
    def is_bounded(self):
        return rv_tape_is_bounded(self.native) != 0

    def is_transparent(self, bint is_log=False):
        return rv_tape_is_transparent(self.native, is_log) != 0

    def plain(self, columns):
        return evaluate(self, PLAIN, 0, columns)

    def values(self, columns, bint denoise=False, bint is_log=False):
        return evaluate(self, FLOATS, options_of(denoise, is_log), columns)

    def log_values(self, columns, bint denoise=False):
        return evaluate(self, FLOATS, options_of(denoise, False) | RV_TAKE_LOG, columns)

    def wide(self, columns):
        return evaluate(self, WIDE, 0, columns)

    def bounds(self, low, high, parameters=(), bint rigorous=False, bint log=False):
        return bound_boxes(self, low, high, parameters, rigorous, log, False)

    def slopes(self, low, high, parameters=(), bint rigorous=False):
        need_one_coordinate(self)
        return bound_boxes(self, [low], [high], parameters, rigorous, False, True)[:2]

    def cell_bounds(self, low, high, parameters=(), bint is_log=False, bint integers=False):
        need_one_coordinate(self)
        return bound_cells(self, low, high, parameters, is_log, integers)

    def switches(self, double low, double high, parameters=()):
        need_one_coordinate(self)
        return find_switches(self, low, high, parameters)
