/* What the families with explicit formulas need beyond the operations of a program. */
#include "families/family.h"

#include "math/arctangent.h"
#include "math/normal_cdf.h"

/* The first guess at a segment's angle is within 3%, and each step squares that. */
enum { SEGMENT_STEPS = 4 };

/* x^p for x >= 0 and p > 0, with the error that one ulp of x makes. */
RV_INLINE vd v_power(vd x, vd p)
{
    vd log_x = v_log(x), exponent = v_mul(p, log_x), back = v_exp(log_x), y = v_exp(exponent);
    /* What the logarithm and the product lost to rounding, which exp would magnify. */
    vd missed = v_select(v_less(v_set(1), v_abs(log_x)), v_div(v_sub(x, back), back), v_set(0));
    vd lost = v_muladd(p, missed, v_fma(p, log_x, v_neg(exponent)));
    return v_select(v_less(v_abs(lost), v_set(0x1p-30)), v_mul(y, v_add(lost, v_set(1))), y);
}

/* (a - sin(a)) / a^3 from a^2, for a up to pi. */
RV_INLINE vd v_sine_shortfall(vd square)
{
    vd sum = v_set(1);
    for (int k = 30; k > 2; k -= 2)
        sum = v_muladd(sum, v_mul(square, v_set(-1. / (k * (k + 1)))), v_set(1));
    return v_div(sum, v_set(6));
}

/* (1 - cos(a)) / a^2 from a^2, for a up to pi. */
RV_INLINE vd v_cosine_shortfall(vd square)
{
    vd sum = v_set(1);
    for (int k = 29; k > 1; k -= 2)
        sum = v_muladd(sum, v_mul(square, v_set(-1. / (k * (k + 1)))), v_set(1));
    return v_mul(sum, v_set(0.5));
}

/* The chord at x cuts off a segment of the disc whose angle a has cos(a / 2) = |x|, and which
 * holds a share (a - sin(a)) / (2 pi) of it. */
RV_INLINE vd v_semicircle_cdf(vd x)
{
    vd one = v_set(1), height = v_sqrt(v_mul(v_sub(one, x), v_add(one, x)));
    vd a = v_mul(v_angle(height, v_abs(x)), v_set(2)), square = v_mul(a, a);
    vd tail = v_div(v_mul(v_mul(a, square), v_sine_shortfall(square)), v_set(2 * HALF_TURN));
    tail = v_select(v_equal(x, v_set(0)), v_set(0.5), v_min(tail, v_set(0.5)));
    return v_select(v_sign_set(x), tail, v_sub(one, tail));
}

RV_INLINE vd v_semicircle_quantile(vd t)
{
    vd one = v_set(1), area = v_mul(v_abs(t), v_set(2 * HALF_TURN));
    vd s = v_exp(v_div(v_log(v_mul(area, v_set(6))), v_set(3))), s2 = v_mul(s, s);
    vd a = v_mul(s, v_muladd(s2, v_muladd(s2, v_set(1. / 1400), v_set(1. / 60)), one));
    for (int step = 0; step < SEGMENT_STEPS; step++) {
        vd square = v_mul(a, a),
           excess = v_sub(v_mul(a, v_sine_shortfall(square)), v_div(area, square));
        a = v_sub(a, v_div(excess, v_cosine_shortfall(square)));
    }
    vd square = v_mul(v_mul(a, a), v_set(0.25));
    vd x = v_min(v_sub(v_mul(square, v_cosine_shortfall(square)), one), v_set(0));
    return v_select(v_less(v_abs(t), v_set(0.5)), v_flip(x, t), v_set(0));
}

RV_VECTOR_ROUTINE(angle, v_angle(ARGUMENT(0), ARGUMENT(1)))
RV_VECTOR_ROUTINE(normal_cdf, v_normal_cdf(ARGUMENT(0)))
RV_VECTOR_ROUTINE(normal_log_cdf, v_normal_log_cdf(ARGUMENT(0)))
RV_VECTOR_ROUTINE(power, v_power(ARGUMENT(0), ARGUMENT(1)))
RV_VECTOR_ROUTINE(semicircle_cdf, v_semicircle_cdf(ARGUMENT(0)))
RV_VECTOR_ROUTINE(semicircle_quantile, v_semicircle_quantile(ARGUMENT(0)))

RV_ROUTINES(explicit, {"angle", 2, angle}, {"normal_cdf", 1, normal_cdf},
            {"normal_log_cdf", 1, normal_log_cdf}, {"power", 2, power},
            {"semicircle_cdf", 1, semicircle_cdf}, {"semicircle_quantile", 1, semicircle_quantile})
