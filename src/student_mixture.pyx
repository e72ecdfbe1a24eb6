"""A mixture of multivariate t laws, and the map from its coordinates to the support.

Each component has a centre, a lower triangular frame and four tiers, with `DEGREES` of freedom.
Points are made by arithmetic and square roots alone, so their bits are the same on every machine.
The callers check that the shapes agree.
"""

import numpy as np

from libc.math cimport fabs, log, log1p, sqrt
from libc.stdint cimport int64_t
from libc.string cimport memcpy, memset


cpdef enum Axis:
    PLAIN, ABOVE, BELOW, BETWEEN, SQUASHED

cdef enum:
    TIERS = 4
    # Points that take each step together, so that the compiler can vectorise it.
    BATCH = 64

DEGREES = 1, 2, 4, 8
cdef double[TIERS] FREEDOM = DEGREES


def spread(
    const double[::1] chosen,
    const double[:, ::1] normals,
    const double[:, ::1] exponentials,
    const double[:, ::1] centres,
    const double[:, :, ::1] frames,
    const double[:, ::1] widths,
):
    """A point for each of the `chosen` tiers, from columns of d + 1 normals and 4 exponentials."""
    cdef Py_ssize_t i, j, k, row, tier, d = centres.shape[1]
    cdef double chi_square, stretch, total
    result = np.empty((chosen.shape[0], d))
    cdef double[:, ::1] y = result
    with nogil:
        for i in range(chosen.shape[0]):
            k, tier = <Py_ssize_t>chosen[i] // TIERS, <Py_ssize_t>chosen[i] % TIERS
            chi_square = 0 if tier else normals[d, i] * normals[d, i]
            for j in range(<Py_ssize_t>FREEDOM[tier] // 2):
                chi_square += 2 * exponentials[j, i]
            stretch = widths[k, tier] * sqrt(FREEDOM[tier] / chi_square)
            for row in range(d):
                total = 0
                for j in range(row + 1):
                    total += frames[k, row, j] * normals[j, i]
                y[i, row] = centres[k, row] + stretch * total
    return result


cdef inline void raise_to(
    double *result, const double *bases, Py_ssize_t exponent
) noexcept nogil:
    cdef double[BATCH] base
    cdef Py_ssize_t i
    for i in range(BATCH):
        result[i], base[i] = 1, bases[i]
    while exponent:
        for i in range(BATCH if exponent & 1 else 0):
            result[i] *= base[i]
        exponent >>= 1
        for i in range(BATCH if exponent else 0):
            base[i] *= base[i]


cdef inline void whitened_squares(
    double *squared, const double *offsets, const double *whitener, Py_ssize_t d
) noexcept nogil:
    """`offsets` has a row of BATCH for each axis."""
    cdef double[BATCH] z, total
    cdef Py_ssize_t i, j, row
    cdef double entry
    memset(total, 0, sizeof(total))
    for row in range(d):
        memset(z, 0, sizeof(z))
        for j in range(row + 1):
            entry = whitener[row * d + j]
            for i in range(BATCH):
                z[i] += entry * offsets[j * BATCH + i]
        for i in range(BATCH):
            total[i] += z[i] * z[i]
    memcpy(squared, total, sizeof(total))


cdef inline void add_tier(
    double *total, const double *fall, const double *inverse_top, double root, Py_ssize_t tier,
    Py_ssize_t d,
) noexcept nogil:
    cdef double[BATCH] part, first, second, under_root
    cdef Py_ssize_t i
    for i in range(BATCH):
        part[i] = root * fall[i] * inverse_top[i]
        under_root[i] = (1 if d & 1 else part[i]) * (fall[i] if tier else 1)
    raise_to(first, part, (d + 1) // 2)
    raise_to(second, fall, (<Py_ssize_t>FREEDOM[tier] - 1) // 2)
    for i in range(BATCH):
        total[i] += first[i] * second[i] * sqrt(under_root[i])


def log_density(
    const double[:, ::1] y,
    const double[:, ::1] centres,
    const double[:, :, ::1] whiteners,
    const double[:, ::1] widths,
    const double[:, ::1] log_peaks,
):
    """`whiteners` invert the frames, and `log_peaks` are the weighted tiers at their centres.

    With b = 1 / (1 + |z|^2 / n), a tier is (root b)^((d + 1) / 2) b^((n - 1) / 2). Dividing by the
    largest root b among the Cauchy tiers keeps the sum in range, with no log or exp in it.
    """
    cdef Py_ssize_t i, j, k, tier, n, start = 0, d = centres.shape[1], count = centres.shape[0]
    cdef double scale, highest = np.max(log_peaks)
    cdef double[:, ::1] roots = np.exp((np.asarray(log_peaks) - highest) * 2 / (d + 1))
    cdef double[:, :, ::1] falls = np.empty((count, TIERS, BATCH))
    cdef double[:, ::1] offsets = np.zeros((d, BATCH))
    cdef double[BATCH] squared, top, inverse_top, total
    cdef double *fall
    result = np.empty(y.shape[0])
    cdef double[::1] logs = result
    with nogil:
        while start < y.shape[0]:
            n = min(<Py_ssize_t>BATCH, y.shape[0] - start)
            memset(top, 0, sizeof(top))
            for k in range(count):
                for j in range(d):
                    for i in range(n):
                        offsets[j, i] = y[start + i, j] - centres[k, j]
                whitened_squares(squared, &offsets[0, 0], &whiteners[k, 0, 0], d)
                for tier in range(TIERS):
                    scale = widths[k, tier] * widths[k, tier] * FREEDOM[tier]
                    fall = &falls[k, tier, 0]
                    for i in range(BATCH):
                        fall[i] = scale / (scale + squared[i])
                for i in range(BATCH):
                    top[i] = max(top[i], roots[k, 0] * falls[k, 0, i])
            for i in range(BATCH):
                inverse_top[i], total[i] = 1 / top[i], 0
            for k in range(count):
                for tier in range(TIERS):
                    add_tier(total, &falls[k, tier, 0], inverse_top, roots[k, tier], tier, d)
            for i in range(n):
                logs[start + i] = highest + (d + 1) / 2.0 * log(top[i]) + log(total[i])
            start += n
    return result


def placed(
    const double[:, ::1] y,
    const double[:, ::1] exp_y,
    const int64_t[::1] kinds,
    const double[:, ::1] anchors,
):
    """The points x, and log |dx / dy|. An axis's anchors are its ends, or a centre and a scale."""
    cdef Py_ssize_t i, j
    cdef double a, b, e
    points, log_slopes = np.array(y), np.zeros(y.shape[0])
    cdef double[:, ::1] x = points
    cdef double[::1] logs = log_slopes
    with nogil:
        for i in range(y.shape[0]):
            for j in range(y.shape[1]):
                a, b, e = anchors[j, 0], anchors[j, 1], exp_y[i, j]
                if kinds[j] == ABOVE or kinds[j] == BELOW:
                    x[i, j] = a + e if kinds[j] == ABOVE else b - e
                    logs[i] += y[i, j]
                elif kinds[j] == BETWEEN:
                    # From the nearer end, so that both keep their digits.
                    x[i, j] = a + (b - a) * (e / (1 + e)) if e < 1 else b - (b - a) / (1 + e)
                    logs[i] += log(b - a) - fabs(y[i, j]) - 2 * log1p(e if e < 1 else 1 / e)
                elif kinds[j] == SQUASHED:
                    x[i, j] = a + b * (e - 1 / e) / 2
                    logs[i] += log(b * (e + 1 / e) / 2)
    return points, log_slopes
