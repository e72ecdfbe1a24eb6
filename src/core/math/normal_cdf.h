/* The standard normal cdf and its logarithm, from the Mills ratio of normal_between.h. Each is the
 * true value, to 5 ulps, at a point within an ulp of z. */

/* sf(size) exp(size^2 / 2), which is exactly 1/2 at 0. */
RV_INLINE vd v_scaled_normal_tail(vd size)
{
    return v_div(v_mills(size), v_mul(v_mills(v_set(0)), v_set(2)));
}

RV_INLINE vd v_normal_cdf(vd z)
{
    vd tail = v_mul(v_scaled_normal_tail(v_abs(z)), v_exp(v_mul(z, v_mul(z, v_set(-0.5)))));
    return v_select(v_sign_set(z), tail, v_sub(v_set(1), tail));
}

RV_INLINE vd v_normal_log_cdf(vd z)
{
    vd scaled = v_scaled_normal_tail(v_abs(z)), exponent = v_mul(z, v_mul(z, v_set(-0.5)));
    return v_select(v_sign_set(z), v_add(v_log(scaled), exponent),
                    v_log1p(v_neg(v_mul(scaled, v_exp(exponent)))));
}
