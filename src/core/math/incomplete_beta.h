/* The tails of the beta law as logarithms, for shapes in (0, 1e300], in bounded time. The error is
 * under 1e-12 times the larger of 1 and the result's size.
 *
 * Of x and y = 1 - x, the smaller is taken as exact. The tail on the far side from the middle of
 * the law is found as a multiple of the height x^a y^b / B(a, b), which is the density of the log
 * odds. The other tail is its complement. */
#ifndef RV_INCOMPLETE_BETA_H
#define RV_INCOMPLETE_BETA_H

#include "math/incomplete_gamma.h"

/* Near the mean the continued fraction needs more terms as the smaller shape grows. From this
 * shape on, and within so many standard deviations, a quadrature is cheaper. */
#define BETA_LARGE_SHAPE 1000
#define BETA_CENTRAL 3
/* Below this shape a tail can be so near 1 that its complement needs a series of its own. */
#define BETA_SMALL_SHAPE 0.25
/* The longest sum has about 100 terms. */
#define BETA_MOST_TERMS 400
#define BETA_EXACT 0x1p-53
/* The quadrature ends where a normal density would have fallen by exp(-40). */
#define BETA_LAST_DROP 40

typedef struct {
    vd a, b;
    vd log_peak; /* the log height at the mean */
    vd log_beta; /* log B(a, b) where the height may be taken plainly from it, and NaN elsewhere */
} beta_shapes;

/* The logarithms still hold where x or y has underflowed. */
typedef struct {
    vd x, y, log_x, log_y;
} beta_point;

typedef struct {
    vd log_tail, log_height;
    vd shortfall; /* a - (a + b) x, which is the slope of the log height in the log odds */
} beta_reading;

RV_COLD vd v_beta_stirling(vd a) { return v_stirling(a); }

RV_INLINE beta_shapes v_beta_shapes(vd a, vd b)
{
    vd n = v_add(a, b);
    vd remainders = v_sub(v_add(v_beta_stirling(a), v_beta_stirling(b)), v_beta_stirling(n));
    vd log_variance = v_log(v_mul(v_min(a, b), v_div(v_max(a, b), n)));
    beta_shapes shapes = {
        a, b, v_sub(v_muladd(log_variance, v_set(0.5), v_set(-LOG_ROOT_TWO_PI)), remainders),
        v_set(NAN)};
    return shapes;
}

RV_INLINE beta_point v_beta_point(vd x, vd y)
{
    vm left = v_less(x, y);
    vd least = v_select(left, x, y), log_least = v_log(least), log_most = v_log1p(v_neg(least));
    beta_point at = {x, y, v_select(left, log_least, log_most),
                     v_select(left, log_most, log_least)};
    return at;
}

/* a - (a + b) x, with no rounding before the terms cancel. */
RV_INLINE vd v_beta_shortfall(vd a, vd b, vd x, vd y)
{
    vm left = v_less(x, y);
    vd n = v_add(a, b), lost = v_sub(v_min(a, b), v_sub(n, v_max(a, b)));
    vd signed_least = v_select(left, v_neg(x), y);
    return v_muladd(lost, signed_least, v_fma(n, signed_least, v_select(left, a, v_neg(b))));
}

/* a log(n x / a) - excess, where excess = n x - a. */
RV_COLD vd v_beta_deviance(vd a, vd n, vd x, vd log_x, vd excess)
{
    vd ratio = v_div(v_mul(n, x), a);
    vd usual = v_mul(a, v_log_less_tangent(ratio, v_div(excess, a)));
    vd least = v_min(v_min(x, v_mul(n, x)), v_min(ratio, v_div(v_set(1), ratio)));
    vm lost = v_less(least, v_set(DBL_MIN));
    if (!v_any(lost))
        return usual;
    /* A subnormal x still has digits that count when n is huge. */
    vm far = v_less(v_set(0.5), v_select(lost, v_abs(v_sub(ratio, v_set(1))), v_set(0)));
    vd log_ratio = v_add(log_x, v_sub(v_log(n), v_log(a)));
    return v_select(far, v_sub(v_mul(a, log_ratio), excess), usual);
}

RV_INLINE vd v_beta_log_height(const beta_shapes *shapes, const beta_point *at, vd shortfall)
{
    vd plain = v_muladd(shapes->a, at->log_x, v_mul(shapes->b, at->log_y));
    vm careful = v_is_nan(shapes->log_beta);
    plain = v_sub(plain, shapes->log_beta);
    if (!v_any(careful))
        return plain;
    vd n = v_add(shapes->a, shapes->b);
    vd drop = v_add(v_beta_deviance(shapes->a, n, at->x, at->log_x, v_neg(shortfall)),
                    v_beta_deviance(shapes->b, n, at->y, at->log_y, shortfall));
    return v_select(careful, v_add(drop, shapes->log_peak), plain);
}

