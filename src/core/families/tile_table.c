/* The look-up in the table that invert/tile_table.h describes. */
#include "families/family.h"

#include "invert/tile_table.h"
#include "invert/tiles_lookup.h"

/* Below the count of slots, whatever the value. */
RV_INLINE vu v_slot(const rv_tile_axis *axis, vd value)
{
    const vd per_unit = v_set((double)axis->slots / (axis->end - axis->start));
    const vd place = v_muladd(v_sub(value, v_set(axis->start)), per_unit, v_set(-0.5));
    const vu rounded = v_bits(v_add(v_max(place, v_set(0)), v_set(0x1p52)));
    return u_min(u_and(rounded, u_set(UINT32_MAX)), u_set(axis->slots - 1));
}

RV_INLINE vd v_finite_or_zero(vd x)
{
    return v_select(v_less(v_abs(x), v_set(INFINITY)), x, v_set(0));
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

/* x from the values y of tiles that are not all plain. */
RV_COLD void unfold(const double *frames, const uint64_t *frame_at, const double *low,
                    const double *high, double *y)
{
    const vd zero = v_set(0), value = v_load(y);
    vd frame[RV_ROW];
    v_load_rows(frames, frame_at, frame);
    const vd scale = frame[RV_FRAME_SCALE], end = frame[RV_FRAME_END];
    const vm plain = v_equal(scale, zero);
    const vd origin =
        v_select(v_less(end, zero), v_load(low), v_select(v_less(zero, end), v_load(high), zero));
    const vd grown = v_mul(scale, v_exp(v_select(plain, zero, value)));
    v_store(y, v_add(v_finite_or_zero(origin), v_select(plain, value, grown)));
}

/* Where each draw's frame starts, and its two variables within its tile. A vector of draws is
 * `folded` unless all its tiles are known to be plain. */
RV_INLINE void locate(const rv_tile_request *request, size_t n, rv_tile_places *places,
                      uint8_t *folded)
{
    const rv_tile_table table = *request->table;
    const double *const score = request->score, *const parameter = request->parameter;
    uint64_t *const frame_at = places->cell;
    RV_ALIGNED uint64_t across[RV_BLOCK];
    for (size_t i = 0; i < n; i += V_LANES) {
        u_store(frame_at + i, v_slot(&table.score, v_load(score + i)));
        u_store(across + i, v_slot(&table.parameter, v_load(parameter + i)));
    }
    RV_UNROLL(4)
    for (size_t i = 0; i < n; i++)
        frame_at[i] = (uint64_t)RV_ROW *
                      table.index[table.column[across[i]] * table.score.slots + frame_at[i]];
    for (size_t i = 0; i < n; i += V_LANES) {
        vd frame[RV_ROW];
        v_load_rows(table.frames, frame_at + i, frame);
        const vd z =
            v_min(v_max(v_load(score + i), v_set(table.score.start)), v_set(table.score.end));
        v_store(places->s + i, v_mul(v_sub(z, frame[RV_FRAME_SCORE]), frame[RV_FRAME_PER_SCORE]));
        v_store(places->r + i, v_mul(v_sub(v_load(parameter + i), frame[RV_FRAME_PARAMETER]),
                                     frame[RV_FRAME_PER_PARAMETER]));
        /* The difference wraps around, and so has its sign set, for the plain tiles. */
        const vu past = u_sub(u_load(frame_at + i), u_set(table.plain * RV_ROW));
        folded[i / V_LANES] = !v_all(v_sign_set(v_from_bits(past)));
    }
}

static void quantile(const double *const *in, double *out, size_t n)
{
    static const uint64_t ROW_AT[RV_PAD] = {0,  8,  16, 24, 32, 40,  48,  56,
                                            64, 72, 80, 88, 96, 104, 112, 120};
    const rv_tile_request request = *(const rv_tile_request *)(const void *)in[0];
    const double *tile[RV_BLOCK];
    rv_tile_places places;
    uint8_t folded[RV_BLOCK / V_LANES];
    RV_ALIGNED double rows[RV_PAD * RV_ROW];

    locate(&request, rv_padded(n), &places, folded);
    /* A pointer for each draw keeps the loads of its tile to the cheapest kind of address. */
    for (size_t i = 0; i < rv_padded(n); i++)
        tile[i] = request.table->tiles + places.cell[i] * RV_ROW;
    for (size_t start = 0; start < n; start += RV_PAD) {
        tile_rows(tile + start, places.r + start, request.table->trimmed, rows);
        for (size_t i = start; i < start + RV_PAD; i += V_LANES) {
            vd c[RV_ROW];
            v_load_rows(rows, ROW_AT + (i - start), c);
            const vd s = v_load(places.s + i);
            vd x = c[RV_ROW - 1];
            RV_UNROLL(8)
            for (int k = RV_ROW - 2; k >= 0; k--)
                x = v_fma(x, s, c[k]);
            /* Adding 0 turns -0 into 0, as unfolding does. */
            v_store(out + i, v_add(x, v_set(0)));
        }
    }
    for (size_t i = 0; i < n; i += V_LANES) {
        if (folded[i / V_LANES])
            unfold(request.table->frames, places.cell + i, request.low + i, request.high + i,
                   out + i);
        /* A NaN stays, being the second operand. */
        const vd x = v_max(v_load(request.low + i), v_load(out + i));
        v_store(out + i, v_min(v_load(request.high + i), x));
    }
}

RV_ROUTINES(tile_table, {"tile_table_quantile", 0, quantile})
