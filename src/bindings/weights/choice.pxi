# Loops over weights that are used once.

import numpy as np

from cpython.buffer cimport (
    PyBUF_C_CONTIGUOUS,
    PyBUF_WRITABLE,
    PyBuffer_Release,
    PyObject_GetBuffer,
)
from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from declarations.bitgen cimport bitgen_t
from declarations.guide cimport rv_checked_sum
from rvcore._core.draw cimport native_generator


cdef extern from "weights/choice.h" nogil:
    const double RV_LEAST_UNIFORM

    enum:
        RV_CHUNK

    int rv_choose_from_row(const double *, size_t, const void *, int64_t *, size_t, double *)


cdef enum:
    # Beyond these the work hides the cost of the general path, which also lets other threads run.
    MOST_WEIGHTS = 1 << 13
    MOST_DRAWS = 1 << 9
    # So that a product of lengths cannot overflow.
    MOST_AXES = 3

cdef object array_type = np.ndarray, new_array = np.empty
cdef object float_dtype = np.dtype(float), index_dtype = np.dtype(np.int64)
cdef object numpy_float = np.float64, as_floats = np.ascontiguousarray

DECLINED = object()


cdef Py_ssize_t plain_count(a) except -2:
    """How many items there are, or 0 if they need checking or converting."""
    if type(a) is int:
        return a if 0 < a <= MOST_WEIGHTS else 0
    if type(a) is array_type:
        return len(a) if a.ndim == 1 else 0
    if not (type(a) is list or type(a) is tuple) or not 0 < len(a) <= MOST_WEIGHTS:
        return 0
    kind = type(a[0])
    for item in a:
        if type(item) is not kind:
            return 0
    return len(a) if kind is str or kind is int or kind is float else 0


cdef Py_ssize_t plain_size(size) except -2:
    """How many draws it asks for, or -1 if they are many or it needs checking."""
    cdef Py_ssize_t n = 1
    if type(size) is int:
        return size if 0 <= size <= MOST_DRAWS else -1
    if type(size) is not tuple or not 0 < len(size) <= MOST_AXES:
        return -1
    for length in size:
        if type(length) is not int or not 0 <= length <= MOST_DRAWS:
            return -1
        n *= <Py_ssize_t>length
    return n if n <= MOST_DRAWS else -1


cdef bint copy_weights(p, double *weight, Py_ssize_t count) except -1:
    """False unless `p` is a vector of that many plain numbers."""
    cdef Py_buffer view
    cdef Py_ssize_t i = 0
    if type(p) is array_type:
        if p.ndim != 1 or len(p) != count:
            return False
        if p.dtype is not float_dtype and p.dtype.kind not in "fiub":
            return False
        p = as_floats(p, float_dtype)
        PyObject_GetBuffer(p, &view, PyBUF_C_CONTIGUOUS)
        memcpy(weight, view.buf, min(<size_t>view.len, count * sizeof(double)))
        PyBuffer_Release(&view)
        return True
    if not (type(p) is list or type(p) is tuple):
        return False
    for value in p:
        kind = type(value)
        if i == count or not (
            kind is float or kind is numpy_float or (kind is int and 0 <= value < 2.0**53)
        ):
            return False
        weight[i] = value
        i += 1
    return i == count


cdef int draw_uniforms(bit_generator, double *uniform, Py_ssize_t n) except -1:
    cdef bitgen_t *bitgen = native_generator(bit_generator)
    cdef Py_ssize_t i
    lock = bit_generator.lock
    lock.acquire()
    for i in range(n):
        uniform[i] = bitgen.next_double(bitgen.state) or RV_LEAST_UNIFORM
    lock.release()
    return 0


def choose_few(a, size, p, rng):
    """`choice` for a small request in plain types. Any other, and so any that is wrong, gives
    DECLINED with the generator untouched."""
    cdef Py_ssize_t count = plain_count(a)
    if not (0 < count <= MOST_WEIGHTS and (rng is None or type(rng) is generator_type)):
        return DECLINED
    cdef Py_ssize_t n = 1 if size is None else plain_size(size)
    if n < 0:
        return DECLINED
    cdef double *weight = <double *>PyMem_Malloc((2 * count + n + 2) * sizeof(double))
    if weight == NULL:
        raise MemoryError
    cdef double *uniform = weight + count
    cdef double *scratch = uniform + n
    cdef int64_t item
    cdef Py_buffer view
    try:
        if not (copy_weights(p, weight, count) and rv_checked_sum(weight, count) > 0):
            return DECLINED
        draw_uniforms((own_generator() if rng is None else rng).bit_generator, uniform, n)
        if size is None:
            rv_choose_from_row(weight, count, uniform, &item, 1, scratch)
            return item if type(a) is int else a.item(item) if type(a) is array_type else a[item]
        chosen = new_array(size, index_dtype)
        PyObject_GetBuffer(chosen, &view, PyBUF_WRITABLE)
        rv_choose_from_row(weight, count, uniform, <int64_t *>view.buf, n, scratch)
        PyBuffer_Release(&view)
        return chosen if type(a) is int else np.asarray(a).take(chosen)
    finally:
        PyMem_Free(weight)


def choose_from_rows(const double[:, ::1] weights, int64_t[:, ::1] items):
    """Replace the signed tails, whose bits `items` holds, by draws. False if a row is not valid."""
    cdef size_t count = weights.shape[1]
    cdef double[::1] scratch = np.empty(count // RV_CHUNK + 2)
    cdef Py_ssize_t row
    cdef bint valid = True
    with nogil:
        for row in range(weights.shape[0]):
            valid &= rv_choose_from_row(
                &weights[row, 0], count, &items[row, 0], &items[row, 0], items.shape[1], &scratch[0]
            )
    return valid
