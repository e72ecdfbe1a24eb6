/* Each operation on wide numbers, for the lanes in which plain floats do not serve. */

/* Past this size, the normal tail and the exponential are near the end of the plain floats. */
#define FAR_NORMAL 30
#define FAR_EXPONENTIAL 600

/* A number that is neither plain nor noise is beyond 2^500, or within 2^-500. */
RV_INLINE vm is_tiny(wide a) { return v_unless(v_less(a.e, BITS(-SLIGHT_BLUR)), is_unknown(a)); }

RV_INLINE vm is_huge(wide a)
{
    return v_unless(v_less(BITS(SLIGHT_BLUR), a.e), v_either(is_unknown(a), is_noise(a)));
}

/* The plain rule on narrowed operands. */
RV_COLD wide by_floats(const rv_tape *tape, int operation, const rv_step *step, const wide *in,
                       int count, size_t lanes)
{
    wide narrow[RV_MOST_OPERANDS] = {narrowed(*in)};
    vd m[RV_MOST_OPERANDS];
    for (int k = 0; k < RV_MOST_OPERANDS; k++)
        narrow[k] = k && k < count ? narrowed(in[k]) : narrow[0], m[k] = narrow[k].m;
    const vd y = any_value(tape, operation, step, m, lanes);
    return plainly(y, any_error(tape, operation, step, narrow, y, lanes));
}

RV_INLINE wide by_float(int operation, wide a)
{
    return by_floats(NULL, operation, NULL, &a, 1, V_LANES);
}

RV_COLD wide wide_whole_power(wide a, int power)
{
    const int size = power < 0 ? -power : power;
    wide y = size == 1 ? a : wide_product(a, a);
    if (size > 2)
        y = wide_product(y, size == 3 ? a : y);
    return power < 0 ? wide_quotient(exactly(1), y) : y;
}

RV_INLINE wide wide_root(wide a)
{
    a = normalised(a);
    const vd half = whole_bits(v_mul(a.e, v_set(0.5)));
    const vd scale = v_select(v_less(a.e, v_add(half, half)), v_set(0.5), v_set(1));
    const wide even = plainly(v_mul(a.m, scale), v_mul(a.r, scale));
    const vd y = v_sqrt(even.m);
    return settled(wide_of(y, half, v_select(is_blurred(a), a.r, error_of_root(even, y))));
}

/* exp(x), where x is within `error` and below EXP_REDUCIBLE. */
RV_INLINE wide sharp_exp(vd_pair x, vd error)
{
    vd k, m = v_long_exp(x, &k);
    const vd own = v_muladd(v_abs(x.high), v_set(0x1p-100), v_set(2 * ROUNDOFF));
    return wide_of(m, v_mul(k, BITS(1)), v_mul(m, v_add(v_muladd(error, error, error), own)));
}

RV_INLINE vm has_sharp_exp(vd x, vd error)
{
    return v_both(v_less(v_abs(x), v_set(EXP_REDUCIBLE)), v_less(error, v_set(0.25)));
}

RV_COLD wide wide_exp(wide a)
{
    const wide x = narrowed(a);
    const vm sharp = has_sharp_exp(x.m, x.r);
    const vd_pair pair = {v_select(sharp, x.m, v_set(0)), v_set(0)};
    wide y = v_any(sharp) ? sharp_exp(pair, x.r) : x;
    if (v_all(sharp))
        return settled(y);
    const wide scaled = chosen(is_plain(a), plainly(v_mul(a.m, BITS(1)), v_mul(a.r, BITS(1))),
                               narrowed(wide_of(a.m, v_sub(a.e, BITS(900)), a.r)));
    const vd e = whole_bits(v_mul(scaled.m, v_set(1 / LN2_NEAREST)));
    wide far = {v_set(1), e, v_neg(v_muladd(scaled.r, v_set(1.5), slack_of(e)))};
    /* A blurred operand bounds the result on one side, which is the side that matters. */
    const vm beyond = v_both(is_huge(a), is_blurred(a));
    far.r = v_select(beyond, v_max(far.r, v_mul(v_abs(e), v_set(-0.5))), far.r);
    const vm lost = v_either(is_unknown(far), v_is_infinite(scaled.r));
    far = chosen(lost, plainly(v_set(0), v_set(INFINITY)), far);
    far = chosen(v_is_finite(a.m), far, plainly(v_max(v_set(0), a.m), v_set(0)));
    far.m = v_select(is_unknown(a), v_set(NAN), far.m);
    return settled(chosen(sharp, y, far));
}

