# Kernels that steer other kernels, value by value. Programs do the arithmetic around them.

from declarations.kernel cimport rv_kernel, rv_place
from rvcore._core.kernels cimport Kernel


cdef extern from "compose/solver.h" nogil:
    ctypedef struct rv_solver:
        rv_kernel kernel
        const rv_kernel *low
        const rv_kernel *high
        const rv_kernel *guess
        const rv_kernel *least
        const rv_kernel *most
        const rv_kernel *cdf
        const rv_kernel *sf
        const rv_kernel *pdf
        const rv_kernel *log
        bint atoms, integer, gaps
        double tolerance

    ctypedef struct rv_otherwise:
        rv_kernel kernel
        const rv_kernel *first
        const rv_kernel *second

    void rv_solver_apply(const rv_kernel *, const double *, double *, size_t, const rv_place *)
    void rv_otherwise_apply(const rv_kernel *, const double *, double *, size_t, const rv_place *)


cdef extern from "compose/between.h" nogil:
    ctypedef struct rv_between:
        rv_kernel kernel
        const rv_kernel *start
        const rv_kernel *stop
        const rv_kernel *logcdf
        const rv_kernel *logsf
        const rv_kernel *height
        const rv_kernel *exp
        const rv_kernel *log
        const rv_kernel *log_complement
        bint integer

    void rv_between_apply(const rv_kernel *, const double *, double *, size_t, const rv_place *)


cdef enum:
    # A search or a quadrature takes as much of the stack as this many programs.
    HEAVY = 3


cdef class Composite(Kernel):
    cdef tuple held

    def __cinit__(self):
        self.held = ()

    cdef const rv_kernel *hold(self, Kernel part, int levels) except NULL:
        if part is None:
            raise TypeError("a part must be a kernel")
        self.held += (part,)
        self.depth = max(self.depth, part.depth + levels)
        return part.native

    def parts(self):
        return self.held


cdef class Otherwise(Composite):
    """Gives what `first` gives, or where that is NaN, what `second` does."""

    cdef rv_otherwise both

    def __cinit__(self, first, second):
        self.both.first, self.both.second = self.hold(first, 0), self.hold(second, 1)
        self.both.kernel.apply, self.native = rv_otherwise_apply, &self.both.kernel


cdef class Solver(Composite):
    """The quantiles of a law from its tails: see compose/solver.h."""

    cdef rv_solver solver

    def __cinit__(self, support, hints, tails, pdf, log, *, atoms, integer, gaps, tolerance):
        cdef rv_solver *to = &self.solver
        to.low, to.high = self.hold(support[0], HEAVY), self.hold(support[1], HEAVY)
        to.least, to.guess = self.hold(hints[0], HEAVY), self.hold(hints[1], HEAVY)
        to.most, to.log = self.hold(hints[2], HEAVY), self.hold(log, HEAVY)
        to.cdf, to.sf = self.hold(tails[0], HEAVY), self.hold(tails[1], HEAVY)
        if pdf is not None:
            to.pdf = self.hold(pdf, HEAVY)
        to.atoms, to.integer, to.gaps, to.tolerance = atoms, integer, gaps, tolerance
        to.kernel.apply, self.native = rv_solver_apply, &to.kernel


cdef class Between(Composite):
    """The log of the probability of an interval: see compose/between.h."""

    cdef rv_between between

    def __cinit__(self, start, stop, readings, functions, integer):
        cdef rv_between *to = &self.between
        to.start, to.stop = self.hold(start, HEAVY), self.hold(stop, HEAVY)
        to.logcdf, to.logsf = self.hold(readings[0], HEAVY), self.hold(readings[1], HEAVY)
        to.height, to.exp = self.hold(readings[2], HEAVY), self.hold(functions[0], HEAVY)
        to.log, to.log_complement = self.hold(functions[1], HEAVY), self.hold(functions[2], HEAVY)
        to.integer = integer
        to.kernel.apply, self.native = rv_between_apply, &to.kernel
