# Fits panels to many densities at once, and inverts them.

import numpy as np

from libc.math cimport NAN
from libc.stdint cimport uint8_t
from libc.stdlib cimport calloc, free

from declarations.scan_cells cimport rv_scan_cell


cdef extern from "fit/panel_fit.h" nogil:
    enum:
        RV_PANEL_NODES

    ctypedef struct rv_panel:
        double low, high, left, right, top

    ctypedef struct rv_panel_aim:
        double tolerance, deepest, underflow

    ctypedef struct rv_panel_law:
        rv_panel *panel
        int count
        double log_total
        double reach[2]

    ctypedef struct rv_panel_fit:
        void *draft
        int count, waiting, room

    void rv_panels_prepare()
    int rv_panel_fit_start(rv_panel_fit *, double, double, const double *, size_t, rv_panel_aim)
    int rv_panel_fit_start_like(rv_panel_fit *, const rv_panel_fit *)
    void rv_panel_fit_nodes(const rv_panel_fit *, double *)
    int rv_panel_fit_advance(rv_panel_fit *, const double *, rv_panel_law *, rv_panel *)
    double rv_panel_law_quantile(const rv_panel_law *, double)
    double rv_panel_law_tail(const rv_panel_law *, double, int)
    void rv_panel_law_moments(const rv_panel_law *, double *, double *)


rv_panels_prepare()

# Fits that share each call of the density: few enough for their panels to stay in the cache.
cdef enum:
    GROUP = 64
    # A group that is kept for the next use has room for no more drafts than this: 3 MB.
    KEPT_ROOM = 3000
    # Room is made for this many panels an entry, a little over what a smooth body takes.
    USUAL_PANELS = 11

# Touching fresh memory would cost a small block as much as its fits.
cdef list idle_groups = []


cdef class Group:
    cdef rv_panel_fit[GROUP] fits
    # The first panels of the last support, which most entries share.
    cdef rv_panel_fit model

    def __dealloc__(self):
        cdef Py_ssize_t k
        for k in range(GROUP):
            free(self.fits[k].draft)
        free(self.model.draft)

    cdef release(self):
        cdef Py_ssize_t k, room = 0
        for k in range(GROUP):
            self.fits[k].waiting = 0
            room += self.fits[k].room
        if room <= KEPT_ROOM and not idle_groups:
            idle_groups.append(self)


cdef Group idle_group():
    try:
        return idle_groups.pop()
    except IndexError:
        return Group()


