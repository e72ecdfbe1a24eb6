from declarations.kernel cimport rv_kernel


cdef extern from "invert/piece.h" nogil:
    enum:
        RV_NODES
        RV_POLYNOMIAL
        RV_ATOM
        RV_POWER

    ctypedef struct rv_piece:
        double low, high, below, above, mass, error, least, kind, origin, width
        double c[RV_NODES]

    ctypedef struct rv_pieces:
        rv_kernel kernel
        const rv_piece *piece
        size_t count
        int open, by_libm

    double rv_piece_mass(const rv_piece *piece, double start, double stop)
    double rv_piece_density(const rv_piece *piece, double x)
