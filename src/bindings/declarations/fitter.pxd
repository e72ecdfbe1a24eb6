from declarations.piece cimport rv_piece
from declarations.tape cimport rv_tape


cdef extern from "fitter/fitter.h" nogil:
    enum:
        RV_HEADROOM

    ctypedef enum rv_fit_mode:
        RV_DENSITY
        RV_CUMULATIVE
        RV_LATTICE

    ctypedef enum rv_search:
        RV_GLANCE
        RV_SPARSE
        RV_WIDE

    ctypedef enum rv_progress:
        RV_FINISHED
        RV_WANTS_VALUES
        RV_PAUSED

    ctypedef enum rv_fit_status:
        RV_FITTED
        RV_NO_MASS
        RV_ISOLATED_POINTS
        RV_BAD_VALUE
        RV_INFINITE_MASS
        RV_MASS_PAST_FLOATS
        RV_KEEPS_RISING
        RV_STILL_ROUGH
        RV_TOO_DETAILED
        RV_OUT_OF_MEMORY

    ctypedef struct rv_patch:
        pass

    ctypedef struct rv_aim:
        rv_fit_mode mode
        bint is_log
        const rv_tape *tape
        const rv_patch *patch
        size_t patch_count
        rv_search search
        bint scans, early_powers, has_terms, judges, sweeps_gaps, has_sf, flats_known
        int closer_looks
        double tolerance, floor, negligible, accepted
        size_t most_pieces
        double run, most_listed, step, noise
        double reach[3]

    ctypedef struct rv_problem:
        double low, high
        const double *parameters
        const double *points
        const double *places
        size_t parameter_count, point_count, place_count
        double power[2]
        double gives_out[2]

    ctypedef struct rv_sample:
        double x, value, exponent, level

    ctypedef struct rv_findings:
        rv_fit_status status
        double place, value, absolute, relative, more_absolute, more_relative
        bint out_of_budget, noisy, has_cliff, complete
        double loose, more_peaks, more_features, median, spread, log_typical
        double drop[2]
        double log_unit, shift, total

    ctypedef struct rv_fit:
        pass

    rv_fit *rv_fit_new()
    void rv_fit_free(rv_fit *)
    void rv_fit_start(rv_fit *, const rv_aim *, const rv_problem *)
    void rv_fit_start_cumulative(rv_fit *, const rv_aim *, const rv_piece *, size_t)
    rv_progress rv_fit_run(rv_fit *)
    size_t rv_fit_wanted(rv_fit *, const double **, double **, double **)
    rv_aim *rv_fit_aim(rv_fit *)
    const rv_findings *rv_fit_findings(const rv_fit *)
    size_t rv_fit_pieces(const rv_fit *, const rv_piece **)
    size_t rv_fit_anchors(const rv_fit *, const double **)
    size_t rv_fit_probes(const rv_fit *, const rv_sample **, const double **)
    size_t rv_fit_bad_values(const rv_fit *, const rv_sample **)
    size_t rv_fit_holes(const rv_fit *, const rv_sample **)
    size_t rv_fit_cliffs(const rv_fit *, const double **)
    const double *rv_fit_listed(const rv_fit *, size_t)


cdef extern from "fitter/fitted_law.h" nogil:
    ctypedef struct rv_fitted_law:
        rv_piece *piece
        double reach[2]
        double log_total, error
        bint complete

    bint rv_fitted_law_make(rv_fitted_law *, const rv_fit *)
    void rv_fitted_law_free(rv_fitted_law *)
    double rv_fitted_law_quantile(const rv_fitted_law *, double)
    double rv_fitted_law_tail(const rv_fitted_law *, double, bint)
    void rv_fitted_law_moments(const rv_fitted_law *, double *, double *)
