/* The noncentral chi-square and F laws: gamma or beta laws of shape a + j, where j is Poisson.
 *
 * With weights w(j) and tails T(j), the terms w T form a bell in j that is no wider than a Poisson
 * law about its peak. A narrow bell is summed by the recurrence T(j + 1) = T(j) -+ g(j), in the
 * direction in which that adds. A wide one is smooth, so a few dozen terms at a stride give its
 * sum. The density of the logarithm of the variable is the sum of w g (a + j).
 *
 * The file that includes this first defines IS_F, and afterwards central_at.
 */
#include "math/tail_solver.h"

/* Terms count within this many roots of the peak's index, and this many more above it. */
static const double BELL_ROOTS = 9.5, BELL_EXTRA = 14;
/* Past this peak, the recurrence is slower than the stride. */
static const double LAST_RECURRED_PEAK = 2500;
/* The bell's deviation is at least sqrt(peak / 2), so this stride errs by exp(-4 pi^2). */
static const double STRIDE_IN_ROOTS = 0.5;
/* No bell needs more terms, by either method. */
enum { MOST_RECURRED = 1000, MOST_STRIDES = 100 };
/* Below this, or for F above its inverse, the outer tail is a pure power of the variable. */
static const double POWER_LAW_FROM = 1e-280;

typedef struct {
    vd a, b, mean; /* half of dfnum, dfden and nonc */
    vd unit;       /* times the variable, it gives the gamma variable or the beta law's odds */
} noncentral;

/* g(j + 1) / g(j) = (p + q (a + j)) / (a + j + 1). For F, q is the beta variable and y = 1 - q. */
typedef struct {
    vd p, q, y;
} place;

typedef struct {
    vd log_tail, log_gap; /* of T and g */
} central;

RV_COLD central central_at(const noncentral *law, const place *at, vd shape, vm upper);

/* log(w), where excess = mean - j. */
RV_COLD vd log_weight(vd j, vd mean, vd excess)
{
    const vd count = v_max(j, v_set(1)), log_count = v_log(count), ratio = v_div(mean, count);
    vd drop = v_log_less_tangent(ratio, v_div(excess, count));
    const vm underflowed = v_less(ratio, v_set(DBL_MIN));
    if (v_any(underflowed))
        drop = v_select(underflowed, v_add(v_sub(v_log(mean), log_count), v_set(1)), drop);
    const vd rest =
        v_add(v_stirling(count), v_muladd(log_count, v_set(0.5), v_set(LOG_ROOT_TWO_PI)));
    return v_select(v_less(j, count), v_neg(mean), v_sub(v_mul(count, drop), rest));
}

/* Where the density's terms peak: the root of j (a + j) = mean (p + q (a + j)). */
RV_COLD vd density_peak(const noncentral *law, const place *at)
{
    const vd linear = v_mul(v_sub(law->a, v_mul(law->mean, at->q)), v_set(0.5));
    const vd root = v_mul(v_sqrt(law->mean), v_sqrt(v_muladd(at->q, law->a, at->p)));
    const vd size = v_max(v_abs(linear), root), u = v_div(linear, size), v = v_div(root, size);
    const vd sum = v_muladd(size, v_sqrt(v_muladd(u, u, v_mul(v, v))), v_abs(linear));
    return v_select(v_less(v_set(0), linear), v_mul(root, v_div(root, sum)), sum);
}

RV_INLINE tail_point point_of(const place *at, vd log_tail, vd log_height, vd mean_shape)
{
    tail_point point = {log_tail, log_height, v_sub(v_mul(mean_shape, at->y), at->p)};
    return point;
}

/* Sums the terms from `first` to `last`. The bend is not finite if that overflowed. */
RV_COLD tail_point by_recurrence(const noncentral *law, const place *at, vm upper, vd first,
                                 vd last)
{
    const vd one = v_set(1), zero = v_set(0), mean = law->mean, count = v_sub(last, first);
    const vd direction = v_select(upper, one, v_set(-1));
    vd j = v_select(upper, first, last), shape = v_add(law->a, j);
    const central start = central_at(law, at, shape, upper);
    const vd log_unit = v_add(start.log_tail, log_weight(j, mean, v_sub(mean, j)));
    vd term = one, gap = v_exp(v_sub(start.log_gap, start.log_tail));
    vd tail = term, height = v_mul(gap, shape), moment = v_mul(height, j);
    for (int k = 0; k < MOST_RECURRED; k++) {
        const vm going = v_less(v_set(k), count);
        if (!v_any(going))
            break;
        const vd next = v_add(j, direction), above = v_max(j, next);
        const vd rise = v_muladd(at->q, v_add(law->a, v_min(j, next)), at->p),
                 fall = v_add(law->a, above);
        const vd weight = v_select(
            going, v_div(v_select(upper, mean, above), v_select(upper, above, mean)), zero);
        const vd ratio =
            v_select(going, v_div(v_select(upper, rise, fall), v_select(upper, fall, rise)), zero);
        const vd carried = v_mul(gap, weight);
        gap = v_mul(carried, ratio), j = next;
        term = v_muladd(term, weight, v_select(upper, carried, gap));
        const vd part = v_mul(gap, v_add(law->a, j));
        tail = v_select(going, v_add(tail, term), tail);
        height = v_select(going, v_add(height, part), height);
        moment = v_select(going, v_muladd(part, j, moment), moment);
    }
    const vd shift = v_div(moment, v_max(height, v_set(DBL_MIN)));
    const vd nan_if_overflowed = v_mul(v_add(tail, height), zero);
    return point_of(at, v_add(log_unit, v_log(tail)), v_add(log_unit, v_log(height)),
                    v_add(v_add(law->a, shift), nan_if_overflowed));
}

