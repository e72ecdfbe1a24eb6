/* The regularised incomplete gamma functions P(a, x) and Q(a, x) = 1 - P(a, x), as logarithms.
 *
 * For finite a > 0 and 0 <= x <= inf, a log is good to 3e-14 of the larger of its size and 1.
 * Each method finds the tail that it can without cancellation, and the other is its complement.
 */
#ifndef RV_INCOMPLETE_GAMMA_H
#define RV_INCOMPLETE_GAMMA_H

#include "math/coefficients/incomplete_gamma.h"

/* From this shape on, and for |eta| < 1, the uniform expansion reaches rounding. */
#define GAMMA_UNIFORM_FROM 10
/* Below this shape, Q(a, x) / a does not depend on a. */
#define GAMMA_LEAST_SHAPE 1e-100
/* A sum stops at a term this small beside it. None needs over 60 terms. */
#define GAMMA_LAST_TERM 0x1p-54
#define GAMMA_MOST_TERMS 100
/* Below x = 2, the alternating series has reached rounding by this term. */
#define GAMMA_ALTERNATING_TERMS 24

/* log(1 - exp(l)) for l <= 0. */
RV_COLD vd v_log_other_tail(vd l)
{
    const vm near_one = v_less(v_set(-LN2_HIGH), l);
    const vd small = v_log1p(v_neg(v_exp(l)));
    return v_any(near_one) ? v_select(near_one, v_log(v_neg(v_expm1(l))), small) : small;
}

/* -log(Gamma(1 + a)) for 0 <= a <= 1, which keeps its relative precision near 0. */
RV_COLD vd v_log_reciprocal_factorial(vd a)
{
    return v_log1p(v_mul(a, v_polynomial(a, GAMMA_RECIPROCAL, COUNT(GAMMA_RECIPROCAL))));
}

/* What depends on the shape alone. */
typedef struct {
    vd a, log_a;
    vd constant; /* the log of x^a exp(-x) / Gamma(a + 1), less the part that varies with x */
} gamma_shape;

RV_COLD gamma_shape v_gamma_shape(vd a)
{
    gamma_shape shape = {a, v_log(a), v_set(0)};
    const vm small = v_less(a, v_set(1));
    if (!v_all(small))
        shape.constant =
            v_sub(v_muladd(shape.log_a, v_set(-0.5), v_set(-LOG_ROOT_TWO_PI)), v_stirling(a));
    if (v_any(small))
        shape.constant = v_select(small, v_log_reciprocal_factorial(a), shape.constant);
    return shape;
}

/* The part that varies: a log(x) - x for a < 1, and from there on the same less its peak, which is
 * -a eta^2 / 2. Needs a finite x. */
RV_COLD vd v_gamma_exponent(const gamma_shape *shape, vd x)
{
    const vd a = shape->a, ratio = v_div(x, a), log_x = v_log(x);
    vd drop = v_log_less_tangent(ratio, v_div(v_sub(x, a), a));
    drop =
        v_select(v_less(ratio, v_set(DBL_MIN)), v_add(v_sub(log_x, shape->log_a), v_set(1)), drop);
    return v_select(v_less(a, v_set(1)), v_sub(v_mul(a, log_x), x), v_mul(a, drop));
}

/* The sum of x^k / ((a + 1) ... (a + k)) from k = 0. */
RV_INLINE vd v_gamma_series(vd a, vd x)
{
    vd term = v_set(1), sum = term;
    for (int k = 1; k < GAMMA_MOST_TERMS; k++) {
        const vm going = v_less(v_set(GAMMA_LAST_TERM), term);
        if (!v_any(going))
            break;
        term = v_select(going, v_mul(term, v_div(x, v_add(a, v_set(k)))), v_set(0));
        sum = v_add(sum, term);
    }
    return sum;
}

/* Legendre's fraction 1 / (x + 1 - a + 1 (a - 1) / (x + 3 - a + ...)), by Steed's method, in the
 * lanes where `wanted` is 1 and not 0. */
RV_INLINE vd v_gamma_fraction(vd a, vd x, vd wanted)
{
    const vd gap = v_sub(x, a), first = v_add(gap, v_set(1));
    vd ratio = v_div(v_set(1), first), term = wanted, sum = v_set(1);
    for (int k = 1; k < GAMMA_MOST_TERMS; k++) {
        const vm going = v_less(v_set(GAMMA_LAST_TERM), v_abs(term));
        if (!v_any(going))
            break;
        const vd link = v_mul(v_mul(v_sub(v_set(k), a), ratio), v_set(k));
        ratio = v_div(v_set(1), v_sub(v_add(gap, v_set(2 * k + 1)), link));
        term = v_select(going, v_mul(term, v_mul(link, ratio)), v_set(0));
        sum = v_add(sum, term);
    }
    return v_div(sum, first);
}

