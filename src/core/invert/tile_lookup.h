/* What the routines that read the table of tile_table.h share. */
#include "invert/tile_table.h"

/* Below the count of slots, whatever the value. */
RV_INLINE vu v_slot(const rv_tile_axis *axis, vd value)
{
    const vd per_unit = v_set((double)axis->slots / (axis->end - axis->start));
    const vd place = v_muladd(v_sub(value, v_set(axis->start)), per_unit, v_set(-0.5));
    const vu rounded = v_bits(v_add(v_max(place, v_set(0)), v_set(0x1p52)));
    return u_min(u_and(rounded, u_set(UINT32_MAX)), u_set(axis->slots - 1));
}

/* Of a whole number below 2^32. */
RV_INLINE vu v_index(vd whole)
{
    return u_and(v_bits(v_add(whole, v_set(0x1p52))), u_set(UINT32_MAX));
}

/* Where a tile measures x from. */
RV_INLINE vd v_origin(const vd *frame, vd low, vd high)
{
    const vd zero = v_set(0), end = frame[RV_FRAME_END];
    const vd x = v_select(v_less(end, zero), low, v_select(v_less(zero, end), high, zero));
    return v_select(v_less(v_abs(x), v_set(INFINITY)), x, zero);
}

/* The same bits either way, but compilers vectorise only the first. */
#if V_LANES > 1
#define FUSED fma
#else
#define FUSED rv_fma
#endif

/* Some coefficients of the polynomial in the score that a tile gives for one parameter. */
RV_INLINE void part_of_row(const double *restrict tile, double r, size_t count, int terms,
                           double *restrict row)
{
    RV_UNROLL(1)
    for (size_t j = 0; j < count; j++) {
        const double *c = tile + j;
        double sum = c[(terms - 1) * RV_ROW];
        RV_UNROLL(8)
        for (int k = terms - 2; k >= 0; k--)
            sum = FUSED(sum, r, c[k * RV_ROW]);
        row[j] = sum;
    }
}

/* Those polynomials for RV_PAD draws. A register that holds a whole row gains nothing by trimming.
 */
RV_INLINE void tile_rows(const double *const *tile, const double *r, int trimmed, double *rows)
{
    enum { HALF = RV_ROW / 2 };
    if (trimmed && V_LANES <= RV_ROW) {
        RV_UNROLL(4)
        for (size_t i = 0; i < RV_PAD; i++) {
            part_of_row(tile[i], r[i], HALF, RV_ROW, rows + i * RV_ROW);
            part_of_row(tile[i] + HALF, r[i], HALF, RV_TILE_CORNER, rows + i * RV_ROW + HALF);
        }
        return;
    }
    RV_UNROLL(4)
    for (size_t i = 0; i < RV_PAD; i++)
        part_of_row(tile[i], r[i], RV_ROW, RV_ROW, rows + i * RV_ROW);
}

/* Where tile_rows puts each. */
static const uint64_t ROW_AT[RV_PAD] = {0,  8,  16, 24, 32, 40,  48,  56,
                                        64, 72, 80, 88, 96, 104, 112, 120};

/* The value of one curve for each lane. `which` must be below their count. */
RV_INLINE vd v_curve(const rv_curves *curves, vd parameter, vd which)
{
    RV_ALIGNED uint64_t at[V_LANES];
    vd c[RV_ROW];
    u_store(at, v_slot(&curves->axis, parameter));
    for (int i = 0; i < V_LANES; i++)
        at[i] = curves->piece[at[i]] * (1 + curves->count) * RV_ROW;
    v_load_rows(curves->rows, at, c);
    const vd r = v_mul(v_sub(parameter, c[0]), c[1]);
    u_store(at, u_add(u_load(at), v_index(v_muladd(which, v_set(RV_ROW), v_set(RV_ROW)))));
    v_load_rows(curves->rows, at, c);
    vd value = c[RV_ROW - 1];
    RV_UNROLL(8)
    for (int k = RV_ROW - 2; k >= 0; k--)
        value = v_muladd(value, r, c[k]);
    return value;
}

/* The signed tail at the break with that index. */
RV_INLINE vd v_tail_at_break(const rv_tile_table *table, vd parameter, vd which)
{
    const vd log_odds = v_curve(&table->odds, parameter, which);
    const vd odds = v_exp(v_neg(v_abs(log_odds)));
    return v_flip(v_div(odds, v_add(odds, v_set(1))), v_neg(log_odds));
}

/* As rv_mass_between. */
RV_INLINE vd v_mass_between(vd start, vd stop)
{
    const vd one = v_set(1), zero = v_set(0);
    return v_add(v_sub(stop, start), v_sub(v_select(v_sign_set(stop), one, zero),
                                           v_select(v_sign_set(start), one, zero)));
}
