/* Fits one tile of invert/tile.h: rv_tile_points says where the exact quantile is needed, and
 * rv_tile_fit takes the answers. */
#ifndef RV_TILE_FIT_H
#define RV_TILE_FIT_H

#include "fit/row_points.h"
#include "invert/tile.h"

/* The nodes, then a check amid each four, then repeats up to a multiple of RV_PAD. */
enum { RV_TILE_GAPS = RV_ROW - 1, RV_TILE_POINTS = 2 * RV_TILE };

RV_INLINE void rv_tile_points(const rv_tile_cell *cell, double *t, double *parameter)
{
    for (int i = 0; i < RV_TILE_POINTS; i++) {
        const int check = (i - RV_TILE) % (RV_TILE_GAPS * RV_TILE_GAPS);
        const double s = i < RV_TILE ? rv_row_node(i % RV_ROW) : rv_row_check(check % RV_TILE_GAPS);
        const double r = i < RV_TILE ? rv_row_node(i / RV_ROW) : rv_row_check(check / RV_TILE_GAPS);
        const double v = cell->top - s * cell->depth;
        t[i] = cell->upper ? -v : v, parameter[i] = cell->left + r * cell->width;
    }
}

/* Along the axis whose entries lie `along` apart. Each line is copied out, since GCC 12 vectorises
 * the same steps wrongly for AVX-512 when they are taken in place. */
RV_INLINE void tile_interpolate(double *c, int along, int across)
{
    for (int k = 0; k < RV_ROW; k++) {
        double line[RV_ROW];
        for (int j = 0; j < RV_ROW; j++)
            line[j] = c[k * across + j * along];
        rv_row_interpolate(line);
        for (int j = 0; j < RV_ROW; j++)
            c[k * across + j * along] = line[j];
    }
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
        rv_tile_row(tile, rv_row_check(k), row);
        for (int j = 0; j < RV_TILE_GAPS; j++) {
            const double *node = x + k * RV_ROW + j, wanted = x[RV_TILE + k * RV_TILE_GAPS + j];
            const double rise =
                rv_min(fabs(node[1] - node[0]), fabs(node[RV_ROW + 1] - node[RV_ROW]));
            const double run = (rv_row_node(j + 1) - rv_row_node(j)) * cell->depth;
            const double excess = fabs(rv_row_value(row, rv_row_check(j)) - wanted) -
                                  RV_ROW_ROUNDING_ULPS * rv_ulp(wanted);
            const double error =
                excess / rise * (run / (cell->top - rv_row_check(j) * cell->depth));
            worst = excess <= 0 ? worst : rv_max(worst, rv_min(error, INFINITY));
        }
    }
    return worst;
}

#endif
