/* The range of each smooth operation over intervals. Values at the ends come from the same code as
 * any other value, and so do the bounds on their rounding. */
#ifndef RV_RANGES_H
#define RV_RANGES_H

#include "formula/interval.h"

/* Just over pi. */
#define PI_ABOVE 3.1415926535897936
#define PI_BELOW 3.141592653589793
/* Where Gamma is least among the positive numbers, and just under its logarithm there. */
#define GAMMA_TURN 1.4616321449683622
#define LEAST_LOG_GAMMA (-0.1214862905358497)

enum { MOST_CORNERS = 4 };

typedef struct {
    const rv_tape *tape;
    const rv_tape_code *code;
    int strict;
} ranger;

/* Wide numbers as rv_tape_code takes them. */
typedef struct {
    RV_ALIGNED double m[RV_PAD];
    double e[RV_PAD], r[RV_PAD];
} lanes;

RV_INLINE void fill_lanes(lanes *to, const number *from, int count)
{
    for (int i = 0; i < RV_PAD; i++)
        to->m[i] = from->m, to->e[i] = from->e, to->r[i] = 0;
    for (int i = 1; i < count; i++)
        to->m[i] = from[i].m, to->e[i] = from[i].e;
}

RV_INLINE interval interval_in_lane(const lanes *y, int i, int strict)
{
    const double m = y->m[i], e = y->e[i];
    /* The bound on a subnormal result may itself have underflowed. */
    const double r = y->r[i] == 0 && fabs(m) < 0x1p-960 ? rv_min(fabs(m), 0x1p-1074) : y->r[i];
    if (isnan(m) || (strict && !(r < INFINITY)))
        return everything();
    if (r < 0) {
        const double blur = -r < 0x1p52 * RV_BIT ? ceil(-r * RV_PER_BIT) * RV_BIT : -r;
        const interval size = {settle((number){fabs(m), e - blur}, DOWN(1)),
                               settle((number){fabs(m), e + blur}, UP(1))};
        return m > 0 ? size : opposite(size);
    }
    const interval x = strict && isfinite(m) ? plus(just(m), between(-r, r), 1) : just(m);
    if (e == 0)
        return x;
    return (interval){settle((number){x.low.m, e}, DOWN(1)), settle((number){x.high.m, e}, UP(1))};
}

/* The step at `count` points. `in` has the lanes of each operand. */
static void at_lanes(ranger by, const rv_step *step, const lanes *in, int count, interval *y)
{
    rv_operand operands[RV_MOST_OPERANDS];
    lanes out;
    for (int k = 0; k < step->count; k++)
        operands[k] = (rv_operand){in[k].m, 0};
    for (int k = 0; count > 1 && k < step->count; k++)
        operands[k].mask = ~(size_t)0;
    by.code->wide_step(by.tape, step, operands, (size_t)count, RV_PAD, out.m);
    for (int i = 0; i < count; i++)
        y[i] = interval_in_lane(&out, i, by.strict);
}

/* `b` is NULL for a function of one operand. */
static void at_points(ranger by, int operation, const number *a, const number *b, int count,
                      interval *y)
{
    const rv_step step = {(uint8_t)operation, b ? 2 : 1, 1, 0, 0, {0, 1}, 0, 0};
    lanes in[2];
    fill_lanes(&in[0], a, count);
    if (b)
        fill_lanes(&in[1], b, count);
    at_lanes(by, &step, in, count, y);
}

/* The hull of the values at the two ends. */
static interval at_ends(ranger by, int operation, interval a)
{
    const number ends[2] = {a.low, a.high};
    interval y[2];
    at_points(by, operation, ends, NULL, 2, y);
    return hull(y[0], y[1]);
}

static interval at_corners(ranger by, int operation, interval a, interval b)
{
    const number x[] = {a.low, a.high, a.low, a.high}, y[] = {b.low, b.low, b.high, b.high};
    const int count = is_point(b) ? 2 : MOST_CORNERS;
    interval z[MOST_CORNERS];
    at_points(by, operation, x, y, count, z);
    for (int i = 1; i < count; i++)
        *z = hull(*z, z[i]);
    return *z;
}

RV_INLINE interval not_below(interval a, double edge)
{
    a = clipped(a, between(edge, INFINITY));
    a.low.m += 0.0, a.high.m += 0.0;
    return a;
}

static interval exp_range(ranger by, interval a)
{
    const interval limits = between(a.low.m >= 0, a.high.m <= 0 ? 1 : INFINITY);
    return clipped(at_ends(by, OP_EXP, a), limits);
}

static interval log_range(ranger by, interval a) { return at_ends(by, OP_LOG, not_below(a, 0)); }

