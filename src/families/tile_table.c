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

/* The polynomial in the score that a tile gives for one parameter. */
RV_INLINE void tile_row(const double *restrict tile, double r, double *restrict row)
{
    RV_UNROLL(1)
    for (int j = 0; j < RV_ROW; j++) {
        double sum = tile[(RV_ROW - 1) * RV_ROW + j];
        RV_UNROLL(8)
        for (int k = RV_ROW - 2; k >= 0; k--)
            sum = FUSED(sum, r, tile[k * RV_ROW + j]);
        row[j] = sum;
    }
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

static void quantile(const double *const *in, double *out, size_t n)
{
    static const uint64_t ROW_AT[RV_PAD] = {0,  8,  16, 24, 32, 40,  48,  56,
                                            64, 72, 80, 88, 96, 104, 112, 120};
    const rv_tile_request *request = (const rv_tile_request *)(const void *)in[0];
    const rv_tile_table table = *request->table;
    const size_t padded = rv_padded(n);
    RV_ALIGNED uint64_t frame_at[RV_BLOCK + TILES_AHEAD], across[RV_BLOCK];
    RV_ALIGNED double rows[RV_PAD * RV_ROW];

    for (size_t i = 0; i < padded; i += V_LANES) {
        u_store(frame_at + i, v_slot(&table.score, v_load(request->score + i)));
        u_store(across + i, v_slot(&table.parameter, v_load(request->parameter + i)));
    }
    for (size_t i = 0; i < padded; i++)
        frame_at[i] = (uint64_t)RV_ROW *
                      table.index[table.column[across[i]] * table.score.slots + frame_at[i]];
    for (size_t i = padded; i < padded + TILES_AHEAD; i++)
        frame_at[i] = 0;
    for (size_t start = 0; start < n; start += RV_PAD) {
        for (size_t i = start; i < start + RV_PAD; i++) {
            const double *frame = table.frames + frame_at[i];
            RV_PREFETCH(table.frames + frame_at[i + TILES_AHEAD]);
            for (int k = 0; k < RV_ROW; k++)
                RV_PREFETCH(table.tiles + (frame_at[i + TILES_AHEAD] + k) * RV_ROW);
            tile_row(table.tiles + frame_at[i] * RV_ROW,
                     (request->parameter[i] - frame[RV_FRAME_PARAMETER]) *
                         frame[RV_FRAME_PER_PARAMETER],
                     rows + (i - start) * RV_ROW);
        }
        for (size_t i = start; i < start + RV_PAD; i += V_LANES) {
            vd frame[RV_ROW], c[RV_ROW];
            v_load_rows(table.frames, frame_at + i, frame);
            const vd score = v_min(v_max(v_load(request->score + i), v_set(table.score.start)),
                                   v_set(table.score.end));
            const vd s = v_mul(v_sub(score, frame[RV_FRAME_SCORE]), frame[RV_FRAME_PER_SCORE]);
            const vd form = v_add(v_abs(frame[RV_FRAME_SCALE]), v_abs(frame[RV_FRAME_END]));
            v_load_rows(rows, ROW_AT + (i - start), c);
            vd x = c[RV_ROW - 1];
            RV_UNROLL(8)
            for (int k = RV_ROW - 2; k >= 0; k--)
                x = v_fma(x, s, c[k]);
            /* Adding 0 turns -0 into 0, as unfolding does. */
            v_store(out + i, v_add(x, v_set(0)));
            if (!v_all(v_equal(form, v_set(0))))
                unfold(table.frames, frame_at + i, request->low + i, request->high + i, out + i);
        }
    }
    for (size_t i = 0; i < n; i += V_LANES) {
        const vd x = v_load(out + i), low = v_load(request->low + i);
        const vd high = v_load(request->high + i);
        v_store(out + i, v_select(v_less(x, low), low, v_select(v_less(high, x), high, x)));
    }
}

RV_ROUTINES(tile_table, {"tile_table_quantile", 0, quantile})
