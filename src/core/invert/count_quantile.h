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
/* Laws rougher than this have short sums, and share vectors so that they wait for no long one. */
#define SHORT_SUM_ROUGHNESS 0.55
enum { MOST_SUMMED = 4096, SUMMED_AT_ONCE = 4 };
/* Far below the first term of any law that is summed. */
#define NEGLIGIBLE_TERM 1e-200
/* Several times COUNT_TIE and the rounding of the longest sum. */
#define SUM_DOUBT 0x1p-37
/* Several times what COUNT_TIE and the error of the normal quantile move a standard score. */
#define SCORE_DOUBT 0x1p-38
/* A block of draws from one law shares the doubt at this score, if that sends few to the search. */
#define SHARED_SCORE 5
#define SHARED_DOUBT 1e-4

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
    vd count = zero, nearest = v_abs(left), rest = v_sub(law.start, law.slope);
    for (int k = 1; k < MOST_SUMMED && v_any(v_less(zero, left)); k += SUMMED_AT_ONCE) {
        /* A finished lane would go on to subnormal terms, which are slow. */
        term = v_max(term, v_set(NEGLIGIBLE_TERM));
        RV_UNROLL(4)
        for (int j = 0; j < SUMMED_AT_ONCE; j++) {
            count = v_add(count, v_select(v_less(zero, left), one, zero));
            term = v_mul(term, v_muladd(rest, v_set(1. / (k + j)), law.slope));
            left = v_sub(left, term), nearest = v_min(v_abs(left), nearest);
        }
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

/* How far the expansion may be out at the normal score w, in counts. */
RV_INLINE vd v_expansion_doubt(vd w, const count_moments *law)
{
    return v_mul(law->deviation, v_add(v_count_correction_error(w, law), v_set(SCORE_DOUBT)));
}

/* The quantile at w less floor(mean), or NaN where the doubt spans a step of the cdf. */
RV_INLINE vd v_expanded_offset(vd w, const count_moments *law, vd doubt)
{
    vd start = v_add(v_sub(law->mean, v_floor(law->mean)), law->mean_lost);
    vd x = v_muladd(law->deviation, v_add(w, v_count_correction(w, law)), v_sub(start, v_set(0.5)));
    vd offset = v_ceil(v_sub(x, doubt));
    return v_select(v_less(v_add(x, doubt), offset), offset, v_set(NAN));
}

/* Where a search starts. Beyond its reach the expansion is worse than none. */
RV_INLINE vd v_count_guess(vd w, const count_moments *law)
{
    vm reached = v_less(v_mul(v_abs(w), law->roughness), v_set(2));
    vd score = v_add(w, v_select(reached, v_count_correction(w, law), v_set(0)));
    return v_muladd(law->deviation, score, law->mean);
}

/* Appends the lanes of the vector at entry i that are set in `lanes` and come before entry n. A
 * branch for each lane could not be predicted. */
RV_INLINE size_t list_lanes(uint16_t *which, size_t count, unsigned lanes, size_t i, size_t n)
{
    lanes &= n - i < V_LANES ? (1u << (n - i)) - 1 : ~0u;
    if (lanes) {
        RV_UNROLL(16)
        for (size_t lane = 0; lane < V_LANES; lane++)
            which[count] = (uint16_t)(i + lane), count += lanes >> lane & 1;
    }
    return count;
}

/* Whether the n values have the same bits. */
RV_INLINE int all_alike(const double *values, size_t n)
{
    return n > 0 && !memcmp(values, values + 1, (n - 1) * sizeof *values);
}

/* Overwrites the listed entries with their quantiles by summation, or else by search. */
RV_INLINE void settle_listed(count_family family, int by_sum, const double *const *in,
                             const double *score, const uint16_t *which, size_t count, double *out)
{
    for (; count; which += V_LANES, count -= count < V_LANES ? count : V_LANES) {
        const vd t = v_load_listed(in[0], which, count), first = v_load_listed(in[1], which, count);
        const vd parameters[] = {first, family.parameters > 1 ? v_load_listed(in[2], which, count)
                                                              : first};
        if (by_sum) {
            v_store_listed(out, which, count, family.summed(t, parameters));
        } else {
            const count_moments law = family.moments(parameters);
            vd guess = v_count_guess(v_load_listed(score, which, count), &law);
            v_store_listed(out, which, count, family.searched(t, guess, parameters));
        }
    }
}

RV_INLINE unsigned summed_lanes(const count_moments *law)
{
    return v_mask_bits(v_less(v_set(SUMMED_ROUGHNESS), law->roughness)) &
           v_mask_bits(v_less(law->deviation, v_set(SUMMED_DEVIATION)));
}

/* The routine for the quantile of a family: in[0] holds the signed tails. */
RV_INLINE void count_quantiles(count_family family, const double *const *in, double *out, size_t n)
{
    const double *first = in[1], *second = in[family.parameters];
    const count_moments single = family.moments((vd[]){v_set(*first), v_set(*second)});
    const vd doubt = v_expansion_doubt(v_set(SHARED_SCORE), &single), base = v_floor(single.mean);
    RV_ALIGNED double score[RV_BLOCK];
    uint16_t which[RV_BLOCK], longer[RV_BLOCK];
    size_t count = 0, longer_count = 0;

    normal_quantile(NULL, in[0], score, n, NULL);
    if (v_all(v_less(doubt, v_set(SHARED_DOUBT))) && v_all(v_less(base, v_set(0x1p52))) &&
        all_alike(first, n) && (first == second || all_alike(second, n))) {
        for (size_t i = 0; i < n; i += V_LANES) {
            vd w = v_load(score + i), k = v_add(base, v_expanded_offset(w, &single, doubt));
            v_store(out + i, v_select(v_less(v_abs(w), v_set(SHARED_SCORE)), k, v_set(NAN)));
        }
    } else {
        for (size_t i = 0; i < n; i += V_LANES) {
            const count_moments law = family.moments((vd[]){v_load(first + i), v_load(second + i)});
            unsigned summed = summed_lanes(&law);
            unsigned brief = v_mask_bits(v_less(v_set(SHORT_SUM_ROUGHNESS), law.roughness));
            vd w = v_load(score + i),
               offset = v_expanded_offset(w, &law, v_expansion_doubt(w, &law));
            v_store(out + i, v_count_sum(v_floor(law.mean), offset));
            count = list_lanes(which, count, summed & brief, i, n);
            longer_count = list_lanes(longer, longer_count, summed & ~brief, i, n);
        }
        memcpy(which + count, longer, longer_count * sizeof *longer);
        settle_listed(family, 1, in, score, which, count + longer_count, out);
    }

    count = 0;
    for (size_t i = 0; i < n; i += V_LANES)
        count = list_lanes(which, count, v_mask_bits(v_is_nan(v_load(out + i))), i, n);
    settle_listed(family, 0, in, score, which, count, out);
}
