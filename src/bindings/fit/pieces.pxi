# Loops over arrays of pieces: judging them and reading them.

from declarations.piece cimport (
    RV_ATOM,
    RV_NODES,
    RV_POLYNOMIAL,
    RV_POWER,
    rv_piece_density,
    rv_piece_mass,
)


cdef extern from "fit/piece_fit.h" nogil:
    void rv_piece_fit_prepare()


cdef extern from "fit/piece_error.h" nogil:
    ctypedef struct rv_error_model:
        double floor
        int summed

    double rv_pieces_accumulate(rv_piece *, size_t)
    size_t rv_pieces_u_error(
        const rv_piece *, size_t, rv_error_model, const double *, double *, double *
    )


PIECE = np.dtype(
    [(name, float) for name in "low high below above mass error least kind origin width".split()]
    + [("c", float, RV_NODES)]
)
NODES = RV_NODES
POLYNOMIAL, ATOM, POWER = RV_POLYNOMIAL, RV_ATOM, RV_POWER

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


def accumulate(pieces):
    cdef View view = View(pieces)
    return rv_pieces_accumulate(view.piece, view.count)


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
