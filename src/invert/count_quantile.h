/* Quantiles of the Poisson, binomial and negative binomial laws.
 *
 * A search over the tails defines the answer. Two short cuts give it where they are sure of it: a
 * sum of the pmf for narrow laws, and for the others an expansion with a bound on its error, as in
 * Giles, "Algorithm 955" (2016).
 */
#include "invert/count_search.h"
#include "invert/normal_quantile.h"
#include "math/count_expansion.h"

/* A law is summed if it is further from normal than a Poisson law of mean 25, and no wider than
 * this. Past either limit, the other way is quicker. */
#define SUMMED_ROUGHNESS 0.2
#define SUMMED_DEVIATION 256
enum { MOST_SUMMED = 4096 };
/* Several times COUNT_TIE and the rounding of the longest sum. */
#define SUM_DOUBT 0x1p-37
/* Several times what COUNT_TIE and the error of the normal quantile move a standard score. */
#define SCORE_DOUBT 0x1p-38

/* pmf(0) = exp(log_first), and pmf(k + 1) = pmf(k) (start + slope k) / (k + 1). */
typedef struct {
    vd log_first, start, slope;
} count_recurrence;

typedef struct {
    int parameters; /* one or two */
    count_moments (*moments)(const vd *parameters);
    vd (*summed)(vd t, const vd *parameters); /* NaN where it is not sure */
    vd (*searched)(vd t, vd guess, const vd *parameters);
} count_family;

/* The quantile, or NaN where t is too near a step of the cdf or too far out. */
RV_INLINE vd v_summed_quantile(vd t, count_recurrence law)
{
    const vd zero = v_set(0), one = v_set(1), u = v_uniform(t), doubt = v_mul(u, v_set(SUM_DOUBT));
    /* The sum might never pass a u this near 1. */
    vm within_reach = v_less(u, v_set(1 - 2 * SUM_DOUBT));
    vd term = v_exp(law.log_first), left = v_select(within_reach, v_sub(u, term), zero);
    vd count = zero, nearest = v_abs(left);
    for (int k = 0; k < MOST_SUMMED; k++) {
        vm going = v_less(zero, left);
        if (!v_any(going))
            break;
        count = v_add(count, v_select(going, one, zero));
        vd ratio = v_mul(v_muladd(law.slope, v_set(k), law.start), v_set(1. / (k + 1)));
        /* A finished lane stops, and so never works on subnormal terms. */
        term = v_mul(v_select(going, term, zero), ratio);
        left = v_sub(left, term), nearest = v_min(v_abs(left), nearest);
    }
    nearest = v_select(v_less(zero, left), zero, nearest);
    return v_select(v_less(doubt, nearest), count, v_set(NAN));
}

/* The least whole float that is at least the sum of two whole floats, if that is not negative. */
RV_INLINE vd v_count_sum(vd larger, vd smaller)
{
    vd sum = v_add(larger, smaller);
    vm rounded_down = v_less(v_sub(sum, larger), smaller);
    return v_add(sum, v_select(rounded_down, v_count_spacing(sum), v_set(0)));
}

/* The quantile at the normal score w, or NaN where the expansion leaves it in doubt. */
RV_INLINE vd v_expanded_quantile(vd w, const count_moments *law)
{
    vd base = v_floor(law->mean), start = v_add(v_sub(law->mean, base), law->mean_lost);
    vd x = v_muladd(law->deviation, v_add(w, v_count_correction(w, law)), v_sub(start, v_set(0.5)));
    vd doubt = v_mul(law->deviation, v_add(v_count_correction_error(w, law), v_set(SCORE_DOUBT)));
    vd steps = v_ceil(v_sub(x, doubt));
    return v_select(v_less(v_add(x, doubt), steps), v_count_sum(base, steps), v_set(NAN));
}

/* Where a search starts. Beyond its reach the expansion is worse than none. */
RV_INLINE vd v_count_guess(vd w, const count_moments *law)
{
    vm reached = v_less(v_mul(v_abs(w), law->roughness), v_set(2));
    vd score = v_add(w, v_select(reached, v_count_correction(w, law), v_set(0)));
    return v_muladd(law->deviation, score, law->mean);
}

/* Appends the lanes of the vector at entry i that are set in `lanes` and come before entry n. */
RV_INLINE size_t list_lanes(uint16_t *which, size_t count, unsigned lanes, size_t i, size_t n)
{
    for (lanes &= n - i < V_LANES ? (1u << (n - i)) - 1 : ~0u; lanes; lanes &= lanes - 1)
        which[count++] = (uint16_t)(i + rv_lowest_set_bit(lanes));
    return count;
}

/* The routine for the quantile of a family: in[0] holds the signed tails. */
RV_INLINE void count_quantiles(count_family family, const double *const *in, double *out, size_t n)
{
    const double *t = in[0], *first = in[1], *second = in[family.parameters];
    RV_ALIGNED double score[RV_BLOCK];
    uint16_t which[RV_BLOCK];
    size_t count = 0;

    normal_quantile(NULL, t, score, n, NULL);
    for (size_t i = 0; i < n; i += V_LANES) {
        const vd parameters[] = {v_load(first + i), v_load(second + i)};
        const count_moments law = family.moments(parameters);
        unsigned summed = v_mask_bits(v_less(v_set(SUMMED_ROUGHNESS), law.roughness)) &
                          v_mask_bits(v_less(law.deviation, v_set(SUMMED_DEVIATION)));
        v_store(out + i, v_expanded_quantile(v_load(score + i), &law));
        count = list_lanes(which, count, summed, i, n);
    }
    for (size_t k = 0; k < count; k += V_LANES) {
        const uint16_t *some = which + k;
        const size_t left = count - k;
        const vd parameters[] = {v_load_listed(first, some, left),
                                 v_load_listed(second, some, left)};
        v_store_listed(out, some, left, family.summed(v_load_listed(t, some, left), parameters));
    }

    count = 0;
    for (size_t i = 0; i < n; i += V_LANES)
        count = list_lanes(which, count, v_mask_bits(v_is_nan(v_load(out + i))), i, n);
    for (size_t k = 0; k < count; k += V_LANES) {
        const uint16_t *some = which + k;
        const size_t left = count - k;
        const vd parameters[] = {v_load_listed(first, some, left),
                                 v_load_listed(second, some, left)};
        const count_moments law = family.moments(parameters);
        vd guess = v_count_guess(v_load_listed(score, some, left), &law);
        v_store_listed(out, some, left,
                       family.searched(v_load_listed(t, some, left), guess, parameters));
    }
}
