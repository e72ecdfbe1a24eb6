/* The running error analysis: a bound on the error of each step's plain result, from the bounds on
 * its operands and from its own rounding. Comparisons and floor are taken as they come out, since
 * rounding moves the place of a jump and not its two levels. */

/* The most that one rounding loses, with a margin for the rounding of these bounds themselves. */
#define ROUNDOFF 0x1.001p-53

/* The number m 2^e, to within r 2^e. A plain one has e = 0; wide.h describes the others. */
typedef struct {
    vd m, e, r;
} wide;

RV_INLINE wide plainly(vd m, vd r)
{
    wide a = {m, v_set(0), r};
    return a;
}

RV_INLINE vd roundings(double count, vd y) { return v_mul(v_abs(y), v_set(count * ROUNDOFF)); }

/* |slope| r, where 0 times infinity is 0. */
RV_INLINE vd carried(vd slope, vd r) { return v_max(v_mul(v_abs(slope), r), v_set(0)); }

/* r / (|m| - r), which bounds the change in log|m|. */
RV_INLINE vd log_error(wide a)
{
    return v_max(v_div(a.r, v_max(v_sub(v_abs(a.m), a.r), v_set(0))), v_set(0));
}

/* A bound on expm1(t). */
RV_INLINE vd grown(vd t)
{
    const vm small = v_less(t, v_set(1));
    const vd near = v_muladd(t, t, t);
    return v_all(small) ? near : v_select(small, near, value_of(OP_EXP, t, t));
}

/* Sums and products of whole numbers must stay exact, since a call may jump at each. */
RV_INLINE vd error_of_sum(wide a, wide b, vd y)
{
    const vm exact = v_both(v_equal(v_sub(y, a.m), b.m), v_equal(v_sub(y, b.m), a.m));
    return v_add(v_add(a.r, b.r), v_select(exact, v_set(0), roundings(1, y)));
}

RV_INLINE wide product_of(wide a, wide b)
{
    const vd_pair y = v_exact_product(a.m, b.m);
    const vd r = v_add(carried(v_add(v_abs(b.m), b.r), a.r), carried(a.m, b.r));
    return plainly(y.high, v_add(r, v_select(v_is_zero(y.low), v_set(0), roundings(1, y.high))));
}

RV_INLINE vd error_of_quotient(wide a, wide b, vd y)
{
    const vd least = v_max(v_sub(v_abs(b.m), b.r), v_set(0));
    const vd r = v_max(v_div(v_add(a.r, carried(y, b.r)), least), v_set(0));
    return v_select(v_equal(b.r, v_set(INFINITY)), b.r, v_add(r, roundings(1, y)));
}

RV_INLINE vd error_of_whole_power(wide a, int power, vd y)
{
    const int size = power < 0 ? -power : power;
    wide raised = size == 1 ? a : product_of(a, a);
    if (size > 2)
        raised = product_of(raised, size == 3 ? a : raised);
    return power < 0 ? error_of_quotient(plainly(v_set(1), v_set(0)), raised, y) : raised.r;
}

RV_INLINE vd error_of_root(wide a, vd y)
{
    const vm clear = v_less(v_mul(a.r, v_set(4)), a.m);
    vd r = v_div(v_mul(a.r, v_set(0.54)), y); /* 1 / (1 + sqrt(3/4)) */
    if (!v_all(clear))
        r = v_select(clear, r, v_sqrt(a.r));
    return v_add(r, roundings(1, y));
}

RV_INLINE vd error_of_power(wide a, wide b, vd y)
{
    const vd size = v_abs(a.m);
    vd change = carried(v_add(v_abs(b.m), b.r), log_error(a));
    if (!v_all(v_is_zero(b.r)))
        change = v_add(change, carried(value_of(OP_LOG, size, size), b.r));
    const vd r = v_add(carried(y, grown(change)), roundings(2, y));
    const vm noise = v_less(size, v_add(a.r, a.r));
    if (!v_any(noise))
        return r;
    const vd most = v_mul(value_of(OP_POWER, v_add(size, a.r), b.m), v_set(2));
    return v_select(v_both(noise, v_less(v_set(0), b.m)), most,
                    v_select(noise, carried(b.m, v_set(INFINITY)), r));
}

RV_INLINE vd error_of_sine(wide a, vd y)
{
    /* Near 1 in size, all but the last rounding are of small terms. */
    const vd flatness = v_max(v_sub(v_set(1), v_mul(y, y)), v_set(0));
    const vd own = v_mul(roundings(1, y), v_muladd(flatness, v_set(5), v_set(1)));
    const vd slope = v_add(v_sqrt(v_add(flatness, v_set(8 * ROUNDOFF))), a.r);
    return v_min(v_muladd(v_min(slope, v_set(1)), a.r, own), v_set(2));
}

/* For a function that levels off at `limit`, with a slope of at most height exp(-rate d^power) at a
 * distance d from 0. */
