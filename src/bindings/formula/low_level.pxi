# Calls a scipy.LowLevelCallable on arrays.

import numpy as np

from cpython.pycapsule cimport PyCapsule_GetContext, PyCapsule_GetName, PyCapsule_GetPointer

ctypedef double (*Plain)(double) noexcept nogil
ctypedef double (*PlainWithData)(double, void *) noexcept nogil
ctypedef double (*Vector)(int, double *) noexcept nogil
ctypedef double (*VectorWithData)(int, double *, void *) noexcept nogil

# Those that scipy.integrate.quad takes.
SIGNATURES = [
    "double (double)",
    "double (double, void *)",
    "double (int, double *)",
    "double (int, double *, void *)",
]


def call(capsule, int form, double[:, ::1] points):
    """The function at each row, without the GIL. `form` is its place in SIGNATURES."""
    cdef const char *signature = PyCapsule_GetName(capsule)
    cdef void *function = PyCapsule_GetPointer(capsule, signature)
    cdef void *data = PyCapsule_GetContext(capsule)
    cdef int dimension = <int>points.shape[1]
    result = np.empty(points.shape[0])
    cdef double[::1] values = result
    cdef Py_ssize_t k
    with nogil:
        for k in range(points.shape[0]):
            if form == 0:
                values[k] = (<Plain>function)(points[k, 0])
            elif form == 1:
                values[k] = (<PlainWithData>function)(points[k, 0], data)
            elif form == 2:
                values[k] = (<Vector>function)(dimension, &points[k, 0])
            else:
                values[k] = (<VectorWithData>function)(dimension, &points[k, 0], data)
    return result
