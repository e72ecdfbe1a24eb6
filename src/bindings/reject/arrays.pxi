# Vectors of float64 through numpy's C interface.

cimport numpy as np


cdef inline bint holds_doubles(np.ndarray array) noexcept:
    return np.PyArray_TYPE(array) == np.NPY_DOUBLE and np.PyArray_ISCARRAY_RO(array)


cdef np.ndarray empty(np.npy_intp n):
    return np.PyArray_EMPTY(1, &n, np.NPY_DOUBLE, 0)


cdef double *doubles(given, size_t n) except NULL:
    """The first of n or more, in an array that the caller keeps alive. A memoryview costs more."""
    cdef np.ndarray array = <np.ndarray?>given
    if not (holds_doubles(array) and <size_t>np.PyArray_SIZE(array) >= n):
        raise ValueError(f"expected {n} float64 values, not {array.size} of {array.dtype}")
    return <double *>np.PyArray_DATA(array)


cdef bint is_plain(values, Py_ssize_t count) noexcept:
    """Whether it is a contiguous vector of so many float64 values."""
    return (
        np.PyArray_CheckExact(values)
        and holds_doubles(<np.ndarray>values)
        and np.PyArray_NDIM(values) == 1
        and np.PyArray_SIZE(values) == count
    )
