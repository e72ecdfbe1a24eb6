/* A quantile table over the tail and one positive parameter, as rows.h is over the tail alone.
 *
 * The bits of v = |t| and of the parameter pick a cell. Its tile is a polynomial in s, which runs
 * from 0 at the cell's largest v towards 1, and r, which does so from its least parameter. The
 * coefficient of r^k s^j is at k * RV_ROW + j. A tile of NaN marks a cell that none fits.
 */
#ifndef RV_TILE_H
#define RV_TILE_H

#include "invert/rows.h"

enum { RV_TILE = RV_ROW * RV_ROW };

/* Tails run down from 1/2, and the parameter up from `least`, which is a power of two. Each octave
 * is cut into 2^bits cells. */
typedef struct {
    int tail_bits, tail_octaves, parameter_bits, parameter_octaves;
    double least;
} rv_tile_grid;

/* A cell's index is 2 (column (depths + 1) + depth) + upper. One more depth and one more column
 * than the grid has take all that lies outside it. */
#define RV_TILE_CELLS(tail_bits, tail_octaves, parameter_bits, parameter_octaves)                  \
    (2 * (((tail_octaves) << (tail_bits)) + 1) * (((parameter_octaves) << (parameter_bits)) + 1))

/* It holds v = top - s * depth, and the parameter left + r * width. */
typedef struct {
    double top, depth, left, width;
    int upper;
} rv_tile_cell;

/* Returns whether the cell is inside the grid, and if so describes it. */
RV_INLINE int rv_tile_cell_at(const rv_tile_grid *grid, uint64_t index, rv_tile_cell *cell)
{
    const uint64_t depths = (uint64_t)grid->tail_octaves << grid->tail_bits;
    const uint64_t depth = index / 2 % (depths + 1), column = index / 2 / (depths + 1);
    if (depth == depths || column >= (uint64_t)grid->parameter_octaves << grid->parameter_bits)
        return 0;
    const uint64_t down = (uint64_t)1 << (52 - grid->tail_bits);
    const uint64_t across = (uint64_t)1 << (52 - grid->parameter_bits);
    cell->top = rv_double(rv_bits(0.5) - depth * down);
    cell->depth = cell->top - rv_double(rv_bits(cell->top) - down);
    cell->left = rv_double(rv_bits(grid->least) + column * across);
    cell->width = rv_double(rv_bits(cell->left) + across) - cell->left;
    cell->upper = (int)(index % 2);
    return 1;
}

/* The row of rows.h that a tile gives for one parameter. Compilers vectorise it along the row. */
RV_INLINE void rv_tile_row(const double *restrict tile, double r, double *restrict row)
{
    const double r2 = r * r, r4 = r2 * r2;
    RV_UNROLL(1)
    for (int j = 0; j < RV_ROW; j++) {
        const double *c = tile + j;
        const double low = c[RV_ROW] * r + (c[2 * RV_ROW] + c[3 * RV_ROW] * r) * r2;
        const double high =
            (c[4 * RV_ROW] + c[5 * RV_ROW] * r) + (c[6 * RV_ROW] + c[7 * RV_ROW] * r) * r2;
        row[j] = c[0] + (low + high * r4);
    }
}

RV_INLINE double rv_tile_value(const double *tile, double s, double r)
{
    double row[RV_ROW];
    rv_tile_row(tile, r, row);
    return rv_row_value(row, s);
}

#endif
