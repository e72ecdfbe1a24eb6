/* Each operation in plain floats. */

/* Results beyond these sizes are redone with a wide exponent. The margin keeps their rounding
 * errors normal floats. */
#define LEAST_PLAIN 0x1p-960
#define GREATEST_PLAIN 0x1p960

/* The operations that have a loop of their own. The others are slow enough to share one. */
#define QUICK_OPERATIONS                                                                           \
    X(OP_ADD)                                                                                      \
    X(OP_SUBTRACT)                                                                                 \
    X(OP_MULTIPLY)                                                                                 \
    X(OP_DIVIDE)                                                                                   \
    X(OP_WHOLE_POWER)                                                                              \
    X(OP_NEGATE)                                                                                   \
    X(OP_ABS)                                                                                      \
    X(OP_SQRT)                                                                                     \
    X(OP_EXP)                                                                                      \
    X(OP_LOG)                                                                                      \
    X(OP_LESS)                                                                                     \
    X(OP_LESS_EQUAL)                                                                               \
    X(OP_WHERE)

RV_INLINE vd v_truth(vm m) { return v_select(m, v_set(1), v_set(0)); }
RV_INLINE vm v_is_zero(vd x) { return v_equal(x, v_set(0)); }
RV_INLINE vm v_is_infinite(vd x) { return v_equal(v_abs(x), v_set(INFINITY)); }
RV_INLINE vm v_at_most(vd a, vd b) { return v_either(v_less(a, b), v_equal(a, b)); }
RV_INLINE vm v_nowhere(void) { return v_less(v_set(0), v_set(0)); }

RV_INLINE vd v_whole_power(vd x, int power)
{
    const int size = power < 0 ? -power : power;
    const vd square = v_mul(x, x);
    const vd y = size == 1 ? x : size == 2 ? square : v_mul(square, size == 3 ? x : square);
    return power < 0 ? v_div(v_set(1), y) : y;
}

/* exp(-scale z^2) for a power of two `scale`, without the rounding of the square. */
RV_INLINE vd v_bell(vd z, double scale)
{
    const vd size = v_min(v_max(v_abs(z), v_set(0x1p-60)), v_set(64));
    const vd_pair square = v_exact_product(size, v_mul(size, v_set(-scale)));
    const vd rough = v_exp(square.high);
    return v_muladd(rough, square.low, rough);
}

/* For |x| <= 1. */
RV_INLINE vd v_small_erf(vd x)
{
    return v_mul(x, v_polynomial(v_mul(x, x), ERF_SERIES, COUNT(ERF_SERIES)));
}

RV_INLINE vd v_smaller_normal_tail(vd z)
{
    const vd size = v_abs(z), far = v_mul(v_scaled_normal_tail(size), v_bell(z, 0.5));
    const vd erf = v_small_erf(v_mul(size, v_set(0.7071067811865476)));
    return v_select(v_less(size, v_set(1)), v_muladd(erf, v_set(-0.5), v_set(0.5)), far);
}

RV_INLINE vd v_ndtr(vd z)
{
    const vd tail = v_smaller_normal_tail(z);
    return v_select(v_sign_set(z), tail, v_sub(v_set(1), tail));
}

/* Good to 8 ulps. */
RV_INLINE vd v_log_ndtr(vd z)
{
    const vd left = v_muladd(z, v_mul(z, v_set(-0.5)), v_log(v_scaled_normal_tail(v_abs(z))));
    return v_select(v_sign_set(z), left, v_log1p(v_neg(v_smaller_normal_tail(z))));
}

RV_INLINE vd v_erf(vd x)
{
    const vd size = v_abs(x), scaled = v_scaled_normal_tail(v_mul(size, v_set(1.4142135623730951)));
    const vd far = v_muladd(v_mul(scaled, v_bell(x, 1)), v_set(-2), v_set(1));
    return v_select(v_less(size, v_set(1)), v_small_erf(x), v_flip(far, x));
}

RV_INLINE vd v_tanh(vd x)
{
    const vd rise = v_expm1(v_min(v_set(EXPM1_REACH), v_mul(v_abs(x), v_set(2))));
    const vd part = v_div(v_set(1), v_add(rise, v_set(2)));
    const vd far = v_muladd(part, v_set(-2), v_set(1));
    return v_flip(v_select(v_less(rise, v_set(2)), v_mul(rise, part), far), x);
}

