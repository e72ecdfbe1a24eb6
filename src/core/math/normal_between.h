/* The quantile of a normal law on an interval, with no difference of cdf values.
 *
 * M(z) = sf(z) / pdf(z) is the Mills ratio. Distances are measured from the point of the interval
 * nearest the mean, c standard deviations from it, and masses in units of sf(c). The tail at
 * distance d is then exp(-g(d)), with g(d) = c d + d^2 / 2 - log(M(c + d) / M(c)).
 *
 * For the standard law, a quantile x is good to 8 ulps of max(|x|, 1).
 */
#include "math/coefficients/mills_ratio.h"

/* A bound whose log density is this far down counts as infinite. Just short of it, v_exp keeps to
 * its quick path. */
static const double FARTHEST_DROP = EXP_USUAL, CLAMPED_DROP = 699.9;
/* Below this d max(c, 1), 1 - beyond would lose three bits, and the series reaches rounding. */
static const double SHORT_INTERVAL = 0.125;
enum { SHORT_TERMS = 12 };
/* Below this w max(z, 1), what the step's series leaves out is 2^-48 / 9 of it. */
static const double SHORT_STEP = 0x1p-6;
/* 1 - g''(0) at the mean is 1 - 2 / pi. The rate at which it fades with e is fitted. */
static const double BEND_AT_MEAN = 0.36, BEND_FADING = 0.12;
/* Each cubes the error, so two take 2% to rounding. */
enum { HALLEY_STEPS = 2 };
/* Stands for an infinite distance, so that sums and products with 0 stay finite. */
static const double FARTHEST = 1e300;

/* Needs z >= 0. */
RV_INLINE vd v_mills(vd z)
{
    vd y = v_div(v_set(1), v_add(z, v_set(MILLS_CENTRE)));
    vd s = v_muladd(y, v_set(-2 * MILLS_CENTRE), v_set(1));
    return v_mul(y, v_polynomial(s, MILLS, COUNT(MILLS)));
}

/* log(pdf(c) / pdf(c + d)) */
RV_INLINE vd v_log_density_drop(vd c, vd d) { return v_mul(d, v_muladd(d, v_set(0.5), c)); }

/* The integral of pdf(c + s) / pdf(c) over a short [0, d], by its Hermite series. */
RV_INLINE vd v_short_normal_integral(vd c, vd d)
{
    vd cd = v_mul(c, d), d2 = v_mul(d, d), before = v_set(0), term = v_set(1), sum = term;
    for (int k = 1; k <= SHORT_TERMS; k++) {
        vd next = v_mul(v_muladd(cd, term, v_mul(d2, before)), v_set(-1. / k));
        before = term, term = next;
        sum = v_muladd(term, v_set(1. / (k + 1)), sum);
    }
    return v_mul(sum, d);
}

/* The d whose short integral from z is w, by the Taylor series of the normal quantile. */
RV_INLINE vd v_short_normal_step(vd z, vd w)
{
    vd p = v_mul(z, w), q = v_mul(w, w);
    static const double SERIES[4][8] = {
        {1, 1. / 2, 1. / 3, 1. / 4, 1. / 5, 1. / 6, 1. / 7, 1. / 8},
        {1. / 6, 7. / 24, 46. / 120, 326. / 720, 2556. / 5040, 22212. / 40320},
        {7. / 120, 127. / 720, 1740. / 5040, 22404. / 40320},
        {127. / 5040, 4369. / 40320}};
    vd sum = v_polynomial(p, SERIES[3], 2);
    sum = v_muladd(sum, q, v_polynomial(p, SERIES[2], 4));
    sum = v_muladd(sum, q, v_polynomial(p, SERIES[1], 6));
    return v_mul(w, v_muladd(sum, q, v_polynomial(p, SERIES[0], 8)));
}

typedef struct {
    vd within, beyond; /* the masses up to the bound and past it */
    vd density;        /* at the bound, over that at c */
} normal_side;

