# The fit of a single law, with all that it has seen, for Python to judge.

STATUSES = {
    fitter.RV_FITTED: "fitted",
    fitter.RV_NO_MASS: "no mass",
    fitter.RV_ISOLATED_POINTS: "isolated points",
    fitter.RV_BAD_VALUE: "bad value",
    fitter.RV_INFINITE_MASS: "infinite mass",
    fitter.RV_MASS_PAST_FLOATS: "mass past the floats",
    fitter.RV_KEEPS_RISING: "keeps rising",
    fitter.RV_STILL_ROUGH: "still rough",
    fitter.RV_TOO_DETAILED: "too detailed",
    fitter.RV_FAR_ROUNDING: "far rounding",
}


cdef class Fit:
    """Made by `fit_law` and `fit_cumulative`."""

    cdef rv_fit *native
    cdef Aim aim
    cdef readonly dict findings

    def __cinit__(self, Aim aim not None):
        self.aim, self.native = aim, new_fit()

    def __dealloc__(self):
        fitter.rv_fit_free(self.native)

    cdef int answer(self, function) except -1:
        cdef const double *x
        cdef double *value
        cdef double *second
        cdef size_t count = fitter.rv_fit_wanted(self.native, &x, &value, &second)
        cdef bint paired = self.aim.native.mode == fitter.RV_CUMULATIVE
        found = answers(function(copied(x, count)), count * (1 + paired))
        memcpy(value, first_of(found), count * sizeof(double))
        if paired:
            memcpy(second, first_of(found) + count, count * sizeof(double))
        fitter.rv_fit_aim(self.native).closer_looks = self.aim.closer_looks
        return 0

    cdef Fit finished(self, function):
        cdef fitter.rv_progress progress
        cdef double started = rv_seconds()
        while True:
            with nogil:
                progress = fitter.rv_fit_run(self.native)
            forget_float_errors()
            if progress == fitter.RV_FINISHED:
                break
            if progress == fitter.RV_WANTS_VALUES:
                self.answer(function)
            self.aim.pause(started)
        self.findings = fitter.rv_fit_findings(self.native)[0]
        if self.findings["status"] not in STATUSES:
            raise MemoryError
        self.findings["status"] = STATUSES[self.findings["status"]]
        return self

    def pieces(self):
        cdef const rv_piece *pieces
        cdef size_t count = fitter.rv_fit_pieces(self.native, &pieces)
        return copied(pieces, count * (sizeof(rv_piece) // sizeof(double))).view(PIECE)

    def anchors(self):
        cdef const double *anchors
        cdef size_t count = fitter.rv_fit_anchors(self.native, &anchors)
        return copied(anchors, count)

    def probes(self):
        cdef const fitter.rv_sample *probes
        cdef const double *weights
        cdef size_t count = fitter.rv_fit_probes(self.native, &probes, &weights)
        x, _, _, logs = copied(probes, 4 * count).reshape(count, 4).T
        return x.copy(), logs.copy(), copied(weights, count) if weights else np.zeros(count)

    def bad_points(self):
        cdef const fitter.rv_sample *bad
        cdef size_t count = fitter.rv_fit_bad_values(self.native, &bad)
        return np.sort(copied(bad, 4 * count)[::4])

    def holes(self):
        cdef const fitter.rv_sample *end
        cdef size_t k, count = fitter.rv_fit_holes(self.native, &end)
        return [(end[k].x, end[k + 1].x, end[k].value) for k in range(0, count, 2)]

    def cliffs(self):
        cdef const double *indices
        cdef size_t count = fitter.rv_fit_cliffs(self.native, &indices)
        return copied(indices, count).astype(np.intp).reshape(-1, 2).T

    def items(self):
        cdef const rv_piece *piece
        cdef const double *listed
        cdef size_t k, i, room = 0, count = 0, pieces = fitter.rv_fit_pieces(self.native, &piece)
        for k in range(pieces):
            room += <size_t>piece[k].width if fitter.rv_fit_listed(self.native, k) else 1
        result, blocks = np.empty((2, room + 1)), np.zeros(pieces, bool)
        cdef double[:, ::1] item = result
        for k in range(pieces):
            if not (listed := fitter.rv_fit_listed(self.native, k)):
                blocks[k], item[0, count], item[1, count] = True, piece[k].high, piece[k].mass
                count += piece[k].mass / self.findings["total"] > 0
                continue
            for i in range(<size_t>piece[k].width):
                item[0, count], item[1, count] = piece[k].low + 1 + i, listed[i]
                count += listed[i] > 0
        return result[0, :count].copy(), result[1, :count].copy(), blocks


def fit_law(
    Aim aim, function, double low, double high, parameters, points, places, powers, gives_out
):
    cdef Fit fit = Fit(aim)
    cdef fitter.rv_problem law
    parameters, points, places = as_doubles(parameters), as_doubles(points), as_doubles(places)
    aim.require_parameters(parameters.size)
    law.low, law.high = low, high
    law.parameters, law.parameter_count = first_of(parameters), parameters.size
    law.points, law.point_count = first_of(points), points.size
    law.places, law.place_count = first_of(places), places.size
    law.power[0], law.power[1] = powers
    law.gives_out[0], law.gives_out[1] = gives_out
    fitter.rv_fit_start(fit.native, &aim.native, &law)
    return fit.finished(function)


def first_probes(double low, double high):
    cdef Fit fit = Fit(Aim(DENSITY, 1, 1, 1, 0))
    cdef fitter.rv_problem law
    cdef const double *x
    cdef double *unused
    law.low, law.high, law.parameter_count, law.point_count, law.place_count = low, high, 0, 0, 0
    fitter.rv_fit_start(fit.native, &fit.aim.native, &law)
    if fitter.rv_fit_run(fit.native) != fitter.RV_WANTS_VALUES:
        raise MemoryError
    count = fitter.rv_fit_wanted(fit.native, &x, &unused, &unused)
    return copied(x, count)


def fit_cumulative(Aim aim, tails, pieces):
    cdef Fit fit = Fit(aim)
    cdef View view = View(pieces)
    fitter.rv_fit_start_cumulative(fit.native, &aim.native, view.piece, view.count)
    return fit.finished(tails)