RV_INLINE vd v_arctan2(vd y, vd x)
{
    const vm unknown = v_either(v_is_nan(x), v_is_nan(y));
    const vm endless = v_either(v_is_infinite(x), v_is_infinite(y));
    vd rise = v_select(endless, v_truth(v_is_infinite(y)), v_abs(y));
    vd run = v_select(endless, v_truth(v_is_infinite(x)), v_abs(x));
    /* So that their sum cannot overflow. */
    const vd scale = v_select(v_less(v_max(rise, run), v_set(0x1p1000)), v_set(1), v_set(0.25));
    run = v_select(v_is_zero(rise), v_set(1), v_mul(run, scale));
    const vd angle = v_angle(v_mul(rise, scale), v_flip(run, x));
    return v_select(unknown, v_set(NAN), v_flip(angle, y));
}

RV_INLINE vd v_remainder(vd a, vd b)
{
    /* Rounding can only make the quotient one too large. */
    const vd times = v_floor(v_div(a, b)), first = v_fma(v_neg(times), b, a);
    const vm over = v_less(v_flip(first, b), v_set(0));
    const vd rest = v_select(over, v_fma(v_sub(v_set(1), times), b, a), first);
    const vm usual = v_both(v_both(v_less(v_abs(times), v_set(0x1p51)), v_is_finite(rest)),
                            v_less(v_set(LEAST_PLAIN), v_abs(b)));
    if (v_all(usual))
        return v_flip(v_abs(rest), b);
    RV_ALIGNED double each_a[V_LANES], each_b[V_LANES];
    v_store(each_a, a), v_store(each_b, b);
    for (int i = 0; i < V_LANES; i++) {
        const double exact = fmod(each_a[i], each_b[i]);
        each_a[i] = exact != 0 && (exact < 0) != (each_b[i] < 0) ? exact + each_b[i] : exact;
    }
    return v_flip(v_abs(v_load(each_a)), b);
}

/* From the nearer knot, so that a value beside a zero keeps its digits. */
RV_INLINE double interpolated(rv_tape_table knots, const double *values, double x)
{
    const size_t right = rv_knots_up_to(knots, x), left = right - 1;
    if (x != x)
        return x;
    if (right == 0 || right == knots.length || x == knots.data[left])
        return values[right ? left : 0];
    const size_t near = x - knots.data[left] < knots.data[right] - x ? left : right;
    const double part = (x - knots.data[near]) / (knots.data[right] - knots.data[left]);
    const double rise = values[right] - values[left];
    if (isfinite(rise))
        return values[near] + part * rise;
    return values[near] * (1 - fabs(part)) + values[left + right - near] * fabs(part);
}

RV_INLINE vd v_look_up(const rv_tape *tape, const rv_step *step, vd x)
{
    const rv_tape_table table = tape->source.tables[step->index];
    RV_ALIGNED double each[V_LANES];
    v_store(each, x);
    for (int i = 0; i < V_LANES; i++) {
        const double at = each[i];
        if (step->operation == OP_INTERP)
            each[i] = interpolated(table, tape->source.tables[step->values].data, at);
        else if (at >= 0 && at < (double)table.length && at == (double)(int64_t)at)
            each[i] = table.data[(int64_t)at];
        else
            each[i] = NAN;
    }
    return v_load(each);
}

/* Only the first `lanes` are wanted, since a call may be slow. */
RV_COLD vd v_call(const rv_tape_call *call, const vd *in, size_t lanes)
{
    RV_ALIGNED double each[RV_MOST_OPERANDS + 1][V_LANES];
    const intptr_t count = lanes < V_LANES ? (intptr_t)lanes : V_LANES;
    intptr_t strides[RV_MOST_OPERANDS + 1];
    char *arrays[RV_MOST_OPERANDS + 1];
    for (int k = 0; k <= call->count; k++) {
        v_store(each[k], in[k % call->count]);
        arrays[k] = (char *)each[k], strides[k] = sizeof(double);
    }
    call->loop(arrays, &count, strides, call->data);
    for (intptr_t i = count; i < V_LANES; i++)
        each[call->count][i] = each[call->count][0];
    return v_load(each[call->count]);
}

