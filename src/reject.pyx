"""The loops of rejection sampling: see backend.h. The caller vouches for every index.

A block has a multiple of PAD candidates.
"""

import numpy as np

from rvcore._core.kernels import BACKEND_ADDRESS

from libc.stddef cimport ptrdiff_t
from libc.stdint cimport SIZE_MAX, int64_t, uintptr_t

from native cimport RV_PAD, rv_backend

cdef const rv_backend **backend = <const rv_backend **><uintptr_t>BACKEND_ADDRESS
PAD = RV_PAD


def place_on_axis(const double[:, ::1] table, const double[::1] cells, const double[::1] tails):
    """Return a row of points and a row of their cells' factors."""
    cdef size_t n = cells.shape[0]
    result = np.empty((2, n))
    cdef double[:, ::1] rows = result
    with nogil:
        backend[0].place_on_axis(&table[0, 0], &cells[0], &tails[0], n, &rows[0, 0], &rows[1, 0])
    return result


def screen(
    const double[:, ::1] table, const double[::1] cells, double bins, const double[::1] tails
):
    """Return a ratio for each candidate, and which of them must be replaced by the true one."""
    cdef size_t count, n = cells.shape[0]
    ratios, which = np.empty(n), np.empty(n, np.int64)
    cdef double[::1] ratio = ratios
    cdef int64_t[::1] left = which
    with nogil:
        count = backend[0].screen(&table[0, 0], &cells[0], bins, &tails[0], n, &ratio[0], &left[0])
    return ratios, which[:count]


def keep(
    const double[::1] values,
    factors,
    double limit,
    const double[::1] tails,
    const double[::1] candidates,
):
    """The accepted candidates, or None if a ratio is out of range. `factors` may be a float."""
    cdef size_t mask = 0, n = values.shape[0]
    cdef double same[16]
    cdef const double *factor = same
    cdef const double[::1] each
    cdef ptrdiff_t count
    if isinstance(factors, float):
        same[0] = factors
        for count in range(1, RV_PAD):
            same[count] = same[0]
    else:
        each = factors
        factor, mask = &each[0], SIZE_MAX
    result = np.empty(n)
    cdef double[::1] kept = result
    with nogil:
        count = backend[0].keep(
            &values[0], factor, mask, limit, &tails[0], &candidates[0], n, &kept[0]
        )
    return None if count < 0 else result[:count]