/* height / (a I_x(a, b)) for x <= (a + 1) / (a + b + 2), by the even part of the usual continued
 * fraction, whose terms do not cancel, summed by Steed's method. Lanes in `skip` are not waited
 * for. */
RV_COLD vd v_beta_fraction(vd a, vd b, vd x, vd y, vd shortfall, vm skip, double precision)
{
    const vd one = v_set(1), zero = v_set(0);
    vd n = v_add(a, b), start = v_add(shortfall, one), stride = v_add(y, one);
    vd inverse = v_div(one, v_add(a, one)), sum = v_mul(start, inverse);
    vd term = v_select(skip, zero, v_set(-1)), ratio = one, rise = one;
    for (int k = 1; k <= BETA_MOST_TERMS; k++) {
        vd m = v_set(k), shared = v_mul(v_mul(v_mul(v_sub(b, m), x), inverse), m);
        vd above = v_mul(v_mul(v_mul(v_add(n, v_set(k - 1)), x), v_mul(rise, inverse)), shared);
        rise = v_add(a, m), inverse = v_div(one, v_add(a, v_set(2 * k + 1)));
        vd below = v_muladd(v_mul(rise, inverse), v_muladd(m, stride, start), v_add(m, shared));
        vd carried = v_mul(above, ratio);
        ratio = v_div(one, k == 1 ? below : v_add(below, carried));
        term = v_mul(v_neg(term), v_mul(carried, ratio));
        vm going = v_less(v_mul(sum, v_set(precision)), v_abs(term));
        if (!v_any(going))
            break;
        sum = v_select(going, v_add(sum, term), sum), term = v_select(going, term, zero);
    }
    return sum;
}

/* exp(u) - 1 - u for |u| < 1/2. */
RV_INLINE vd v_exp_less_tangent(vd u)
{
    static const double TAYLOR[] = {1. / 2,       1. / 6,        1. / 24,        1. / 120,
                                    1. / 720,     1. / 5040,     1. / 40320,     1. / 362880,
                                    1. / 3628800, 1. / 39916800, 1. / 479001600, 1. / 6227020800};
    return v_mul(v_mul(u, u), v_polynomial(u, TAYLOR, COUNT(TAYLOR)));
}

/* I_x(a, b) / height for large shapes, by Gauss-Legendre quadrature over the log odds. */
RV_COLD vd v_beta_quadrature(vd n, vd x, vd y, vd shortfall)
{
    /* The positive roots of the Legendre polynomial of degree 24, and half their weights. */
    static const double RULE[][2] = {
        {0.06405689286260563, 0.06396909767337608}, {0.1911188674736163, 0.06291872817341415},
        {0.3150426796961634, 0.060835236463901696}, {0.4337935076260451, 0.0577528340268628},
        {0.5454214713888396, 0.05372213505798282},  {0.6480936519369755, 0.04880932605205694},
        {0.7401241915785544, 0.04309508076597664},  {0.820001985973903, 0.03667324070554015},
        {0.8864155270044011, 0.02964929245771839},  {0.9382745520027328, 0.022138719408709904},
        {0.9747285559713095, 0.014265694314466832}, {0.9951872199970213, 0.0061706148999936}};
    vd variance = v_mul(v_mul(n, x), y), deviation = v_sqrt(variance), sum = v_set(0);
    vd z = v_div(shortfall, deviation);
    vd length = v_div(v_sub(v_sqrt(v_muladd(z, z, v_set(2 * BETA_LAST_DROP))), z), deviation);
    for (int k = 0; k < 2 * COUNT(RULE); k++) {
        vd h = v_mul(length, v_set(0.5 + (k % 2 ? 0.5 : -0.5) * RULE[k / 2][0]));
        vd bend = v_muladd(y, v_exp_less_tangent(v_mul(x, h)),
                           v_mul(x, v_exp_less_tangent(v_neg(v_mul(y, h)))));
        vd drop = v_muladd(n, v_log1p(bend), v_mul(shortfall, h));
        sum = v_muladd(v_exp(v_neg(drop)), v_set(RULE[k / 2][1]), sum);
    }
    return v_mul(sum, length);
}

