"""One step of Newton's method for each of many climbers, from differences in its own frame."""

import numpy as np

from libc.float cimport DBL_EPSILON
from libc.math cimport copysign, fabs, isfinite, sqrt

# A frame changes by at most this factor a round, since its differences are then out of date.
cdef double MOST_RESCALING = 30
# An axis that meets an edge shrinks by this factor.
cdef double EDGE_SHRINKAGE = 4
# A coupling of two axes below this is far under the least curvature that is believed.
cdef double UNCOUPLED = 1e-7
# Jacobi's method converges quadratically, in five to ten sweeps.
cdef enum:
    MOST_SWEEPS = 30


cdef inline void rotate(double *a, double *b, Py_ssize_t n, double c, double s) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(n):
        a[k], b[k] = c * a[k] - s * b[k], s * a[k] + c * b[k]


cdef void diagonalise(double[:, ::1] matrix, double[:, ::1] vectors) noexcept nogil:
    """Leaves the eigenvalues on the diagonal, and an eigenvector in each row of `vectors`.

    Jacobi's method has next to nothing to do once a frame fits, which LAPACK cannot exploit.
    """
    cdef Py_ssize_t p, q, k, _, d = matrix.shape[0]
    cdef double coupling, first, second, ratio, tangent, cosine
    cdef bint done
    vectors[:, :] = 0
    for p in range(d):
        vectors[p, p] = 1
    for _ in range(MOST_SWEEPS):
        done = True
        for p in range(d):
            for q in range(p + 1, d):
                coupling, first, second = matrix[p, q], matrix[p, p], matrix[q, q]
                if not fabs(coupling) > UNCOUPLED + DBL_EPSILON * (fabs(first) + fabs(second)):
                    continue
                done, ratio = False, (second - first) / coupling / 2
                tangent = copysign(1, ratio) / (fabs(ratio) + sqrt(ratio * ratio + 1))
                cosine = 1 / sqrt(tangent * tangent + 1)
                rotate(&vectors[p, 0], &vectors[q, 0], d, cosine, tangent * cosine)
                rotate(&matrix[p, 0], &matrix[q, 0], d, cosine, tangent * cosine)
                matrix[p, p], matrix[q, q] = first - tangent * coupling, second + tangent * coupling
                matrix[p, q] = matrix[q, p] = 0
                for k in range(d):
                    matrix[k, p], matrix[k, q] = matrix[p, k], matrix[q, k]
        if done:
            return


cdef void differentiate(
    const double *change, double span, double[::1] slopes, double[::1] scales,
    double[:, ::1] curvature,
) noexcept nogil:
    """The curvature is that along the scaled axes, or a steep one would drown the others."""
    cdef Py_ssize_t i, j, d = slopes.shape[0]
    cdef const double *ahead = change
    cdef const double *behind = change + d
    cdef const double *pair = change + 2 * d
    cdef double bend
    for i in range(d):
        if isfinite(ahead[i] + behind[i]):
            slopes[i] = (ahead[i] - behind[i]) / span / 2
            bend = -(ahead[i] + behind[i]) / (span * span)
            bend = bend if isfinite(bend) else 0
        else:
            slopes[i] = <int>(ahead[i] > behind[i]) - <int>(ahead[i] < behind[i])
            bend = EDGE_SHRINKAGE * EDGE_SHRINKAGE
        scales[i] = 1 / sqrt(max(fabs(bend), 1.0))
        curvature[i, i] = bend * scales[i] * scales[i]
    for i in range(d):
        for j in range(i + 1, d):
            bend = (ahead[i] + ahead[j] - pair[0]) / (span * span)
            if not isfinite(bend + behind[i] + behind[j]):
                bend = 0
            curvature[i, j] = curvature[j, i] = bend * scales[i] * scales[j]
            pair += 1


def newton(const double[:, ::1] changes, const double[::1] spans, Py_ssize_t d):
    """The steps and the new frames, both in the old frames, and how much those differ.

    A row of `changes` is the score's change over `span` along each axis, then against each, and
    then along each pair i < j. It is -inf beyond an edge.
    """
    cdef Py_ssize_t i, k, n, count = changes.shape[0]
    if spans.shape[0] != count or changes.shape[1] != d * (d + 3) // 2:
        raise ValueError("the changes do not match the stencil")
    results = np.zeros((count, d)), np.empty((count, d, d)), np.ones(count)
    cdef double[:, ::1] steps = results[0], curvature = np.empty((d, d)), vectors = np.empty((d, d))
    cdef double[:, :, ::1] frames = results[1]
    cdef double[::1] rescaling = results[2], slopes = np.empty(d), scales = np.empty(d)
    cdef double length, slope
    with nogil:
        for n in range(count):
            differentiate(&changes[n, 0], spans[n], slopes, scales, curvature)
            diagonalise(curvature, vectors)
            for k in range(d):
                # The size of a curvature serves whatever its sign, so a step always leads uphill.
                length, slope = min(1 / sqrt(fabs(curvature[k, k])), MOST_RESCALING), 0
                rescaling[n] = max(rescaling[n], length, 1 / length, 1 / scales[k])
                for i in range(d):
                    slope += slopes[i] * scales[i] * vectors[k, i] * length
                for i in range(d):
                    steps[n, i] += scales[i] * vectors[k, i] * length * slope
                    # Only a probe that was near enough says how steep a wall is.
                    frames[n, i, k] = max(scales[i], 1 / MOST_RESCALING) * vectors[k, i] * length
    return results
