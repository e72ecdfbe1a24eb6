"""Loops over weights that are used once."""

import numpy as np

from libc.stdint cimport int64_t

from weights.guide cimport rv_checked_sum


cdef extern from "weights/choice.h" nogil:
    enum:
        RV_CHUNK

    int rv_choose_from_row(const double *, size_t, const void *, int64_t *, size_t, double *)
    size_t rv_early_items(const double *, const double *, size_t, double, int64_t *, double *)


def row_sums(const double[:, ::1] weights):
    """The sum of each row, or NaN if it has a weight that is negative, infinite or NaN."""
    result = np.empty(weights.shape[0])
    cdef double[::1] sums = result
    cdef Py_ssize_t row
    with nogil:
        for row in range(weights.shape[0]):
            sums[row] = rv_checked_sum(&weights[row, 0], weights.shape[1])
    return result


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


def early_items(const double[::1] weights, const double[::1] tails, double rate):
    """The items whose uniform is below rate * weight, and those uniforms."""
    items, uniforms = np.empty(weights.shape[0], np.int64), np.empty(weights.shape[0])
    cdef int64_t[::1] item = items
    cdef double[::1] uniform = uniforms
    found = rv_early_items(&weights[0], &tails[0], weights.shape[0], rate, &item[0], &uniform[0])
    return items[:found].copy(), uniforms[:found].copy()
