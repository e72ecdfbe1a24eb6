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
    WIDEN, ADD, SUBTRACT, MULTIPLY, DIVIDE

cdef object empty = np.empty, ndarray = np.ndarray, FLOAT = np.dtype(float), FLAG = np.dtype(bool)


cdef struct Values:
    # An array's own memory. With a step of 0, `number` is repeated.
    double *data
    size_t step
    double number


cdef void *memory_of(array) except? NULL:
    """It lasts as long as the array."""
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_C_CONTIGUOUS)
    cdef void *memory = view.buf
    PyBuffer_Release(&view)
    return memory


cdef read(Values *values, array, tuple shape):
    """Returns what must be kept alive."""
    if type(array) is not ndarray or not array.ndim:
        values.number, values.data, values.step = array, &values.number, 0
        return None
    if array.shape != shape:
        array = np.broadcast_to(array, shape)
    if array.dtype is not FLOAT or not array.flags.c_contiguous:
        array = np.ascontiguousarray(array, FLOAT)
    values.data, values.step = <double *>memory_of(array), 1
    return array


def combine(Operation operation, a_low, a_high, b_low, b_high, double ulps):
    """Return low, high, and where the result may be NaN (or False).

    With `ulps`, the result is rounded outwards by that much. WIDEN does only that, to a.
    """
    cdef tuple shape = a_low.shape, other = b_low.shape
    if other and other != shape:
        shape = np.broadcast_shapes(shape, other) if shape else other
    cdef Values p, q, r, s
    _alive = (
        read(&p, a_low, shape), read(&q, a_high, shape),
        read(&r, b_low, shape), read(&s, b_high, shape),
    )
    low, high, undefined = empty(shape), empty(shape), empty(shape, FLAG)
    cdef double *lows = <double *>memory_of(low)
    cdef double *highs = <double *>memory_of(high)
    cdef uint8_t *flags = <uint8_t *>memory_of(undefined)
    cdef rv_bounds a, b
    cdef size_t i, count = low.size
    cdef int any_undefined = 0
    for i in range(count):
        a = rv_bounds(p.data[i * p.step], q.data[i * q.step], 0)
        b = rv_bounds(r.data[i * r.step], s.data[i * s.step], 0)
        if operation == ADD:
            a = rv_bounds_add(a, b)
        elif operation == SUBTRACT:
            a = rv_bounds_add(a, rv_bounds(-b.high, -b.low, 0))
        elif operation == MULTIPLY:
            a = rv_bounds_multiply(a, b, ulps > 0)
        elif operation == DIVIDE:
            a = rv_bounds_divide(a, b, ulps > 0)
        if ulps:
            a = rv_outwards(a, ulps)
        lows[i], highs[i], flags[i] = a.low, a.high, <uint8_t>a.undefined
        any_undefined |= a.undefined
    return low, high, undefined if any_undefined else False
