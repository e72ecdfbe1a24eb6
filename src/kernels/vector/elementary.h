/* Elementary functions from the vector operations, good to 2 ulps.
 * The coefficients are those of the Taylor series. */

#define SIGN_BIT 0x8000000000000000u
#define MANTISSA_BITS 0x000fffffffffffffu
#define COUNT(array) ((int)(sizeof(array) / sizeof *(array)))

/* log(2) = LN2_HIGH + LN2_LOW. The first has 32 bits, so that its product with an exponent is
 * exact. */
#define LN2_HIGH 0x1.62e42feep-1
#define LN2_LOW 0x1.a39ef35793c76p-33

RV_INLINE vd v_abs(vd a) { return v_from_bits(u_and(v_bits(a), u_set(~SIGN_BIT))); }
RV_INLINE vd v_neg(vd a) { return v_from_bits(u_xor(v_bits(a), u_set(SIGN_BIT))); }
RV_INLINE vd v_muladd(vd a, vd b, vd c) { return v_add(v_mul(a, b), c); }
RV_INLINE int v_any(vm m) { return v_mask_bits(m) != 0; }
RV_INLINE int v_all(vm m) { return v_mask_bits(m) == (1u << V_LANES) - 1; }

/* a, negated where `by` has its sign bit set. */
RV_INLINE vd v_flip(vd a, vd by)
{
    return v_from_bits(u_xor(v_bits(a), u_and(v_bits(by), u_set(SIGN_BIT))));
}

/* The sum of c[k] x^k for an even count of terms, taken in pairs to halve the latency. */
RV_INLINE vd v_polynomial(vd x, const double *c, int count)
{
    vd x2 = v_mul(x, x), sum = v_muladd(v_set(c[count - 1]), x, v_set(c[count - 2]));
#ifdef __GNUC__
#pragma GCC unroll 16
#endif
    for (int k = count - 4; k >= 0; k -= 2)
        sum = v_muladd(sum, x2, v_muladd(v_set(c[k + 1]), x, v_set(c[k])));
    return sum;
}

/* log(x 2^-shift) for a positive, normal and finite x. */
RV_INLINE vd v_log_of_normal(vd x, vd shift)
{
    static const double ATANH[] = {2. / 3,  2. / 5,  2. / 7,  2. / 9,  2. / 11,
                                   2. / 13, 2. / 15, 2. / 17, 2. / 19, 2. / 21};
    /* x = 2^k (1 + f), with 1 + f between the roots of 1/2 and 2. */
    const uint64_t root_half = 0x3fe6a09e667f3bcdu;
    vu moved = u_add(v_bits(x), u_set(0x3ff0000000000000u - root_half));
    vd biased = v_from_bits(u_or(u_right(moved, 52), v_bits(v_set(0x1p52))));
    vd k = v_sub(biased, v_add(v_set(0x1p52 + 1023), shift));
    vd m = v_from_bits(u_add(u_and(moved, u_set(MANTISSA_BITS)), u_set(root_half)));
    vd f = v_sub(m, v_set(1)), s = v_div(f, v_add(m, v_set(1))), s2 = v_mul(s, s);
    vd rest = v_mul(s, v_sub(v_mul(s2, v_polynomial(s2, ATANH, COUNT(ATANH))), f));
    return v_muladd(k, v_set(LN2_HIGH + LN2_LOW), v_add(f, rest));
}

RV_INLINE vd v_log(vd x)
{
    vm tiny = v_less(x, v_set(0x1p-1022)), finite = v_less(x, v_set(INFINITY));
    if (!v_any(tiny) && v_all(finite))
        return v_log_of_normal(x, v_set(0));
    vd y = v_log_of_normal(v_select(tiny, v_mul(x, v_set(0x1p54)), x),
                           v_select(tiny, v_set(54), v_set(0)));
    y = v_select(v_equal(x, v_set(0)), v_set(-INFINITY), v_select(finite, y, x));
    return v_select(v_less(x, v_set(0)), v_set(NAN), y);
}

RV_INLINE vd v_log1p(vd x)
{
    vd sum = v_add(x, v_set(1)), lost = v_div(v_sub(x, v_sub(sum, v_set(1))), sum);
    return v_add(v_log(sum), v_select(v_is_nan(lost), v_set(0), lost));
}