RV_INLINE normal_side v_normal_side(vd c, vd hazard, vd d)
{
    normal_side side = {v_set(1), v_set(0), v_set(0)};
    vd drop = v_log_density_drop(c, d);
    vm reached = v_less(drop, v_set(FARTHEST_DROP));
    if (!v_any(reached))
        return side;
    side.density = v_select(reached, v_exp(v_neg(v_min(drop, v_set(CLAMPED_DROP)))), v_set(0));
    side.beyond = v_mul(side.density, v_mul(v_mills(v_add(c, d)), hazard));
    side.within = v_sub(v_set(1), side.beyond);
    vm empty = v_equal(d, v_set(0));
    vm brief =
        v_less(v_select(empty, v_set(1), v_mul(d, v_max(c, v_set(1)))), v_set(SHORT_INTERVAL));
    if (v_any(brief))
        side.within = v_select(brief, v_mul(v_short_normal_integral(c, d), hazard), side.within);
    side.within = v_select(empty, v_set(0), side.within);
    return side;
}

/* Solves g(d) = e: a quadratic guess, within 2%, and two Halley steps. */
RV_INLINE vd v_normal_distance(vd c, vd mills, vd hazard, vd e)
{
    vd one = v_set(1), half = v_set(0.5), linear = v_mul(e, mills);
    /* g'' rises from 2 / pi at the mean towards 1. */
    vd bend = v_sub(
        one, v_div(v_set(BEND_AT_MEAN), v_muladd(e, v_set(BEND_FADING), v_muladd(c, c, one))));
    vd root = v_sqrt(v_muladd(v_mul(bend, mills), v_add(linear, linear), one));
    vd d = v_div(v_add(linear, linear), v_add(one, root));
    for (int step = 0; step < HALLEY_STEPS; step++) {
        vd z = v_add(c, d), m = v_mills(z);
        vd g = v_sub(v_log_density_drop(c, d), v_log(v_mul(m, hazard)));
        vd excess = v_sub(g, e), curve = v_sub(one, v_mul(z, m));
        d = v_sub(d, v_div(v_mul(excess, m), v_sub(one, v_mul(v_mul(half, excess), curve))));
    }
    return v_select(v_equal(e, v_set(0)), e, v_max(d, v_set(0)));
}

RV_INLINE vd v_normal_between(vd t, vd loc, vd scale, vd low, vd high)
{
    /* `near` is the bound that t counts from, and `far` the other. */
    vm upper = v_sign_set(t);
    vd near = v_select(upper, high, low), far = v_select(upper, low, high);
    vd origin = v_min(v_max(loc, low), high), huge = v_set(FARTHEST);
    vd c = v_min(v_div(v_abs(v_sub(origin, loc)), scale), huge);
    vd to_near = v_min(v_div(v_abs(v_sub(near, origin)), scale), huge);
    vd to_far = v_min(v_div(v_abs(v_sub(far, origin)), scale), huge);
    vd mills = v_mills(c), hazard = v_div(v_set(1), mills);
    normal_side first = v_normal_side(c, hazard, to_near),
                second = v_normal_side(c, hazard, to_far);

    vd mass = v_mul(v_abs(t), v_add(first.within, second.within));
    vd past_origin = v_sub(mass, first.within);
    vm before_origin = v_less(past_origin, v_set(0));
    vd tail = v_select(before_origin, v_add(first.beyond, mass), v_sub(v_set(1), past_origin));
    vd d = v_normal_distance(c, mills, hazard, v_abs(v_log(tail)));
    vd x = v_muladd(v_flip(v_select(before_origin, v_neg(d), d), t), scale, origin);

    /* Close to the bound, the tail has lost the digits that place the draw. */
    vd w = v_mul(mass, mills), reach = v_add(c, to_near);
    vm close = v_less(v_mul(w, v_max(reach, v_set(1))), v_mul(first.density, v_set(SHORT_STEP)));
    if (v_any(close)) {
        vd z = v_select(v_equal(to_near, v_set(0)), reach, v_neg(reach));
        vd step = v_short_normal_step(z, v_div(w, first.density));
        x = v_select(close, v_muladd(v_flip(step, t), scale, near), x);
    }
    return v_min(v_max(x, low), high);
}
