/* Powers, from a logarithm and an exponential that each carry a second double. */

/* log(2) = LN2_NEAREST + LN2_REST, to 107 bits. */
#define LN2_NEAREST 0x1.62e42fefa39efp-1
#define LN2_REST 0x1.abc9e3b39803fp-56
/* Below this size, x / log(2) is near enough to its rounded value to reduce x. */
#define EXP_REDUCIBLE 0x1p49

/* The unevaluated sum of two doubles. */
typedef struct {
    vd high, low;
} vd_pair;

/* Needs |a| >= |b|, or a = 0 (Dekker). */
RV_INLINE vd_pair v_ordered_sum(vd a, vd b)
{
    const vd sum = v_add(a, b);
    vd_pair pair = {sum, v_add(v_sub(a, sum), b)};
    return pair;
}

RV_INLINE vd_pair v_exact_product(vd a, vd b)
{
    const vd product = v_mul(a, b);
    vd_pair pair = {product, v_fma(a, b, v_neg(product))};
    return pair;
}

/* The nearest whole number, for |x| < 2^51. */
RV_INLINE vd v_nearest(vd x) { return v_sub(v_add(x, v_set(0x1.8p52)), v_set(0x1.8p52)); }

/* log(x 2^shift) to a relative 2^-63, for a finite x > 0. With f in [sqrt(1/2), sqrt(2)] and
 * s = (f - 1) / (f + 1), log(f) = 2 s + 2 s^3 / 3 + 2 s^5 / 5 + ... */
RV_INLINE vd_pair v_long_log(vd x, vd shift)
{
    static const double ODD[] = {2. / 5,  2. / 7,  2. / 9,  2. / 11, 2. / 13,
                                 2. / 15, 2. / 17, 2. / 19, 2. / 21, 2. / 23};
    const double TWO_THIRDS_REST = 0x1p-53 / 3;
    vd k, f = v_split(x, &k);
    const vm small = v_less(f, v_set(0.7071067811865476));
    f = v_select(small, v_add(f, f), f);
    k = v_add(v_add(k, shift), v_select(small, v_set(0), v_set(1)));

    const vd gap = v_sub(f, v_set(1));
    const vd_pair sum = v_ordered_sum(v_set(2), gap);
    const vd inverse = v_div(v_set(1), sum.high), s = v_mul(gap, inverse);
    const vd s_low = v_mul(v_sub(v_fma(v_neg(s), sum.high, gap), v_mul(s, sum.low)), inverse);

    const vd_pair square = v_exact_product(s, s), cube = v_exact_product(square.high, s);
    const vd_pair third = v_exact_product(cube.high, v_set(2. / 3));
    vd rest = v_mul(square.high, v_polynomial(square.high, ODD, COUNT(ODD)));
    rest = v_muladd(cube.high, v_add(rest, v_set(TWO_THIRDS_REST)), third.low);
    rest = v_muladd(v_muladd(square.low, s, cube.low), v_set(2. / 3), rest);
    /* The derivative of the series is 2 / (1 - s^2). */
    const vd slope = v_muladd(square.high, v_add(square.high, v_set(1)), v_set(1));
    rest = v_muladd(v_add(s_low, s_low), slope, rest);

    const vd_pair whole = v_exact_product(k, v_set(LN2_NEAREST));
    const vd_pair series = v_ordered_sum(v_add(s, s), third.high);
    const vd_pair both = v_ordered_sum(whole.high, series.high);
    const vd lost = v_add(v_muladd(k, v_set(LN2_REST), whole.low), v_add(series.low, both.low));
    return v_ordered_sum(both.high, v_add(rest, lost));
}

/* exp(x) = 2^k result, to 0.7 ulps, for |x| < EXP_REDUCIBLE. */
RV_INLINE vd v_long_exp(vd_pair x, vd *k)
{
    static const double TAYLOR[] = {
        1. / 2,         1. / 6,          1. / 24,          1. / 120,          1. / 720,
        1. / 5040,      1. / 40320,      1. / 362880,      1. / 3628800,      1. / 39916800,
        1. / 479001600, 1. / 6227020800, 1. / 87178291200, 1. / 1307674368000};
    *k = v_nearest(v_mul(x.high, v_set(1 / LN2_NEAREST)));
    const vd_pair r = v_ordered_sum(v_fma(*k, v_set(-LN2_NEAREST), x.high),
                                    v_muladd(*k, v_set(-LN2_REST), x.low));
    const vd_pair linear = v_ordered_sum(v_set(1), r.high);
    const vd curve = v_mul(v_mul(r.high, r.high), v_polynomial(r.high, TAYLOR, COUNT(TAYLOR)));
    return v_add(linear.high, v_add(curve, v_muladd(r.low, linear.high, linear.low)));
}

/* y log(x 2^shift) */
RV_INLINE vd_pair v_log_of_power(vd x, vd shift, vd y)
{
    const vd_pair log = v_long_log(x, shift);
    vd_pair product = v_exact_product(log.high, y);
    product.low = v_muladd(log.low, y, product.low);
    return product;
}

RV_INLINE vd v_clamp(vd x, double size) { return v_min(v_max(x, v_set(-size)), v_set(size)); }
RV_INLINE vm v_is_finite(vd x) { return v_less(v_abs(x), v_set(INFINITY)); }
RV_INLINE vm v_is_whole(vd x) { return v_equal(v_ceil(x), x); }
/* Neither zero, infinite nor NaN. */
RV_INLINE vm v_is_regular(vd x) { return v_unless(v_is_finite(x), v_equal(x, v_set(0))); }

/* For a whole k in [-1022, 1023]. */
RV_INLINE vd v_power_of_two(vd k)
{
    return v_from_bits(u_left(v_bits(v_add(k, v_set(0x1.8p52 + 1023))), 52));
}

/* x 2^k for a whole k, which is taken to be at most 2000 in size. */
RV_INLINE vd v_ldexp(vd x, vd k)
{
    const vd last = v_clamp(k, 1000);
    return v_mul(v_mul(x, v_power_of_two(v_clamp(v_sub(k, last), 1000))), v_power_of_two(last));
}

/* x^y from |x|^y. */
RV_INLINE vd v_with_sign_of_power(vd size, vd x, vd y)
{
    const vm whole = v_is_whole(y), odd = v_unless(whole, v_is_whole(v_mul(y, v_set(0.5))));
    const vm no_root = v_unless(v_both(v_less(x, v_set(0)), v_is_finite(x)), whole);
    return v_select(no_root, v_set(NAN), v_select(odd, v_flip(size, x), size));
}

/* As C's pow, and good to 1 ulp. It is exact wherever the result is a normal float. */
RV_INLINE vd v_power(vd x, vd y)
{
    const vd size = v_abs(x);
    vd_pair log = v_log_of_power(size, v_set(0), y);
    const vm usual = v_both(v_is_regular(x), v_less(v_abs(log.high), v_set(EXP_CLAMP)));
    vd k, power = v_long_exp(log, &k);
    power = v_ldexp(power, k);
    if (v_all(v_unless(usual, v_sign_set(x))))
        return power;
    const vd direction = v_mul(v_sub(size, v_set(1)), v_flip(v_set(1), y));
    vd limit = v_select(v_sign_set(direction), v_set(0), v_set(INFINITY));
    limit = v_select(v_equal(size, v_set(1)), size, limit);
    power = v_with_sign_of_power(v_select(usual, power, limit), x, y);
    power = v_select(v_either(v_is_nan(x), v_is_nan(y)), v_set(NAN), power);
    return v_select(v_either(v_equal(x, v_set(1)), v_equal(y, v_set(0))), v_set(1), power);
}
