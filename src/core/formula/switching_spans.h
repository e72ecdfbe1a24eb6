/* The spans of switches, tables and calls. */
#ifndef RV_SWITCHING_SPANS_H
#define RV_SWITCHING_SPANS_H

#include "formula/smooth_spans.h"

static interval gap_between(const box *on, const span *a, const span *b)
{
    static const rv_step SUBTRACTION = {OP_SUBTRACT, 2, 1, 0, 0, {0, 1}, 0, 0};
    interval slopes[MOST_SLOPES];
    span gap = {.slopes = slopes};
    if (a == b || (is_point(a->range) && is_point(b->range) && is_point(hull(a->range, b->range))))
        return just(0);
    if (!a->varies || !b->varies)
        return less_by(a->range, b->range, on->by.strict);
    smooth_span(on, &SUBTRACTION, a, b, &gap);
    return gap.undefined == ALWAYS ? everything() : gap.range;
}

/* A result that jumps among whole numbers, unless its range is one of them. */
static void set_level(const box *on, span *y, interval range, int varies)
{
    set_fixed(y, range);
    y->is_whole = 1;
    if (varies && !is_point(range))
        add_jump(on, y, width_of(range));
}

static void comparison_span(const box *on, int operation, const span *a, const span *b, span *y)
{
    const interval gap = gap_between(on, a, b);
    int may_hold, may_fail;
    if (operation == OP_EQUAL) {
        /* Smooth functions meet only at points, which hold no mass. */
        const int is_smooth = on->kind == OPEN_CELL && !a->switches && !b->switches;
        may_fail = gap.low.m != 0 || gap.high.m != 0;
        may_hold = has_zero(gap) && !(may_fail && is_smooth);
    } else if (operation == OP_LESS) {
        may_hold = gap.low.m < 0, may_fail = gap.high.m >= 0;
    } else {
        may_hold = gap.low.m <= 0, may_fail = gap.high.m > 0;
    }
    may_hold &= a->undefined != ALWAYS && b->undefined != ALWAYS;
    may_fail |= a->undefined || b->undefined;
    set_level(on, y, between(!may_fail, may_hold), a->varies || b->varies);
}

/* It is one or the other at each point. */
static void set_either(const box *on, span *y, const span *a, const span *b)
{
    set_fixed(y, hull(a->range, b->range));
    for (int j = 0; j < on->slopes; j++)
        y->slopes[j] = hull(a->varies ? a->slopes[j] : just(0), b->varies ? b->slopes[j] : just(0));
    y->varies = a->varies || b->varies, y->is_whole = a->is_whole && b->is_whole;
    y->unresolved = greatest(a->unresolved, b->unresolved);
    y->steepness = rv_max(a->steepness, b->steepness);
    y->undefined = a->undefined || b->undefined;
}

static void where_span(const box *on, const span *test, const span *a, const span *b, span *y)
{
    if (!has_zero(test->range) || test->undefined == ALWAYS) {
        set_copy(on, y, a);
    } else if (is_point(test->range) && !test->undefined) {
        set_copy(on, y, b);
    } else {
        set_either(on, y, a, b);
        add_jump(on, y, size_of(gap_between(on, a, b)));
    }
}

RV_INLINE interval extreme_of(interval a, interval b, int is_maximum)
{
    return is_maximum ? (interval){greatest(a.low, b.low), greatest(a.high, b.high)}
                      : (interval){least(a.low, b.low), least(a.high, b.high)};
}

static void extreme_span(const box *on, int is_maximum, const span *a, const span *b, span *y)
{
    const interval lead = is_maximum ? gap_between(on, a, b) : gap_between(on, b, a);
    if (lead.low.m >= 0 || lead.high.m <= 0) {
        set_copy(on, y, lead.low.m >= 0 ? a : b);
    } else {
        set_either(on, y, a, b);
        y->range = extreme_of(a->range, b->range, is_maximum);
        y->centre = extreme_of(a->centre, b->centre, is_maximum);
        add_kink(y, least(lead.high, minus(lead.low)));
    }
    may_be_undefined(y, a->undefined), may_be_undefined(y, b->undefined);
}

