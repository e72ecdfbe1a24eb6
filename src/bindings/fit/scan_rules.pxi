# Whether the bounds on a stretch leave room for hidden mass: see intervals/scan_rules.h.

import numpy as np

from libc.stddef cimport ptrdiff_t
from libc.stdint cimport uint8_t

from declarations.scan_cells cimport rv_stretch


cdef extern from "intervals/scan_rules.h" nogil:
    cpdef enum Verdict "rv_verdict":
        CLEAR "RV_SCAN_CLEAR"
        SUSPECT "RV_SCAN_SUSPECT"
        FAILED "RV_SCAN_FAILED"

    ctypedef struct rv_scan:
        rv_stretch *row
        ptrdiff_t count
        const double *logs
        const double *ceiling
        const double *least
        const double *most
        const double *values
        const double *log_total
        double faint, negligible, beside_jump
        int depth

    void rv_scan_judge(const rv_scan *, uint8_t *, double *)


def judge(
    double[:, ::1] rows, logs, const double[::1] ceiling, const double[::1] least,
    const double[::1] most, values, const double[::1] log_total, shares, int depth,
):
    """The verdict on each stretch. It also sets each limit that was still open.

    The arguments are the members of `rv_scan`, with its three shares in a tuple.
    """
    check_columns(rows.shape[1], sizeof(rv_stretch))
    result = np.empty(rows.shape[0], np.uint8)
    cdef uint8_t[::1] verdict = result
    cdef double[::1] scratch = np.empty(2 * rows.shape[0])
    cdef const double[::1] log_at_low = np.ascontiguousarray(logs), value_at_low
    cdef rv_scan scan = rv_scan(
        <rv_stretch *>&rows[0, 0], rows.shape[0], &log_at_low[0], &ceiling[0], &least[0], &most[0],
        NULL, &log_total[0], shares[0], shares[1], shares[2], depth,
    )
    if values is not None:
        value_at_low = np.ascontiguousarray(values)
        scan.values = &value_at_low[0]
    with nogil:
        rv_scan_judge(&scan, &verdict[0], &scratch[0])
    return result