RV_INLINE vd error_of_sigmoid(wide a, vd y, double height, double rate, int power, vd to_limit)
{
    const vd d = v_max(v_sub(v_abs(a.m), a.r), v_set(0));
    const vd drop = v_mul(power == 2 ? v_mul(d, d) : d, v_set(-rate));
    const vd moved = carried(v_mul(value_of(OP_EXP, drop, drop), v_set(height)), a.r);
    const vd own = v_add(roundings(1, y), roundings(12, v_min(v_abs(y), to_limit)));
    const vd underflow = v_min(v_abs(y), v_set(0x1p-1074));
    return v_min(v_add(v_add(moved, own), underflow), v_set(2));
}

RV_INLINE vd error_of_log_ndtr(wide a, vd y)
{
    /* The slope is under 1 - z on the left, and under exp(-z^2 / 2) on the right. */
    const vd least = v_sub(a.m, a.r), drop = v_mul(v_mul(least, least), v_set(-0.5));
    const vd slope =
        v_select(v_sign_set(least), v_sub(v_set(1), least), value_of(OP_EXP, drop, drop));
    return v_add(carried(slope, a.r), roundings(12, y));
}

RV_INLINE vd error_of_log_gamma(wide a, vd y)
{
    /* |digamma(x)| is under log(2 + |x|), plus the inverse distance to the nearest pole. */
    const vm negative = v_less(a.m, v_set(0));
    const vd size = v_abs(a.m), far = v_add(v_add(size, a.r), v_set(2));
    const vd gap = v_min(v_sub(v_ceil(size), size), v_sub(size, v_floor(size)));
    const vd log = value_of(OP_LOG, far, far);
    const vd near_pole = log_error(plainly(v_select(negative, gap, size), a.r));
    const vd terms = v_select(negative, v_muladd(far, log, v_abs(y)), y);
    const vd count = v_select(v_less(a.m, v_set(STIRLING_FROM)), v_set(16), v_set(7));
    return v_add(v_add(carried(log, a.r), near_pole), v_mul(roundings(1, terms), count));
}

RV_INLINE vd error_of_angle(wide y, wide x, vd angle)
{
    /* The angle moves by (x dy - y dx) / (x^2 + y^2). */
    const vd size = v_max(v_abs(x.m), v_abs(y.m));
    const vd least = v_max(v_sub(size, v_add(x.r, y.r)), v_set(0));
    const vd turn = v_add(carried(v_div(x.m, size), y.r), carried(v_div(y.m, size), x.r));
    const vd moved = v_max(v_div(v_mul(turn, v_set(2)), least), v_set(0));
    return v_min(v_add(moved, roundings(6, angle)), v_set(2 * HALF_TURN));
}

RV_INLINE vd error_of_extreme(wide a, wide b, vd y)
{
    const vm decided = v_less(v_add(a.r, b.r), v_abs(v_sub(a.m, b.m)));
    return v_select(decided, v_select(v_equal(y, a.m), a.r, b.r), v_max(a.r, b.r));
}

RV_INLINE vd error_of_interp(const rv_tape *tape, const rv_step *step, wide a, vd y)
{
    const rv_tape_table knots = tape->source.tables[step->index];
    const double *values = tape->source.tables[step->values].data;
    RV_ALIGNED double x[V_LANES], r[V_LANES], at[V_LANES];
    v_store(x, a.m), v_store(r, a.r), v_store(at, y);
    for (int i = 0; i < V_LANES; i++) {
        const double shift = r[i] > 0 ? r[i] + rv_ulp(x[i]) : 0;
        double moved = 0;
        for (int side = -1; shift > 0 && side < 2; side += 2)
            moved = rv_max(fabs(interpolated(knots, values, x[i] + side * shift) - at[i]), moved);
        size_t k = rv_knots_up_to(knots, x[i] - shift);
        for (; shift > 0 && k < knots.length && knots.data[k] < x[i] + shift; k++)
            moved = rv_max(fabs(values[k] - at[i]), moved);
        /* Only between values of opposite signs can the two terms cancel. */
        k = rv_knots_up_to(knots, x[i]);
        const int crosses = k && k < knots.length && values[k - 1] * values[k] < 0;
        const double terms = fabs(at[i]) + (crosses ? fabs(values[k] - values[k - 1]) : 0);
        r[i] = moved + (moved + terms) * ((shift > 0 ? 16 : 8) * ROUNDOFF);
    }
    return v_load(r);
}

