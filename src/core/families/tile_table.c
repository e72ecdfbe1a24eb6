/* The look-up in the table that invert/tile_table.h describes. */
#include "families/family.h"

#include "invert/tile_lookup.h"
#include "invert/tiles_lookup.h"

/* x from the values y of tiles that are not all plain. */
RV_COLD void unfold(const double *frames, const uint64_t *frame_at, const double *low,
                    const double *high, double *y)
{
    const vd zero = v_set(0), value = v_load(y);
    vd frame[RV_ROW];
    v_load_rows(frames, frame_at, frame);
    const vd scale = frame[RV_FRAME_SCALE];
    const vm plain = v_equal(scale, zero);
    const vd grown = v_mul(scale, v_exp(v_select(plain, zero, value)));
    v_store(y, v_add(v_origin(frame, v_load(low), v_load(high)), v_select(plain, value, grown)));
}

/* Where each draw's frame starts, and its two variables within its tile. A vector of draws is
 * `folded` unless all its tiles are known to be plain. */
RV_INLINE void locate(const rv_tile_request *request, size_t n, rv_tile_places *places,
                      uint8_t *folded)
{
    const rv_tile_table table = *request->table;
    const double *const score = request->value, *const parameter = request->parameter;
    uint64_t *const frame_at = places->cell;
    RV_ALIGNED uint64_t across[RV_BLOCK];
    for (size_t i = 0; i < n; i += V_LANES) {
        u_store(frame_at + i, v_slot(&table.score, v_load(score + i)));
        u_store(across + i, v_slot(&table.parameter, v_load(parameter + i)));
    }
    for (size_t i = 0; table.odds.count && i < n; i += V_LANES) {
        const vd first = v_mul(v_load(request->stretch + i), v_set((double)table.score.slots));
        u_store(frame_at + i, u_add(u_load(frame_at + i), v_index(first)));
    }
    const uint64_t height = rv_column_height(&table);
    RV_UNROLL(4)
    for (size_t i = 0; i < n; i++)
        frame_at[i] =
            (uint64_t)RV_ROW * table.index[table.column[across[i]] * height + frame_at[i]];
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

/* Sets the stretch of each signed tail, and gives the signed tail within it. That is NaN if the
 * table cannot tell. */
static void into_stretch(const double *const *in, double *out, size_t n)
{
    const rv_tile_request request = *(const rv_tile_request *)(const void *)in[0];
    const rv_tile_table *const table = request.table;
    const vd zero = v_set(0), one = v_set(1);
    for (size_t i = 0; i < rv_padded(n); i += V_LANES) {
        const vd t = v_load(request.value + i), parameter = v_load(request.parameter + i);
        /* The stretch is from `first` on, and before `past`. */
        vd first = zero, past = v_set((double)table->odds.count + 1);
        vd before = v_uniform(t), after = v_uniform(v_neg(t)), nearest = one, known = zero;
        for (uint64_t left = table->odds.count; left; left /= 2) {
            const vd middle = v_max(v_floor(v_mul(v_add(first, past), v_set(0.5))), one);
            const vd gap = v_mass_between(v_tail_at_break(table, parameter, v_sub(middle, one)), t);
            const vm short_of = v_less(gap, zero);
            first = v_select(short_of, first, middle), before = v_select(short_of, before, gap);
            past = v_select(short_of, middle, past), after = v_select(short_of, v_neg(gap), after);
            nearest = v_min(v_abs(gap), nearest), known = v_muladd(gap, zero, known);
        }
        const vd share = v_max(v_div(v_min(before, after), v_add(before, after)),
                               v_set(RV_LEAST_UNIFORM));
        const vd tail = v_add(v_select(v_less(before, after), share, v_neg(share)), known);
        v_store(request.stretch + i, first);
        v_store(out + i, v_select(v_less(nearest, v_set(table->guard)), v_set(NAN), tail));
    }
}

static void log_total(const double *const *in, double *out, size_t n)
{
    const rv_tile_request request = *(const rv_tile_request *)(const void *)in[0];
    for (size_t i = 0; i < n; i += V_LANES)
        v_store(out + i, v_curve(&request.table->totals, v_load(request.parameter + i), v_set(0)));
}

RV_ROUTINES(tile_table, {"tile_table_quantile", 0, quantile},
            {"tile_table_stretch", 0, into_stretch}, {"tile_table_log_total", 0, log_total})