RV_INLINE int has_whole_number(interval a)
{
    return ceil(float_of(a.low, DOWN(1))) <= float_of(a.high, UP(1));
}

static interval power_range(ranger by, interval a, interval b)
{
    const interval right = not_below(at_corners(by, OP_POWER, not_below(a, 0), b), 0);
    if (a.low.m >= 0 || !(has_whole_number(b) || isinf(a.low.m)))
        return right;
    interval left = not_below(at_corners(by, OP_POWER, not_below(opposite(a), 0), b), 0);
    const double power = near_float(b.low);
    if (!is_point(b))
        left = hull(left, opposite(left));
    else if (fabs(fmod(power, 2)) == 1)
        left = opposite(left);
    return a.high.m < 0 ? left : hull(left, right);
}

/* An arc of under half a turn holds a peak only if the slope changes its sign. */
static interval wave_range(ranger by, int operation, interval a)
{
    const double low = near_float(a.low), high = near_float(a.high), middle = low / 2 + high / 2;
    if (!(high - low < 2 * PI_ABOVE) || (fabs(middle) > 0x1p52 && !is_point(a)))
        return between(-1, 1);
    if (high - low > 3)
        return hull(wave_range(by, operation, (interval){a.low, number_of(middle)}),
                    wave_range(by, operation, (interval){number_of(middle), a.high}));
    interval y = at_ends(by, operation, a);
    if (!is_point(a)) {
        const number ends[2] = {a.low, a.high};
        const double sign = operation == OP_SIN ? 1 : -1;
        interval other[2];
        by.strict = 0;
        at_points(by, OP_SIN + OP_COS - operation, ends, NULL, 2, other);
        const double first = sign * other[0].low.m, last = sign * other[1].low.m;
        if (first >= 0 && last <= 0)
            y.high = number_of(1);
        if (first <= 0 && last >= 0)
            y.low = number_of(-1);
    }
    return clipped(y, between(-1, 1));
}

static interval log_gamma_range(ranger by, interval a, int is_whole)
{
    interval y = at_ends(by, OP_GAMMALN, not_below(a, is_whole));
    if (!is_less(number_of(GAMMA_TURN), a.low) && !is_less(a.high, number_of(GAMMA_TURN)))
        y.low = number_of(is_whole ? 0 : LEAST_LOG_GAMMA);
    if (is_whole && a.low.m <= 0)
        return a.high.m <= 0 ? just(INFINITY) : hull(y, just(INFINITY));
    if (a.low.m >= 0)
        return y;
    /* Gamma(x) Gamma(1 - x) = pi / sin(pi x) */
    const interval left = clipped(a, between(-INFINITY, 0)), pi = between(PI_BELOW, PI_ABOVE);
    const interval sine = absolute(wave_range(by, OP_SIN, times(left, pi, 1)));
    const interval mirror = log_gamma_range(by, less_by(just(1), left, by.strict), 0);
    const interval reflected = less_by(log_range(by, over(pi, sine, 1)), mirror, by.strict);
    return a.high.m < 0 ? reflected : hull(reflected, y);
}

/* Whether the box holds the origin, or reaches across the cut along the negative axis. */
RV_INLINE int angle_jumps(interval y, interval x)
{
    return has_zero(y) && (has_zero(x) || (x.low.m < 0 && y.low.m < 0));
}

static interval angle_range(ranger by, interval y, interval x)
{
    const double most = x.low.m > 0 ? PI_ABOVE / 2 : PI_ABOVE;
    const interval limits = between(y.low.m >= 0 ? 0 : -most, y.high.m < 0 ? 0 : most);
    y.low.m += 0.0, y.high.m += 0.0;
    return angle_jumps(y, x) ? limits : clipped(at_corners(by, OP_ARCTAN2, y, x), limits);
}

RV_INLINE number floor_of(number a)
{
    return a.e > 0 ? a : number_of(a.e < 0 ? -(a.m < 0) : floor(a.m));
}

RV_INLINE interval floor_range(interval a) { return (interval){floor_of(a.low), floor_of(a.high)}; }

