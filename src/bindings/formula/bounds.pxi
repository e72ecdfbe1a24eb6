# Arrays of bounds, with the arithmetic of bounds.h.

from numpy import broadcast_shapes, broadcast_to

cimport numpy as np
from libc.math cimport INFINITY, isnan
from libc.stdint cimport uint8_t


cdef extern from "intervals/bounds.h" nogil:
    ctypedef enum Operation "rv_bounds_operation":
        RV_WIDEN, RV_ADD, RV_SUBTRACT, RV_MULTIPLY, RV_DIVIDE

    ctypedef struct Values "rv_bounds_end":
        const double *data
        size_t step

    bint rv_bounds_combine(Operation, const Values *, size_t, double, double *, double *, uint8_t *)


cdef np.ndarray read(Values *values, array, tuple shape):
    """Returns what must be kept alive."""
    cdef np.ndarray own = doubles(array)
    if own.ndim and (<object>own).shape != shape:
        own = doubles(broadcast_to(own, shape))
    values.data, values.step = <double *>np.PyArray_DATA(own), own.ndim > 0
    return own


cdef tuple combine(Operation operation, a_low, a_high, b_low, b_high, double ulps):
    """Low, high, and where the result may be NaN (or False), rounded outwards by `ulps`."""
    cdef tuple shape = a_low.shape, other = b_low.shape
    if other and other != shape:
        shape = broadcast_shapes(shape, other) if shape else other
    cdef Values[4] ends
    _alive = (
        read(&ends[0], a_low, shape), read(&ends[1], a_high, shape),
        read(&ends[2], b_low, shape), read(&ends[3], b_high, shape),
    )
    low, high, undefined = empty(shape), empty(shape), empty(shape, np.NPY_BOOL)
    any_undefined = rv_bounds_combine(
        operation, ends, np.PyArray_SIZE(low), ulps, <double *>np.PyArray_DATA(low),
        <double *>np.PyArray_DATA(high), <uint8_t *>np.PyArray_DATA(undefined),
    )
    return low, high, undefined if any_undefined else False


cdef inline either(first, second):
    return second if first is False else first if second is False else first | second


cdef class Bounds:
    """The state of an `Interval`, and the steps that every formula takes."""

    cdef public object context, low, high, undefined
    cdef public bint mask, constant, integer

    def __init__(self, context, low, high, undefined=False, bint mask=False, bint constant=False):
        self.context, self.low, self.high = context, low, high
        self.undefined, self.mask, self.constant = undefined, mask, constant

    @property
    def shape(self):
        return self.low.shape

    def _become(self, Bounds other not None):
        self.low, self.high, self.undefined = other.low, other.high, other.undefined
        self.mask, self.constant, self.integer = other.mask, other.constant, other.integer

    cdef made(self, low, high, undefined):
        return type(self)(self.context, low, high, either(undefined, self.undefined))

    def result(self, low, high, double ulps, *others, undefined=False):
        """The result of an operation on this and `others`, from bounds that may be `ulps` off."""
        if ulps and self.context.rigorous:
            low, high, _ = combine(RV_WIDEN, low, high, low, high, ulps)
        for other in others:
            undefined = either(undefined, other.undefined)
        return self.made(low, high, undefined)

    cdef combined(self, Operation operation, Bounds other):
        """Arithmetic is correctly rounded, so one ulp covers it."""
        low, high, undefined = combine(
            operation, self.low, self.high, other.low, other.high, self.context.rigorous
        )
        return self.made(low, high, either(undefined, other.undefined))

    def plus(self, Bounds other not None):
        return self.combined(RV_ADD, other)

    def minus(self, Bounds other not None):
        return self.combined(RV_SUBTRACT, other)

    def times(self, Bounds other not None):
        return self.combined(RV_MULTIPLY, other)

    def over(self, Bounds other not None):
        return self.combined(RV_DIVIDE, other)

    def ends_within(self, double start, double stop):
        """Both ends, stacked and moved into a domain, and where either lay outside it (or False).

        A finite start also makes -0 into 0.
        """
        cdef tuple shape = self.low.shape
        cdef Values low, high
        _alive = read(&low, self.low, shape), read(&high, self.high, shape)
        ends, outside = empty((2, *shape)), empty(shape, np.NPY_BOOL)
        cdef double *end = <double *>np.PyArray_DATA(ends)
        cdef np.npy_bool *flags = <np.npy_bool *>np.PyArray_DATA(outside)
        cdef size_t i, count = np.PyArray_SIZE(outside)
        cdef double a, b, zero = 0.0 if start > -INFINITY else -0.0
        cdef bint any_outside = False
        for i in range(count):
            a, b = low.data[i * low.step], high.data[i * high.step]
            flags[i] = (a < start) | (b > stop)
            any_outside |= flags[i]
            end[i] = (start if a < start else stop if a > stop else a) + zero
            end[count + i] = (start if b < start else stop if b > stop else b) + zero
        return ends, outside if any_outside else False

    def flat_ends(self, Py_ssize_t count):
        """The ends as flat arrays of that length. An end that is NaN becomes infinite."""
        return column(self.low, count, -INFINITY), column(self.high, count, INFINITY)


cdef column(values, Py_ssize_t count, double unknown):
    cdef np.ndarray given = doubles(values), result = empty((count,))
    cdef Py_ssize_t i, step = np.PyArray_SIZE(given) == count
    if not step and np.PyArray_SIZE(given) != 1:
        raise ValueError(f"there must be one bound, or {count}")
    cdef const double *source = <double *>np.PyArray_DATA(given)
    cdef double *target = <double *>np.PyArray_DATA(result)
    for i in range(count):
        target[i] = unknown if isnan(source[i * step]) else source[i * step]
    return result