cdef class PanelLaws:
    """A law for each entry. One that has not been fitted, or was dropped, gives NaN."""

    cdef rv_panel_law *laws
    cdef Py_ssize_t count
    # The panels lie in a few arrays, for which numpy asks for huge pages. `room` is the unused end.
    cdef list memory
    cdef rv_panel *room
    cdef Py_ssize_t room_count

    def __cinit__(self, Py_ssize_t count):
        self.laws = <rv_panel_law *>calloc(count + 1, sizeof(rv_panel_law))
        if not self.laws:
            raise MemoryError
        self.count, self.memory = count, []

    def __dealloc__(self):
        free(self.laws)

    cdef make_room(self, Py_ssize_t panels, Py_ssize_t entries_to_come):
        cdef uint8_t[::1] fresh
        if panels > self.room_count:
            self.room_count = 2 * panels + USUAL_PANELS * entries_to_come
            fresh = np.empty(self.room_count * sizeof(rv_panel), np.uint8)
            self.memory.append(fresh)
            self.room = <rv_panel *>&fresh[0]

    def fit(
        self, log_density, const double[:] low, const double[:] high, const double[:, ::1] points,
        double tolerance, double deepest, double underflow,
    ):
        """`log_density(x, entry)` gets a row of x for each item of `entry`. `points` are sorted."""
        if low.shape[0] != self.count or high.shape[0] != self.count:
            raise ValueError("there must be one support for each entry")
        if self.memory:
            raise ValueError("the laws have already been fitted")
        cdef rv_panel_aim aim = rv_panel_aim(tolerance, deepest, underflow)
        cdef Group group = idle_group()
        cdef rv_panel_fit *fits = group.fits
        cdef Py_ssize_t[GROUP] entries
        cdef bint own
        cdef double last_low = NAN, last_high = NAN
        cdef Py_ssize_t begun = 0, rows, panels, k
        try:
            while True:
                rows = panels = 0
                for k in range(GROUP):
                    # The next entry takes the place of each that has ended.
                    while not fits[k].waiting and begun < self.count:
                        own = points.shape[0] > 1
                        if own or low[begun] != last_low or high[begun] != last_high:
                            last_low, last_high = low[begun], high[begun]
                            if not rv_panel_fit_start(
                                &group.model, last_low, last_high, &points[begun if own else 0, 0],
                                points.shape[1], aim
                            ):
                                raise MemoryError
                        if not rv_panel_fit_start_like(&fits[k], &group.model):
                            raise MemoryError
                        entries[k] = begun
                        begun += 1
                    rows += fits[k].waiting
                    panels += fits[k].count if fits[k].waiting else 0
                if not rows:
                    return
                self.make_room(panels, self.count - begun)
                self.advance(log_density, fits, entries, rows)
        finally:
            group.release()

    cdef advance(self, log_density, rv_panel_fit *fits, const Py_ssize_t *entries, Py_ssize_t rows):
        """One round."""
        cdef Py_ssize_t row = 0, k, _
        cdef bint enough_memory = True
        cdef rv_panel_law *law
        nodes, owners = np.empty((rows, RV_PANEL_NODES)), np.empty(rows, np.intp)
        cdef double[:, ::1] x = nodes
        cdef Py_ssize_t[::1] owner = owners
        for k in range(GROUP):
            if fits[k].waiting:
                rv_panel_fit_nodes(&fits[k], &x[row, 0])
            for _ in range(fits[k].waiting):
                owner[row] = entries[k]
                row += 1
        cdef const double[:, ::1] values = log_density(nodes, owners)
        if values.shape[0] != rows or values.shape[1] != RV_PANEL_NODES:
            raise ValueError("there must be one value for each node")
        with nogil:
            row = 0
            for k in range(GROUP):
                rows = fits[k].waiting
                if rows:
                    law = &self.laws[entries[k]]
                    enough_memory &= rv_panel_fit_advance(&fits[k], &values[row, 0], law, self.room)
                    self.room += law.count
                    self.room_count -= law.count
                row += rows
        if not enough_memory:
            raise MemoryError

    cdef check(self, const Py_ssize_t[:] entry, Py_ssize_t length):
        cdef Py_ssize_t k
        if entry.shape[0] != length:
            raise ValueError("there must be one entry for each value")
        for k in range(length):
            if not 0 <= entry[k] < self.count:
                raise IndexError(f"there is no entry {entry[k]}")

    def drop(self, const uint8_t[:] unwanted):
        cdef Py_ssize_t k
        for k in range(min(unwanted.shape[0], self.count)):
            if unwanted[k]:
                self.laws[k].count = 0

    def adopt(self, const Py_ssize_t[:] entry, PanelLaws others not None):
        """Take all of `others` as the laws of these entries."""
        cdef Py_ssize_t k
        self.check(entry, others.count)
        self.memory += others.memory
        for k in range(others.count):
            self.laws[entry[k]] = others.laws[k]

    def log_totals(self):
        result = np.empty(self.count)
        cdef double[::1] out = result
        cdef Py_ssize_t k
        for k in range(self.count):
            out[k] = self.laws[k].log_total if self.laws[k].count else NAN
        return result

    def reach(self):
        result = np.empty((2, self.count))
        cdef double[:, ::1] out = result
        cdef Py_ssize_t k, side
        for k in range(self.count):
            for side in range(2):
                out[side, k] = self.laws[k].reach[side] if self.laws[k].count else NAN
        return result

    def cells(self, Py_ssize_t start, Py_ssize_t stop):
        """A row of `rv_scan_cell` for each panel of these laws."""
        cdef Py_ssize_t k, i, total = 0
        cdef const rv_panel *panel
        start, stop = max(start, 0), min(stop, self.count)
        for k in range(start, stop):
            total += self.laws[k].count
        result = np.empty((total, sizeof(rv_scan_cell) // sizeof(double)))
        cdef double[:, ::1] out = result
        cdef rv_scan_cell *cell = <rv_scan_cell *>&out[0, 0]
        for k in range(start, stop):
            for i in range(self.laws[k].count):
                panel = &self.laws[k].panel[i]
                # The few floats around an anchor go with the cell after them.
                cell[0] = rv_scan_cell(
                    k, (cell - 1).high if i else panel.low, panel.high,
                    panel.left, panel.right, panel.top,
                )
                cell += 1
        return result

    def quantile(self, const Py_ssize_t[:] entry, const double[:] t):
        self.check(entry, t.shape[0])
        result = np.empty(t.shape[0])
        cdef double[::1] out = result
        cdef Py_ssize_t k
        with nogil:
            for k in range(t.shape[0]):
                out[k] = rv_panel_law_quantile(&self.laws[entry[k]], t[k])
        return result

    def tail(self, const Py_ssize_t[:] entry, const double[:] x, bint upper):
        self.check(entry, x.shape[0])
        result = np.empty(x.shape[0])
        cdef double[::1] out = result
        cdef Py_ssize_t k
        with nogil:
            for k in range(x.shape[0]):
                out[k] = rv_panel_law_tail(&self.laws[entry[k]], x[k], upper)
        return result

    def moments(self):
        means, variances = np.empty(self.count), np.empty(self.count)
        cdef double[::1] mean = means, variance = variances
        cdef Py_ssize_t k
        with nogil:
            for k in range(self.count):
                rv_panel_law_moments(&self.laws[k], &mean[k], &variance[k])
        return means, variances
