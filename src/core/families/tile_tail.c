/* The signed tail at x, by inverting the table that invert/tile_table.h describes: a search finds
 * the tile, and Newton's method the score in it. A tail beyond the table is given as a zero. */
#include "families/family.h"

#include "invert/tile_lookup.h"
#include "math/normal_cdf.h"

enum {
    VECTORS = RV_PAD / V_LANES,
    /* For so many rounds the search follows the slope of each tile. Halving then ends it. */
    BOLD_ROUNDS = 5,
    MOST_ROUNDS = BOLD_ROUNDS + 32,
    MOST_STEPS = 60
};
/* Newton's method squares the error, so a step this small leaves 2^-54. */
static const double LAST_STEP = 0x1p-27;
/* The part of a stretch that lies beyond its tiles is under 1e-11 of a tail above this. */
static const double BEYOND_IS_NEGLIGIBLE = 1e-5;
/* A smaller tail at a break stands for none. */
static const double NO_TAIL = 1e-26;

/* The score lies between `least` and `most`. The rest is of the tile at `score`. */
typedef struct {
    vd score, least, most;
    vd open;  /* 1 until the tile is final */
    vd doubt; /* NaN if a missing tile was taken to lie beyond the score */
    vd frame[RV_ROW];
    vd c[RV_ROW];   /* a polynomial that rises through zero at x */
    vd bottom, top; /* its values at the ends */
} search;

RV_INLINE void read_tile(search *s, const double *rows, const uint64_t *row_at, vd x, vd low,
                         vd high)
{
    const vd zero = v_set(0), scale = s->frame[RV_FRAME_SCALE];
    const vm plain = v_equal(scale, zero);
    vd y = v_sub(x, v_origin(s->frame, low, high)), even = zero, odd = zero;
    if (!v_all(plain))
        y = v_select(plain, y, v_log(v_max(v_div(y, scale), zero)));
    v_load_rows(rows, row_at, s->c);
    s->c[0] = v_sub(s->c[0], y);
    for (int k = RV_ROW - 2; k >= 0; k -= 2) {
        s->c[k] = v_flip(s->c[k], scale), s->c[k + 1] = v_flip(s->c[k + 1], scale);
        even = v_add(even, s->c[k]), odd = v_add(odd, s->c[k + 1]);
    }
    s->bottom = v_sub(even, odd), s->top = v_add(even, odd);
}

/* Where the chord of the tile is zero, with its ends at -1 and 1. */
RV_INLINE vd v_chord_root(const search *s)
{
    return v_div(v_add(s->bottom, s->top), v_sub(s->bottom, s->top));
}

/* Narrows the bracket by the tile, and moves on unless that was the last. */
RV_INLINE void narrow(search *s, double slot, int bold)
{
    const vd zero = v_set(0), half = v_set(slot / 2);
    const vm missing = v_is_nan(s->top), open = v_less(zero, s->open);
    const vd middle = v_select(missing, s->score, s->frame[RV_FRAME_SCORE]);
    const vd radius = v_select(missing, half, v_div(v_set(1), s->frame[RV_FRAME_PER_SCORE]));
    const vm below = v_less(zero, v_select(missing, s->score, s->bottom));
    const vm above = v_less(v_select(missing, s->score, s->top), zero);
    s->most = v_select(below, v_sub(middle, radius), s->most);
    s->least = v_select(below, s->least, v_select(above, v_add(middle, radius), s->least));
    s->doubt = v_select(missing, s->top, s->doubt);
    s->open = v_select(below, s->open, v_select(above, s->open, zero));
    s->open = v_select(v_less(half, v_sub(s->most, s->least)), s->open, zero);

    const vd halfway = v_mul(v_add(s->least, s->most), v_set(0.5));
    vd next = bold ? v_muladd(v_chord_root(s), radius, middle) : halfway;
    next = v_select(v_less(s->least, next), next, halfway);
    next = v_select(v_less(next, s->most), next, halfway);
    /* To the middle of a slot, which rounding cannot take for its neighbour. */
    next = v_muladd(v_floor(v_mul(next, v_set(1 / slot))), v_set(slot), half);
    next = v_min(v_max(next, v_add(s->least, half)), v_sub(s->most, half));
    s->score = v_select(open, v_select(v_less(zero, s->open), next, s->score), s->score);
}

