/* The quantiles of any law from kernels for its tails: Newton's method inside a bracket. */
#ifndef RV_SOLVER_H
#define RV_SOLVER_H

#include "compose/subset.h"

typedef struct {
    rv_kernel kernel;
    /* Of the signed tail: the support, a guess, and likely bounds. Only the support is trusted.
     * On the upper side the likely bounds are those of -x. */
    const rv_kernel *low, *high, *guess, *least, *most;
    /* Of x. `pdf` may be NULL. */
    const rv_kernel *cdf, *sf, *pdf, *log;
    int atoms, integer;
    int gaps;         /* whether the cdf may be flat between two parts of the support */
    double tolerance; /* relative to the tail */
} rv_solver;

rv_apply rv_solver_apply;

/* Gives what `first` gives, or where that is NaN, what `second` does. */
typedef struct {
    rv_kernel kernel;
    const rv_kernel *first, *second;
} rv_otherwise;

rv_apply rv_otherwise_apply;

#endif