/* Of an operation that is not a switch, a table or a call. */
static interval smooth_range(ranger by, const rv_step *step, interval a, interval b, int is_whole)
{
    const int operation = step->operation;
    switch (operation) {
    case OP_ADD: return plus(a, b, by.strict);
    case OP_SUBTRACT: return step->in[0] == step->in[1] ? just(0) : less_by(a, b, by.strict);
    case OP_MULTIPLY: return times(a, b, by.strict);
    case OP_DIVIDE: return step->in[0] == step->in[1] ? just(1) : over(a, b, by.strict);
    case OP_WHOLE_POWER: return raised(a, step->index, by.strict);
    case OP_NEGATE: return opposite(a);
    case OP_SQRT: return not_below(at_ends(by, operation, not_below(a, 0)), 0);
    case OP_EXP: return exp_range(by, a);
    case OP_EXPM1: return not_below(at_ends(by, operation, a), -1);
    case OP_LOG: return log_range(by, a);
    case OP_LOG1P: return at_ends(by, operation, not_below(a, -1));
    case OP_POWER: return power_range(by, a, b);
    case OP_SIN:
    case OP_COS: return wave_range(by, operation, a);
    case OP_ARCTAN2: return angle_range(by, a, b);
    case OP_GAMMALN: return log_gamma_range(by, a, is_whole);
    case OP_NDTR: return clipped(at_ends(by, operation, a), between(0, 1));
    case OP_LOG_NDTR: return clipped(at_ends(by, operation, a), between(-INFINITY, 0));
    default: return clipped(at_ends(by, operation, a), between(-1, 1));
    }
}

/* Just around a constant that was rounded to x. */
RV_INLINE interval about(double x) { return times(just(x), between(1 - 0x1p-52, 1 + 0x1p-52), 1); }

static interval bell_range(ranger by, interval a, double rate, double height)
{
    return times(exp_range(by, times(raised(a, 2, 1), just(-rate), 1)), about(height), 1);
}

/* digamma(x + 1) - log(x + 1/2) is between 0 and 1 / (24 (x + 1/2)^2). */
static interval digamma_range(ranger by, interval a)
{
    if (a.low.m < 0)
        return everything();
    const interval shifted = plus(a, just(0.5), 1);
    const interval gap = over(between(0, 1), times(raised(shifted, 2, 1), just(24), 1), 1);
    return less_by(plus(log_range(by, shifted), gap, 1), over(just(1), a, 1), 1);
}

/* pdf(z) / cdf(z) falls. On the left it is between -z and -z - 1 / z. */
static interval normal_hazard_range(ranger by, interval z)
{
    const number ends[2] = {z.low, z.high};
    interval at[2];
    for (int k = 0; k < 2; k++) {
        const interval end = {ends[k], ends[k]}, depth = opposite(end);
        if (is_less(ends[k], number_of(-1000)))
            at[k] = hull(depth, plus(depth, over(just(1), depth, 1), 1));
        else
            at[k] =
                over(bell_range(by, end, 0.5, 0.3989422804014327), at_ends(by, OP_NDTR, end), 1);
    }
    return not_below(hull(at[0], at[1]), 0);
}

/* The derivative of a smooth step in its operand k, where its result is y. */
static interval partial(ranger by, const rv_step *step, int k, interval a, interval b, interval y)
{
    by.strict = 1;
    switch (step->operation) {
    case OP_ADD: return just(1);
    case OP_SUBTRACT: return just(step->in[0] == step->in[1] ? 0 : k ? -1 : 1);
    case OP_MULTIPLY: return k ? a : b;
    case OP_DIVIDE: return over(k ? opposite(y) : just(1), b, 1);
    case OP_WHOLE_POWER:
        return times(step->index > 0 ? raised(a, step->index - 1, 1) : over(y, a, 1),
                     just(step->index), 1);
    case OP_NEGATE: return just(-1);
    case OP_SQRT: return over(just(0.5), y, 1);
    case OP_EXP: return y;
    case OP_EXPM1: return exp_range(by, a);
    case OP_LOG: return over(just(1), not_below(a, 0), 1);
    case OP_LOG1P: return over(just(1), not_below(plus(a, just(1), 1), 0), 1);
    case OP_POWER:
        if (a.low.m < 0 && has_whole_number(b) &&
            (k || !is_point(b) || has_zero(a) > (b.low.m > 0)))
            return everything();
        return k ? times(y, log_range(by, a), 1)
                 : times(b, power_range(by, a, less_by(b, just(1), 1)), 1);
    case OP_SIN: return wave_range(by, OP_COS, a);
    case OP_COS: return opposite(wave_range(by, OP_SIN, a));
    case OP_TANH: {
        const interval fall = exp_range(by, times(absolute(a), just(-2), 1));
        const interval slope =
            over(times(fall, just(4), 1), raised(plus(fall, just(1), 1), 2, 1), 1);
        return clipped(slope, between(0, 1));
    }
    case OP_ARCTAN2:
        return angle_jumps(a, b)
                   ? everything()
                   : over(k ? opposite(a) : b, plus(raised(a, 2, 1), raised(b, 2, 1), 1), 1);
    case OP_GAMMALN: return digamma_range(by, a);
    case OP_NDTR: return bell_range(by, a, 0.5, 0.3989422804014327);
    case OP_ERF: return bell_range(by, a, 1, 1.1283791670955126);
    default: return normal_hazard_range(by, a);
    }
}

#endif