RV_COLD tail_point by_strides(const noncentral *law, const place *at, vm upper, vd peak, vd before,
                              vd after)
{
    const vd stride = v_max(v_floor(v_mul(v_sqrt(peak), v_set(STRIDE_IN_ROOTS))), v_set(1));
    vd tail = v_set(-INFINITY), height = tail, mean_offset = v_set(0), offset = v_neg(before);
    for (int k = 0; k < MOST_STRIDES; k++, offset = v_add(offset, stride)) {
        const vm going = v_less(offset, v_add(after, v_set(1)));
        if (!v_any(going))
            break;
        /* j may be rounded, but its distance from the mean is not. */
        const vd j = v_add(peak, offset), shape = v_add(law->a, j);
        const vd weight = log_weight(j, law->mean, v_sub(v_sub(law->mean, peak), offset));
        const central here = central_at(law, at, shape, upper);
        const vd term = v_add(weight, here.log_tail);
        const vd part = v_add(weight, v_add(here.log_gap, v_log(shape)));
        tail = v_select(going, v_log_of_sum(tail, term), tail);
        height = v_select(going, v_log_of_sum(height, part), height);
        const vd share = v_select(going, v_max(v_exp(v_sub(part, height)), v_set(0)), v_set(0));
        mean_offset =
            v_select(going, v_muladd(share, v_sub(offset, mean_offset), mean_offset), mean_offset);
    }
    return point_of(at, v_add(tail, v_log(stride)), v_add(height, v_log(stride)),
                    v_add(law->a, v_add(peak, mean_offset)));
}

RV_INLINE tail_point either_point(vm chosen, tail_point yes, tail_point no)
{
    tail_point point = {v_select(chosen, yes.log_tail, no.log_tail),
                        v_select(chosen, yes.log_height, no.log_height),
                        v_select(chosen, yes.bend, no.bend)};
    return point;
}

/* The height is right only for the tail that lies beyond the density's peak, or close to it. */
RV_COLD tail_point mixture_at(const noncentral *law, const place *at, vm upper)
{
    const vd zero = v_set(0), likeliest = density_peak(law, at);
    const vd peak =
        v_floor(v_select(upper, v_max(likeliest, law->mean), v_min(likeliest, law->mean)));
    const vd reach = v_ceil(v_mul(v_sqrt(v_add(peak, v_set(0.5))), v_set(BELL_ROOTS)));
    const vd before = v_min(reach, peak),
             after = v_select(v_less(zero, law->mean), v_add(reach, v_set(BELL_EXTRA)), zero);
    const vm narrow = v_less(peak, v_set(LAST_RECURRED_PEAK));
    tail_point point = {zero, zero, zero};
    if (v_any(narrow))
        point = by_recurrence(law, at, upper, v_select(narrow, v_sub(peak, before), zero),
                              v_select(narrow, v_add(peak, after), zero));
    const vm done = v_both(narrow, v_less(v_abs(point.bend), v_set(INFINITY)));
    if (v_all(done))
        return point;
    return either_point(
        done, point,
        by_strides(law, at, upper, peak, before, v_select(done, v_set(-INFINITY), after)));
}

/* Sets the place of x, held short of the power laws. Returns the log of how far x is beyond it. */
RV_COLD vd locate(const noncentral *law, vd x, place *at)
{
    const vd one = v_set(1), scaled = v_mul(x, law->unit);
    const vd held =
        v_min(v_max(scaled, v_set(POWER_LAW_FROM)), v_set(IS_F ? 1 / POWER_LAW_FROM : DBL_MAX));
    at->p = held, at->q = v_set(0), at->y = one;
    if (IS_F) {
        at->y = v_div(one, v_add(held, one)), at->q = v_div(held, v_add(held, one));
        at->p = v_mul(at->q, law->b);
    }
    const vm inside = v_equal(held, scaled);
    if (v_all(inside))
        return v_set(0);
    return v_select(inside, v_set(0), v_sub(v_add(v_log(x), v_log(law->unit)), v_log(held)));
}