/* The score at which the tile's polynomial is zero, or else the nearer end of the tile. */
RV_INLINE vd v_root(const search *s)
{
    const vd zero = v_set(0), one = v_set(1);
    vd least = v_neg(one), most = one, r = v_min(v_max(v_chord_root(s), least), most);
    r = v_select(v_less(zero, s->bottom), least, v_select(v_less(s->top, zero), most, r));
    vd open = v_select(v_less(s->bottom, zero), v_select(v_less(zero, s->top), one, zero), zero);
    for (int round = 0; round < MOST_STEPS && v_any(v_less(zero, open)); round++) {
        vd value = s->c[RV_ROW - 1], slope = zero;
        RV_UNROLL(8)
        for (int k = RV_ROW - 2; k >= 0; k--)
            slope = v_muladd(slope, r, value), value = v_muladd(value, r, s->c[k]);
        const vm short_of = v_less(value, zero);
        least = v_select(short_of, r, least), most = v_select(short_of, most, r);
        const vd step = v_div(value, slope), newton = v_sub(r, step);
        const vm inside = v_equal(v_min(v_max(newton, least), most), newton);
        const vd next = v_select(inside, newton, v_mul(v_add(least, most), v_set(0.5)));
        r = v_select(v_less(zero, open), next, r);
        open = v_select(v_less(v_select(inside, v_abs(step), one), v_set(LAST_STEP)), zero, open);
    }
    return v_add(s->frame[RV_FRAME_SCORE], v_div(r, s->frame[RV_FRAME_PER_SCORE]));
}

/* The signed tail within its stretch. */
RV_INLINE vd v_tail_in_stretch(const search *s, const rv_tile_axis *score, double slot)
{
    const vd zero = v_set(0), z = v_root(s);
    vd tail = v_flip(v_normal_cdf(v_neg(v_abs(z))), v_neg(z));
    tail = v_select(v_less(s->most, v_set(score->start + slot / 2)), zero, tail);
    tail = v_select(v_less(v_set(score->end - slot / 2), s->least), v_neg(zero), tail);
    const vm outside = v_less(v_min(v_neg(s->bottom), s->top), zero);
    const vd doubt = v_select(v_is_nan(s->top), s->top, v_select(outside, s->doubt, zero));
    return v_select(v_is_nan(doubt), doubt, tail);
}

/* The same for RV_PAD values from `start` on. */
static void tails_in_stretches(const rv_tile_request *request, size_t start, double *out)
{
    const rv_tile_table *const table = request->table;
    const double slot = (table->score.end - table->score.start) / (double)table->score.slots;
    const double *tile[RV_PAD], *const parameter = request->parameter + start;
    RV_ALIGNED double r[RV_PAD], rows[RV_PAD * RV_ROW];
    RV_ALIGNED uint64_t column[RV_PAD], frame_at[RV_PAD];
    search all[VECTORS];
    for (size_t k = 0; k < VECTORS; k++) {
        all[k].least = v_set(table->score.start), all[k].most = v_set(table->score.end);
        all[k].score = v_set(slot / 2), all[k].open = v_set(1), all[k].doubt = v_set(0);
        u_store(column + k * V_LANES, v_slot(&table->parameter, v_load(parameter + k * V_LANES)));
    }
    for (size_t i = 0; i < RV_PAD; i++)
        column[i] = table->column[column[i]] * rv_column_height(table) +
                    (uint64_t)(int)request->stretch[start + i] * table->score.slots;
    for (int round = 0, open = 1; open && round < MOST_ROUNDS; round++) {
        for (size_t k = 0; k < VECTORS; k++)
            u_store(frame_at + k * V_LANES, v_slot(&table->score, all[k].score));
        for (size_t i = 0; i < RV_PAD; i++) {
            frame_at[i] = (uint64_t)RV_ROW * table->index[column[i] + frame_at[i]];
            tile[i] = table->tiles + frame_at[i] * RV_ROW;
        }
        for (size_t k = 0; k < VECTORS; k++) {
            vd *const frame = all[k].frame;
            v_load_rows(table->frames, frame_at + k * V_LANES, frame);
            const vd offset = v_sub(v_load(parameter + k * V_LANES), frame[RV_FRAME_PARAMETER]);
            v_store(r + k * V_LANES, v_mul(offset, frame[RV_FRAME_PER_PARAMETER]));
        }
        tile_rows(tile, r, table->trimmed, rows);
        open = 0;
        for (size_t k = 0, i = start; k < VECTORS; k++, i += V_LANES) {
            read_tile(all + k, rows, ROW_AT + k * V_LANES, v_load(request->value + i),
                      v_load(request->low + i), v_load(request->high + i));
            narrow(all + k, slot, round < BOLD_ROUNDS);
            open |= v_any(v_less(v_set(0), all[k].open));
        }
    }
    for (size_t k = 0; k < VECTORS; k++)
        v_store(out + k * V_LANES, v_tail_in_stretch(all + k, &table->score, slot));
}

