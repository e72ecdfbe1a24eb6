/* The sine and cosine, good to 2.5 ulps at any size. */
#include "math/coefficients/two_over_pi.h"

/* Below this, three doubles of pi / 2 leave every remainder its relative accuracy. */
#define SINE_REDUCIBLE 0x1p36

/* 32 bits of 2 / pi, from the one worth 2^-first. */
RV_INLINE uint64_t bits_of_two_over_pi(int first)
{
    const int at = first - 1 + 32 * TWO_OVER_PI_ZEROS;
    const uint64_t both = (uint64_t)TWO_OVER_PI[at / 32] << 32 | TWO_OVER_PI[at / 32 + 1];
    return both >> (32 - at % 32) & 0xffffffffu;
}

/* x = (quarters + 4 j) pi / 2 + result, for a finite x >= SINE_REDUCIBLE. Earlier bits of 2 / pi
 * give whole turns, so 192 of them are enough (Payne and Hanek, 1983). */
RV_COLD double reduced_from_afar(double x, double *quarters)
{
    enum { LIMBS = 6 };
    const uint64_t mantissa = (rv_bits(x) & MANTISSA_BITS) | (MANTISSA_BITS + 1);
    const int exponent = (int)(rv_bits(x) >> 52) - 1075;
    uint64_t limb[LIMBS], carry = 0, spill = 0;
    for (int k = LIMBS - 1; k >= 0; k--) {
        const uint64_t bits = bits_of_two_over_pi(exponent - 1 + 32 * k);
        const uint64_t low = bits * (mantissa & 0xffffffffu);
        carry += (low & 0xffffffffu) + spill;
        limb[k] = carry & 0xffffffffu;
        carry >>= 32, spill = (low >> 32) + bits * (mantissa >> 32);
    }
    /* The top two bits count quarters. Past half of one, measure back from the next. */
    const uint64_t back = limb[0] >> 29 & 1, flip = (0 - back) & 0xffffffffu;
    double fraction = 0;
    for (int k = LIMBS - 1; k > 0; k--)
        fraction = (fraction + (double)(int64_t)(limb[k] ^ flip)) * 0x1p-32;
    fraction = (fraction + (double)(int64_t)((limb[0] ^ flip) & 0x3fffffffu)) * 0x1p-30;
    *quarters = (double)(int64_t)((limb[0] >> 30) + back);
    return fraction * (back ? -HALF_TURN / 2 : HALF_TURN / 2);
}

/* sin(r + quarters pi / 2), for |r| up to a little over pi / 4. */
RV_INLINE vd v_sine_in_quarter(vd r, vd quarters)
{
    static const double SINE[] = {
        -1. / 6,        1. / 120,        -1. / 5040,          1. / 362880,
        -1. / 39916800, 1. / 6227020800, -1. / 1307674368000, 1. / 355687428096000};
    static const double COSINE[] = {
        -1. / 2,       1. / 24,        -1. / 720,         1. / 40320,
        -1. / 3628800, 1. / 479001600, -1. / 87178291200, 1. / 20922789888000};
    const vu count = v_bits(v_add(quarters, v_set(0x1.8p52)));
    const vd r2 = v_mul(r, r);
    const vd sine = v_muladd(v_mul(r, r2), v_polynomial(r2, SINE, COUNT(SINE)), r);
    const vd cosine = v_muladd(r2, v_polynomial(r2, COSINE, COUNT(COSINE)), v_set(1));
    const vd y = v_select(v_sign_set(v_from_bits(u_left(count, 63))), cosine, sine);
    return v_flip(y, v_from_bits(u_left(count, 62)));
}

/* sin(x + shift pi / 2), for x >= 0. */
RV_INLINE vd v_shifted_sine(vd x, double shift)
{
    vd quarters = v_nearest(v_mul(x, v_set(2 / HALF_TURN)));
    vd r = v_fma(quarters, v_set(-HALF_TURN / 2), x);
    r = v_fma(quarters, v_set(-0x1.1a62633145c07p-54), r);
    r = v_muladd(quarters, v_set(0x1.f1976b7ed8fbcp-110), r);
    unsigned far = v_mask_bits(v_unless(v_is_finite(x), v_less(x, v_set(SINE_REDUCIBLE))));
    if (far) {
        RV_ALIGNED double each_x[V_LANES], each_r[V_LANES], each_quarters[V_LANES];
        v_store(each_x, x), v_store(each_r, r), v_store(each_quarters, quarters);
        for (; far; far &= far - 1) {
            const size_t i = rv_lowest_set_bit(far);
            each_r[i] = reduced_from_afar(each_x[i], &each_quarters[i]);
        }
        r = v_load(each_r), quarters = v_load(each_quarters);
    }
    return v_sine_in_quarter(r, v_add(quarters, v_set(shift)));
}

RV_INLINE vd v_sin(vd x) { return v_flip(v_shifted_sine(v_abs(x), 0), x); }
RV_INLINE vd v_cos(vd x) { return v_shifted_sine(v_abs(x), 1); }
