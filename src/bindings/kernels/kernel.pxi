# The owners of a kernel and of a routine, and the kernels that have no parameters.

import numpy as np

from declarations.dispatch cimport rv_exponential_quantile, rv_normal_quantile, rv_plain_exponential
from declarations.kernel cimport rv_apply, rv_apply_to_one, rv_kernel

cdef object float64 = np.float64


cdef class Kernel:
    """Keeps a C kernel, and all that it points to, alive."""

    def at(self, double t):
        """One value, as a numpy scalar. The kernel must have scalar parameters."""
        return float64(rv_apply_to_one(self.native, t))

    def parts(self):
        """The kernels that it calls."""
        return ()


cdef class Routine:
    """A compiled function that a program can call: see routines.pxi."""

    @property
    def arguments(self):
        return self.native.arguments


cdef class Standard(Kernel):
    """A kernel with no parameters."""

    cdef rv_kernel kernel


cdef Standard standard(rv_apply apply):
    cdef Standard made = Standard()
    made.kernel.apply, made.native = apply, &made.kernel
    return made


PLAIN_EXPONENTIAL = standard(rv_plain_exponential)
STANDARD_EXPONENTIAL = standard(rv_exponential_quantile)
STANDARD_NORMAL = standard(rv_normal_quantile)
