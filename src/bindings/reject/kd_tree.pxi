# The search of a k-d tree for the leaves near each point: see reject/kd_tree.h.

import numpy as np

from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int64_t


cdef extern from "reject/kd_tree.h" nogil:
    ctypedef struct rv_kd_tree:
        const int64_t *first_child
        const int64_t *axis
        const double *boxes
        ptrdiff_t dimension
        double margin
        double *highest
        int64_t *witness

    void rv_kd_tree_offer(const rv_kd_tree *, const double *, const double *, ptrdiff_t)


def highest_nearby(
    const int64_t[::1] first_child,
    const int64_t[::1] axis,
    const double[:, :, ::1] boxes,
    double margin,
    const double[:, ::1] points,
    const double[::1] values,
):
    """For each leaf of a k-d tree: the highest value within `margin` of its box, and its index."""
    if points.shape[1] != boxes.shape[1]:
        raise ValueError("the points do not match the boxes")
    results = np.full(axis.shape[0], -np.inf), np.zeros(axis.shape[0], np.int64)
    cdef double[::1] highest = results[0]
    cdef int64_t[::1] witness = results[1]
    cdef rv_kd_tree tree = rv_kd_tree(
        &first_child[0], &axis[0], &boxes[0, 0, 0], boxes.shape[1], margin, &highest[0], &witness[0]
    )
    with nogil:
        rv_kd_tree_offer(&tree, &points[0, 0], &values[0], points.shape[0])
    return results
