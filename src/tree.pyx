"""The search of a k-d tree for the leaves near each point."""

import numpy as np

from libc.stdint cimport int64_t


cdef struct Tree:
    # A node's children are adjacent. A leaf has first_child 0.
    const int64_t *first_child
    const int64_t *axis
    const double *boxes
    Py_ssize_t dimension
    double margin
    double *highest
    int64_t *witness


cdef void offer(
    const Tree *tree, int64_t node, const double *point, double value, int64_t index
) noexcept nogil:
    cdef int64_t child, first = tree.first_child[node], axis = tree.axis[node]
    cdef const double *ends
    cdef double reach
    if first == 0:
        if value > tree.highest[node]:
            tree.highest[node], tree.witness[node] = value, index
        return
    for child in range(first, first + 2):
        ends = tree.boxes + 2 * (child * tree.dimension + axis)
        reach = tree.margin * (ends[1] - ends[0])
        if ends[0] - reach <= point[axis] <= ends[1] + reach:
            offer(tree, child, point, value, index)


def highest_nearby(
    const int64_t[::1] first_child,
    const int64_t[::1] axis,
    const double[:, :, ::1] boxes,
    double margin,
    const double[:, ::1] points,
    const double[::1] values,
):
    """For each leaf of a k-d tree: the highest value within `margin` of its box, and its index."""
    highest, witness = np.full(axis.shape[0], -np.inf), np.zeros(axis.shape[0], np.int64)
    cdef double[::1] highest_view = highest
    cdef int64_t[::1] witness_view = witness
    cdef Tree tree = Tree(
        &first_child[0],
        &axis[0],
        &boxes[0, 0, 0],
        boxes.shape[1],
        margin,
        &highest_view[0],
        &witness_view[0],
    )
    cdef Py_ssize_t k
    with nogil:
        for k in range(points.shape[0]):
            offer(&tree, 0, &points[k, 0], values[k], k)
    return highest, witness
