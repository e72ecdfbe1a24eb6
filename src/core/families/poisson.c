/* The Poisson law. Its one parameter is the mean. */
#include "families/family.h"

#include "invert/count_quantile.h"
#include "math/incomplete_gamma.h"

RV_INLINE count_moments moments(const vd *mean)
{
    return v_count_moments(*mean, v_set(0), v_sqrt(*mean), v_set(1));
}

static vd log_tail(vd k, vm upper, const vd *mean)
{
    const count_moments law = moments(mean);
    vd quick = v_nearly_normal_log_tail(k, upper, &law);
    if (!v_any(v_is_nan(quick)))
        return quick;
    vm lower = v_sign_set(v_select(upper, v_set(1), v_set(-1)));
    return v_select(v_is_nan(quick), v_log_gamma_tail(v_add(k, v_set(1)), *mean, lower), quick);
}

static vd summed(vd t, const vd *mean)
{
    const count_recurrence law = {v_neg(*mean), *mean, v_set(0)};
    return v_summed_quantile(t, law);
}

static vd searched(vd t, vd guess, const vd *mean)
{
    vd high = v_select(v_equal(*mean, v_set(0)), v_set(0), v_set(INFINITY));
    return v_count_search(t, guess, v_set(0), high, log_tail, mean);
}

static void quantile(const double *const *in, double *out, size_t n)
{
    count_quantiles((count_family){1, moments, summed, searched}, in, out, n);
}

/* The sign of `side` picks the tail, as that of a signed tail does. */
RV_INLINE vd log_side(vd k, vd side, vd mean) { return log_tail(k, v_sign_set(side), &mean); }
RV_INLINE vd log_mass(vd k, vd mean) { return v_log_poisson_term(k, mean, v_sub(mean, k)); }

RV_VECTOR_ROUTINE(log_tails, log_side(ARGUMENT(0), ARGUMENT(1), ARGUMENT(2)))
RV_VECTOR_ROUTINE(log_pmf, log_mass(ARGUMENT(0), ARGUMENT(1)))

RV_ROUTINES(poisson, {"poisson_quantile", 2, quantile}, {"poisson_log_tail", 3, log_tails},
            {"poisson_log_pmf", 2, log_pmf})
