/* What the Poisson, binomial and negative binomial laws share. In each, every cumulant is the
 * variance times a polynomial in one number d: 1, 1 - 2p and (2 - p) / p. So one Cornish-Fisher
 * expansion, with Sheppard's corrections for the lattice, serves all three: where P(X <= k) is the
 * normal cdf at w,
 *
 *     k + 1/2 = mean + deviation (w + correction(w)).
 *
 * tools/count_expansion.py measures its error.
 */

/* Three times the largest error that was measured, in the units of v_count_correction_error. */
#define EXPANSION_ERROR (1. / 128)
/* A law this near normal has its tails from the expansion, out to this |w| roughness, where the log
 * of a tail is still good to 1e-12 of itself. The incomplete gamma and beta functions would magnify
 * the rounding of k + 1 or n - k. */
#define NEARLY_NORMAL 0x1p-14
#define NEARLY_NORMAL_REACH 0x1p-9
/* Each gains over ten bits there. */
enum { SCORE_STEPS = 4 };

typedef struct {
    vd mean, mean_lost; /* the mean is their sum */
    vd deviation, inverse_deviation, skewness;
    vd roughness; /* max(|d|, 1) / deviation, in whose powers the expansion goes */
} count_moments;

RV_INLINE count_moments v_count_moments(vd mean, vd mean_lost, vd deviation, vd d)
{
    vd inverse = v_div(v_set(1), v_abs(deviation)), skewness = v_mul(d, inverse);
    count_moments law = {mean,    mean_lost, deviation,
                         inverse, skewness,  v_max(v_abs(skewness), inverse)};
    return law;
}

RV_INLINE vd v_count_correction(vd w, const count_moments *law)
{
    /* By powers of w, so that a loop over one law finds the coefficients once. */
    vd g = law->skewness, g2 = v_mul(g, g), first = v_mul(g, v_set(1. / 6));
    vd h = v_mul(v_mul(law->inverse_deviation, law->inverse_deviation), v_set(3));
    vd third = v_mul(v_mul(g, v_set(1. / 6480)), v_sub(v_mul(h, v_set(3)), g2)), w2 = v_mul(w, w);
    vd even = v_muladd(v_mul(third, v_set(3)), w2, v_muladd(third, v_set(7), first));
    even = v_muladd(even, w2, v_sub(v_mul(third, v_set(-16)), first));
    vd odd = v_muladd(v_sub(g2, h), w2, v_muladd(g2, v_set(-7), h));
    return v_muladd(v_mul(w, v_set(1. / 144)), odd, even);
}

/* A bound on its error, which is infinite unless max(|w|, 2) roughness < 1. */
RV_INLINE vd v_count_correction_error(vd w, const count_moments *law)
{
    vd size = v_abs(w), r = law->roughness, root = v_mul(v_mul(r, r), v_muladd(w, w, v_set(2)));
    vd bound = v_mul(v_mul(root, root), v_mul(v_add(size, v_set(1)), v_set(EXPANSION_ERROR)));
    return v_select(v_less(v_mul(v_max(size, v_set(2)), r), v_set(1)), bound, v_set(INFINITY));
}

/* log P(X > k) where `upper`, and elsewhere log P(X <= k). NaN unless the law is nearly normal. */
RV_COLD vd v_nearly_normal_log_tail(vd k, vm upper, const count_moments *law)
{
    vd gap = v_add(v_sub(v_sub(k, law->mean), law->mean_lost), v_set(0.5));
    vd z = v_mul(gap, law->inverse_deviation), w = z;
    vd reach = v_max(v_abs(z), v_set(NEARLY_NORMAL_REACH / NEARLY_NORMAL));
    vm near = v_less(v_mul(reach, law->roughness), v_set(NEARLY_NORMAL_REACH));
    if (!v_any(near))
        return v_set(NAN);
    for (int step = 0; step < SCORE_STEPS; step++)
        w = v_sub(z, v_count_correction(w, law));
    vd log_density = v_muladd(v_mul(w, v_set(-0.5)), w, v_set(-LOG_ROOT_TWO_PI));
    vd beyond = v_add(log_density, v_log(v_mills(v_abs(w))));
    vm is_beyond = v_sign_set(v_select(upper, v_neg(w), w));
    return v_select(near, v_select(is_beyond, beyond, v_log1p(v_neg(v_exp(beyond)))), v_set(NAN));
}

/* The log of mean^k exp(-mean) / k! for a real k >= 0. The caller gives gap = mean - k, to full
 * precision. */
RV_COLD vd v_log_poisson_term(vd k, vd mean, vd gap)
{
    vd ratio = v_div(mean, k), log_k = v_log(k);
    vd deviance = v_mul(k, v_log_less_tangent(ratio, v_div(gap, k)));
    vm usual = v_less(v_set(DBL_MIN), v_min(ratio, v_div(k, mean)));
    if (!v_all(usual))
        deviance = v_select(usual, deviance, v_sub(v_mul(k, v_sub(v_log(mean), log_k)), gap));
    vd rest = v_add(v_muladd(log_k, v_set(0.5), v_set(LOG_ROOT_TWO_PI)), v_stirling(k));
    return v_select(v_equal(k, v_set(0)), v_neg(mean), v_sub(deviance, rest));
}