/* log(1 - u) for the uniform behind the signed tail t. */
RV_INLINE vd v_log_sf(vd t)
{
    vm upper = v_sign_set(t);
    vd sf = v_sub(v_select(upper, v_set(0), v_set(1)), t);
    /* What rounding took from 1 - t. Not dividing it by sf costs under an ulp. */
    vd lost = v_select(upper, v_set(0), v_sub(v_sub(v_set(1), sf), t));
    return v_add(v_log(sf), lost);
}

/* Splits exp(x) into 2^k (1 + result). k is returned in the low bits of *rounded. */
RV_INLINE vd v_exp_reduced(vd x, vd *rounded)
{
    static const double TAYLOR[] = {1. / 2,       1. / 6,        1. / 24,        1. / 120,
                                    1. / 720,     1. / 5040,     1. / 40320,     1. / 362880,
                                    1. / 3628800, 1. / 39916800, 1. / 479001600, 1. / 6227020800};
    *rounded = v_muladd(x, v_set(1 / (LN2_HIGH + LN2_LOW)), v_set(0x1.8p52));
    vd k = v_sub(*rounded, v_set(0x1.8p52));
    vd r = v_sub(v_sub(x, v_mul(k, v_set(LN2_HIGH))), v_mul(k, v_set(LN2_LOW)));
    return v_muladd(v_mul(r, r), v_polynomial(r, TAYLOR, COUNT(TAYLOR)), r);
}

RV_INLINE vd v_times_power_of_two(vd a, vd rounded)
{
    return v_from_bits(u_add(v_bits(a), u_left(v_bits(rounded), 52)));
}

RV_INLINE vd v_exp(vd x)
{
    vd rounded;
    vm usual = v_less(v_abs(x), v_set(700));
    if (v_all(usual)) {
        vd mantissa = v_add(v_exp_reduced(x, &rounded), v_set(1));
        return v_times_power_of_two(mantissa, rounded);
    }
    /* Keep 2^128 aside, so that the last product overflows or underflows as it should. */
    vm negative = v_sign_set(x);
    vd mantissa = v_exp_reduced(v_min(v_max(x, v_set(-750)), v_set(750)), &rounded);
    rounded = v_add(rounded, v_select(negative, v_set(128), v_set(-128)));
    vd aside = v_select(negative, v_set(0x1p-128), v_set(0x1p128));
    aside = v_select(v_less(x, v_set(-746)), v_set(0), aside);
    vd y = v_mul(v_times_power_of_two(v_add(mantissa, v_set(1)), rounded), aside);
    return v_select(v_is_nan(x), x, y);
}

RV_INLINE vd v_expm1(vd x)
{
    vd rounded, small = v_exp_reduced(v_min(v_max(x, v_set(-40)), v_set(40)), &rounded);
    vd power = v_times_power_of_two(v_set(1), rounded);
    vd y = v_muladd(small, power, v_sub(power, v_set(1)));
    vm usual = v_less(x, v_set(40));
    return v_all(usual) ? y : v_select(usual, y, v_exp(x));
}

/* cot(pi v) for v in [0, 1/2]. */
RV_INLINE vd v_cot_pi(vd v)
{
    static const double SINE[] = {
        -1. / 6,        1. / 120,        -1. / 5040,          1. / 362880,
        -1. / 39916800, 1. / 6227020800, -1. / 1307674368000, 1. / 355687428096000};
    static const double COSINE[] = {
        -1. / 2,       1. / 24,        -1. / 720,         1. / 40320,
        -1. / 3628800, 1. / 479001600, -1. / 87178291200, 1. / 20922789888000};
    vm steep = v_less(v, v_set(0.25));
    vd y = v_mul(v_min(v, v_sub(v_set(0.5), v)), v_set(3.141592653589793)), y2 = v_mul(y, y);
    vd sine = v_muladd(v_mul(y, y2), v_polynomial(y2, SINE, COUNT(SINE)), y);
    vd cosine = v_muladd(y2, v_polynomial(y2, COSINE, COUNT(COSINE)), v_set(1));
    return v_div(v_select(steep, cosine, sine), v_select(steep, sine, cosine));
}
