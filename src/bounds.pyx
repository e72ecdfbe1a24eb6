"""The arithmetic of bounds.h on arrays."""

import numpy as np

from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBuffer_Release, PyObject_GetBuffer
from libc.stdint cimport uint8_t


cdef extern from "intervals/bounds.h" nogil:
    ctypedef struct rv_bounds:
        double low, high
        int undefined

    rv_bounds rv_outwards(rv_bounds, double ulps)
    rv_bounds rv_bounds_add(rv_bounds, rv_bounds)
    rv_bounds rv_bounds_multiply(rv_bounds, rv_bounds, int rigorous)
    rv_bounds rv_bounds_divide(rv_bounds, rv_bounds, int rigorous)


cpdef enum Operation:
    WIDEN, ADD, MULTIPLY, DIVIDE


cdef class Values:
    """A float64 array or scalar. One with a single value is repeated."""

    cdef Py_buffer view
    cdef double *data
    cdef size_t mask

    def __cinit__(self, array):
        PyObject_GetBuffer(array, &self.view, PyBUF_C_CONTIGUOUS)
        self.data = <double *>self.view.buf
        self.mask = 0 if self.view.len == sizeof(double) else <size_t>-1

    def __dealloc__(self):
        PyBuffer_Release(&self.view)


cdef Values values_of(array, tuple shape):
    if array.shape and array.shape != shape:
        array = np.broadcast_to(array, shape)
    return Values(np.ascontiguousarray(array, np.float64))


def combine(Operation operation, a_low, a_high, b_low, b_high, double ulps):
    """Return low, high, and where the result may be NaN (or False).

    With `ulps`, the result is rounded outwards by that much. WIDEN does only that, to a.
    """
    cdef tuple shape = a_low.shape or b_low.shape
    if b_low.shape and b_low.shape != shape:
        shape = np.broadcast_shapes(shape, b_low.shape)
    cdef Values p = values_of(a_low, shape), q = values_of(a_high, shape)
    cdef Values r = values_of(b_low, shape), s = values_of(b_high, shape)
    low, high, undefined = np.empty(shape), np.empty(shape), np.empty(shape, bool)
    cdef Values lows = Values(low), highs = Values(high), flags = Values(undefined)
    cdef rv_bounds a, b
    cdef size_t i
    cdef int any_undefined = 0
    for i in range(<size_t>flags.view.len):
        a = rv_bounds(p.data[i & p.mask], q.data[i & q.mask], 0)
        b = rv_bounds(r.data[i & r.mask], s.data[i & s.mask], 0)
        if operation == ADD:
            a = rv_bounds_add(a, b)
        elif operation == MULTIPLY:
            a = rv_bounds_multiply(a, b, ulps > 0)
        elif operation == DIVIDE:
            a = rv_bounds_divide(a, b, ulps > 0)
        if ulps:
            a = rv_outwards(a, ulps)
        lows.data[i], highs.data[i] = a.low, a.high
        (<uint8_t *>flags.data)[i] = <uint8_t>a.undefined
        any_undefined |= a.undefined
    return low, high, undefined if any_undefined else False
