# The values of a target, as the rejection loop asks for them.

import numpy as np

cimport numpy as np
from cpython.exc cimport PyErr_CheckSignals, PyErr_Clear
from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.math cimport INFINITY
from libc.string cimport memcmp

from declarations.kernel cimport RV_PAD
from declarations.tape cimport (
    RV_DENOISE,
    RV_IS_LOG,
    rv_column,
    rv_tape_floats,
    rv_tape_scratch,
    rv_tape_size,
)
from rvcore._core.formula cimport Tape


cdef enum:
    # Steps times points between two looks for Ctrl-C: some tens of milliseconds.
    WORK_BETWEEN_SIGNALS = 1 << 22
    # The plain steps that cost as much as a call of scipy.special.
    STEPS_IN_A_CALL = 64


cdef class Caller:
    """A `Target` without the Python calls that would double the cost of a few points.

    `inside` promises that no point lies outside its support. For a black box, the error state is
    left to whoever calls this.
    """

    cdef object target, function
    cdef bint inside, logs
    cdef Tape tape
    cdef const double[::1] parameters
    # Whether it is a formula of one number. Only such a one has the fields below.
    cdef bint flat
    cdef double low, high
    # The points between two looks for Ctrl-C: a multiple of RV_PAD.
    cdef size_t stride

    def __cinit__(self, target, bint inside):
        cdef size_t work
        self.target, self.function = target, target.function
        self.inside, self.logs, self.tape = inside, target.log, self.function.tape
        self.parameters = np.ascontiguousarray(self.function.parameters, float)
        self.flat = self.tape is not None and not target.event
        if self.flat:
            self.low, self.high = target.low, target.high
            work = rv_tape_size(self.tape.native) + 1
            work *= STEPS_IN_A_CALL if self.tape.calls else 1
            self.stride = (WORK_BETWEEN_SIGNALS // work // RV_PAD + 1) * RV_PAD

    cdef rv_column *new_inputs(self) except NULL:
        """The tape's inputs and then its scratch, for one thread, which must free them."""
        cdef Py_ssize_t k, count = 1 + self.tape.parameters
        cdef rv_column *inputs = <rv_column *>PyMem_Malloc(
            count * sizeof(rv_column) + rv_tape_scratch(self.tape.native) * sizeof(double)
        )
        if not inputs:
            raise MemoryError
        for k in range(1, count):
            inputs[k] = rv_column(&self.parameters[k - 1], 0)
        return inputs

    cdef void evaluate(
        self, rv_column *inputs, const double *x, size_t n, double *out
    ) noexcept nogil:
        """Call `look_for_errors` after each `stride` points, and after the last."""
        cdef int options = RV_DENOISE | (RV_IS_LOG if self.logs else 0)
        cdef double *scratch = <double *>(inputs + 1 + self.tape.parameters)
        cdef size_t k
        inputs[0] = rv_column(x, 1)
        rv_tape_floats(self.tape.native, options, inputs, n, out, scratch)
        if not self.inside:
            for k in range(n):
                if not self.low <= x[k] <= self.high:
                    out[k] = -INFINITY if self.logs else 0

    cdef flat_values(self, points):
        cdef size_t start = 0, n = len(points)
        values = empty(n)
        cdef const double *x = doubles(points, n)
        cdef double *out = doubles(values, n)
        cdef rv_column *inputs = self.new_inputs()
        try:
            while start < n:
                with nogil:
                    self.evaluate(inputs, x + start, min(self.stride, n - start), out + start)
                start += self.stride
                look_for_errors()
        finally:
            PyMem_Free(inputs)
        return values

    cdef values(self, points):
        if self.flat:
            return self.flat_values(points)
        if not self.inside:
            return self.target(points)
        if self.tape is not None:
            columns = list(points.T) + self.function.parameters.tolist()
            return self.tape.values(columns, True, self.logs)
        return self.peek(points)

    cdef peek(self, np.ndarray points):
        """As that of a black box."""
        count = len(points)
        if not (count and self.function.vectorised):
            return self.function.peek(points)
        values = self.function.raw(np.PyArray_Copy(points))
        if is_plain(values, count):
            return values
        return np.require(self.function.as_values(values, count), float, ["C", "A"])

    cdef verify(self):
        """As that of a black box. A formula cannot change."""
        remembered = self.function.remembered if self.tape is None else None
        if remembered is not None:
            x, expected, slack = remembered
            found, count = self.peek(x), len(x)
            if not (is_plain(found, count) and is_plain(expected, count)) or memcmp(
                np.PyArray_DATA(found), np.PyArray_DATA(expected), count * sizeof(double)
            ):
                self.function.compare(x, found, expected, slack)


cdef int look_for_errors() except -1:
    # The loops of scipy.special report an overflow by an infinity, and some also set an exception.
    PyErr_Clear()
    return PyErr_CheckSignals()
