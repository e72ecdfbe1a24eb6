/* The fitter: from the values of a density, a pmf or a cdf to pieces that invert it.
 *
 * A fit is a chain of steps. A step that needs values lists the points and returns, so that one
 * call of a black box can serve many fits. A fit that has a tape answers itself. What it finds
 * depends on its own function and aim alone.
 *
 * docs/methods/search.md and fit.md give the mathematics.
 */
#ifndef RV_FITTER_H
#define RV_FITTER_H

#include "fit/piece_fit.h"
#include "formula/tape.h"

/* Fitted masses total about 2^RV_HEADROOM, so that the furthest tails are not subnormal. */
enum { RV_HEADROOM = 200 };

typedef enum {
    RV_GLANCE, /* a hundred probes, for a costly function whose mass is in plain view */
    RV_SPARSE, /* as few, and closer looks: enough with a scan, or if the total mass is known */
    RV_WIDE    /* thousands of probes */
} rv_search;

/* A power law, times a smooth factor, that replaces the function where that has lost its digits:
 * from origin + reach, either outwards or in to the origin. Its log is terms[0] + terms[1] d + the
 * sum of terms[k + 1] exp(-k d), at d e-folds past that edge. As far as `last`, a value that stands
 * out above it is the function's own. All doubles, so that numpy sees a row. */
enum { RV_PATCH_TERMS = 7 };
typedef struct {
    double origin, reach, outwards, terms[RV_PATCH_TERMS], last;
} rv_patch;

/* What all the fits of one function share. */
typedef struct {
    rv_fit_mode mode;
    int is_log;
    const rv_tape *tape; /* NULL for a black box */
    const rv_patch *patch;
    size_t patch_count;

    rv_search search;
    int scans;        /* whether to bound the tape between the probes */
    int closer_looks; /* how many finer grids the finished fit is compared with */
    int early_powers; /* whether a power law may replace pieces that floats could still follow */
    int has_terms; /* whether the tape is a sum, whose other terms may have mass where one is NaN */
    int judges;       /* whether bad values are judged, or were so by an earlier fit */

    /* The u-error of the pieces, relative to the tail down to `floor`. A tail under `negligible`
     * is left out. */
    double tolerance, floor, negligible;
    size_t most_pieces;
    double accepted; /* a larger relative error that noise may force on one law of many, or 0 */

    /* For a pmf. A piece of up to `run` integers is listed, and so is mass that spans no more than
     * `most_listed`. A sweep covers at least reach[0] integers each way, or reach[1] if the mass
     * goes on, and at most reach[2] in all. It makes none if reach[0] is 0. */
    double run, most_listed, reach[3];
    int sweeps_gaps; /* whether mass that stops abruptly may be a lattice that goes on */

    /* For a cdf: one step of its rounding near 1, and the most noise that it may have. */
    double step, noise;
    int has_sf, flats_known;
} rv_aim;

/* One law. The arrays must outlive the fit. */
typedef struct {
    double low, high;
    const double *parameters;
    size_t parameter_count;
    /* Points are examined closely, and places only probed. Either may lie outside the support. */
    const double *points, *places;
    size_t point_count, place_count;
    /* For each end, or NaN: the known power of the distance that the mass follows there, and a
     * place past which the function is known to have left the floats. */
    double power[2], gives_out[2];
} rv_problem;

typedef enum {
    RV_FITTED,
    RV_NO_MASS,
    RV_ISOLATED_POINTS, /* it is positive only at single points, such as `place` */
    RV_BAD_VALUE,       /* it is `value` at `place`, and that matters */
    RV_INFINITE_MASS,   /* towards `place` it goes as the distance to the power `value` */
    RV_MASS_PAST_FLOATS, /* it still has mass at `place`, and gives out beyond */
    RV_KEEPS_RISING,    /* higher peaks keep turning up, the last near `place` */
    RV_STILL_ROUGH,     /* a pmf is still rough at `place`, with too much mass beyond */
    RV_TOO_DETAILED,    /* the budget was spent before any piece was clear of its zeros */
    RV_OUT_OF_MEMORY
} rv_fit_status;

/* A value of the function, which is value * 2^exponent unless it is a log. Bad values are zero.
 * For a cdf, `value` and `exponent` are the cdf and the sf. */
typedef struct {
    double x, value, exponent;
    double level; /* the log of the density */
} rv_sample;

typedef struct {
    rv_fit_status status;
    double place, value;

    /* The u-errors that the pieces show, and what more should be reported. */
    double absolute, relative, more_absolute, more_relative;
    int out_of_budget, noisy;
    /* Whether the function drops to zero, with mass beside it, for a reason that is not known. */
    int has_cliff;
    /* For each infinite end of a black box, or NaN: the last probe before it drops to zero, if that
     * is so far out that it may have left the floats. */
    double drop[2];

    /* Whether no mass can hide between the probes. If not, these are NaN or places: where bounds
     * stayed too loose, and where peaks, or finer features, were still being found. */
    int complete;
    double loose, more_peaks, more_features;

    double median, spread, log_typical;
    /* A weight w is a mass of exp(log_unit) 2^-shift w in the function's own units. */
    double log_unit, shift, total;
} rv_findings;

typedef struct rv_fit rv_fit;

typedef enum { RV_FINISHED, RV_WANTS_VALUES, RV_PAUSED } rv_progress;

/* NULL if memory ran out. One fit may be started many times, and keeps its memory between. */
rv_fit *rv_fit_new(void);
void rv_fit_free(rv_fit *fit);

void rv_fit_start(rv_fit *fit, const rv_aim *aim, const rv_problem *problem);

/* For a cdf, whose search is the caller's: `pieces` are an atom at each end and the blank pieces
 * between them. They must outlive the fit. */
void rv_fit_start_cumulative(rv_fit *fit, const rv_aim *aim, const rv_piece *pieces, size_t count);

/* Pauses after some milliseconds, so that the caller can look for Ctrl-C. */
rv_progress rv_fit_run(rv_fit *fit);

/* After RV_WANTS_VALUES: fill `value` with the function at x, and run again. `exponent` is 0. */
size_t rv_fit_wanted(rv_fit *fit, const double **x, double **value, double **exponent);

/* Its own copy, whose budgets the caller may lower on learning that the function is slow. */
rv_aim *rv_fit_aim(rv_fit *fit);

/* What a finished fit has found. The arrays last until it is started again. */
const rv_findings *rv_fit_findings(const rv_fit *fit);
size_t rv_fit_pieces(const rv_fit *fit, const rv_piece **pieces);
size_t rv_fit_anchors(const rv_fit *fit, const double **anchors);
/* `weight` is the rough mass of each, or NULL if no mass was found. */
size_t rv_fit_probes(const rv_fit *fit, const rv_sample **probes, const double **weight);
size_t rv_fit_bad_values(const rv_fit *fit, const rv_sample **bad);
/* The probe on the near side of each cliff, and the probe beyond it, one after the other. */
size_t rv_fit_cliffs(const rv_fit *fit, const double **indices);
/* The first and the last bad value of each stretch of them that was read as no mass, but may hide
 * some. */
size_t rv_fit_holes(const rv_fit *fit, const rv_sample **ends);
/* The weight of each integer of piece k, or NULL if it is not listed. */
const double *rv_fit_listed(const rv_fit *fit, size_t k);

#endif
