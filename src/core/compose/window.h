/* The quantile of z * scale + loc between two bounds, from the kernels of a smooth law of z.
 *
 * Most tails are counted off from the tail at a bound. Beside a bound that sum would lose the small
 * tail's digits, so there a polynomial through the density is integrated instead. */
#ifndef RV_WINDOW_H
#define RV_WINDOW_H

#include "fit/row_points.h"

/* A bound, and the stretch beside it. In the stretch, the mass between z and z + s * length is the
 * sum of c[k] s^(k + 1), in units of `unit`. */
typedef struct {
    double x, z;
    double tail; /* the signed tail at z, or a zero if that is negligible */
    double length, mass, unit, c[RV_ROW_POINTS];
} rv_window_edge;

typedef struct {
    rv_kernel kernel;
    const rv_kernel *quantile, *cdf, *sf, *pdf; /* with scalar parameters */
    int exact;                                  /* whether `quantile` is good to rounding */
    double loc, scale;
    double least, most; /* of the draws */
    double mass;
    rv_window_edge edge[2]; /* by increasing z */
} rv_window;

/* Given the members up to `scale`, sets the rest. An infinite bound leaves that side uncut. Returns
 * 0 if the law cannot be trusted there to 5e-11 of every tail that a draw can have. */
int rv_window_open(rv_window *window, double low, double high);

#endif
