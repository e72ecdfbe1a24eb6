/* The inverse of the incomplete gamma functions: a guess, and Householder's method on the log of
 * the tail against log(x). That is concave on both sides, since log(X) has a log-concave density.
 */
#ifndef RV_GAMMA_QUANTILE_H
#define RV_GAMMA_QUANTILE_H

#include "math/incomplete_gamma.h"

/* From this shape on, the expansion in the normal score is good to an ulp in every tail. */
#define GAMMA_NEARLY_NORMAL 1e9
/* Below this x, P is x^a / Gamma(a + 1) for all that a float can tell. */
#define GAMMA_POWER_LAW 1e-17
/* A step takes the error to its fourth power, so one from this close reaches rounding. */
#define GAMMA_CLOSE 2e-4
/* Three steps were enough in a sweep of all shapes and tails. */
#define GAMMA_MOST_STEPS 30

/* The z >= 0 whose normal tail has the log -e, for e >= log(2). */
RV_COLD vd v_normal_score(vd e)
{
    const vd mills = v_set(1.2533141373155003), hazard = v_set(0.7978845608028654);
    return v_normal_distance(v_set(0), mills, hazard,
                             v_max(v_sub(e, v_set(LN2_HIGH + LN2_LOW)), v_set(0)));
}

/* The Cornish-Fisher expansion. */
RV_INLINE vd v_gamma_nearly_normal(vd a, vd z)
{
    const vd root = v_sqrt(a), z2 = v_mul(z, z);
    const vd third =
        v_mul(v_muladd(z2, v_muladd(z2, v_set(-3), v_set(-7)), v_set(16)), v_set(1. / 810));
    const vd second = v_mul(v_mul(z, v_sub(z2, v_set(7))), v_set(1. / 36));
    const vd first = v_mul(v_sub(z2, v_set(1)), v_set(1. / 3));
    return v_add(a,
                 v_muladd(z, root, v_add(first, v_div(v_add(second, v_div(third, root)), root))));
}

/* log(Gamma(a + 1)) */
RV_INLINE vd v_gamma_log_factorial(const gamma_shape *shape)
{
    const vd a = shape->a, peak = v_mul(a, v_sub(shape->log_a, v_set(1)));
    return v_sub(v_select(v_less(a, v_set(1)), v_set(0), peak), shape->constant);
}

/* The log of the x at which x^a / Gamma(a + 1) is P. That x is never above the quantile. */
RV_COLD vd v_gamma_log_power(const gamma_shape *shape, vd t)
{
    /* The constant of a tiny shape may be subnormal, and its ratio to the shape is known. */
    const vd a = shape->a, shift = v_div(v_gamma_log_factorial(shape), a);
    const vm tiny = v_less(a, v_set(GAMMA_LEAST_SHAPE));
    return v_sub(v_select(tiny, v_set(-GAMMA_RECIPROCAL[0]), shift),
                 v_div(v_exponential(v_neg(t)), a));
}

/* `power` is the exponential of v_gamma_log_power. */
RV_INLINE vd v_gamma_guess(const gamma_shape *shape, vd t, vd log_v, vd z, vd power)
{
    const vd a = shape->a, one = v_set(1), more = v_add(a, one);
    /* Wilson and Hilferty's cube of a normal variable serves in the middle. */
    const vd spread = v_div(v_set(1. / 9), a);
    const vd root = v_muladd(z, v_sqrt(spread), v_sub(one, spread));
    const vd middle = v_max(v_mul(v_mul(a, root), v_mul(root, root)), power);
    const vd low = v_div(power, v_sub(one, v_div(power, more)));
    const vd guess = v_select(v_less(power, v_mul(more, v_set(0.2))), low, middle);
    /* Far up, Q is about x^a exp(-x) / ((x + 1 - a) Gamma(a)). */
    const vd depth = v_sub(v_sub(shape->log_a, v_gamma_log_factorial(shape)), log_v);
    const vd reach = v_select(v_sign_set(t), v_neg(log_v), v_set(0));
    const vd excess =
        v_select(v_less(a, one), v_sub(v_min(depth, reach), one), v_sub(reach, v_add(more, more)));
    const vm is_far = v_less(v_set(0), excess);
    if (!v_any(is_far))
        return guess;
    vd far = v_select(v_less(a, one), depth, middle);
    for (int k = 0; k < 2; k++)
        far = v_add(depth, v_sub(v_mul(a, v_log(far)), v_log(v_sub(v_add(far, one), a))));
    return v_select(is_far, far, guess);
}

/* Householder's step in log(x), from Newton's. The higher derivatives follow from the slope. */
RV_INLINE vd v_gamma_step(vd a, vd x, vd slope, vd newton)
{
    const vd one = v_set(1), bend = v_sub(v_sub(a, x), slope), second = v_mul(newton, bend);
    const vd third = v_mul(v_mul(newton, newton), v_sub(v_mul(bend, v_sub(bend, slope)), x));
    const vd gain = v_div(v_muladd(second, v_set(0.5), one),
                          v_add(v_muladd(third, v_set(1. / 6), second), one));
    return v_mul(newton, v_min(v_max(gain, v_set(0.5)), v_set(2)));
}

/* The quantile at a signed tail that is not 0, for a finite shape a > 0. */
RV_COLD vd v_gamma_quantile(vd t, vd a)
{
    const vd zero = v_set(0), one = v_set(1), log_v = v_log(v_abs(t));
    const vd z = v_flip(v_neg(v_normal_score(v_neg(log_v))), t);
    const vm iterated = v_less(a, v_set(GAMMA_NEARLY_NORMAL));
    const vd nearly_normal = v_gamma_nearly_normal(a, z);
    if (!v_any(iterated))
        return nearly_normal;

    const gamma_shape shape = v_gamma_shape(a);
    const vd power = v_exp(v_gamma_log_power(&shape, t));
    const vm solved = v_less(v_set(GAMMA_POWER_LAW), v_select(iterated, power, zero));

    /* A lane that has arrived keeps its x, and is evaluated where that costs least. */
    vd x = v_gamma_guess(&shape, t, log_v, z, power);
    vd distance = v_select(solved, one, zero);
    for (int k = 0; k < GAMMA_MOST_STEPS; k++) {
        const vm going = v_less(v_set(GAMMA_CLOSE), distance);
        if (!v_any(going))
            break;
        const vd at = v_select(going, x, v_mul(v_max(a, one), v_set(0x1p100)));
        const vd exponent = v_gamma_exponent(&shape, at);
        const vd log_tail = v_log_gamma_tail_at(&shape, at, exponent, t);
        const vd log_height = v_add(exponent, v_add(shape.constant, shape.log_a));
        const vd slope = v_flip(v_exp(v_sub(log_height, log_tail)), t);
        const vd miss = v_sub(log_v, log_tail), newton = v_div(miss, slope);
        const vd step = v_gamma_step(a, at, slope, newton);
        x = v_select(going, v_muladd(x, v_expm1(step), x), x);
        distance = v_select(going, v_max(v_abs(miss), v_abs(newton)), zero);
    }
    return v_select(solved, x, v_select(iterated, power, nearly_normal));
}

/* Its log, which does not underflow. */
RV_INLINE vd v_gamma_log_quantile(vd t, vd a)
{
    const gamma_shape shape = v_gamma_shape(a);
    const vd x = v_gamma_quantile(t, a);
    return v_select(v_less(x, v_set(GAMMA_POWER_LAW)), v_gamma_log_power(&shape, t), v_log(x));
}

#endif
