# Arrays through numpy's C interface, which costs less than a memoryview.

cimport numpy as np


cdef np.ndarray doubles(values):
    return np.PyArray_FROM_OTF(
        values, np.NPY_DOUBLE, np.NPY_ARRAY_IN_ARRAY | np.NPY_ARRAY_FORCECAST
    )


cdef np.ndarray empty(tuple shape, int kind=np.NPY_DOUBLE):
    cdef np.npy_intp[64] lengths
    cdef int axis, ndim = min(len(shape), 64)
    for axis in range(ndim):
        lengths[axis] = shape[axis]
    return np.PyArray_EMPTY(ndim, lengths, kind, 0)