RV_INLINE vd quick_value(int operation, const rv_step *step, const vd *in)
{
    const vd a = in[0];
    switch (operation) {
    case OP_ADD: return v_add(a, in[1]);
    case OP_SUBTRACT: return v_sub(a, in[1]);
    case OP_MULTIPLY: return v_mul(a, in[1]);
    case OP_DIVIDE: return v_div(a, in[1]);
    case OP_WHOLE_POWER: return v_whole_power(a, step->index);
    case OP_NEGATE: return v_neg(a);
    case OP_ABS: return v_abs(a);
    case OP_SQRT: return v_sqrt(a);
    case OP_EXP: return v_exp(a);
    case OP_LOG: return v_log(a);
    case OP_LESS: return v_truth(v_less(a, in[1]));
    case OP_LESS_EQUAL: return v_truth(v_at_most(a, in[1]));
    default: return v_select(v_is_zero(a), in[2], in[1]);
    }
}

RV_COLD vd any_value(const rv_tape *tape, int operation, const rv_step *step, const vd *in,
                     size_t lanes)
{
    const vd a = in[0];
    switch (operation) {
    case OP_EXPM1: return v_expm1(a);
    case OP_LOG1P: return v_log1p(a);
    case OP_POWER: return v_power(a, in[1]);
    case OP_SIN: return v_sin(a);
    case OP_COS: return v_cos(a);
    case OP_TANH: return v_tanh(a);
    case OP_ARCTAN2: return v_arctan2(a, in[1]);
    case OP_FLOOR: return v_floor(a);
    case OP_REMAINDER: return v_remainder(a, in[1]);
    case OP_MINIMUM: return v_select(v_is_nan(a), a, v_min(a, in[1]));
    case OP_MAXIMUM: return v_select(v_is_nan(a), a, v_max(a, in[1]));
    case OP_EQUAL: return v_truth(v_equal(a, in[1]));
    case OP_ISNAN: return v_truth(v_is_nan(a));
    case OP_INTERP:
    case OP_TAKE: return v_look_up(tape, step, a);
    case OP_GAMMALN: return v_log_gamma(a);
    case OP_NDTR: return v_ndtr(a);
    case OP_LOG_NDTR: return v_log_ndtr(a);
    case OP_ERF: return v_erf(a);
    case OP_CALL: return v_call(&tape->source.calls[step->index], in, lanes);
    default: return quick_value(operation, step, in);
    }
}

/* For the rules that need a function other than that of their own step. */
RV_INLINE vd value_of(int operation, vd a, vd b)
{
    const vd in[3] = {a, b, b};
    return any_value(NULL, operation, NULL, in, V_LANES);
}

/* Where the result y has overflowed or underflowed, or nearly. */
RV_INLINE vm left_range(int operation, const vd *in, vd y)
{
    const vm large = v_less(v_set(GREATEST_PLAIN), v_abs(y));
    const vm outside = v_either(large, v_less(v_abs(y), v_set(LEAST_PLAIN)));
    switch (operation) {
    case OP_ADD:
    case OP_SUBTRACT:
        return !v_any(large)
                   ? large
                   : v_both(v_is_infinite(y), v_both(v_is_finite(in[0]), v_is_finite(in[1])));
    case OP_MULTIPLY:
    case OP_DIVIDE:
    case OP_POWER:
    case OP_ARCTAN2:
        return !v_any(outside) ? outside
                               : v_both(outside, v_both(v_is_regular(in[0]), v_is_regular(in[1])));
    case OP_WHOLE_POWER:
    case OP_EXP:
    case OP_NDTR:
    case OP_LOG_NDTR: return !v_any(outside) ? outside : v_both(outside, v_is_regular(in[0]));
    case OP_EXPM1:
    case OP_GAMMALN: return v_both(large, v_both(v_less(v_set(0), in[0]), v_is_finite(in[0])));
    default: return v_nowhere();
    }
}

/* Whether an operand that is outside the domain may be so only by rounding. */
RV_INLINE int forgives(int operation, const rv_step *step)
{
    return (operation == OP_SQRT || operation == OP_LOG || operation == OP_LOG1P ||
            operation == OP_POWER) &&
           step->doubtful;
}
