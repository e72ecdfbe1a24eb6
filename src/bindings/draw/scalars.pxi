# A law's answers for one number, straight from its kernels, with the bits that arrays get.
#
# Each function returns None where that is not possible, and the array machinery must serve.

import numpy as np

from libc.math cimport fabs, log, nextafter

from declarations.kernel cimport rv_apply_to_one
from rvcore._core.kernels cimport Kernel

cdef object float64 = np.float64, log1p = np.log1p
# The least tail that a draw can have. Below it, a fitted law may need its deeper table.
cdef double FLOOR = 2.0**-54
cdef double LOG_FLOOR = log(FLOOR), LOG_HALF = -log(2)
# Nearer the end of the floats, a location or scale could overflow inside a kernel.
cdef double LARGE = 1e308
cdef tuple TAILS = ("cdf", "sf", "logcdf", "logsf")


cdef Kernel reading(source, name):
    readings = getattr(source, "readings", None)
    if readings is None:
        return None
    if name not in <dict>readings:
        readings[name] = None if source.shape else source.reading(name)
    return (<dict>readings)[name]


def quantile(source, double p, bint upper):
    cdef Kernel kernel = source.single_kernel() if FLOOR <= p < 1 else None
    if kernel is None:
        return None
    cdef double t = (-p if p <= 0.5 else 1 - p) if upper else (p if p < 0.5 else p - 1)
    return float64(rv_apply_to_one(kernel.native, t))


def tail(source, double x, bint upper, bint logged):
    cdef Kernel kernel = reading(source, TAILS[2 * logged + upper]) if fabs(x) < LARGE else None
    if kernel is None:
        return None
    cdef double found = rv_apply_to_one(kernel.native, x)
    if found <= (LOG_HALF if logged else 0.5):
        return float64(found) if found >= (LOG_FLOOR if logged else FLOOR) else None
    if not logged and not source.atoms:
        return float64(found)

    # The other tail holds the digits.
    kernel = reading(source, TAILS[not upper])
    cdef double other = 0 if kernel is None else rv_apply_to_one(kernel.native, x)
    if not FLOOR <= other < 1:
        return None
    if logged:
        return log1p(-other)
    # Rounded across a step, the answer would have the next atom for its quantile.
    cdef double rest = 1 - other
    if (1 - rest > other if upper else 1 - rest < other) and other > 2 * FLOOR:
        rest = nextafter(rest, 2 * upper)
    return float64(rest)


def height(source, name, double x):
    if not fabs(x) < LARGE:
        return None
    cdef Kernel kernel = reading(source, name)
    if kernel is not None:
        return float64(rv_apply_to_one(kernel.native, x))
    at_one_point = getattr(source, "height_at", None)
    return at_one_point(x, name == "logpdf") if at_one_point and name.endswith("pdf") else None
