/* Logarithms, each with its largest error. The top bits of a fraction f pick a rough inverse y, and
 * then -log(f) = log(y) - log(1 - r) for the small r = 1 - f y. */
#include "math/coefficients/log_cells.h"

/* The largest |r| that a cell leaves, and so the range that LOG_SERIES is fitted on. */
#define LOG_SERIES_REACH (1. / 32)

#ifndef RV_OWN_SPLIT
/* x = 2^(exponent + 1) result, with 1/2 <= |result| < 1. If x is 0 or not finite, the exponent is
 * its logarithm. */
RV_INLINE vd v_split(vd x, vd *exponent)
{
    const vd size = v_abs(x);
    const vm tiny = v_less(size, v_set(0x1p-1022)), finite = v_less(size, v_set(INFINITY));
    vd bias = v_set(0x1p52 + 1023);
    if (v_any(tiny) || !v_all(finite)) {
        x = v_select(tiny, v_mul(x, v_set(0x1p54)), x);
        bias = v_select(tiny, v_add(bias, v_set(54)), v_select(finite, bias, v_neg(size)));
        bias = v_select(v_equal(size, v_set(0)), v_set(INFINITY), bias);
    }
    *exponent =
        v_sub(v_from_bits(u_or(u_right(v_bits(v_abs(x)), 52), v_bits(v_set(0x1p52)))), bias);
    return v_from_bits(u_or(u_and(v_bits(x), u_set(SIGN_BIT | MANTISSA_BITS)), v_bits(v_set(0.5))));
}
#endif

typedef struct {
    vd fraction, inverse; /* f, with the sign of the argument, and y */
    vd rough;             /* minus the logarithm of the argument's size, if r were 0 */
} log_parts;

RV_INLINE log_parts v_log_parts(vd x)
{
    vd exponent, cell[2], fraction = v_split(x, &exponent);
    v_pick_pair(LOG_CELLS, 2, u_right(v_bits(fraction), 48), cell);
    log_parts parts = {fraction, cell[0], v_fma(exponent, v_set(-(LN2_HIGH + LN2_LOW)), cell[1])};
    return parts;
}

/* rough - log(1 - r) */
RV_INLINE vd v_finish_log(vd rough, vd r)
{
    vd sum = v_set(LOG_SERIES[COUNT(LOG_SERIES) - 1]);
    RV_UNROLL(16)
    for (int k = COUNT(LOG_SERIES) - 2; k >= 0; k--)
        sum = v_fma(sum, r, v_set(LOG_SERIES[k]));
    return v_fma(sum, r, rough);
}

/* Good to 2 ulps. */
RV_INLINE vd v_log(vd x)
{
    log_parts parts = v_log_parts(v_neg(x));
    vd gap = v_sub(v_set(1), x), r = v_fma(parts.fraction, parts.inverse, v_set(1));
    /* Just above 1, the two parts would cancel. */
    vm near_one = v_less(v_abs(gap), v_set(LOG_SERIES_REACH));
    vd minus_log =
        v_finish_log(v_select(near_one, v_set(0), parts.rough), v_select(near_one, gap, r));
    return v_select(v_less(x, v_set(0)), v_set(NAN), v_sub(v_set(0), minus_log));
}

/* Good to 2.5 ulps: it adds one rounding to v_log. */
RV_INLINE vd v_log1p(vd x)
{
    vd sum = v_add(x, v_set(1)), lost = v_div(v_sub(x, v_sub(sum, v_set(1))), sum);
    return v_add(v_log(sum), v_select(v_is_nan(lost), v_set(0), lost));
}

/* -log(1 - u) for the uniform behind the signed tail t, good to 2 ulps. */
RV_INLINE vd v_exponential(vd t)
{
    /* On the lower side u - 1 is rounded, so it only picks the cell, and is held inside
     * (-1, -1/2]. There r = (1 - y) + t y. */
    vm lower = v_less(v_set(0), t);
    vd roughly = v_fma(t, v_set(1 - 0x1p-52), v_set(0x1p-53 - 1));
    log_parts parts = v_log_parts(v_select(lower, roughly, t));
    vd start = v_select(lower, v_sub(v_set(1), parts.inverse), v_set(1));
    return v_finish_log(parts.rough,
                        v_fma(v_select(lower, t, parts.fraction), parts.inverse, start));
}