static void abs_span(const box *on, const span *a, span *y)
{
    const int bends = a->range.low.m < 0 && a->range.high.m > 0;
    set_fixed(y, absolute(a->range));
    depend(on, y, a, bends ? between(-1, 1) : just(a->range.low.m < 0 ? -1 : 1));
    y->centre = absolute(a->centre), y->steepness = a->steepness;
    y->undefined = a->undefined, y->is_whole = a->is_whole;
    if (bends)
        add_kink(y, product(least(a->range.high, minus(a->range.low)), number_of(2), UP(0)));
}

static void remainder_span(const box *on, const span *a, const span *b, span *y)
{
    const interval whole = floor_range(over(a->range, b->range, 1)),
                   limits = hull(b->range, just(0));
    const int undefined = has_zero(b->range) || has_infinity(a->range);
    set_fixed(y, limits);
    if (is_point(whole) && !undefined && !has_infinity(b->range)) {
        y->range = clipped(less_by(a->range, times(whole, b->range, 1), on->by.strict), limits);
        y->centre = less_by(a->centre, times(whole, b->centre, 1), 1);
        depend(on, y, a, just(1)), depend(on, y, b, opposite(whole));
    } else if (is_point(a->range) && is_point(b->range) && !undefined) {
        set_fixed(y, clipped(at_corners(on->by, OP_REMAINDER, a->range, b->range), limits));
    } else if (a->varies || b->varies) {
        add_jump(on, y, width_of(limits));
    }
    y->undefined = undefined, y->is_whole = a->is_whole && b->is_whole;
    may_be_undefined(y, a->undefined), may_be_undefined(y, b->undefined);
}

/* The hull of table[first] up to, but without, table[end]. It is reversed if they are all NaN. */
static interval table_range(const double *table, size_t first, size_t end, int *has_nan)
{
    double low = INFINITY, high = -INFINITY;
    for (size_t k = first; k < end; k++)
        low = rv_min(table[k], low), high = rv_max(table[k], high),
        *has_nan |= isnan(table[k]) != 0;
    return between(low, high);
}

static void take_span(const box *on, const rv_step *step, const span *a, span *y)
{
    const rv_tape_table table = on->by.tape->source.tables[step->index];
    const double low = float_of(a->range.low, DOWN(1)), high = float_of(a->range.high, UP(1));
    const double first = rv_max(ceil(low), 0), end = rv_min(floor(high) + 1, (double)table.length);
    int undefined = !a->is_whole || low < 0 || high >= (double)table.length;
    const interval range = first < end
                               ? table_range(table.data, (size_t)first, (size_t)end, &undefined)
                               : between(1, 0);
    if (range.low.m > range.high.m) {
        set_number(y, NAN);
        return;
    }
    set_fixed(y, range);
    if (a->varies && !is_point(range))
        add_jump(on, y, width_of(range));
    y->undefined = undefined, may_be_undefined(y, a->undefined);
}

static interval interp_at_ends(ranger by, const rv_step *step, interval a)
{
    const number ends[2] = {a.low, a.high};
    lanes in;
    interval y[2];
    fill_lanes(&in, ends, 2);
    at_lanes(by, step, &in, 2, y);
    return hull(y[0], y[1]);
}

/* Of the segment that ends at the knot k. One of no width is a jump. */
static interval segment_slope(rv_tape_table knots, const double *values, size_t k)
{
    if (k == 0 || k == knots.length || values[k] == values[k - 1])
        return just(0);
    if (!isfinite(values[k]) || !isfinite(values[k - 1]))
        return everything();
    return over(less_by(just(values[k]), just(values[k - 1]), 1),
                less_by(just(knots.data[k]), just(knots.data[k - 1]), 1), 1);
}