/* How far the result moves when each inexact operand is moved by its error, to either side. */
RV_INLINE vd error_by_trial(const rv_tape *tape, const rv_step *step, const wide *in, vd y,
                            size_t lanes)
{
    vd moved[RV_MOST_OPERANDS], total = v_set(0);
    for (int k = 0; k < RV_MOST_OPERANDS; k++)
        moved[k] = in[k < step->count ? k : 0].m;
    for (int k = 0; k < step->count; k++) {
        const vm exact = v_is_zero(in[k].r), clear = v_less(in[k].r, roundings(0x1p23, in[k].m));
        /* At least an ulp, and towards zero first. One side is enough for so small a move. */
        const vd shift = v_flip(v_max(in[k].r, roundings(2, in[k].m)), in[k].m);
        vd most = v_set(0);
        for (int side = 0; side < 2 && !v_all(side ? v_either(exact, clear) : exact); side++) {
            moved[k] = side ? v_add(in[k].m, shift) : v_sub(in[k].m, shift);
            const vd change = v_abs(v_sub(any_value(tape, step->operation, step, moved, lanes), y));
            most = v_select(side ? v_either(exact, clear) : exact, most, v_max(change, most));
        }
        moved[k] = in[k].m, total = v_add(total, most);
    }
    return total;
}

/* scipy states no bounds. Its functions lose a few ulps, and more where a small or large result is
 * an exponential. A zero may have underflowed. */
RV_INLINE vd error_of_call(vd y)
{
    vd exponent;
    v_split(y, &exponent);
    const vd count = v_muladd(v_min(v_abs(exponent), v_set(1100)), v_set(4), v_set(8));
    return v_max(v_mul(roundings(1, y), count), v_set(DBL_MIN));
}

RV_INLINE vd quick_error(int operation, const rv_step *step, const wide *in, vd y)
{
    const wide a = in[0];
    switch (operation) {
    case OP_ADD: return error_of_sum(a, in[1], y);
    case OP_SUBTRACT:
        return step->in[0] == step->in[1] ? v_set(0)
                                          : error_of_sum(a, plainly(v_neg(in[1].m), in[1].r), y);
    case OP_MULTIPLY: return product_of(a, in[1]).r;
    case OP_DIVIDE: return error_of_quotient(a, in[1], y);
    case OP_WHOLE_POWER: return error_of_whole_power(a, step->index, y);
    case OP_NEGATE:
    case OP_ABS: return a.r;
    case OP_SQRT: return error_of_root(a, y);
    case OP_EXP: return v_add(carried(y, grown(a.r)), roundings(3, y));
    case OP_LOG: return v_add(log_error(a), roundings(4, y));
    case OP_WHERE: return v_select(v_is_zero(a.m), in[2].r, in[1].r);
    default: return v_set(0);
    }
}

RV_COLD vd any_error(const rv_tape *tape, int operation, const rv_step *step, const wide *in, vd y,
                     size_t lanes)
{
    /* An infinity that is only rounding could be any number. */
    const wide a = plainly(v_select(v_equal(in->r, v_set(INFINITY)), v_set(0), in->m), in->r);
    const vd one = v_set(1), to_one = v_sub(one, v_abs(y));
    switch (operation) {
    case OP_EXPM1: {
        const vd slope = v_add(v_add(y, one), v_set(ROUNDOFF)), most = v_add(a.m, a.r);
        const vd far = value_of(OP_EXP, most, most);
        return v_add(v_min(carried(slope, grown(a.r)), v_add(far, far)), roundings(5, y));
    }
    case OP_LOG1P: return v_add(log_error(plainly(v_add(a.m, one), a.r)), roundings(5, y));
    case OP_POWER: return error_of_power(a, in[1], y);
    case OP_SIN:
    case OP_COS: return error_of_sine(a, y);
    case OP_TANH: return error_of_sigmoid(a, y, 4, 2, 1, to_one);
    case OP_ERF: return error_of_sigmoid(a, y, 1.13, 1, 2, to_one);
    case OP_NDTR: return error_of_sigmoid(a, y, 0.4, 0.5, 2, to_one);
    case OP_LOG_NDTR: return error_of_log_ndtr(a, y);
    case OP_GAMMALN: return error_of_log_gamma(a, y);
    case OP_ARCTAN2: return error_of_angle(a, in[1], y);
    case OP_FLOOR: return v_select(v_less(a.r, one), v_set(0), v_add(a.r, one));
    case OP_REMAINDER: {
        const vd moved = v_add(a.r, carried(v_floor(v_div(a.m, in[1].m)), in[1].r));
        const vm exact = v_both(v_is_whole(a.m), v_less(v_abs(in[1].m), v_set(0x1p53)));
        const vd own = v_select(v_both(exact, v_is_whole(in[1].m)), v_set(0), roundings(1, y));
        return v_min(v_add(moved, own), v_add(v_abs(in[1].m), in[1].r));
    }
    case OP_MINIMUM:
    case OP_MAXIMUM: return error_of_extreme(a, in[1], y);
    case OP_INTERP: return error_of_interp(tape, step, a, y);
    case OP_CALL: return v_add(error_by_trial(tape, step, in, y, lanes), error_of_call(y));
    default: return quick_error(operation, step, in, y);
    }
}