/* log(Gamma(b + a) / Gamma(b)) for b >= 1 and a small a, with an error in proportion to a. */
RV_COLD vd v_log_gamma_rise(vd b, vd a)
{
    static const double BERNOULLI[] = {1. / 12,   -1. / 360,      1. / 1260, -1. / 1680,
                                       1. / 1188, -691. / 360360, 1. / 156};
    const vd one = v_set(1);
    vd growth = v_set(0); /* the product of 1 + a / (b + k), less 1 */
    for (int k = 0; k < STIRLING_FROM; k++, b = v_add(b, one))
        growth = v_muladd(v_div(a, b), v_add(growth, one), growth);
    /* Stirling's series at p and q, subtracted term by term: slope is (p^k - q^k) / (p - q). */
    vd p = v_div(one, b), q = v_div(one, v_add(b, a)), slope = one, power = q, series = v_set(0);
    for (int k = 0; k < COUNT(BERNOULLI); k++) {
        series = v_muladd(slope, v_set(BERNOULLI[k]), series);
        slope = v_muladd(slope, v_mul(p, p), v_mul(power, v_add(p, q)));
        power = v_mul(power, v_mul(q, q));
    }
    vd d = v_mul(a, p), bend = v_log_less_tangent(v_add(d, one), d);
    vd rate = v_sub(v_log(v_add(b, a)), v_mul(p, v_muladd(q, series, v_set(0.5))));
    return v_sub(v_muladd(a, rate, v_mul(v_sub(b, v_set(0.5)), bend)), v_log1p(growth));
}

/* log(I_x(a, b)) by its power series, with an error in proportion to a small a. */
RV_COLD vd v_beta_series(vd a, vd b, vd x, vd log_x, vm wanted)
{
    const vd one = v_set(1), zero = v_set(0);
    vd term = v_select(wanted, one, zero), sum = zero;
    for (int k = 1; k <= BETA_MOST_TERMS; k++) {
        term = v_mul(term, v_mul(v_mul(v_sub(v_set(k), b), x), v_set(1. / k)));
        vm going = v_less(v_set(0x1p-53), v_abs(term));
        if (!v_any(going))
            break;
        term = v_select(going, term, zero);
        sum = v_add(sum, v_div(term, v_add(a, v_set(k))));
    }
    vd gammas = v_add(v_log_gamma_rise(v_add(b, one), a), v_log_reciprocal_factorial(a));
    /* The log of (a + b) / b, which for a subnormal b may be too large to form. */
    vd odds = v_div(a, b);
    vd share = v_select(v_less(odds, v_set(INFINITY)), v_log1p(odds), v_sub(v_log(a), v_log(b)));
    return v_add(v_sub(v_muladd(a, log_x, gammas), share), v_log1p(v_mul(a, sum)));
}

/* The shortfall is the caller's to give, since it may know more digits of it than x holds.
 * The continued fraction ends with the term that is `precision` of its sum. */
RV_COLD beta_reading v_beta_reading(const beta_shapes *shapes, const beta_point *at, vd shortfall,
                                    vm upper, double precision)
{
    const vd one = v_set(1), zero = v_set(0);
    beta_reading found = {zero, v_beta_log_height(shapes, at, shortfall), shortfall};
    /* Mirror the law so that the far tail is the lower. */
    vm mirrored = v_less(shortfall, v_sub(at->x, at->y));
    vd a = v_select(mirrored, shapes->b, shapes->a), b = v_select(mirrored, shapes->a, shapes->b);
    vd x = v_select(mirrored, at->y, at->x), y = v_select(mirrored, at->x, at->y);
    shortfall = v_select(mirrored, v_neg(shortfall), shortfall);
    vm far = v_equal(v_select(mirrored, one, zero), v_select(upper, one, zero));

    vd n = v_add(a, b), reach = v_mul(v_sqrt(v_mul(v_mul(n, x), y)), v_set(BETA_CENTRAL));
    vm moderate = v_less(v_min(a, b), v_set(BETA_LARGE_SHAPE));
    vm central = v_less(shortfall, v_select(moderate, v_set(-INFINITY), reach));
    vd fraction = v_beta_fraction(a, b, x, y, shortfall, central, precision),
       hazard = v_mul(a, fraction);
    if (v_any(central))
        hazard = v_select(central, v_div(one, v_beta_quadrature(n, x, y, shortfall)), hazard);
    vd log_far = v_sub(found.log_height, v_log(hazard));
    vm small = v_less(a, v_set(BETA_SMALL_SHAPE));
    if (v_any(small)) {
        vd log_x = v_select(mirrored, at->log_y, at->log_x);
        log_far = v_select(small, v_beta_series(a, b, x, log_x, small), log_far);
    }
    log_far = v_select(v_less(zero, log_far), zero, log_far);
    found.log_tail = v_all(far) ? log_far : v_select(far, log_far, v_log_other_tail(log_far));
    return found;
}

/* log(1 - I_x(a, b)) where `upper`, and log(I_x(a, b)) elsewhere. */
RV_INLINE vd v_log_beta_tail(vd a, vd b, vd x, vd y, vm upper)
{
    beta_shapes shapes = v_beta_shapes(a, b);
    beta_point at = v_beta_point(x, y);
    return v_beta_reading(&shapes, &at, v_beta_shortfall(a, b, x, y), upper, BETA_EXACT).log_tail;
}

#endif
