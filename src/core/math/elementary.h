/* Elementary functions from the vector operations, each with its largest error.
 * The coefficients are those of the Taylor series. */

#define SIGN_BIT 0x8000000000000000u
#define MANTISSA_BITS 0x000fffffffffffffu
#define COUNT(array) ((int)(sizeof(array) / sizeof *(array)))

/* log(2) = LN2_HIGH + LN2_LOW. The first has 32 bits, so that its product with an exponent is
 * exact. */
#define LN2_HIGH 0x1.62e42feep-1
#define LN2_LOW 0x1.a39ef35793c76p-33

/* Below this size, exp(x) is a normal float. */
#define EXP_USUAL 700
/* Below this, exp(x) rounds to 0. Past the second, it is 0 or infinite by a safe margin. */
#define EXP_ZERO (-746)
#define EXP_CLAMP 750
/* exp(-40) is under 2^-54, so past this size one of the two terms of exp(x) - 1 is lost. */
#define EXPM1_REACH 40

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

RV_INLINE vd v_floor(vd a) { return v_neg(v_ceil(v_neg(a))); }

/* The uniform behind a signed tail. It is never 0. */
RV_INLINE vd v_uniform(vd t) { return v_select(v_sign_set(t), v_add(t, v_set(1)), t); }

/* The sum of c[k] x^k for an even count of terms, taken in pairs to halve the latency. */
RV_INLINE vd v_polynomial(vd x, const double *c, int count)
{
    vd x2 = v_mul(x, x), sum = v_muladd(v_set(c[count - 1]), x, v_set(c[count - 2]));
    RV_UNROLL(16)
    for (int k = count - 4; k >= 0; k -= 2)
        sum = v_muladd(sum, x2, v_muladd(v_set(c[k + 1]), x, v_set(c[k])));
    return sum;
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

/* Good to 1.5 ulps. */
RV_INLINE vd v_exp(vd x)
{
    vd rounded;
    vm usual = v_less(v_abs(x), v_set(EXP_USUAL));
    if (v_all(usual)) {
        vd mantissa = v_add(v_exp_reduced(x, &rounded), v_set(1));
        return v_times_power_of_two(mantissa, rounded);
    }
    /* Keep 2^128 aside, so that the last product overflows or underflows as it should. */
    vm negative = v_sign_set(x);
    vd mantissa = v_exp_reduced(v_min(v_max(x, v_set(-EXP_CLAMP)), v_set(EXP_CLAMP)), &rounded);
    rounded = v_add(rounded, v_select(negative, v_set(128), v_set(-128)));
    vd aside = v_select(negative, v_set(0x1p-128), v_set(0x1p128));
    aside = v_select(v_less(x, v_set(EXP_ZERO)), v_set(0), aside);
    vd y = v_mul(v_times_power_of_two(v_add(mantissa, v_set(1)), rounded), aside);
    return v_select(v_is_nan(x), x, y);
}

/* Good to 2.5 ulps. */
RV_INLINE vd v_expm1(vd x)
{
    vd rounded,
        small = v_exp_reduced(v_min(v_max(x, v_set(-EXPM1_REACH)), v_set(EXPM1_REACH)), &rounded);
    vd power = v_times_power_of_two(v_set(1), rounded);
    vd y = v_muladd(small, power, v_sub(power, v_set(1)));
    vm usual = v_less(x, v_set(EXPM1_REACH));
    return v_all(usual) ? y : v_select(usual, y, v_exp(x));
}

/* cot(pi v) for v in [0, 1/2], good to 4 ulps. */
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
