# A mixture of multivariate t laws: see reject/student_mixture.h. The callers check the shapes.

import numpy as np

from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int64_t


cdef extern from "reject/student_mixture.h" nogil:
    enum:
        RV_TIERS

    cpdef enum Axis "rv_axis_kind":
        PLAIN "RV_AXIS_PLAIN"
        ABOVE "RV_AXIS_ABOVE"
        BELOW "RV_AXIS_BELOW"
        BETWEEN "RV_AXIS_BETWEEN"
        SQUASHED "RV_AXIS_SQUASHED"

    ctypedef struct rv_student_mixture:
        ptrdiff_t components, dimension
        const double *centres
        const double *widths

    int rv_tier_degrees(ptrdiff_t)
    void rv_student_spread(
        const rv_student_mixture *, const double *, const double *, const double *, ptrdiff_t,
        const double *, ptrdiff_t, double *, ptrdiff_t,
    )
    ptrdiff_t rv_student_scratch(const rv_student_mixture *)
    void rv_student_log_density(
        const rv_student_mixture *, const double *, const double *, double, const double *,
        double *, ptrdiff_t, double *,
    )
    double rv_place_in_support(
        const double *, const double *, const int64_t *, const double *, ptrdiff_t, double *
    )

DEGREES = tuple([rv_tier_degrees(tier) for tier in range(<int>RV_TIERS)])


cdef rv_student_mixture mixture_of(const double[:, ::1] centres, const double[:, ::1] widths):
    return rv_student_mixture(centres.shape[0], centres.shape[1], &centres[0, 0], &widths[0, 0])


def spread(
    const double[::1] chosen,
    const double[:, ::1] normals,
    const double[:, ::1] exponentials,
    const double[:, ::1] centres,
    const double[:, :, ::1] frames,
    const double[:, ::1] widths,
):
    """A point for each of the `chosen` tiers, from columns of d + 1 normals and 4 exponentials."""
    cdef rv_student_mixture mixture = mixture_of(centres, widths)
    result = np.empty((chosen.shape[0], mixture.dimension))
    cdef double[:, ::1] y = result
    with nogil:
        rv_student_spread(
            &mixture, &frames[0, 0, 0], &chosen[0], &normals[0, 0], normals.shape[1],
            &exponentials[0, 0], exponentials.shape[1], &y[0, 0], y.shape[0],
        )
    return result


def log_density(
    const double[:, ::1] y,
    const double[:, ::1] centres,
    const double[:, :, ::1] whiteners,
    const double[:, ::1] widths,
    log_peaks,
):
    """`whiteners` invert the frames, and `log_peaks` are the weighted tiers at their centres."""
    cdef rv_student_mixture mixture = mixture_of(centres, widths)
    cdef double highest = np.max(log_peaks)
    cdef double[:, ::1] roots = np.exp((log_peaks - highest) * 2 / (mixture.dimension + 1))
    result = np.empty(y.shape[0])
    cdef double[::1] logs = result, scratch = np.zeros(rv_student_scratch(&mixture))
    with nogil:
        rv_student_log_density(
            &mixture, &whiteners[0, 0, 0], &roots[0, 0], highest, &y[0, 0], &logs[0], y.shape[0],
            &scratch[0],
        )
    return result


def placed(
    const double[:, ::1] y,
    const double[:, ::1] exp_y,
    const int64_t[::1] kinds,
    const double[:, ::1] anchors,
):
    """The points x, and log |dx / dy|. An axis's anchors are its ends, or a centre and a scale."""
    cdef Py_ssize_t i
    points, log_slopes = np.empty((y.shape[0], y.shape[1])), np.empty(y.shape[0])
    cdef double[:, ::1] x = points
    cdef double[::1] logs = log_slopes
    with nogil:
        for i in range(y.shape[0]):
            logs[i] = rv_place_in_support(
                &y[i, 0], &exp_y[i, 0], &kinds[0], &anchors[0, 0], y.shape[1], &x[i, 0]
            )
    return points, log_slopes
