# Laws between scalar bounds, made with no fit.

import numpy as np

from cpython.mem cimport PyMem_Free, PyMem_Malloc

from declarations.kernel cimport rv_kernel
from declarations.piece cimport rv_piece
from rvcore._core.kernels cimport Kernel


cdef extern from "compose/window.h" nogil:
    ctypedef struct rv_window:
        rv_kernel kernel
        const rv_kernel *quantile
        const rv_kernel *cdf
        const rv_kernel *sf
        const rv_kernel *pdf
        bint exact
        double loc, scale

    bint rv_window_open(rv_window *, double, double)


cdef extern from "fit/piece_slice.h" nogil:
    ctypedef struct rv_slice_report:
        size_t count
        double mass, absolute, relative, at_bounds

    rv_slice_report rv_pieces_slice(const rv_piece *, size_t, double, double, rv_piece *, double *)


cdef class Window(Composite):
    """See compose/window.h. It may be run only if it is `sound`."""

    cdef rv_window window
    cdef readonly bint sound

    def __cinit__(self, tuple kernels, bint exact, double loc, double scale, low, high):
        cdef rv_window *to = &self.window
        quantile, cdf, sf, pdf = kernels
        to.quantile, to.pdf = self.hold(quantile, 1), self.hold(pdf, 2)
        to.cdf, to.sf = self.hold(cdf, 2), self.hold(sf, 2)
        to.exact, to.loc, to.scale = exact, loc, scale
        self.sound, self.native = rv_window_open(to, low, high), &to.kernel


def slice_pieces(pieces, double low, double high):
    """The pieces between the bounds, and the rest of the report of fit/piece_slice.h."""
    cdef size_t count = 0
    cdef const rv_piece *whole = pieces_in(pieces, &count)
    part = np.empty(count, pieces.dtype)
    cdef rv_piece *room = pieces_in(part, &count)
    cdef double *errors = <double *>PyMem_Malloc(count * sizeof(double))
    if not errors:
        raise MemoryError
    cdef rv_slice_report report = rv_pieces_slice(whole, count, low, high, room, errors)
    PyMem_Free(errors)
    return part[:report.count], report.mass, report.absolute, report.relative, report.at_bounds
