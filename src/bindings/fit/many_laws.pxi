# The fits of many laws that share a function, and the laws that are kept from them.

cdef enum:
    # Fits that share each call of a black box. A wide search holds megabytes.
    WIDE_GROUP = 8
    SPARSE_GROUP = 256
    # Fits from a tape between two looks for Ctrl-C.
    UNINTERRUPTED = 64


cdef class Problems:
    """Each has a row of `parameters`, and its own row of `points` or a shared one."""

    cdef const double[::1] low, high, places
    cdef const double[:, ::1] parameters, points
    cdef Py_ssize_t count

    def __cinit__(self, low, high, parameters, points, places):
        self.low, self.high, self.parameters, self.points = low, high, parameters, points
        self.places, self.count = places, len(low)
        if not (len(high) == len(parameters) == self.count and len(points) in (1, self.count)):
            raise ValueError("the entries differ in length")

    cdef void start(self, rv_fit *fit, const fitter.rv_aim *aim, Py_ssize_t k) noexcept nogil:
        cdef fitter.rv_problem law
        law.low, law.high = self.low[k], self.high[k]
        law.parameters, law.parameter_count = &self.parameters[k, 0], self.parameters.shape[1]
        law.points = &self.points[k if self.points.shape[0] > 1 else 0, 0]
        law.point_count = self.points.shape[1]
        law.places, law.place_count = &self.places[0], self.places.shape[0]
        law.power[0] = law.power[1] = law.gives_out[0] = law.gives_out[1] = NAN
        fitter.rv_fit_start(fit, aim, &law)


cdef inline Py_ssize_t rows_for(Py_ssize_t points) noexcept:
    return (points + RV_NODES - 1) // RV_NODES


cdef class Group:
    """Fits of a black box that take their steps together."""

    cdef rv_fit *fit[SPARSE_GROUP]
    # The entry that each is fitting, or -1.
    cdef Py_ssize_t entry[SPARSE_GROUP]
    cdef Py_ssize_t size

    def __cinit__(self, Py_ssize_t size):
        cdef Py_ssize_t k
        for k in range(size):
            self.fit[k], self.entry[k], self.size = new_fit(), -1, k + 1

    def __dealloc__(self):
        cdef Py_ssize_t k
        for k in range(self.size):
            fitter.rv_fit_free(self.fit[k])

    cdef bint answer(self, Aim aim, function) except -1:
        """Calls it with rows of points, and the entry of each. Returns whether any were wanted."""
        cdef const double *x
        cdef double *value
        cdef double *exponent
        cdef Py_ssize_t k, i, count, row = 0, rows = 0
        for k in range(self.size):
            if self.entry[k] >= 0:
                rows += rows_for(fitter.rv_fit_wanted(self.fit[k], &x, &value, &exponent))
        if not rows:
            return False
        points, entries = np.empty((rows, RV_NODES)), np.empty(rows, np.intp)
        cdef double *point = <double *>first_of(points)
        cdef Py_ssize_t[::1] entry = entries
        for k in range(self.size):
            if self.entry[k] >= 0:
                count = fitter.rv_fit_wanted(self.fit[k], &x, &value, &exponent)
                for i in range(rows_for(count) * RV_NODES):
                    point[row * RV_NODES + i] = x[min(i, count - 1)]
                entry[row:row + rows_for(count)] = self.entry[k]
                row += rows_for(count)
        found, row = answers(function(points, entries), rows * RV_NODES), 0
        for k in range(self.size):
            if self.entry[k] >= 0:
                count = fitter.rv_fit_wanted(self.fit[k], &x, &value, &exponent)
                memcpy(value, first_of(found) + row * RV_NODES, count * sizeof(double))
                fitter.rv_fit_aim(self.fit[k]).closer_looks = aim.closer_looks
                row += rows_for(count)
        return True


