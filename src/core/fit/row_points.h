/* Where a row of invert/rows.h, or a side of a tile, is fitted. */
#ifndef RV_ROW_POINTS_H
#define RV_ROW_POINTS_H

#include "invert/rows.h"

enum { RV_ROW_POINTS = 2 * RV_ROW - 1 };

/* What rounding of the nodes and of the polynomial can add up to. */
#define RV_ROW_ROUNDING_ULPS 2

/* Chebyshev-Lobatto points on [0, 1]: even ones are interpolated and odd ones checked. They include
 * the ends, so neighbours meet. */
static const double RV_LOBATTO[RV_ROW_POINTS] = {0,
                                                 0.012536043909088196,
                                                 0.049515566048790434,
                                                 0.1090842587659851,
                                                 0.18825509907063323,
                                                 0.2830581304412209,
                                                 0.3887395330218428,
                                                 0.5,
                                                 0.6112604669781572,
                                                 0.7169418695587791,
                                                 0.8117449009293668,
                                                 0.8909157412340149,
                                                 0.9504844339512096,
                                                 0.9874639560909118,
                                                 1};

RV_INLINE double rv_row_node(int k) { return RV_LOBATTO[2 * k]; }
RV_INLINE double rv_row_check(int k) { return RV_LOBATTO[2 * k + 1]; }
RV_INLINE double rv_row_inverse_gap(int j, int k) { return 1 / (rv_row_node(j) - rv_row_node(k)); }

/* Turns the values at the nodes into coefficients, through divided differences. */
RV_INLINE void rv_row_interpolate(double c[RV_ROW])
{
    RV_UNROLL(8)
    for (int order = 1; order < RV_ROW; order++) {
        RV_UNROLL(8)
        for (int j = RV_ROW - 1; j >= order; j--)
            c[j] = (c[j] - c[j - 1]) * rv_row_inverse_gap(j, j - order);
    }
    RV_UNROLL(8)
    for (int node = RV_ROW - 2; node > 0; node--) {
        RV_UNROLL(8)
        for (int j = node; j < RV_ROW - 1; j++)
            c[j] -= rv_row_node(node) * c[j + 1];
    }
}

#endif
