# One step of Newton's method for each of many climbers: see reject/newton.h.

import numpy as np

from libc.stddef cimport ptrdiff_t


cdef extern from "reject/newton.h" nogil:
    ptrdiff_t rv_newton_scratch(ptrdiff_t)
    double rv_newton_step(const double *, double, ptrdiff_t, double *, double *, double *)


def newton(const double[:, ::1] changes, const double[::1] spans, Py_ssize_t d):
    """For each row of `changes`: the step, the new frame, and how much the frames differ."""
    cdef Py_ssize_t n, count = changes.shape[0]
    if spans.shape[0] != count or changes.shape[1] != d * (d + 3) // 2:
        raise ValueError("the changes do not match the stencil")
    results = np.empty((count, d)), np.empty((count, d, d)), np.empty(count)
    cdef double[:, ::1] steps = results[0]
    cdef double[:, :, ::1] frames = results[1]
    cdef double[::1] rescaling = results[2], scratch = np.empty(rv_newton_scratch(d))
    with nogil:
        for n in range(count):
            rescaling[n] = rv_newton_step(
                &changes[n, 0], spans[n], d, &steps[n, 0], &frames[n, 0, 0], &scratch[0]
            )
    return results
