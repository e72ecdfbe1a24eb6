# The steps of each call of a function with parameters, which would cost as much as a small call.
#
# x has a row of points for each item of the vectors in `args`.

cimport numpy as np
from libc.math cimport INFINITY, fabs
from libc.string cimport memcmp


cdef repeated(np.ndarray arg, np.npy_intp times):
    if np.PyArray_TYPE(arg) != np.NPY_DOUBLE:
        return arg.repeat(times)
    arg = doubles(arg)
    cdef np.npy_intp i, k, count = np.PyArray_SIZE(arg), total = count * times
    result = np.PyArray_EMPTY(1, &total, np.NPY_DOUBLE, 0)
    cdef const double *value = <double *>np.PyArray_DATA(arg)
    cdef double *to = <double *>np.PyArray_DATA(result)
    cdef double one
    for i in range(count):
        one = value[i]
        for k in range(times):
            to[i * times + k] = one
    return result


def call_flat(function, np.ndarray x not None, tuple args):
    """On fresh flat arrays of one length."""
    if x.ndim != 2:
        raise ValueError("there must be a row of points for each entry")
    return function(x.flatten(), *[repeated(<np.ndarray?>arg, x.shape[1]) for arg in args])


def rows_of_entry(tuple args, Py_ssize_t row, Py_ssize_t count):
    """The run of rows from `row` on, and below `count`, that have the same parameters."""
    cdef Py_ssize_t stop
    cdef np.ndarray arg
    for given in args:
        arg, stop = <np.ndarray?>given, row + 1
        if arg.ndim != 1 or not 0 <= row < count <= arg.shape[0]:
            raise IndexError(f"there is no row {row}")
        while stop < count and not memcmp(
            np.PyArray_GETPTR1(arg, row), np.PyArray_GETPTR1(arg, stop), np.PyArray_ITEMSIZE(arg)
        ):
            stop += 1
        count = stop
    return slice(row, count)


def gives_alone(function, values, np.ndarray points not None, tuple args, Py_ssize_t row):
    """Whether an entry by itself gives these very bits, as most functions do."""
    # As a `Bound` passes them.
    numbers = [
        arg.item(row) if np.PyArray_ISINTEGER(<np.ndarray?>arg) else arg[row] for arg in args
    ]
    try:
        alone = function(np.PyArray_Copy(points), *numbers)
    except Exception:
        return False
    if not (np.PyArray_CheckExact(alone) and np.PyArray_TYPE(alone) == np.NPY_DOUBLE):
        return False
    cdef np.ndarray found = doubles(alone), wanted = doubles(values)
    return np.PyArray_SAMESHAPE(found, wanted) and not memcmp(
        np.PyArray_DATA(found), np.PyArray_DATA(wanted), np.PyArray_NBYTES(found)
    )


def has_size(values):
    """Whether any is finite and not zero."""
    cdef np.ndarray array = doubles(values)
    cdef const double *value = <double *>np.PyArray_DATA(array)
    cdef Py_ssize_t i
    for i in range(np.PyArray_SIZE(array)):
        if 0 < fabs(value[i]) < INFINITY:
            return True
    return False