RV_COLD wide wide_log(wide a)
{
    const wide b = normalised(a);
    const vd rough = v_mul(value_of(OP_LOG, b.m, b.m), BITS(1));
    const vd m = v_select(v_is_finite(rough), v_muladd(b.e, v_set(LN2_NEAREST), rough), rough);
    const vd r = v_select(is_blurred(b), v_neg(b.r), v_mul(log_error(b), BITS(1)));
    const wide y = settled(normalised(wide_of(m, BITS(900), v_add(r, roundings(3, m)))));
    return v_any(is_plain(a)) ? chosen(is_plain(a), by_float(OP_LOG, a), y) : y;
}

RV_COLD wide wide_power(wide a, wide b)
{
    const wide power = narrowed(b);
    const vm noise = is_noise(a), regular = v_either(v_is_regular(a.m), noise);
    const wide size = chosen(noise, wide_of(v_add(v_abs(a.m), a.r), a.e, v_set(0)), magnitude(a));
    const vd_pair log = v_log_of_power(size.m, in_bits(size.e), power.m);
    const vd log_of_size = v_div(log.high, power.m);
    const vd error = v_add(v_add(carried(power.m, log_error(size)), carried(log_of_size, power.r)),
                           v_mul(v_min(v_abs(log.high), v_abs(power.m)), v_set(0x1p-62)));
    const vm sharp = v_unless(has_sharp_exp(log.high, error), is_blurred(a));
    wide y = settled(sharp_exp(log, error));
    if (!v_all(sharp))
        y = chosen(sharp, y, wide_exp(wide_product(b, wide_log(size))));
    if (v_any(noise)) {
        const wide most = normalised(y);
        const wide cover = chosen(is_blurred(most), as_noise(most),
                                  wide_of(v_set(0), most.e, v_add(most.m, most.r)));
        const wide pole = plainly(v_set(0), v_set(INFINITY));
        y = chosen(noise, chosen(v_less(v_set(0), b.m), settled(cover), pole), y);
    }
    /* An exponent that is too small for a float is not whole, and not zero. */
    const vd kept = v_select(is_tiny(b), v_flip(v_set(0x1p-1074), b.m), power.m);
    y.m = v_with_sign_of_power(y.m, a.m, kept);
    const vm usual = v_both(regular, v_is_regular(b.m));
    if (v_all(usual))
        return y;
    const vd base = v_select(is_tiny(a), v_mul(normalised(a).m, v_set(0.25)), narrowed(a).m);
    return chosen(usual, y, plainly(value_of(OP_POWER, base, kept), v_set(0)));
}

/* For z below -FAR_NORMAL. Where z is not plain, only its square counts. */
RV_INLINE wide far_log_ndtr(wide z)
{
    const wide square = wide_product(wide_product(z, z), exactly(-0.5));
    const vm fits = v_both(is_plain(z), v_less(v_abs(z.m), v_set(0x1p100)));
    return chosen(fits, by_float(OP_LOG_NDTR, z), square);
}

RV_INLINE wide wide_normal_tail(int operation, wide z)
{
    const wide y = by_float(operation, z);
    const vd x = narrowed(z).m;
    const vm clear = v_unless(v_is_finite(z.m), v_either(is_noise(z), is_unknown(z)));
    const vm left = v_both(clear, v_less(x, v_set(-FAR_NORMAL)));
    const vm right = v_both(clear, v_less(v_set(FAR_NORMAL), x));
    const wide log = far_log_ndtr(negated(magnitude(z))), tail = wide_exp(log);
    return operation == OP_NDTR ? chosen(left, tail, y)
                                : chosen(left, log, chosen(right, negated(tail), y));
}

RV_INLINE wide wide_log_gamma(wide a)
{
    const vm large = v_both(v_less(v_set(0x1p100), narrowed(a).m), v_is_finite(a.m));
    const wide log = wide_log(magnitude(a));
    const wide far = wide_product(a, wide_sum(log, plainly(v_set(-1), v_set(ROUNDOFF))));
    return chosen(large, far, chosen(is_tiny(a), negated(log), by_float(OP_GAMMALN, a)));
}

RV_INLINE wide wide_angle(wide y, wide x)
{
    const wide slope = wide_quotient(y, magnitude(x));
    const vm regular = v_both(v_is_regular(x.m), v_is_regular(y.m));
    const wide scaled[2] = {chosen(regular, slope, plainly(y.m, narrowed(y).r)),
                            plainly(v_select(regular, v_flip(v_set(1), x.m), x.m), v_set(0))};
    const wide angle = by_floats(NULL, OP_ARCTAN2, NULL, scaled, 2, V_LANES);
    return chosen(v_both(v_both(regular, is_tiny(slope)), v_less(v_set(0), x.m)), slope, angle);
}

