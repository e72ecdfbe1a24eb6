/* Fits one tile of invert/tile.h: rv_tile_points says where the exact quantile is needed, and
 * rv_tile_fit takes the answers. */
#ifndef RV_TILE_FIT_H
#define RV_TILE_FIT_H

#include "invert/tile.h"

/* The nodes, then a check amid each four, then repeats up to a multiple of RV_PAD. */
enum { RV_TILE_GAPS = RV_ROW - 1, RV_TILE_POINTS = 2 * RV_TILE };

/* Chebyshev-Lobatto points on [0, 1]. They include the ends, so neighbouring tiles meet. */
static const double TILE_NODES[RV_ROW] = {0,
                                          0.049515566048790434,
                                          0.18825509907063323,
                                          0.3887395330218428,
                                          0.6112604669781572,
                                          0.8117449009293668,
                                          0.9504844339512096,
                                          1};
static const double TILE_CHECKS[RV_TILE_GAPS] = {
    0.012536043909088196, 0.1090842587659851, 0.2830581304412209, 0.5,
    0.7169418695587791,   0.8909157412340149, 0.9874639560909118};
/* What rounding of the nodes and of the polynomial can add up to. */
#define TILE_ROUNDING_ULPS 2

RV_INLINE void rv_tile_points(const rv_tile_cell *cell, double *t, double *parameter)
{
    for (int i = 0; i < RV_TILE_POINTS; i++) {
        const int check = (i - RV_TILE) % (RV_TILE_GAPS * RV_TILE_GAPS);
        const double s = i < RV_TILE ? TILE_NODES[i % RV_ROW] : TILE_CHECKS[check % RV_TILE_GAPS];
        const double r = i < RV_TILE ? TILE_NODES[i / RV_ROW] : TILE_CHECKS[check / RV_TILE_GAPS];
        const double v = cell->top - s * cell->depth;
        t[i] = cell->upper ? -v : v, parameter[i] = cell->left + r * cell->width;
    }
}

/* Turns values at the nodes into coefficients, along the axis whose entries lie `along` apart. */
RV_INLINE void tile_interpolate(double *c, int along, int across)
{
    for (int order = 1; order < RV_ROW; order++)
        for (int j = RV_ROW - 1; j >= order; j--) {
            const double inverse_gap = 1 / (TILE_NODES[j] - TILE_NODES[j - order]);
            for (int k = 0, at = j * along; k < RV_ROW; k++, at += across)
                c[at] = (c[at] - c[at - along]) * inverse_gap;
        }
    for (int node = RV_ROW - 2; node > 0; node--)
        for (int j = node; j < RV_ROW - 1; j++)
            for (int k = 0, at = j * along; k < RV_ROW; k++, at += across)
                c[at] -= TILE_NODES[node] * c[at + along];
}

/* Writes the tile through the quantiles x at rv_tile_points. Returns its largest error at the
 * checks, as a share of the tail: infinite if any x is not finite. */
RV_COLD double rv_tile_fit(const rv_tile_cell *cell, const double *x, double *tile)
{
    double worst = 0;
    memcpy(tile, x, RV_TILE * sizeof *tile);
    tile_interpolate(tile, 1, RV_ROW);
    tile_interpolate(tile, RV_ROW, 1);
    for (int k = 0; k < RV_TILE_GAPS; k++) {
        double row[RV_ROW];
        rv_tile_row(tile, TILE_CHECKS[k], row);
        for (int j = 0; j < RV_TILE_GAPS; j++) {
            const double *node = x + k * RV_ROW + j, wanted = x[RV_TILE + k * RV_TILE_GAPS + j];
            const double rise =
                rv_min(fabs(node[1] - node[0]), fabs(node[RV_ROW + 1] - node[RV_ROW]));
            const double run = (TILE_NODES[j + 1] - TILE_NODES[j]) * cell->depth;
            const double excess = fabs(rv_row_value(row, TILE_CHECKS[j]) - wanted) -
                                  TILE_ROUNDING_ULPS * rv_ulp(wanted);
            const double error = excess / rise * (run / (cell->top - TILE_CHECKS[j] * cell->depth));
            worst = excess <= 0 ? worst : rv_max(worst, rv_min(error, INFINITY));
        }
    }
    return worst;
}

#endif