/* The slope of the log height in log(x), on the power law that `beyond` points to. */
RV_INLINE vd outer_power(const noncentral *law, vd beyond)
{
    return v_select(v_sign_set(beyond), law->a, v_neg(law->b));
}

RV_COLD tail_point noncentral_at(const void *parameters, vd x, vm upper)
{
    const noncentral *law = parameters;
    place at;
    const vd beyond = locate(law, x, &at), zero = v_set(0);
    const tail_point held = mixture_at(law, &at, upper);
    const vm outside = v_less(zero, v_abs(beyond));
    if (!v_any(outside))
        return held;
    /* The outer tail shrinks by a factor, and the other gains what it loses. */
    const vd power = outer_power(law, beyond), shrink = v_mul(power, beyond);
    const vd lost = v_log(v_mul(v_expm1(v_min(held.log_tail, zero)), v_expm1(shrink)));
    const vm outer = v_sign_set(v_select(upper, v_neg(beyond), beyond));
    const tail_point moved = {
        v_select(outer, v_add(held.log_tail, shrink), v_log_of_sum(held.log_tail, lost)),
        v_add(held.log_height, shrink), power};
    return either_point(outside, moved, held);
}

RV_INLINE noncentral law_of(vd dfnum, vd dfden, vd nonc)
{
    const vd half = v_set(0.5);
    noncentral law = {v_mul(dfnum, half), v_mul(dfden, half), v_mul(nonc, half),
                      IS_F ? v_div(dfnum, dfden) : half};
    return law;
}

/* Wilson and Hilferty's quantile at the score z, for a gamma law of mean 1 and this variance. */
RV_INLINE vd rough_gamma(vd variance, vd z)
{
    const vd root = v_muladd(v_mul(z, v_sqrt(variance)), v_set(1. / 3),
                             v_muladd(variance, v_set(-1. / 9), v_set(1)));
    const vd positive = v_max(root, v_set(0.1));
    return v_mul(positive, v_mul(positive, positive));
}

RV_COLD vd noncentral_quantile(vd t, vd dfnum, vd dfden, vd nonc)
{
    const noncentral law = law_of(dfnum, dfden, nonc);
    const vd target = v_log(v_abs(t)), z = v_flip(v_rough_score(target), v_neg(t));
    /* The guess takes the numerator as the gamma law that has its mean and variance. */
    const vd centre = v_add(law.a, law.mean),
             above = v_div(v_div(v_add(centre, law.mean), centre), centre);
    const vd below = IS_F ? v_div(v_set(1), law.b) : v_set(0), both = v_add(above, below);
    const vd ratio = v_div(rough_gamma(above, v_mul(z, v_sqrt(v_div(above, both)))),
                           rough_gamma(below, v_mul(v_neg(z), v_sqrt(v_div(below, both)))));
    const vd guess = v_mul(ratio, IS_F ? v_div(centre, law.a) : v_add(centre, centre));
    return v_solve_tail(noncentral_at, &law, target, v_sign_set(t), v_set(0), v_set(INFINITY),
                        guess);
}

/* The upper tail at -x where x has its sign bit set: there is no room for a fifth argument. */
RV_COLD vd noncentral_log_tail(vd x, vd dfnum, vd dfden, vd nonc)
{
    const noncentral law = law_of(dfnum, dfden, nonc);
    return v_careful_log_tail(noncentral_at, &law, v_abs(x), v_sign_set(x));
}

RV_COLD vd noncentral_log_density(vd x, vd dfnum, vd dfden, vd nonc)
{
    const noncentral law = law_of(dfnum, dfden, nonc);
    place at;
    const vd beyond = locate(&law, x, &at), zero = v_set(0);
    const vm upper = v_less(v_mul(at.y, v_add(law.a, law.mean)), at.p);
    const vd height = mixture_at(&law, &at, upper).log_height;
    const vd power = v_sub(outer_power(&law, beyond), v_set(1));
    const vd log_held =
        v_select(v_equal(beyond, zero), v_log(x),
                 v_sub(v_flip(v_neg(v_log(v_set(POWER_LAW_FROM))), beyond), v_log(law.unit)));
    return v_add(v_sub(height, log_held),
                 v_select(v_equal(power, zero), zero, v_mul(power, beyond)));
}
