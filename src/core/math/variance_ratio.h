/* The beta law in the variable d = log(x / y) - log(a / b), which is the logarithm of an F variable
 * with 2 a and 2 b degrees of freedom. It keeps its digits at both ends, and at the mean however
 * narrow the law is. Its density is log-concave, and so are its tails. */
#ifndef RV_VARIANCE_RATIO_H
#define RV_VARIANCE_RATIO_H

#include "math/incomplete_beta.h"

/* Beyond this d, all of x, y, exp(d) and exp(d / 2) have left the range of floats. */
#define RATIO_REACH 2300
/* Covers the error of log_peak in the bounds on a quantile. */
#define RATIO_SLACK 1e-11
/* From these shapes on, the expansion about the normal law is the better first guess. */
#define RATIO_NEAR_NORMAL 0.9
/* The error in the log tail that the last step may leave, as its next term estimates it. */
#define RATIO_LAST_ERROR 1e-12
/* The precision of the tail for the first step, which is never the last, and for the others. */
#define RATIO_ROUGH 1e-4
#define RATIO_FINE 0x1p-48
/* Up to this sum of the shapes, the terms of the plain log height cancel to under 1e-13. */
#define RATIO_PLAIN 128
/* Most searches take two steps. */
#define RATIO_MOST_STEPS 100

typedef struct {
    beta_shapes shapes;
    vd odds, log_odds; /* at the mean */
} ratio_law;

RV_COLD ratio_law v_ratio_law(vd a, vd b)
{
    ratio_law law = {v_beta_shapes(a, b), v_div(a, b), v_sub(v_log(a), v_log(b))};
    return law;
}

/* Returns the shortfall. */
RV_COLD vd v_ratio_point(const ratio_law *law, vd d, beta_point *at)
{
    const vd one = v_set(1), zero = v_set(0);
    vd s = v_add(d, law->log_odds), odds = v_mul(law->odds, v_exp(d));
    vd lesser = v_min(odds, v_div(one, odds));
    vm usual = v_less(v_max(v_max(v_abs(d), v_abs(s)), v_abs(law->log_odds)), v_set(EXP_USUAL));
    if (!v_all(usual))
        lesser = v_select(usual, lesser, v_exp(v_neg(v_abs(s))));
    vm left = v_less(v_select(usual, v_sub(odds, one), s), zero);
    vd most = v_div(one, v_add(one, lesser)), least = v_mul(lesser, most), fall = v_log1p(lesser);
    at->x = v_select(left, least, most), at->y = v_select(left, most, least);
    at->log_x = v_sub(v_min(s, zero), fall), at->log_y = v_sub(v_neg(v_max(s, zero)), fall);
    vd size =
        v_select(v_less(d, zero), v_neg(v_mul(law->shapes.a, at->y)), v_mul(law->shapes.b, at->x));
    return v_mul(size, v_expm1(v_neg(v_abs(d))));
}

RV_INLINE vd v_ratio_log_tail(vd d, vd a, vd b, vm upper)
{
    ratio_law law = v_ratio_law(a, b);
    beta_point at;
    vd shortfall = v_ratio_point(&law, d, &at);
    return v_beta_reading(&law.shapes, &at, shortfall, upper, BETA_EXACT).log_tail;
}

RV_INLINE vd v_ratio_log_height(vd d, vd a, vd b)
{
    ratio_law law = v_ratio_law(a, b);
    beta_point at;
    vd shortfall = v_ratio_point(&law, d, &at);
    return v_beta_log_height(&law.shapes, &at, shortfall);
}

/* A bound from below on the d whose lower tail is exp(log_v), as the tail is under its asymptote
 * exp(a (d + log_odds)) / (a B(a, b)). At the mean, y is exp(-minus_log_y). */
RV_COLD vd v_ratio_asymptote(vd a, vd b, vd log_peak, vd log_odds, vd minus_log_y, vd log_v)
{
    vd rest = v_sub(v_add(log_v, v_log(a)), v_add(log_peak, v_set(RATIO_SLACK)));
    /* b log(1 + a / b) tends to a, even where a / b underflows. */
    vd shift = v_select(v_less(log_odds, v_set(-EXPM1_REACH)), a, v_mul(v_add(a, b), minus_log_y));
    return v_sub(v_div(v_sub(rest, shift), a), v_set(RATIO_SLACK));
}

/* Another, by Chernoff's inequality, for where the tail falls doubly exponentially. NaN if none. */
RV_INLINE vd v_ratio_chernoff(vd a, vd b, vd log_v)
{
    vd shortfall = v_sub(v_sqrt(v_mul(v_mul(log_v, v_set(-2)), b)), log_v);
    return v_sub(v_log1p(v_neg(v_div(shortfall, a))), v_log1p(v_div(shortfall, b)));
}

/* Carter's expansion of the quantile about the normal law (Abramowitz and Stegun, 26.5.22). */
RV_INLINE vd v_ratio_near_normal(vd a, vd b, vd log_v)
{
    /* The normal score, to 3e-3 (26.2.22). */
    const vd one = v_set(1);
    vd r = v_sqrt(v_mul(log_v, v_set(-2)));
    vd z = v_sub(r, v_div(v_muladd(r, v_set(0.27061), v_set(2.30753)),
                          v_muladd(r, v_muladd(r, v_set(0.04481), v_set(0.99229)), one)));
    vd p = v_div(one, v_sub(a, v_set(0.5))), q = v_div(one, v_sub(b, v_set(0.5)));
    vd spread = v_add(p, q), bend = v_muladd(v_mul(z, z), v_set(1. / 6), v_set(-0.5));
    vd width = v_sqrt(v_mul(spread, v_muladd(v_mul(bend, spread), v_set(0.25), one)));
    vd skew = v_add(bend, v_muladd(spread, v_set(-1. / 6), v_set(5. / 6)));
    return v_sub(v_mul(v_sub(q, p), skew), v_mul(z, width));
}

