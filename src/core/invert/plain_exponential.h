/* The quantile of the unit exponential law, -log(w) for w = 1 - u, good to 9 ulps.
 *
 * With c the power of two nearest to w, it is -log(c) + 2 atanh((c - w) / (c + w)). That takes no
 * table, which AVX2 would have to gather, and no fused multiply-add, which some processors lack.
 */
#include "math/coefficients/inverse_tanh.h"

/* Added to a float, this carries into the exponent if the mantissa is above sqrt(2). */
#define TO_NEAREST_POWER (rv_bits(2) - rv_bits(1.4142135623730951))
/* Below this, c would be subnormal. */
#define LEAST_PLAIN_TAIL 0x1p-1022

/* 1 on the lower side, and 0 on the upper. */
RV_INLINE vd v_whole_before(vd t)
{
#if V_LANES == 1
    /* With no comparison, the compiler can vectorise the loop for any processor. */
    return rv_double(((rv_bits(t) >> 63) - 1) & rv_bits(1));
#else
    return v_select(v_sign_set(t), v_set(0), v_set(1));
#endif
}

RV_INLINE vd v_exponent_of(vd c)
{
#ifdef RV_OWN_SPLIT
    v_split(c, &c);
    return c;
#else
    const vu biased = u_or(u_right(v_bits(c), 52), v_bits(v_set(0x1p52)));
    return v_sub(v_from_bits(biased), v_set(0x1p52 + 1023));
#endif
}

/* In two loops, since the processor cannot overlap chains as long as the whole. */
static void plain_exponential(const rv_kernel *self, const double *restrict t, double *restrict x,
                              size_t n, const rv_place *place)
{
    RV_ALIGNED double ratio[RV_BLOCK];
    vu too_small = u_set(0);
    (void)self, (void)place;
    for (size_t i = 0; i < n; i += V_LANES) {
        const vd tail = v_load(t + i), whole = v_whole_before(tail), w = v_sub(whole, tail);
        const vu carried = u_add(v_bits(w), u_set(TO_NEAREST_POWER));
        const vd c = v_from_bits(u_and(carried, u_set(~MANTISSA_BITS)));
        too_small = u_or(too_small, u_sub(v_bits(w), u_set(rv_bits(LEAST_PLAIN_TAIL))));
        v_store(x + i, v_mul(v_exponent_of(c), v_set(LN2_HIGH + LN2_LOW)));
        /* On the lower side w is rounded, so the difference is taken from the tail. */
        v_store(ratio + i, v_div(v_add(v_sub(c, whole), tail), v_add(c, w)));
    }
    RV_UNROLL(2)
    for (size_t i = 0; i < n; i += V_LANES) {
        const vd s = v_load(ratio + i), z = v_mul(s, s);
        vd sum = v_set(INVERSE_TANH[COUNT(INVERSE_TANH) - 1]);
        RV_UNROLL(8)
        for (int k = COUNT(INVERSE_TANH) - 2; k >= 0; k--)
            sum = v_muladd(sum, z, v_set(INVERSE_TANH[k]));
        v_store(x + i, v_sub(v_mul(v_muladd(sum, z, v_set(2)), s), v_load(x + i)));
    }
    for (size_t i = 0; v_any(v_sign_set(v_from_bits(too_small))) && i < n; i += V_LANES) {
        const vd tail = v_load(t + i);
        const vm tiny = v_less(v_sub(v_whole_before(tail), tail), v_set(LEAST_PLAIN_TAIL));
        v_store(x + i, v_select(tiny, v_exponential(tail), v_load(x + i)));
    }
}
