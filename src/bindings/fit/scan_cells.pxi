# The stretches over which many fitted densities are bounded: see intervals/scan_cells.h.

import numpy as np

from libc.stdlib cimport free
from libc.string cimport memcpy

from declarations.scan_cells cimport (
    rv_first_stretches, rv_scan_cell, rv_stretch, rv_stretch_parts, rv_stretches,
)


cdef int check_columns(Py_ssize_t columns, size_t struct_size) except -1:
    if columns * sizeof(double) != struct_size:
        raise ValueError(f"a row must have {struct_size // sizeof(double)} columns, not {columns}")
    return 0


cdef moved_to_array(rv_stretches stretches):
    cdef double[:, ::1] rows
    if not stretches.row:
        raise MemoryError
    try:
        result = np.empty((stretches.count, sizeof(rv_stretch) // sizeof(double)))
        rows = result
        memcpy(&rows[0, 0], stretches.row, stretches.count * sizeof(rv_stretch))
    finally:
        free(stretches.row)
    return result


def first_stretches(
    const double[:, ::1] cells, start, stop, log_total, double log_faint, bint in_logs
):
    """For rows of cells, each entry's support and mass, and the share of that which is faint."""
    cdef const double[::1] starts = np.ascontiguousarray(start), stops = np.ascontiguousarray(stop)
    cdef const double[::1] totals = np.ascontiguousarray(log_total)
    check_columns(cells.shape[1], sizeof(rv_scan_cell))
    cdef rv_stretches stretches = rv_first_stretches(
        <const rv_scan_cell *>&cells[0, 0], cells.shape[0], &starts[0], &stops[0], &totals[0],
        log_faint, in_logs,
    )
    return moved_to_array(stretches)


def parts_of(const double[:, ::1] rows):
    """A run of parts for each stretch."""
    check_columns(rows.shape[1], sizeof(rv_stretch))
    return moved_to_array(rv_stretch_parts(<const rv_stretch *>&rows[0, 0], rows.shape[0]))
