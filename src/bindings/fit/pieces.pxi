# Loops over arrays of pieces: fitting them, judging them and reading them.

import numpy as np

from declarations.piece cimport (
    RV_ATOM,
    RV_NODES,
    RV_POLYNOMIAL,
    RV_POWER,
    rv_piece,
    rv_piece_density,
    rv_piece_mass,
)


cdef extern from "fit/piece_fit.h" nogil:
    ctypedef enum rv_fit_mode:
        RV_DENSITY
        RV_CUMULATIVE
        RV_LATTICE

    enum:
        RV_NARROW

    void rv_piece_fit_prepare()
    void rv_piece_nodes(const rv_piece *, rv_fit_mode, double *)
    void rv_piece_fit(rv_piece *, rv_fit_mode, const double *, const double *)
    void rv_piece_witness(
        rv_piece *, rv_fit_mode, const double *, const double *, const double *, size_t
    )


cdef extern from "fit/piece_error.h" nogil:
    ctypedef struct rv_error_model:
        double floor
        int summed

    double rv_pieces_accumulate(rv_piece *, size_t)
    void rv_pieces_allowance(const rv_piece *, size_t, rv_error_model, double, double, double *)
    size_t rv_pieces_u_error(
        const rv_piece *, size_t, rv_error_model, const double *, double *, double *
    )


PIECE = np.dtype(
    [(name, float) for name in "low high below above mass error least kind origin width".split()]
    + [("c", float, RV_NODES)]
)
POLYNOMIAL, ATOM, POWER = RV_POLYNOMIAL, RV_ATOM, RV_POWER
DENSITY, CUMULATIVE, LATTICE = <int>RV_DENSITY, <int>RV_CUMULATIVE, <int>RV_LATTICE
NARROW = RV_NARROW

rv_piece_fit_prepare()


cdef class View:
    """The pieces in a contiguous array of dtype PIECE. A typed memoryview takes longer to parse
    that dtype than most of these loops take to run."""

    cdef const double[::1] memory
    cdef rv_piece *piece
    cdef Py_ssize_t count

    def __cinit__(self, pieces):
        self.memory = pieces.view(np.float64)
        self.piece, self.count = <rv_piece *>&self.memory[0], len(pieces)


def nodes(pieces, int mode):
    cdef View view = View(pieces)
    result = np.empty((view.count, RV_NODES))
    cdef double[:, ::1] x = result
    cdef Py_ssize_t k
    for k in range(view.count):
        rv_piece_nodes(view.piece + k, <rv_fit_mode>mode, &x[k, 0])
    return result


def fit(pieces, int mode, const double[:, ::1] x, const double[:, ::1] values):
    cdef View view = View(pieces)
    cdef Py_ssize_t k
    for k in range(view.count):
        rv_piece_fit(view.piece + k, <rv_fit_mode>mode, &x[k, 0], &values[k, 0])


def witness(
    pieces, int mode, const double[::1] x, const double[::1] values, const double[::1] spans
):
    cdef View view = View(pieces)
    cdef Py_ssize_t k
    for k in range(view.count):
        rv_piece_witness(
            view.piece + k, <rv_fit_mode>mode, &x[0], &values[0], &spans[0], x.shape[0]
        )


def accumulate(pieces):
    cdef View view = View(pieces)
    return rv_pieces_accumulate(view.piece, view.count)


def allowance(pieces, double least_tail, bint summed, double share, double ulps):
    cdef View view = View(pieces)
    result = np.empty(view.count)
    cdef double[::1] allowed = result
    cdef rv_error_model model = rv_error_model(least_tail, summed)
    rv_pieces_allowance(view.piece, view.count, model, share, ulps, &allowed[0])
    return result


def u_error(pieces, double least_tail, bint summed, const double[::1] errors):
    """Return the absolute and relative u-error, and the index of the worst piece."""
    cdef View view = View(pieces)
    cdef double absolute, relative
    cdef rv_error_model model = rv_error_model(least_tail, summed)
    worst = rv_pieces_u_error(view.piece, view.count, model, &errors[0], &absolute, &relative)
    return absolute, relative, worst


def mass_between(
    pieces, const Py_ssize_t[::1] which, const double[::1] low, const double[::1] high
):
    """The mass of piece which[i] from low[i] to high[i]."""
    cdef View view = View(pieces)
    result = np.empty(which.shape[0])
    cdef double[::1] mass = result
    cdef Py_ssize_t i
    with nogil:
        for i in range(which.shape[0]):
            mass[i] = rv_piece_mass(view.piece + which[i], low[i], high[i])
    return result


def density(pieces, const Py_ssize_t[::1] which, const double[::1] x):
    cdef View view = View(pieces)
    result = np.empty(which.shape[0])
    cdef double[::1] values = result
    cdef Py_ssize_t i
    with nogil:
        for i in range(which.shape[0]):
            values[i] = rv_piece_density(view.piece + which[i], x[i])
    return result
