# What the fits of one function aim at, and the way that their values reach them.

cdef extern from "base/clock.h" nogil:
    double rv_seconds()

HEADROOM = fitter.RV_HEADROOM
DENSITY, CUMULATIVE = <int>fitter.RV_DENSITY, <int>fitter.RV_CUMULATIVE
LATTICE = <int>fitter.RV_LATTICE
GLANCE, SPARSE, WIDE = <int>fitter.RV_GLANCE, <int>fitter.RV_SPARSE, <int>fitter.RV_WIDE

# Set-up that takes longer than this is reported to `on_slow`.
cdef double SLOW_SECONDS = 3


cdef class Aim:
    """The members of `rv_aim`. `closer_looks` may be lowered while a fit runs."""

    cdef fitter.rv_aim native
    cdef readonly Tape tape
    cdef const double[:, ::1] patches
    cdef public int closer_looks
    cdef object on_slow

    def __cinit__(
        self, int mode, double tolerance, double floor, double negligible, size_t most_pieces, *,
        bint is_log=False, Tape tape=None, patches=None, int search=WIDE, bint scans=False,
        int closer_looks=0, bint early_powers=False, bint judges=True, on_slow=None,
        bint has_terms=True, double accepted=0,
        double run=0, double most_listed=0, reach=(0, 0, 0), bint sweeps_gaps=False,
        double step=0, double noise=0, bint has_sf=False, bint flats_known=False,
    ):
        cdef fitter.rv_aim *aim = &self.native
        self.tape, self.closer_looks, self.on_slow = tape, closer_looks, on_slow
        aim.mode, aim.search = <fitter.rv_fit_mode>mode, <fitter.rv_search>search
        aim.tolerance, aim.floor, aim.negligible = tolerance, floor, negligible
        aim.most_pieces, aim.is_log, aim.judges = most_pieces, is_log, judges
        aim.closer_looks, aim.early_powers, aim.accepted = closer_looks, early_powers, accepted
        aim.run, aim.most_listed, aim.sweeps_gaps = run, most_listed, sweeps_gaps
        aim.reach[0], aim.reach[1], aim.reach[2] = reach
        aim.step, aim.noise, aim.has_sf, aim.flats_known = step, noise, has_sf, flats_known
        if tape is not None:
            if tape.coordinates != 1:
                raise ValueError("a fit needs a tape of one coordinate")
            aim.tape, aim.scans, aim.has_terms = tape.native, scans, has_terms
        if patches is not None and len(patches):
            self.patches = patches
            if self.patches.shape[1] * sizeof(double) != sizeof(fitter.rv_patch):
                raise ValueError(f"a patch has {self.patches.shape[1]} numbers")
            aim.patch, aim.patch_count = <fitter.rv_patch *>&self.patches[0, 0], len(patches)

    cdef int require_parameters(self, size_t count) except -1:
        if self.tape is not None and count != <size_t>self.tape.parameters:
            raise ValueError(f"the tape takes {self.tape.parameters} parameters, not {count}")
        return 0

    cdef int pause(self, double started) except -1:
        """Between the runs of a fit. The clock decides only whether something is said."""
        PyErr_CheckSignals()
        if self.on_slow is not None and rv_seconds() - started > SLOW_SECONDS:
            on_slow, self.on_slow = self.on_slow, None
            on_slow()
        return 0


cdef np.ndarray copied(const void *numbers, np.npy_intp count):
    cdef np.ndarray array = np.PyArray_EMPTY(1, &count, np.NPY_DOUBLE, 0)
    if count:
        memcpy(np.PyArray_DATA(array), numbers, count * sizeof(double))
    return array


cdef np.ndarray as_doubles(values):
    return np.PyArray_FROM_OTF(values, np.NPY_DOUBLE, np.NPY_ARRAY_IN_ARRAY)


cdef inline const double *first_of(np.ndarray array) noexcept:
    return <const double *>np.PyArray_DATA(array)


cdef np.ndarray answers(values, size_t count):
    cdef np.ndarray array = as_doubles(values)
    if <size_t>np.PyArray_SIZE(array) != count:
        raise ValueError(f"a fit asked for {count} values, and got {array.size}")
    return array


cdef inline void forget_float_errors() noexcept:
    """Under its errstate, scipy.special sets an exception for an overflow at a far probe."""
    PyErr_Clear()


cdef rv_fit *new_fit() except NULL:
    cdef rv_fit *fit = fitter.rv_fit_new()
    if not fit:
        raise MemoryError
    return fit
