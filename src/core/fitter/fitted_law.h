/* One of many laws, kept from a finished fit: its quantiles, tails and moments. */
#ifndef RV_FITTED_LAW_H
#define RV_FITTED_LAW_H

#include "fitter/fitter.h"

/* An integer that has mass, or the last one of a block of them; and the tails just after it. */
typedef struct {
    double value, below, above;
} rv_item;

/* All zeros is no law, which gives NaN for everything. Masses total 1. */
typedef struct {
    rv_piece *piece; /* for a pmf, only the blocks */
    rv_item *item;   /* NULL for a density */
    size_t count, item_count;
    /* For each side: the least tail that is accurate, and a place beyond which no draw falls, which
     * may be much too far out, or NaN. */
    double least_tail[2], reach[2];
    double log_total;
    double error;       /* the u-error, relative to the tail */
    double left_out[2]; /* the most that negligible mass may add to each moment about the median */
    int complete; /* whether no mass can have been missed */
} rv_fitted_law;

/* Makes the law if the fit is all that was aimed at, with nothing to refuse or to warn of, and if
 * it is not too large to keep. Returns 0 if memory ran out. */
int rv_fitted_law_make(rv_fitted_law *law, const rv_fit *fit);
void rv_fitted_law_free(rv_fitted_law *law);

/* These are NaN in a tail that is too small for the fit. The first takes a signed tail. */
double rv_fitted_law_quantile(const rv_fitted_law *law, double t);
double rv_fitted_law_tail(const rv_fitted_law *law, double x, int upper);

/* Each is NaN unless the far tails surely add nothing to its error. */
void rv_fitted_law_moments(const rv_fitted_law *law, double *mean, double *variance);

#endif