/* log(P) for a < 1 and x < 2. Every part of it has a factor a, so Q keeps its precision too. */
RV_INLINE vd v_gamma_alternating(vd a, vd x)
{
    vd power = v_set(1), sum = v_set(0);
    for (int k = 1; k <= GAMMA_ALTERNATING_TERMS; k++) {
        power = v_mul(power, v_mul(x, v_set(-1. / k)));
        sum = v_add(sum, v_div(power, v_add(a, v_set(k))));
    }
    return v_add(v_muladd(a, v_log(x), v_log_reciprocal_factorial(a)), v_log1p(v_mul(a, sum)));
}

/* The tail beyond x as seen from a, over exp(exponent). With eta as the variable, the density is a
 * normal one times a power series, which is integrated by parts (Temme, 1979). */
RV_INLINE vd v_gamma_uniform(vd a, vd x, vd exponent)
{
    const vd z = v_sqrt(v_abs(v_add(exponent, exponent))), side = v_sub(x, a);
    const vd inverse = v_div(v_set(1), a), width = v_sqrt(inverse),
             eta = v_flip(v_mul(z, width), side);
    vd next = v_set(0), after_next = v_set(0), sum = v_set(0);
    for (int k = COUNT(GAMMA_UNIFORM) - 1; k >= 0; k--) {
        const vd b = v_muladd(after_next, v_mul(inverse, v_set(k + 2)), v_set(GAMMA_UNIFORM[k]));
        after_next = next, next = b;
        sum = v_muladd(sum, eta, b);
    }
    const vd excess = v_div(v_mul(sum, width), v_muladd(after_next, inverse, v_set(1)));
    return v_mul(v_add(v_mills(z), v_flip(excess, side)), v_set(0.3989422804014326779));
}

/* The log of Q where `side` has its sign bit set, and else of P, at a finite x with that exponent.
 */
RV_COLD vd v_log_gamma_tail_at(const gamma_shape *shape, vd x, vd exponent, vd side)
{
    enum { ALTERNATING, SERIES, FRACTION, UNIFORM };
    const vd a = shape->a, zero = v_set(0), one = v_set(1);
    const vd by_sum = v_select(v_less(a, one), v_set(ALTERNATING), v_set(SERIES));
    const vd nearness = v_select(v_less(a, v_set(GAMMA_UNIFORM_FROM)), v_neg(a), exponent);
    const vm before = v_less(x, v_add(v_max(a, one), one));
    const vd method = v_select(v_less(v_mul(a, v_set(-0.5)), nearness), v_set(UNIFORM),
                               v_select(before, by_sum, v_set(FRACTION)));
    const vm alternating = v_equal(method, v_set(ALTERNATING)),
             series = v_equal(method, v_set(SERIES));
    const vm fraction = v_equal(method, v_set(FRACTION)), uniform = v_equal(method, v_set(UNIFORM));

    vd factor = one;
    if (v_any(series))
        factor = v_gamma_series(a, v_select(series, x, zero));
    if (v_any(fraction))
        factor = v_select(fraction, v_gamma_fraction(a, x, v_select(fraction, one, zero)), factor);
    if (v_any(uniform))
        factor = v_select(uniform, v_gamma_uniform(a, x, exponent), factor);
    const vd constant = v_add(shape->constant, v_select(fraction, shape->log_a, zero));
    vd found = v_add(exponent, v_add(v_log(factor), v_select(uniform, zero, constant)));
    vd shortfall = zero;
    if (v_any(alternating)) {
        const vd raised = v_max(a, v_set(GAMMA_LEAST_SHAPE));
        found = v_select(alternating, v_gamma_alternating(raised, x), found);
        shortfall = v_select(alternating, v_min(v_sub(shape->log_a, v_log(raised)), zero), zero);
    }
    /* The sign bit is set where the tail found is not the one wanted. */
    const vd found_side = v_select(uniform, v_neg(v_sub(x, a)), v_select(before, one, v_neg(one)));
    const vm other = v_sign_set(v_flip(found_side, side));
    const vm scaled = v_less(v_select(v_less(zero, x), shortfall, zero), zero);
    if (v_any(scaled)) {
        const vd log_q = v_add(v_log_other_tail(found), shortfall);
        const vd usual = v_select(other, v_log_other_tail(found), found);
        return v_select(scaled, v_select(other, log_q, v_neg(v_exp(log_q))), usual);
    }
    return v_any(other) ? v_select(other, v_log_other_tail(found), found) : found;
}

/* log Q(a, x) in the lanes where `upper`, and log P(a, x) in the others. */
RV_INLINE vd v_log_gamma_tail(vd a, vd x, vm upper)
{
    const gamma_shape shape = v_gamma_shape(a);
    const vd side = v_select(upper, v_set(-1), v_set(1));
    const vd found = v_log_gamma_tail_at(&shape, x, v_gamma_exponent(&shape, x), side);
    return v_select(v_equal(x, v_set(INFINITY)), v_select(upper, v_neg(x), v_set(0)), found);
}

#endif
