"""A mixture of multivariate t laws, and the map from its coordinates to the support.

Each component has a centre, a lower triangular frame and four tiers, with `DEGREES` of freedom.
Points are made by arithmetic and square roots alone, so their bits are the same on every machine.
The callers check that the shapes agree.
"""

import numpy as np

from libc.math cimport fabs, log, log1p, sqrt
from libc.stdint cimport int64_t


cpdef enum Axis:
    PLAIN, ABOVE, BELOW, BETWEEN, SQUASHED

cdef enum:
    TIERS = 4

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


cdef inline double power(double base, Py_ssize_t exponent) noexcept nogil:
    cdef double result = 1
    while exponent:
        if exponent & 1:
            result *= base
        base, exponent = base * base, exponent >> 1
    return result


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
    cdef Py_ssize_t i, j, k, row, tier, d = centres.shape[1], count = centres.shape[0]
    cdef double squared, z, top, total, b, part, highest = np.max(log_peaks)
    cdef double[:, ::1] roots = np.exp((np.asarray(log_peaks) - highest) * 2 / (d + 1))
    cdef double[:, ::1] scales = np.square(widths) * DEGREES, falls = np.empty((count, TIERS))
    cdef double[::1] offset = np.empty(d)
    result = np.empty(y.shape[0])
    cdef double[::1] logs = result
    with nogil:
        for i in range(y.shape[0]):
            top = total = 0
            for k in range(count):
                squared = 0
                for row in range(d):
                    offset[row], z = y[i, row] - centres[k, row], 0
                    for j in range(row + 1):
                        z += whiteners[k, row, j] * offset[j]
                    squared += z * z
                for tier in range(TIERS):
                    falls[k, tier] = scales[k, tier] / (scales[k, tier] + squared)
                top = max(top, roots[k, 0] * falls[k, 0])
            z = 1 / top
            for k in range(count):
                for tier in range(TIERS):
                    b, part = falls[k, tier], roots[k, tier] * falls[k, tier] * z
                    total += (
                        power(part, (d + 1) // 2)
                        * power(b, (<Py_ssize_t>FREEDOM[tier] - 1) // 2)
                        * sqrt((1 if d & 1 else part) * (b if tier else 1))
                    )
            logs[i] = highest + (d + 1) / 2.0 * log(top) + log(total)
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