/* The step that raises the log tail by `rise`: the inverse of its Taylor series to the fourth
 * power, or Newton's step where that series is of no use. `size` is that of its small parameter. */
RV_INLINE vd v_ratio_step(vd n, const beta_point *at, const beta_reading *found, vd rise, vd *size)
{
    vd newton = v_mul(rise, v_exp(v_sub(found->log_tail, found->log_height)));
    vd slope = v_mul(found->shortfall, newton);
    vd bend = v_mul(v_mul(v_mul(v_mul(n, at->x), at->y), newton), newton);
    *size = v_max(v_max(v_abs(rise), v_abs(slope)), v_max(v_sqrt(bend), v_abs(newton)));
    /* The derivatives of the log hazard, in units of Newton's step. */
    vd first = v_sub(slope, rise), second = v_neg(v_muladd(rise, first, bend));
    vd both = v_muladd(first, first, second);
    vd third = v_sub(v_mul(v_mul(bend, newton), v_sub(at->x, at->y)), v_mul(rise, both));
    vd c2 = v_mul(first, v_set(0.5)), c3 = v_mul(both, v_set(1. / 6));
    vd c4 = v_mul(v_muladd(first, v_muladd(second, v_set(2), both), third), v_set(1. / 24));
    vd inner = v_muladd(v_sub(c3, v_mul(c2, c2)), v_set(5), v_muladd(c2, v_set(2), v_set(-1)));
    vd factor = v_add(v_sub(v_mul(c2, inner), v_add(c3, c4)), v_set(1));
    vm converges = v_less(v_add(v_add(v_abs(c2), v_abs(c3)), v_abs(c4)), v_set(0.3));
    return v_select(converges, v_mul(newton, factor), newton);
}

/* The d at the signed tail t, held within RATIO_REACH. NaN if the search gave up. */
RV_COLD vd v_ratio_quantile(vd t, vd first_shape, vd second_shape)
{
    /* Mirror the law so that the tail is the lower. */
    const vd one = v_set(1), zero = v_set(0), reach = v_set(RATIO_REACH);
    const vm upper = v_sign_set(t), never = v_less(one, zero);
    vd a = v_select(upper, second_shape, first_shape),
       b = v_select(upper, first_shape, second_shape);
    ratio_law law = v_ratio_law(a, b);
    vd log_v = v_log(v_abs(t)), log_peak = law.shapes.log_peak;

    vd fall = v_log1p(v_div(v_min(a, b), v_max(a, b)));
    vd minus_log_x = v_sub(fall, v_min(law.log_odds, zero));
    vd minus_log_y = v_add(fall, v_max(law.log_odds, zero));
    vd log_beta = v_neg(v_muladd(a, minus_log_x, v_muladd(b, minus_log_y, log_peak)));
    law.shapes.log_beta = v_select(v_less(v_add(a, b), v_set(RATIO_PLAIN)), log_beta, v_set(NAN));

    vd low = v_ratio_asymptote(a, b, log_peak, law.log_odds, minus_log_y, log_v);
    vd high = v_neg(v_ratio_asymptote(b, a, log_peak, v_neg(law.log_odds), minus_log_x,
                                      v_log1p(v_neg(v_abs(t)))));
    vd chernoff = v_ratio_chernoff(a, b, log_v);
    low = v_select(v_less(low, chernoff), chernoff, low);
    low = v_min(v_max(low, v_neg(reach)), reach), high = v_min(v_max(high, low), reach);
    /* The upper asymptote holds once (a + 1) y is small. */
    vd d = v_select(v_less(v_log1p(a), v_add(high, law.log_odds)), high, low);
    d = v_select(v_less(v_min(a, b), v_set(RATIO_NEAR_NORMAL)), d,
                 v_min(v_max(v_ratio_near_normal(a, b, log_v), low), high));

    /* As the log tail is concave, Newton's steps reach the root from any start. */
    vd noise = v_mul(v_sub(v_sub(v_set(40), log_v), v_min(log_peak, zero)), v_set(0x1p-48));
    vd going = v_select(v_less(zero, v_min(v_min(a, b), v_abs(t))), one, zero);
    for (int k = 0; k < RATIO_MOST_STEPS && v_any(v_less(zero, going)); k++) {
        beta_point at;
        vd size, shortfall = v_ratio_point(&law, d, &at);
        beta_reading found =
            v_beta_reading(&law.shapes, &at, shortfall, never, k ? RATIO_FINE : RATIO_ROUGH);
        vd rise = v_sub(log_v, found.log_tail);
        vd step = v_ratio_step(v_add(a, b), &at, &found, rise, &size);
        vm settled = v_less(v_abs(rise), noise);
        /* Where the law has next to no mass, noise alone would make a long step. */
        step = v_select(settled, v_select(v_less(size, v_set(0.01)), step, zero), step);
        vd next = v_min(v_max(v_add(d, step), low), high), squared = v_mul(size, size);
        vd error = v_mul(v_abs(rise), v_mul(squared, squared));
        error = v_select(settled, zero, v_select(v_equal(next, d), zero, error));
        d = v_select(v_less(zero, going), next, d);
        going = v_select(v_less(error, v_set(k ? RATIO_LAST_ERROR : 0)), zero, going);
    }
    return v_flip(v_select(v_less(zero, going), v_set(NAN), d), t);
}

#endif