/* The stretch that holds x. `known` is made NaN if the places of the breaks are not. */
RV_INLINE vd v_stretch_at(const rv_curves *places, vd parameter, vd x, vd *known)
{
    const vd zero = v_set(0), one = v_set(1);
    vd first = zero, past = v_set((double)places->count + 1);
    for (uint64_t left = places->count; left; left /= 2) {
        const vd middle = v_max(v_floor(v_mul(v_add(first, past), v_set(0.5))), one);
        const vd place = v_curve(places, parameter, v_sub(middle, one));
        const vm short_of = v_less(x, place);
        first = v_select(short_of, first, middle), past = v_select(short_of, middle, past);
        *known = v_muladd(place, zero, *known);
    }
    return first;
}

RV_INLINE vd v_overall(const rv_tile_table *table, vd parameter, vd stretch, vd within)
{
    const vd zero = v_set(0), one = v_set(1), last = v_set((double)table->odds.count - 1);
    const vd before = v_tail_at_break(table, parameter, v_max(v_sub(stretch, one), zero));
    const vd after = v_tail_at_break(table, parameter, v_min(stretch, last));
    const vd start = v_select(v_less(zero, stretch), before, zero);
    const vd stop = v_select(v_less(last, stretch), v_neg(zero), after);
    const vd mass = v_max(zero, v_mass_between(start, stop));
    vd tail = v_muladd(within, mass, v_select(v_sign_set(within), stop, start));
    tail = v_select(v_less(v_set(0.5), v_abs(tail)), v_sub(tail, v_flip(one, tail)), tail);
    const vd size = v_select(v_less(v_abs(tail), v_set(NO_TAIL)), one, v_abs(tail));
    const vm unsure =
        v_less(v_select(v_equal(within, zero), size, one), v_set(BEYOND_IS_NEGLIGIBLE));
    return v_select(unsure, v_set(NAN), tail);
}

static void tail(const double *const *in, double *out, size_t n)
{
    const rv_tile_request request = *(const rv_tile_request *)(const void *)in[0];
    const rv_tile_table *const table = request.table;
    for (size_t start = 0; start < n; start += RV_PAD) {
        vd known[VECTORS];
        for (size_t k = 0, i = start; k < VECTORS; k++, i += V_LANES) {
            known[k] = v_set(0);
            v_store(request.stretch + i, v_stretch_at(&table->places, v_load(request.parameter + i),
                                                      v_load(request.value + i), known + k));
        }
        tails_in_stretches(&request, start, out + start);
        for (size_t k = 0, i = start; k < VECTORS; k++, i += V_LANES) {
            const vd x = v_load(request.value + i);
            vd found = v_load(out + i);
            if (table->odds.count)
                found = v_overall(table, v_load(request.parameter + i), v_load(request.stretch + i),
                                  v_select(v_is_nan(known[k]), known[k], found));
            found = v_select(v_less(x, v_load(request.high + i)), found, v_set(-0.0));
            v_store(out + i, v_select(v_less(v_load(request.low + i), x), found, v_set(0)));
        }
    }
}

RV_ROUTINES(tile_tail, {"tile_tail", 0, tail})
