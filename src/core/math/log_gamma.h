/* log|Gamma(x)|. For x > 0 it is good to 8 ulps, beside its zeros too. For x < 0 the error is that
 * of the two terms of the reflection formula. */
#include "math/coefficients/log_gamma_series.h"

RV_INLINE vd v_log_gamma_of_positive(vd x)
{
    const vm small = v_less(x, v_set(STIRLING_FROM));
    vd large = x;
    if (!v_all(small)) {
        large = v_mul(v_sub(x, v_set(0.5)), v_sub(v_log(x), v_set(1)));
        large = v_add(large, v_add(v_stirling_series(x), v_set(LOG_ROOT_TWO_PI - 0.5)));
        if (!v_any(small))
            return large;
    }
    /* The recurrence leads to 2 + t, with |t| <= 1/2. */
    const vd whole = v_nearest(x), t = v_sub(x, whole);
    const vm below = v_less(whole, v_set(2));
    vd product = v_select(below, x, v_set(1));
    product = v_select(v_less(whole, v_set(1)), v_muladd(x, x, x), product);
    for (int k = 2; k < STIRLING_FROM; k++)
        product = v_select(v_less(v_set(k), whole), v_mul(product, v_add(t, v_set(k))), product);
    const vd near_two = v_mul(t, v_polynomial(t, LOG_GAMMA_SERIES, COUNT(LOG_GAMMA_SERIES)));
    const vd log = v_log(product);
    return v_select(small, v_add(near_two, v_select(below, v_neg(log), log)), large);
}

RV_INLINE vd v_log_gamma(vd x)
{
    const vd size = v_abs(x), of_size = v_log_gamma_of_positive(size);
    const vm negative = v_less(x, v_set(0));
    if (!v_any(negative))
        return of_size;
    /* |Gamma(x) Gamma(-x)| = pi / |x sin(pi x)| */
    const vd gap = v_min(v_sub(v_ceil(size), size), v_sub(size, v_floor(size)));
    const vd sine = v_div(v_sin(v_mul(gap, v_set(HALF_TURN))), v_set(HALF_TURN));
    vd reflected = v_neg(v_add(v_add(v_log(size), of_size), v_log(sine)));
    reflected = v_select(v_less(size, v_set(0x1p-60)), of_size, reflected);
    return v_select(negative, v_select(v_is_whole(x), v_set(INFINITY), reflected), of_size);
}