cdef class FittedLaws:
    cdef rv_fitted_law *law
    cdef Py_ssize_t count

    def __cinit__(self, Py_ssize_t count):
        self.law = <rv_fitted_law *>calloc(count + 1, sizeof(rv_fitted_law))
        if not self.law:
            raise MemoryError
        self.count = count

    def __dealloc__(self):
        cdef Py_ssize_t k
        for k in range(self.count):
            fitter.rv_fitted_law_free(self.law + k)
        free(self.law)

    def fit(self, Aim aim not None, function, Problems problems not None):
        if problems.count != self.count:
            raise ValueError("there must be one problem for each law")
        aim.require_parameters(problems.parameters.shape[1])
        size = SPARSE_GROUP if aim.native.search == fitter.RV_SPARSE else WIDE_GROUP
        cdef Group group = Group(1 if aim.tape is not None else min(size, self.count))
        cdef Py_ssize_t k, started = 0
        cdef double began = rv_seconds()
        while True:
            for k in range(group.size):
                while self.advance(group, k, aim, problems, &started):
                    aim.pause(began)
            if not group.answer(aim, function):
                return
            aim.pause(began)

    cdef bint advance(
        self, Group group, Py_ssize_t k, Aim aim, Problems problems, Py_ssize_t *started
    ) except -1:
        """Runs one of the fits on through the entries. Returns whether it has only paused."""
        cdef fitter.rv_progress progress = fitter.RV_PAUSED
        cdef bint made = True
        cdef int _turn
        with nogil:
            for _turn in range(UNINTERRUPTED):
                if group.entry[k] < 0 and started[0] == self.count:
                    progress = fitter.RV_FINISHED
                    break
                if group.entry[k] < 0:
                    problems.start(group.fit[k], &aim.native, started[0])
                    group.entry[k], started[0] = started[0], started[0] + 1
                if (progress := fitter.rv_fit_run(group.fit[k])) != fitter.RV_FINISHED:
                    break
                fitter.rv_fitted_law_free(self.law + group.entry[k])
                made &= fitter.rv_fitted_law_make(self.law + group.entry[k], group.fit[k])
                group.entry[k], progress = -1, fitter.RV_PAUSED
        forget_float_errors()
        if not made:
            raise MemoryError
        return progress == fitter.RV_PAUSED

    cdef int require_entries(self, const Py_ssize_t[::1] entry, Py_ssize_t count) except -1:
        cdef Py_ssize_t i
        if entry.shape[0] != count:
            raise ValueError("there must be one entry for each value")
        for i in range(count):
            if not 0 <= entry[i] < self.count:
                raise IndexError(f"there is no entry {entry[i]}")
        return 0

    def adopt(self, const Py_ssize_t[::1] entry, FittedLaws other not None):
        cdef Py_ssize_t i
        self.require_entries(entry, other.count)
        for i in range(other.count):
            self.law[entry[i]], other.law[i] = other.law[i], self.law[entry[i]]

    def summary(self):
        result = np.empty((5, self.count))
        cdef double[:, ::1] row = result
        cdef const rv_fitted_law *law
        cdef Py_ssize_t k
        for k in range(self.count):
            law = self.law + k
            row[0, k], row[1, k] = law.log_total if law.piece else NAN, law.complete
            row[2, k] = law.reach[0] if law.piece else NAN
            row[3, k] = law.reach[1] if law.piece else NAN
            row[4, k] = law.error
        return result[0], result[1] > 0, result[2:4], result[4]

    def quantile(self, const Py_ssize_t[::1] entry, const double[::1] t):
        self.require_entries(entry, t.shape[0])
        result = np.empty(t.shape[0])
        cdef double[::1] x = result
        cdef Py_ssize_t i
        with nogil:
            for i in range(t.shape[0]):
                x[i] = fitter.rv_fitted_law_quantile(self.law + entry[i], t[i])
        return result

    def tail(self, const Py_ssize_t[::1] entry, const double[::1] x, bint upper):
        self.require_entries(entry, x.shape[0])
        result = np.empty(x.shape[0])
        cdef double[::1] tail = result
        cdef Py_ssize_t i
        with nogil:
            for i in range(x.shape[0]):
                tail[i] = fitter.rv_fitted_law_tail(self.law + entry[i], x[i], upper)
        return result

    def moments(self):
        result = np.empty((2, self.count))
        cdef double[:, ::1] row = result
        cdef Py_ssize_t k
        with nogil:
            for k in range(self.count):
                fitter.rv_fitted_law_moments(self.law + k, &row[0, k], &row[1, k])
        return result[0], result[1]
