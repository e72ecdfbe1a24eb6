/* A quantile table for a law that is symmetric about 0, with a cubic in each of many cells.
 *
 * The cells are picked as in rows.h. A cubic takes half the loads and half the arithmetic of a row,
 * for a table four times as large, which one law that all programs share can afford.
 */
#ifndef RV_CUBICS_H
#define RV_CUBICS_H

#include "base/kernel.h"

enum {
    RV_CUBIC = 4,          /* coefficients */
    RV_CUBIC_BITS = 9,     /* leaves a normal's tails within 4e-14, relatively */
    RV_CUBIC_OCTAVES = 14, /* 1 draw in 16,000 lies beyond them, and goes to the exact kernel */
    RV_CUBIC_CELLS = RV_CUBIC_OCTAVES << RV_CUBIC_BITS,
    /* After the cells stands one of NaN, and another since the look-up names a whole row. */
    RV_CUBIC_TABLE = (RV_CUBIC_CELLS + 2) * RV_CUBIC
};

typedef struct {
    rv_kernel kernel;
    const rv_kernel *exact;
    const double *table;
} rv_cubics;

/* Fills RV_CUBIC_TABLE values, for the upper side. Each cubic meets `exact` at both ends of its
 * cell, so that no two leave a step between them. */
void rv_cubics_fit(const rv_kernel *exact, double *table);

#endif
