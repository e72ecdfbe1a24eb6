/* Inverts a tail that has no special method: Newton's steps on its logarithm, within a bracket.
 *
 * The variable is y = log(x - origin). Each step is bent so that it is exact for a tail that is a
 * power of x, or the exponential of one. That makes it of third order.
 */

/* After BOLD_STEPS the bracket is only halved, and 66 halvings close any bracket. */
enum { BOLD_STEPS = 30, SOLVER_STEPS = BOLD_STEPS + 66 };
/* A step is the last if the error that it leaves in the log tail is estimated below this. */
static const double SETTLED = 1e-16;
/* Where one ulp of x moves the log tail by more than this, only the bracket is believed. */
static const double COARSE_MISS = 1e-3;
/* The slope is a difference of logarithms, and is not used where they are larger than this. */
static const double LARGEST_TRUSTED_LOG = 1e9;

typedef struct {
    vd log_tail;
    vd log_height; /* of the density of y */
    vd bend;       /* the derivative of log_height in y */
} tail_point;

typedef tail_point tail_function(const void *law, vd x, vm upper);

RV_INLINE vm v_not(vm a) { return v_sign_set(v_select(a, v_set(1), v_set(-1))); }

/* log(exp(a) + exp(b)) */
RV_COLD vd v_log_of_sum(vd a, vd b)
{
    vd most = v_max(a, b), share = v_exp(v_sub(v_min(a, b), most));
    return v_select(v_is_nan(share), most, v_add(most, v_log1p(share)));
}

/* The log of either tail, to its own relative precision even where that tail is nearly 1. */
RV_COLD vd v_careful_log_tail(tail_function *at, const void *law, vd x, vm upper)
{
    vd own = at(law, x, upper).log_tail;
    vm large = v_less(v_set(-0.25), own);
    if (!v_any(large))
        return own;
    return v_select(large, v_log1p(v_neg(v_exp(at(law, x, v_not(upper)).log_tail))), own);
}

/* The distance from the mean at which a standard normal law has this log tail, within 2%. */
RV_INLINE vd v_rough_score(vd log_tail)
{
    vd e = v_max(v_sub(v_set(-LN2_HIGH), log_tail), v_set(0)), one = v_set(1);
    vd mills = v_set(1.2533141373155003), twice = v_mul(v_add(e, e), mills);
    vd bend = v_sub(one, v_div(v_set(BEND_AT_MEAN), v_muladd(e, v_set(BEND_FADING), one)));
    return v_div(twice, v_add(one, v_sqrt(v_muladd(v_mul(bend, mills), twice, one))));
}

/* The float that has as many others between it and each end, or 0 if that lies between them. */
RV_INLINE vd v_middle_float(vd low, vd high)
{
    vd size = v_from_bits(u_right(u_add(v_bits(v_abs(low)), v_bits(v_abs(high))), 1));
    return v_select(v_less(low, v_set(0)), v_select(v_less(v_set(0), high), v_set(0), v_neg(size)),
                    size);
}

/* The x in [origin, end] whose log tail is `target`, starting from the guess x. It is `origin` if
 * it lies closer to that than the least normal float, and infinite if it passes the largest. */
RV_COLD vd v_solve_tail(tail_function *at, const void *law, vd target, vm upper, vd origin, vd end,
                        vd x)
{
    const vd zero = v_set(0), one = v_set(1), sign = v_select(upper, v_set(-1), one);
    const vd least = v_add(origin, v_max(v_mul(v_abs(origin), v_set(0x1.1p-53)), v_set(DBL_MIN)));
    vd low = origin, high = end, low_height = v_set(-INFINITY), high_height = v_set(INFINITY);
    vd found = v_select(v_less(v_set(-INFINITY), target), v_set(NAN), v_select(upper, end, origin));
    x = v_min(v_max(x, least), v_min(end, v_set(DBL_MAX)));
    for (int k = 0; k < SOLVER_STEPS && v_any(v_is_nan(found)); k++) {
        const tail_point here = at(law, x, upper);
        const vd miss = v_mul(sign, v_sub(target, here.log_tail));
        const vm short_of_it = v_less(zero, miss);
        low = v_select(short_of_it, x, low), high = v_select(short_of_it, high, x);
        low_height = v_select(short_of_it, here.log_height, low_height);
        high_height = v_select(short_of_it, high_height, here.log_height);

        const vd slope = v_exp(v_sub(here.log_height, here.log_tail)), plain = v_div(miss, slope);
        const vd curve = v_mul(plain, v_sub(here.bend, v_mul(sign, slope)));
        const vd factor = v_div(v_log1p(curve), curve);
        vd step = v_select(v_less(factor, v_set(INFINITY)), v_mul(plain, factor), plain);
        step = v_select(v_less(v_set(-LARGEST_TRUSTED_LOG), here.log_tail), step, v_set(NAN));
        const vd distance = v_sub(x, origin), move = v_mul(distance, v_expm1(step));
        const vd next = v_select(v_less(step, v_set(-1)), v_muladd(distance, v_exp(step), origin),
                                 v_add(x, move));

        const vd reach = v_max(v_max(v_abs(miss), v_abs(curve)), v_abs(step));
        const vd kept = v_min(v_max(next, low), high), middle = v_middle_float(low, high);
        /* Of two neighbouring floats the denser is taken, since a narrow law may have no other. */
        const vd denser = v_select(v_less(high_height, low_height), low, high);
        vd answer = v_select(v_both(v_less(low, middle), v_less(middle, high)), v_set(NAN), denser);
        answer = v_select(v_less(least, high), answer, origin);
        answer =
            v_select(v_less(v_mul(v_abs(miss), v_mul(reach, reach)), v_set(SETTLED)), kept, answer);
        const vd ulp = v_mul(v_abs(x), v_set(DBL_EPSILON));
        const vm stuck = v_less(v_abs(move), ulp);
        answer = v_select(v_both(stuck, v_less(v_abs(miss), v_set(COARSE_MISS))), kept, answer);
        answer = v_select(v_less(v_abs(miss), v_set(DBL_EPSILON)), x, answer);
        found = v_select(v_is_nan(found), answer, found);

        vd following = middle;
        if (k < BOLD_STEPS) {
            const vd moved = v_select(stuck, v_add(x, v_flip(v_mul(ulp, v_set(0.6)), miss)), next);
            const vd bold = v_min(v_set(DBL_MAX), v_max(least, moved));
            const vd halfway =
                v_select(v_less(end, v_set(INFINITY)), v_mul(v_add(low, high), v_set(0.5)), middle);
            following = v_select(v_both(v_less(low, bold), v_less(bold, high)), bold, halfway);
        }
        x = v_select(v_is_nan(found), v_max(following, least), x);
    }
    return found;
}
