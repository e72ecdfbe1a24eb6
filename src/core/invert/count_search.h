/* The quantile of a law on the integers, from its tails and a guess. Above 2^53 the integers are
 * the whole floats. */

/* A tail this close to t, relatively, counts as reaching it. That is several times the error of the
 * tails, so that ppf(cdf(k)) is k and not k + 1. */
#define COUNT_TIE 0x1p-40
/* Enough to gallop from 1 to the largest float, and to bisect all the way back. */
enum { COUNT_SEARCH_STEPS = 2100 };

/* log P(X > k) where `upper`, and elsewhere log P(X <= k). Only lanes with low <= k < high are
 * read. */
typedef vd count_log_tail(vd k, vm upper, const vd *parameters);

/* The next whole float above k >= 0 is this far off. */
RV_INLINE vd v_count_spacing(vd k)
{
    vd binade = v_from_bits(u_and(v_bits(k), v_bits(v_set(INFINITY))));
    return v_max(v_mul(binade, v_set(0x1p-52)), v_set(1));
}

/* The least k in [low, high] whose tail reaches the signed tail t, where 0 <= low < 2^53.
 * It is infinite if no float does, and NaN if a tail is. Any guess will do: one that is
 * right or one short costs two tails. */
RV_COLD vd v_count_search(vd t, vd guess, vd low, vd high, count_log_tail *log_tail,
                          const vd *parameters)
{
    const vm upper = v_sign_set(t);
    const vd one = v_set(1), half = v_set(0.5), last = v_min(high, v_set(DBL_MAX));
    const vd goal = v_sub(v_flip(v_log(v_abs(t)), t), v_set(COUNT_TIE));
    /* The answer is in (short_of, enough]. */
    vd short_of = v_sub(low, one), enough = high;
    vd k = v_floor(v_min(v_max(guess, low), v_min(v_sub(high, v_count_spacing(last)), last)));
    vd stride = v_count_spacing(k);
    for (int step = 0; step < COUNT_SEARCH_STEPS; step++) {
        vm open = v_less(v_select(v_less(short_of, k), k, enough), enough);
        if (!v_any(open))
            return enough;
        vd margin = v_sub(v_flip(log_tail(v_select(open, k, low), upper, parameters), t), goal);
        vm falls_short = v_less(margin, v_set(0));
        short_of = v_select(open, v_select(falls_short, k, short_of), short_of);
        vd reached = v_select(v_is_nan(margin), margin, k);
        enough = v_select(open, v_select(falls_short, enough, reached), enough);
        /* Gallop, until that would pass the middle of what is left. */
        vd middle = v_floor(v_muladd(short_of, half, v_mul(enough, half)));
        vd next = v_select(falls_short, v_min(v_min(v_add(k, stride), last), middle),
                           v_max(v_sub(k, stride), middle));
        k = v_select(open, next, k);
        stride = v_add(stride, stride);
    }
    return v_set(NAN);
}

/* Copies the next vector of a list of entries. Spare lanes repeat the last, so they cost nothing.
 */
RV_INLINE vd v_load_listed(const double *from, const uint16_t *which, size_t left)
{
    RV_ALIGNED double lanes[V_LANES];
    for (size_t i = 0; i < V_LANES; i++)
        lanes[i] = from[which[i < left ? i : left - 1]];
    return v_load(lanes);
}

RV_INLINE void v_store_listed(double *to, const uint16_t *which, size_t left, vd values)
{
    RV_ALIGNED double lanes[V_LANES];
    v_store(lanes, values);
    for (size_t i = 0; i < V_LANES && i < left; i++)
        to[which[i]] = lanes[i];
}
