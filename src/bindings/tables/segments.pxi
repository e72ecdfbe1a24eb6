# Python owners of the quantile of a density in segments: see invert/indexed.h.

import numpy as np

from libc.stdint cimport uintptr_t

from declarations.kernel_index cimport RV_INDEX_segments_invert, rv_kernel_at
from declarations.floats cimport RV_CACHE_LINE
from declarations.kernel cimport rv_kernel, rv_place
from rvcore._core.kernels cimport Kernel, chosen_backend


cdef extern from "invert/indexed.h" nogil:
    ctypedef enum rv_segment_form:
        RV_FLAT
        RV_LINEAR
        RV_LOG_LINEAR
        RV_LOG_LOG

    ctypedef struct rv_segment:
        double low, high, below, above, mass, unused
        double parameter[2]

    ctypedef struct rv_segments:
        rv_kernel kernel
        const rv_kernel *locate
        const rv_segment *segment
        size_t count
        rv_segment_form form


FLAT, LINEAR, LOG_LINEAR, LOG_LOG = RV_FLAT, RV_LINEAR, RV_LOG_LINEAR, RV_LOG_LOG


cdef void invert(
    const rv_kernel *self, const double *t, double *x, size_t n, const rv_place *place
) noexcept nogil:
    rv_kernel_at(chosen_backend(), RV_INDEX_segments_invert)(self, t, x, n, place)


cdef class Records:
    """The segments between the points `x`. `tails` holds the mass below and above each in turn.
    The parameters in `y` are one for each point if the form is LINEAR, and else for each segment.
    """

    cdef rv_segments law
    cdef unsigned char[::1] memory

    def __cinit__(
        self,
        rv_segment_form form,
        const double[:] x not None,
        const double[:] tails not None,
        const double[:] masses not None,
        const double[:] y not None,
    ):
        cdef Py_ssize_t k, count = x.shape[0] - 1
        cdef Py_ssize_t stride = 2 if form == RV_LOG_LOG else form != RV_FLAT
        cdef Py_ssize_t second = form == RV_LINEAR or form == RV_LOG_LOG
        if not (
            0 < count <= min(masses.shape[0], tails.shape[0] // 2)
            and (count - 1) * stride + second < y.shape[0]
        ):
            raise ValueError("the points do not match their heights")
        self.memory = np.empty(count * sizeof(rv_segment) + RV_CACHE_LINE, np.uint8)
        cdef size_t start = -<uintptr_t>&self.memory[0] % RV_CACHE_LINE
        cdef rv_segment *to = <rv_segment *>&self.memory[start]
        self.law.kernel.apply = invert
        self.law.segment, self.law.count, self.law.form = to, count, form
        with nogil:
            for k in range(count):
                to[k].low, to[k].high, to[k].mass, to[k].unused = x[k], x[k + 1], masses[k], 0
                to[k].below, to[k].above = tails[2 * k], tails[2 * k + 1]
                to[k].parameter[0], to[k].parameter[1] = y[k * stride], y[k * stride + second]


cdef class SegmentQuantile(Kernel):
    """Inverts the one of the `records` that `locate` gives for each signed tail."""

    cdef rv_segments law
    cdef tuple owned

    def __cinit__(self, Records records not None, Kernel locate not None):
        self.owned, self.depth = (records, locate), locate.depth + 1
        self.law = records.law
        self.law.locate = locate.native
        self.native = &self.law.kernel