/* A float with the sign of a - b, by their values as they came out. */
RV_INLINE vd order_of(wide a, wide b)
{
    const vm regular = v_both(v_is_regular(a.m), v_is_regular(b.m));
    const wide x = normalised(a), y = normalised(b);
    const vd top = v_max(x.e, y.e), gap = v_sub(aligned(x, top).m, aligned(y, top).m);
    return v_select(regular, gap, v_select(v_equal(a.m, b.m), v_set(0), v_sub(a.m, b.m)));
}

RV_INLINE wide wide_extreme(wide a, wide b, int is_maximum)
{
    const vd order = order_of(a, b);
    const vm first = is_maximum ? v_less(v_set(0), order) : v_less(order, v_set(0));
    const wide winner = chosen(first, a, b), loser = chosen(first, b, a);
    const vm close = v_unless(is_noise(wide_sum(a, negated(b))), is_blurred(loser));
    wide y = winner;
    if (v_any(close))
        y = chosen(close, wide_sum(winner, wide_of(v_set(0), loser.e, loser.r)), winner);
    return chosen(v_is_nan(order), exactly(NAN), y);
}

RV_COLD wide wide_result(const rv_tape *tape, const rv_step *step, const wide *in, size_t lanes)
{
    const int operation = step->operation;
    const wide a = in[0], b = in[step->count > 1];
    const vd zero = v_set(0);
    switch (operation) {
    case OP_ADD: return wide_sum(a, b);
    case OP_SUBTRACT:
        return step->in[0] == step->in[1] ? plainly(v_sub(a.m, a.m), zero)
                                          : wide_sum(a, negated(b));
    case OP_MULTIPLY: return wide_product(a, b);
    case OP_DIVIDE:
        return step->in[0] == step->in[1] ? plainly(v_div(a.m, a.m), zero) : wide_quotient(a, b);
    case OP_WHOLE_POWER: return wide_whole_power(a, step->index);
    case OP_NEGATE: return negated(a);
    case OP_ABS: return magnitude(a);
    case OP_SQRT: return wide_root(a);
    case OP_EXP: return wide_exp(a);
    case OP_LOG: return wide_log(a);
    case OP_POWER: return wide_power(a, b);
    case OP_ARCTAN2: return wide_angle(a, b);
    case OP_GAMMALN: return wide_log_gamma(a);
    case OP_NDTR:
    case OP_LOG_NDTR: return wide_normal_tail(operation, a);
    case OP_MINIMUM:
    case OP_MAXIMUM: return wide_extreme(a, b, operation == OP_MAXIMUM);
    case OP_LESS: return plainly(v_truth(v_less(order_of(a, b), zero)), zero);
    case OP_LESS_EQUAL: return plainly(v_truth(v_at_most(order_of(a, b), zero)), zero);
    case OP_EQUAL: return plainly(v_truth(v_is_zero(order_of(a, b))), zero);
    case OP_WHERE: return chosen(v_is_zero(a.m), in[2], b);
    default: break;
    }
    /* The rest follow the plain rule, except at sizes that a float cannot hold. */
    const wide y = by_floats(tape, operation, step, in, step->count, lanes);
    const vm overflowed = v_unless(v_is_nan(y.m), v_either(is_plain(a), v_is_nan(b.m)));
    switch (operation) {
    case OP_EXPM1: {
        const vm large = v_less(v_set(FAR_EXPONENTIAL), narrowed(a).m);
        return chosen(large, wide_exp(a), chosen(is_tiny(a), a, y));
    }
    case OP_LOG1P: return chosen(is_huge(a), wide_log(a), chosen(is_tiny(a), a, y));
    case OP_SIN: return chosen(is_tiny(a), a, chosen(overflowed, plainly(zero, v_set(1)), y));
    case OP_COS: return chosen(overflowed, plainly(zero, v_set(1)), y);
    case OP_TANH: return chosen(is_tiny(a), a, y);
    case OP_ERF:
        return chosen(is_tiny(a), wide_product(a, plainly(v_set(*ERF_SERIES), v_set(ROUNDOFF))), y);
    case OP_FLOOR: {
        const wide beside_zero = plainly(v_select(v_less(a.m, zero), v_set(-1), zero), zero);
        return chosen(is_huge(a), a, chosen(is_tiny(a), beside_zero, y));
    }
    case OP_REMAINDER: {
        const vm alike = v_less(zero, v_mul(a.m, b.m));
        const vm within = v_both(alike, v_less(order_of(magnitude(a), magnitude(b)), zero));
        const wide any = wide_of(zero, b.e, v_add(v_abs(b.m), v_max(b.r, zero)));
        return chosen(within, a, chosen(v_both(overflowed, v_is_regular(b.m)), any, y));
    }
    default: return y;
    }
}
