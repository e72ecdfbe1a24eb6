/* The beta law, and the logarithm of the F law. Both take the shapes a and b. A tail is the upper
 * one where the last argument is negative. */
#include "families/family.h"

#include "math/variance_ratio.h"

RV_INLINE vd v_quantile(vd t, vd a, vd b)
{
    vd d = v_ratio_quantile(t, a, b), n = v_add(a, b);
    /* The height is not needed, and so neither is its peak. */
    ratio_law law = {{a, b, v_set(0), v_set(0)}, v_div(a, b), v_sub(v_log(a), v_log(b))};
    beta_point at;
    vd shortfall = v_ratio_point(&law, d, &at);
    /* Near the mean this rounds less, which a narrow law needs. */
    vm central = v_less(v_abs(d), v_set(0.5));
    vd x = v_select(central, v_div(v_sub(a, shortfall), n), at.x);
    vd y = v_select(central, v_div(v_add(b, shortfall), n), at.y);
    return v_select(v_less(x, y), x, v_sub(v_set(1), y));
}

/* Needs 0 < x < 1. */
RV_INLINE vd v_log_density(vd x, vd a, vd b)
{
    beta_shapes shapes = v_beta_shapes(a, b);
    beta_point at = v_beta_point(x, v_sub(v_set(1), x));
    vd log_height = v_beta_log_height(&shapes, &at, v_beta_shortfall(a, b, at.x, at.y));
    return v_sub(log_height, v_add(at.log_x, at.log_y));
}

RV_VECTOR_ROUTINE(quantile, v_quantile(ARGUMENT(0), ARGUMENT(1), ARGUMENT(2)))
RV_VECTOR_ROUTINE(log_density, v_log_density(ARGUMENT(0), ARGUMENT(1), ARGUMENT(2)))
RV_VECTOR_ROUTINE(log_tail, v_log_beta_tail(ARGUMENT(1), ARGUMENT(2), ARGUMENT(0),
                                            v_sub(v_set(1), ARGUMENT(0)), v_sign_set(ARGUMENT(3))))
RV_VECTOR_ROUTINE(ratio_quantile, v_ratio_quantile(ARGUMENT(0), ARGUMENT(1), ARGUMENT(2)))
RV_VECTOR_ROUTINE(ratio_log_density, v_ratio_log_height(ARGUMENT(0), ARGUMENT(1), ARGUMENT(2)))
RV_VECTOR_ROUTINE(ratio_log_tail,
                  v_ratio_log_tail(ARGUMENT(0), ARGUMENT(1), ARGUMENT(2), v_sign_set(ARGUMENT(3))))

RV_ROUTINES(beta, {"beta_quantile", 3, quantile}, {"beta_log_density", 3, log_density},
            {"beta_log_tail", 4, log_tail}, {"log_f_quantile", 3, ratio_quantile},
            {"log_f_log_density", 3, ratio_log_density}, {"log_f_log_tail", 4, ratio_log_tail})