static void interp_span(const box *on, const rv_step *step, const span *a, span *y)
{
    const rv_tape_table knots = on->by.tape->source.tables[step->index];
    const double *values = on->by.tape->source.tables[step->values].data;
    const ranger strictly = {on->by.tape, on->by.code, 1};
    const double high = float_of(a->range.high, UP(1));
    const size_t first = rv_knots_up_to(knots, float_of(a->range.low, DOWN(1)));
    size_t last = rv_knots_up_to(knots, high);
    int undefined = 0;
    const interval inside = table_range(values, first, last, &undefined);
    const interval around =
        table_range(values, first - (first > 0), last + (last < knots.length), &undefined);
    set_fixed(y, hull(interp_at_ends(on->by, step, a->range), inside));
    y->range = undefined ? y->range : clipped(y->range, around);
    y->undefined = undefined || has_infinity(around), may_be_undefined(y, a->undefined);
    if (!a->varies)
        return;
    /* A knot at the very end bends nothing. */
    last -= last > first && knots.data[last - 1] == high;
    interval slope = segment_slope(knots, values, first);
    for (size_t k = first + 1; k <= last; k++)
        slope = hull(slope, segment_slope(knots, values, k));
    y->centre = interp_at_ends(strictly, step, a->centre);
    depend(on, y, a, slope);
    if (last > first)
        add_kink(y, product(width_of(slope), width_of(a->range), UP(0)));
}

/* At both ends of the operand `moving`, if there is one. The others are as good as single. */
static interval call_range(ranger by, const rv_step *step, const span *const *in, int moving,
                           interval x)
{
    lanes operands[RV_MOST_OPERANDS];
    interval y[2];
    for (int k = 0; k < step->count; k++) {
        const interval a = in[k]->range;
        const number ends[2] = {k == moving ? x.low : a.low, k == moving ? x.high : a.low};
        fill_lanes(&operands[k], ends, 2);
        if (k != moving && a.low.e == 0)
            operands[k].r[0] = operands[k].r[1] = near_float(width_of(a));
    }
    at_lanes(by, step, operands, 2, y);
    return hull(y[0], y[1]);
}

RV_INLINE int is_everything(interval a) { return a.low.m == -INFINITY && a.high.m == INFINITY; }

static void call_span(const box *on, const rv_step *step, const span *const *in, span *y)
{
    const int monotone = on->by.tape->source.calls[step->index].monotone;
    const span *a = in[monotone < 0 ? 0 : monotone];
    int has_rule = 1, undefined = NEVER;
    for (int k = 0; k < step->count; k++) {
        const int is_single =
            is_point(in[k]->range) || (!in[k]->varies && log_ratio(in[k]->range) < 1e-9);
        has_rule &= k == monotone || is_single;
        undefined |= in[k]->undefined != NEVER;
    }
    set_fixed(y, has_rule ? call_range(on->by, step, in, monotone, a->range) : everything());
    y->undefined = undefined || is_everything(y->range);
    if (!step->varies || is_point(y->range))
        return;
    const ranger strictly = {on->by.tape, on->by.code, 1};
    for (int k = 0; k < step->count; k++)
        depend(on, y, in[k], everything());
    if (y->undefined || !a->varies || monotone < 0) {
        y->unresolved = number_of(y->varies ? INFINITY : 0);
        return;
    }
    /* Without a slope, it is steep if nearly all of its change is on one side of the centre, as
     * for an exponential that varies by SEEN_VARIATION. */
    y->centre = call_range(strictly, step, in, monotone, a->centre);
    const number side = least(sum(y->centre.high, minus(y->range.low), UP(0)),
                              sum(y->range.high, minus(y->centre.low), UP(0)));
    if (is_less(product(side, number_of(3000), UP(0)), width_of(y->range)))
        y->unresolved = number_of(INFINITY);
}

static void sloped_span(const box *on, const span *call, const span *slope, const span *a, span *y)
{
    if (!call->varies || !a->varies || call->undefined || slope->undefined) {
        set_copy(on, y, call);
        return;
    }
    set_fixed(y, call->range);
    y->centre = call->centre;
    depend(on, y, a, slope->range);
    const number steepest = product(size_of(slope->range), width_of(a->range), UP(0));
    if (is_less(product(width_of(y->range), number_of(SEEN_VARIATION), UP(0)), steepest))
        y->unresolved = number_of(INFINITY);
}

#endif
