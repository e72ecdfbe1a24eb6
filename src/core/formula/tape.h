/* A recorded formula, and the questions that the core can ask of it. A tape never changes, so any
 * number of threads may use it, each with its own `scratch`.
 *
 * Its inputs are the coordinates of a point and then its parameters. Inputs and constants are taken
 * as exact. Every answer depends on its own inputs alone, and is the same on every back end.
 */
#ifndef RV_TAPE_H
#define RV_TAPE_H

#include <stddef.h>

typedef struct rv_tape rv_tape;

/* One input at many points. With a step of 0, one number serves for all. Otherwise the step is 1.
 */
typedef struct {
    const double *data;
    size_t step;
} rv_column;

/* The doubles that `scratch` must hold. It need not be aligned, and no array needs padding. */
size_t rv_tape_scratch(const rv_tape *tape);

/* In plain floats, which overflow and underflow as the function itself does. */
void rv_tape_plain(const rv_tape *tape, const rv_column *in, size_t n, double *out,
                   double *scratch);

/* What the mathematics says: value[i] * 2^exponent[i]. The exponent is 0 wherever plain floats
 * serve, and elsewhere a whole number of any size. `rounding`, unless it is NULL, gets a bound on
 * the error of each value, in the same unit. */
void rv_tape_values(const rv_tape *tape, const rv_column *in, size_t n, double *value,
                    double *exponent, double *rounding, double *scratch);

enum {
    RV_TAKE_LOG = 1, /* give the logarithm of the result */
    RV_DENOISE = 2,  /* read what is only rounding as no density */
    RV_IS_LOG = 4,   /* the tape is the log of a density, so no density is -inf rather than 0 */
    RV_NO_POLES = 8  /* it is a pmf, so what reads as rounding needs no second look for a pole */
};

/* The same values, rounded to floats. `options` is a sum of the above. */
void rv_tape_floats(const rv_tape *tape, int options, const rv_column *in, size_t n, double *out,
                    double *scratch);

/* For a fit: a density with its exponent, as rv_tape_values gives it, or a log with none. */
void rv_tape_density(const rv_tape *tape, int options, const rv_column *in, size_t n, double *value,
                     double *exponent, double *scratch);

/* Whether terms can cancel so far that a value is only rounding. */
int rv_tape_may_cancel(const rv_tape *tape);

/* The same for the exponential of the value, which is the question for the log of a density. */
int rv_tape_log_may_cancel(const rv_tape *tape);

/* What a density can do on a cell. */
typedef struct {
    /* The logs of its least and its greatest value. Negative values count as zero. */
    double log_floor, log_ceiling;
    /* The log of the height of any feature that is too narrow to be seen from some 16 points across
     * the cell, or -inf if there can be none. */
    double log_unresolved;
    /* Whether it may be NaN there, and whether a switch may lie inside. */
    int undefined, switches;
} rv_cell_bounds;

/* For a tape of one coordinate. It is the density, or its log if `is_log`. */
void rv_tape_bound_cell(const rv_tape *tape, int is_log, double low, double high,
                        const double *parameters, rv_cell_bounds *bounds, double *scratch);

/* The same for the whole numbers from low to high, where a test for equality is a switch too. */
void rv_tape_bound_integers(const rv_tape *tape, int is_log, double low, double high,
                            const double *parameters, rv_cell_bounds *bounds, double *scratch);

typedef struct {
    /* Of the value, or of its log. They hold wherever it is not NaN. */
    double low, high;
    /* Of the value's derivative in the first coordinate. */
    double least_slope, greatest_slope;
    int undefined;
} rv_box_bounds;

/* On a closed box, with an end in `low` and `high` for each coordinate. */
void rv_tape_bound_box(const rv_tape *tape, int take_log, int rigorous, const double *low,
                       const double *high, const double *parameters, rv_box_bounds *bounds,
                       double *scratch);

/* Writes, in order, the floats x in [low, high) at which a switch changes between x and the next
 * float, as far as they can be solved for. Returns how many there are, which may be over `room`. */
size_t rv_tape_switches(const rv_tape *tape, double low, double high, const double *parameters,
                        double *x, size_t room, double *scratch);

/* Whether, between the places that rv_tape_switches gives, the log of the density is a sum of terms
 * so plain that no feature can hide between its values. */
int rv_tape_is_transparent(const rv_tape *tape, int is_log);

/* Whether each operation on the coordinates has a rule for intervals. */
int rv_tape_is_bounded(const rv_tape *tape);

#endif
