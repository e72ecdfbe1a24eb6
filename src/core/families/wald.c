/* The inverse Gaussian law.
 *
 * With r = sqrt(scale / x) and q = r x / mean, let n be the normal density at d = |q - r|, and M
 * the Mills ratio. Below the mean the cdf is n (M(d) + M(q + r)). Above it the sf is
 * n (M(d) - M(q + r)).
 */
#include "families/family.h"

#include "math/tail_solver.h"

typedef struct {
    vd mean, root_scale;
} wald;

/* (M(a) - M(b)) / (1 / (a + MILLS_CENTRE) - 1 / (b + MILLS_CENTRE)), given those two fractions. A
 * divided difference of the polynomial in v_mills does not cancel, however close they are. */
RV_INLINE vd mills_slope(vd first, vd second)
{
    const vd stretch = v_set(-2 * MILLS_CENTRE);
    const vd s = v_muladd(first, stretch, v_set(1)), t = v_muladd(second, stretch, v_set(1));
    vd value = v_set(0), slope = value;
    for (int k = COUNT(MILLS) - 1; k >= 0; k--) {
        slope = v_muladd(slope, t, value);
        value = v_muladd(value, s, v_set(MILLS[k]));
    }
    return v_muladd(v_mul(stretch, second), slope, value);
}

RV_COLD tail_point wald_at(const void *parameters, vd x, vm upper)
{
    const wald *law = parameters;
    const vd one = v_set(1), root = v_sqrt(x), centre = v_set(MILLS_CENTRE);
    const vd r = v_min(v_div(law->root_scale, root), v_set(FARTHEST));
    const vd q = v_min(v_div(v_mul(law->root_scale, root), law->mean), v_set(FARTHEST));
    const vd score = v_mul(v_div(v_sub(x, law->mean), v_max(x, law->mean)), v_max(r, q));
    const vd d = v_abs(score), far = v_add(q, r), gap = v_mul(v_min(r, q), v_set(2));
    const vd log_n = v_muladd(v_mul(d, v_set(-0.5)), d, v_set(-LOG_ROOT_TWO_PI)), n = v_exp(log_n);
    const vd first = v_div(one, v_add(d, centre)), second = v_div(one, v_add(far, centre));
    const vd share = v_mul(v_mul(gap, second), mills_slope(first, second));
    const vd mills = v_mills(d), difference = v_mul(share, first);

    /* The tail away from the mean is n times this. */
    const vm below = v_less(x, law->mean);
    const vd sum = v_sub(v_add(mills, mills), difference);
    const vd log_outer =
        v_add(v_add(log_n, v_log(v_select(below, sum, share))), v_log(v_select(below, one, first)));
    vd within = v_muladd(v_mul(n, mills), v_set(-2), one);
    const vm brief = v_less(d, v_set(SHORT_INTERVAL));
    if (v_any(brief))
        within = v_select(
            brief, v_mul(v_short_normal_integral(v_set(0), d), v_set(0.7978845608028654)), within);
    const vd outer = v_mul(n, difference);
    const vd log_inner = v_log(v_select(below, v_add(within, outer), v_sub(one, outer)));

    tail_point point = {v_select(upper, v_select(below, log_inner, log_outer),
                                 v_select(below, log_outer, log_inner)),
                        v_add(log_n, v_log(r)), v_mul(v_muladd(score, far, one), v_set(-0.5))};
    return point;
}

RV_COLD vd wald_quantile(vd t, vd mean, vd scale)
{
    const wald law = {mean, v_sqrt(scale)};
    const vm upper = v_sign_set(t);
    const vd one = v_set(1), target = v_log(v_abs(t));
    const vd root_ratio = v_div(law.root_scale, v_sqrt(mean));
    /* The guess takes q - r as normal. As the ratio falls, the lower tail grows to twice that. */
    const vd doubling = v_div(v_set(LN2_HIGH), v_add(root_ratio, one));
    const vd z = v_rough_score(v_select(upper, target, v_sub(target, doubling)));
    const vd w = v_min(v_div(v_mul(z, v_set(0.5)), root_ratio), v_set(1e150));
    const vd stretch = v_add(w, v_sqrt(v_muladd(w, w, one))), square = v_mul(stretch, stretch);
    /* An infinite mean gives Levy's law, whose quantiles are the larger. */
    const vd levy = v_select(upper, v_mul(t, v_set(1.2533141373155003)), z);
    const vd guess = v_min(v_div(v_div(scale, levy), levy),
                           v_select(upper, v_mul(mean, square), v_div(mean, square)));
    return v_solve_tail(wald_at, &law, target, upper, v_set(0), v_set(INFINITY), guess);
}

/* The upper tail where `side` is negative. */
RV_COLD vd wald_log_tail(vd x, vd side, vd mean, vd scale)
{
    const wald law = {mean, v_sqrt(scale)};
    return v_careful_log_tail(wald_at, &law, x, v_sign_set(side));
}

RV_COLD vd wald_log_density(vd x, vd mean, vd scale)
{
    const wald law = {mean, v_sqrt(scale)};
    return v_sub(wald_at(&law, x, v_sign_set(x)).log_height, v_log(x));
}

RV_VECTOR_ROUTINE(quantile, wald_quantile(ARGUMENT(0), ARGUMENT(1), ARGUMENT(2)))
RV_VECTOR_ROUTINE(log_tail, wald_log_tail(ARGUMENT(0), ARGUMENT(1), ARGUMENT(2), ARGUMENT(3)))
RV_VECTOR_ROUTINE(log_density, wald_log_density(ARGUMENT(0), ARGUMENT(1), ARGUMENT(2)))

RV_ROUTINES(wald, {"wald_quantile", 3, quantile}, {"wald_log_tail", 4, log_tail},
            {"wald_log_density", 3, log_density})
