/* The look-up in the table that tile.h describes, wherever its tiles are kept. */
#ifndef RV_TILES_LOOKUP_H
#define RV_TILES_LOOKUP_H

#include "invert/tile.h"

/* Most tiles lie outside the nearest caches. This many draws ahead hides the wait. */
enum { TILES_AHEAD = 8 };

typedef struct {
    RV_ALIGNED uint64_t cell[RV_BLOCK];
    RV_ALIGNED double s[RV_BLOCK];
    RV_ALIGNED double r[RV_BLOCK];
} rv_tile_places;

/* How far through its cell a distance between the bits of two floats lies. */
RV_INLINE vd v_share_of_cell(vu distance, int bits)
{
    const vd cells = v_set(1 << bits);
    return v_sub(v_from_bits(u_or(u_and(distance, u_set(MANTISSA_BITS >> bits)), v_bits(cells))),
                 cells);
}

/* Every cell is below RV_TILE_CELLS, whatever t and the parameter hold. */
RV_INLINE void rv_tiles_locate(const rv_tile_grid *grid, const double *t, const double *parameter,
                               size_t n, rv_tile_places *places)
{
    const uint64_t depths = (uint64_t)grid->tail_octaves << grid->tail_bits;
    const uint64_t columns = (uint64_t)grid->parameter_octaves << grid->parameter_bits;
    for (size_t i = 0; i < n; i += V_LANES) {
        const vd tail = v_load(t + i);
        const vu down = u_sub(v_bits(v_set(0.5)), v_bits(v_abs(tail)));
        const vu across = u_sub(v_bits(v_load(parameter + i)), v_bits(v_set(grid->least)));
        const vu depth = u_min(u_right(down, 52 - grid->tail_bits), u_set(depths));
        const vu column = u_min(u_right(across, 52 - grid->parameter_bits), u_set(columns));
        const vu pair = u_add(u_mul(column, u_set(depths + 1)), depth);
        u_store(places->cell + i, u_or(u_left(pair, 1), u_right(v_bits(tail), 63)));
        v_store(places->s + i, v_share_of_cell(down, grid->tail_bits));
        v_store(places->r + i, v_share_of_cell(across, grid->parameter_bits));
    }
}

/* x[i] = rv_tile_value(tile[i], s[i], r[i]). Needs rv_padded(n) + TILES_AHEAD readable tiles. */
RV_INLINE void rv_tiles_evaluate(const double *const *tile, const rv_tile_places *places, double *x,
                                 size_t n)
{
    static const uint64_t OFFSET[RV_PAD] = {0,  8,  16, 24, 32, 40,  48,  56,
                                            64, 72, 80, 88, 96, 104, 112, 120};
    RV_ALIGNED double rows[RV_PAD * RV_ROW];
    for (size_t start = 0; start < n; start += RV_PAD) {
        for (size_t i = start; i < start + RV_PAD; i++) {
            for (int k = 0; k < RV_ROW; k++)
                RV_PREFETCH(tile[i + TILES_AHEAD] + k * RV_ROW);
            rv_tile_row(tile[i], places->r[i], rows + (i - start) * RV_ROW);
        }
        for (size_t i = 0; i < RV_PAD; i += V_LANES) {
            vd c[RV_ROW];
            v_load_rows(rows, OFFSET + i, c);
            const vd s = v_load(places->s + start + i), s2 = v_mul(s, s);
            const vd low = v_muladd(v_muladd(c[3], s, c[2]), s2, v_mul(c[1], s));
            const vd high = v_muladd(v_muladd(c[7], s, c[6]), s2, v_muladd(c[5], s, c[4]));
            v_store(x + start + i, v_add(c[0], v_muladd(high, v_mul(s2, s2), low)));
        }
    }
}

#endif
