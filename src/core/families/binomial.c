/* The binomial and negative binomial laws. The parameters of each are n and p. */
#include "families/family.h"

#include "invert/count_quantile.h"
#include "math/incomplete_beta.h"

RV_INLINE vd other_chance(vd p) { return v_sub(v_set(1), p); }

/* The log of (a + b)! p^a (1 - p)^b / (a! b!), as the law of two Poisson counts given their sum.
 * The caller gives gap = (a + b) p - a, to full precision. */
static vd log_binomial_term(vd a, vd b, vd p, vd gap)
{
    vd n = v_add(a, b), both = v_add(v_log_poisson_term(a, v_mul(n, p), gap),
                                     v_log_poisson_term(b, v_mul(n, other_chance(p)), v_neg(gap)));
    return v_sub(both, v_log_poisson_term(n, n, v_set(0)));
}

/* A tail of the count, which is the same tail of a beta law at p if `same`, or else the other. */
RV_INLINE vd log_tail(vd k, vm upper, count_moments law, vd a, vd b, vd p, int same)
{
    vd quick = v_nearly_normal_log_tail(k, upper, &law);
    if (!v_any(v_is_nan(quick)))
        return quick;
    vm side = same ? upper : v_sign_set(v_select(upper, v_set(1), v_set(-1)));
    return v_select(v_is_nan(quick), v_log_beta_tail(a, b, p, other_chance(p), side), quick);
}

RV_INLINE count_moments binomial_moments(const vd *law)
{
    vd n = law[0], p = law[1], q = other_chance(p), mean = v_mul(n, p);
    return v_count_moments(mean, v_fma(n, p, v_neg(mean)), v_sqrt(v_mul(mean, q)), v_sub(q, p));
}

static vd binomial_tail(vd k, vm upper, const vd *law)
{
    return log_tail(k, upper, binomial_moments(law), v_add(k, v_set(1)), v_sub(law[0], k), law[1],
                    0);
}

/* Counts whichever outcome is rarer. */
static vd binomial_summed(vd t, const vd *law)
{
    vd n = law[0], rare = v_min(law[1], other_chance(law[1]));
    vd odds = v_div(rare, other_chance(rare));
    vm failures = v_less(rare, law[1]);
    const count_recurrence terms = {v_mul(n, v_log1p(v_neg(rare))), v_mul(n, odds), v_neg(odds)};
    vd count = v_summed_quantile(v_select(failures, v_neg(t), t), terms);
    return v_select(failures, v_count_sum(n, v_neg(count)), count);
}

static vd binomial_searched(vd t, vd guess, const vd *law)
{
    vm certain = v_equal(law[1], v_set(1));
    vd high = v_select(v_less(v_set(0), law[1]), v_select(certain, v_set(0), law[0]), v_set(0));
    return v_select(certain, law[0], v_count_search(t, guess, v_set(0), high, binomial_tail, law));
}

static void binomial_quantile(const double *const *in, double *out, size_t n)
{
    count_quantiles((count_family){2, binomial_moments, binomial_summed, binomial_searched}, in,
                    out, n);
}

RV_INLINE vd binomial_log_mass(vd k, vd n, vd p)
{
    vd within = log_binomial_term(k, v_sub(n, k), p, v_fma(n, p, v_neg(k)));
    /* At the ends, a mass near 1 keeps the digits of its logarithm. */
    vd end = v_mul(n, v_select(v_equal(k, n), v_log(p), v_log1p(v_neg(p))));
    vd logs = v_select(v_equal(v_min(k, v_sub(n, k)), v_set(0)), end, within);
    return v_select(v_equal(n, v_set(0)), v_set(0), logs);
}

RV_INLINE count_moments negative_moments(const vd *law)
{
    vd n = law[0], p = law[1], q = other_chance(p), q_lost = v_sub(other_chance(q), p);
    vd nq = v_mul(n, q), nq_lost = v_muladd(n, q_lost, v_fma(n, q, v_neg(nq)));
    vd mean = v_div(nq, p), inverse = v_div(v_set(1), p);
    vd mean_lost = v_mul(v_add(v_fma(v_neg(mean), p, nq), nq_lost), inverse);
    return v_count_moments(mean, mean_lost, v_mul(v_sqrt(nq), inverse),
                           v_mul(v_add(q, v_set(1)), inverse));
}

static vd negative_tail(vd k, vm upper, const vd *law)
{
    return log_tail(k, upper, negative_moments(law), law[0], v_add(k, v_set(1)), law[1], 1);
}

static vd negative_summed(vd t, const vd *law)
{
    vd n = law[0], q = other_chance(law[1]);
    const count_recurrence terms = {v_mul(n, v_log(law[1])), v_mul(n, q), q};
    return v_summed_quantile(t, terms);
}

static vd negative_searched(vd t, vd guess, const vd *law)
{
    vd high = v_select(v_less(law[1], v_set(1)), v_set(INFINITY), v_set(0));
    return v_count_search(t, guess, v_set(0), high, negative_tail, law);
}

static void negative_quantile(const double *const *in, double *out, size_t n)
{
    count_quantiles((count_family){2, negative_moments, negative_summed, negative_searched}, in,
                    out, n);
}

/* The chance of n successes in n + k trials, and that the last trial is one of them. */
RV_INLINE vd negative_log_mass(vd k, vd n, vd p)
{
    const count_moments law = negative_moments((vd[]){n, p});
    vd gap = v_mul(v_sub(v_sub(k, law.mean), law.mean_lost), p);
    vd logs = v_add(log_binomial_term(n, k, p, gap), v_sub(v_log(n), v_log(v_add(n, k))));
    return v_select(v_equal(k, v_set(0)), v_mul(n, v_log(p)), logs);
}

/* The sign of the second argument picks the tail, as that of a signed tail does. */
#define LOG_TAILS(tail) tail(ARGUMENT(0), v_sign_set(ARGUMENT(1)), (vd[]){ARGUMENT(2), ARGUMENT(3)})
RV_VECTOR_ROUTINE(binomial_log_tails, LOG_TAILS(binomial_tail))
RV_VECTOR_ROUTINE(negative_log_tails, LOG_TAILS(negative_tail))
RV_VECTOR_ROUTINE(binomial_log_pmf, binomial_log_mass(ARGUMENT(0), ARGUMENT(1), ARGUMENT(2)))
RV_VECTOR_ROUTINE(negative_log_pmf, negative_log_mass(ARGUMENT(0), ARGUMENT(1), ARGUMENT(2)))

RV_ROUTINES(binomial, {"binomial_quantile", 3, binomial_quantile},
            {"binomial_log_tail", 4, binomial_log_tails}, {"binomial_log_pmf", 3, binomial_log_pmf},
            {"negative_binomial_quantile", 3, negative_quantile},
            {"negative_binomial_log_tail", 4, negative_log_tails},
            {"negative_binomial_log_pmf", 3, negative_log_pmf})
