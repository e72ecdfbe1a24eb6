/* The span of a step that is smooth wherever it is finite. */
#ifndef RV_SMOOTH_SPANS_H
#define RV_SMOOTH_SPANS_H

#include "formula/span.h"

/* Sixteen points see a shape that changes by about one e-fold, or one radian, between neighbours.
 */
#define SEEN_VARIATION 16
/* An algebraic peak has long flanks, so it is seen until its operand spans a ratio of 1e6. */
#define SEEN_LOG_RATIO 13.8

/* Roughly the log of the ratio between the greatest and the least size. */
static double log_ratio(interval a)
{
    const interval size = absolute(a);
    if (is_point(size))
        return 0;
    number ratio = quotient(size.high, size.low, UP(0));
    if (!is_regular(ratio.m))
        return INFINITY;
    ratio = normal(ratio);
    return ratio.e * RV_PER_BIT * 0.693 + 2 * (ratio.m - 1) / (ratio.m + 1);
}

/* For a function that bends near 0, and from there on only as fast as a power. */
static int outruns_bend(interval a)
{
    const number scale = greatest(absolute(a).low, number_of(1));
    return is_less(product(scale, number_of(SEEN_VARIATION), UP(0)), width_of(a));
}

/* Whether points could miss the shape that this step itself makes. Sets its steepness. */
static int may_hide(const rv_step *step, const span *a, const span *b, span *y)
{
    const interval x = a->range;
    switch (step->operation) {
    case OP_ADD:
    case OP_SUBTRACT:
    case OP_NEGATE: y->steepness = rv_max(a->steepness, b->steepness); return 0;
    case OP_MULTIPLY: y->steepness = a->steepness + b->steepness; break;
    case OP_DIVIDE: {
        const double fall = b->varies ? log_ratio(b->range) : 0;
        y->steepness = a->steepness + fall;
        if (fall > SEEN_LOG_RATIO)
            return 1;
        break;
    }
    case OP_WHOLE_POWER:
    case OP_POWER: {
        const int is_small = step->operation == OP_WHOLE_POWER;
        const double power = is_small ? step->index : near_float(b->range.low);
        if ((is_small || (b->is_whole && !b->varies)) && power >= 0 && power <= SEEN_VARIATION) {
            y->steepness = a->steepness * power;
            break;
        }
        y->steepness = log_ratio(y->range);
        return y->steepness > SEEN_VARIATION || (a->varies && log_ratio(x) > SEEN_LOG_RATIO);
    }
    case OP_EXP:
    case OP_EXPM1: y->steepness = near_float(width_of(x)); return y->steepness > SEEN_VARIATION;
    case OP_SQRT:
    case OP_LOG: return log_ratio(x) > SEEN_LOG_RATIO;
    case OP_LOG1P: return log_ratio(plus(x, just(1), 0)) > SEEN_LOG_RATIO;
    case OP_GAMMALN: return x.low.m < 0 ? !is_point(x) : log_ratio(x) > SEEN_LOG_RATIO;
    case OP_NDTR:
        y->steepness = log_ratio(y->range);
        return y->steepness > SEEN_VARIATION || near_float(width_of(x)) > SEEN_VARIATION;
    case OP_LOG_NDTR: return outruns_bend(x);
    case OP_ARCTAN2:
        return angle_jumps(x, b->range) ||
               (outruns_bend(over(x, b->range, 0)) && outruns_bend(over(b->range, x, 0)));
    default: return near_float(width_of(x)) > SEEN_VARIATION;
    }
    /* Many gentle factors can make one narrow peak, as in a likelihood. */
    return y->steepness > 2 * SEEN_VARIATION;
}

RV_INLINE int is_outside(interval a, double edge)
{
    return is_less(a.high, number_of(edge)) ? ALWAYS : is_less(a.low, number_of(edge));
}

static int undefined_in(const rv_step *step, const span *first, const span *second)
{
    const interval a = first->range;
    const interval b = step->operation == OP_SUBTRACT ? opposite(second->range) : second->range;
    switch (step->operation) {
    case OP_ADD:
    case OP_SUBTRACT:
        return (a.high.m == INFINITY && b.low.m == -INFINITY) ||
               (a.low.m == -INFINITY && b.high.m == INFINITY);
    case OP_MULTIPLY: return (has_infinity(a) && has_zero(b)) || (has_infinity(b) && has_zero(a));
    case OP_DIVIDE: return (has_zero(a) && has_zero(b)) || (has_infinity(a) && has_infinity(b));
    case OP_SQRT:
    case OP_LOG: return is_outside(a, 0);
    case OP_LOG1P: return is_outside(a, -1);
    case OP_POWER:
        if (a.low.m >= 0 || second->is_whole)
            return NEVER;
        return has_whole_number(b) || isinf(a.low.m) ? MAYBE : is_outside(a, 0);
    case OP_SIN:
    case OP_COS: return has_infinity(a);
    default: return NEVER;
    }
}

RV_INLINE int keeps_whole(const rv_step *step)
{
    return (step->operation >= OP_ADD && step->operation <= OP_MULTIPLY) ||
           step->operation == OP_NEGATE || (step->operation == OP_WHOLE_POWER && step->index > 0);
}

/* For a step of one operand, b is a. */
static void smooth_span(const box *on, const rv_step *step, const span *a, const span *b, span *y)
{
    set_fixed(y, smooth_range(on->by, step, a->range, b->range, a->is_whole));
    y->is_whole |= keeps_whole(step) && a->is_whole && b->is_whole;
    y->undefined = undefined_in(step, a, b);
    may_be_undefined(y, a->undefined), may_be_undefined(y, b->undefined);
    if (step->operation == OP_POWER && (a->undefined || b->undefined)) {
        /* 1^NaN and NaN^0 are 1. */
        const int absorbs = has_zero(b->range) || has_zero(less_by(a->range, just(1), 1));
        y->range = absorbs ? hull(y->range, just(1)) : y->range;
        y->undefined = absorbs ? MAYBE : y->undefined;
    }
    if (y->undefined == ALWAYS || (!a->varies && !b->varies))
        return;
    const ranger strictly = {on->by.tape, on->by.code, 1};
    if (on->slopes)
        y->centre = smooth_range(strictly, step, a->centre, b->centre, a->is_whole);
    for (int k = 0; k < step->count; k++)
        if ((k ? b : a)->varies)
            depend(on, y, k ? b : a,
                   on->slopes ? partial(on->by, step, k, a->range, b->range, y->range) : just(0));
    if (step->count == 2 && a->varies && b->varies)
        tighten(on, y);
    if (on->kind != CLOSED_BOX && may_hide(step, a, b, y))
        y->unresolved = number_of(INFINITY), y->steepness = 0;
}

#endif
