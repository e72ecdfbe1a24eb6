/* Signed tails from PCG64 lanes: the same uniforms as numpy's next_double. */
#include "streams/pcg64.h"

RV_INLINE void pcg_step(vu *low, vu *high, const rv_lcg *map)
{
#if V_LANES == 1
    rv_u128 state = {*low, *high};
    state = rv_u128_muladd(state, map->multiplier, map->increment);
    *low = state.low;
    *high = state.high;
#else
    /* Schoolbook in 32-bit limbs. `middle` cannot overflow: see RV_PCG_LANES. */
    vu m0 = u_set(map->multiplier.low), m1 = u_set(map->multiplier.low >> 32);
    vu s0 = *low, s1 = u_right(s0, 32);
    vu cross = u_add(u_mul(s0, u_set(map->multiplier.high)), u_mul(*high, m0));
    vu bottom = u_add(u_mul32(s0, m0), u_set(map->increment.low & 0xffffffffu));
    vu middle = u_add(u_add(u_mul32(s0, m1), u_set(map->increment.low >> 32)), u_mul32(s1, m0));
    vu top = u_add(u_mul32(s1, m1), u_set(map->increment.high));
    middle = u_add(middle, u_right(bottom, 32));
    *low = u_join(bottom, middle);
    *high = u_add(u_add(top, u_right(middle, 32)), cross);
#endif
}

RV_INLINE vu pcg_output(vu low, vu high, int dxsm)
{
    if (!dxsm)
        return u_rotate_right(u_xor(high, low), u_right(high, 58));
    high = u_mul(u_xor(high, u_right(high, 32)), u_set(RV_DXSM_MULTIPLIER));
    return u_mul(u_xor(high, u_right(high, 48)), u_or(low, u_set(1)));
}

RV_INLINE void pcg_fill_as(rv_pcg_lanes *lanes, double *t, size_t n, const void *soon, int dxsm)
{
    enum { VECTORS = RV_PCG_LANES / V_LANES };
    const rv_lcg stride = lanes->stride;
    /* Copies, which can stay in registers. */
    vu low[VECTORS], high[VECTORS];
    for (int k = 0; k < VECTORS; k++)
        low[k] = u_load(lanes->low + k * V_LANES), high[k] = u_load(lanes->high + k * V_LANES);
    for (size_t i = 0; i < n; i += RV_PCG_LANES) {
        for (size_t line = 0; line < RV_PCG_LANES; line += 8)
            RV_PREFETCH((uintptr_t)soon + (i + line) * sizeof *t);
        for (int k = 0; k < VECTORS; k++) {
            /* Read as signed, the output is u below one half and u - 1 above: the signed tail. */
            v_store(t + i + k * V_LANES, v_tail_of_bits(pcg_output(low[k], high[k], dxsm)));
            pcg_step(low + k, high + k, &stride);
        }
    }
    for (int k = 0; k < VECTORS; k++)
        u_store(lanes->low + k * V_LANES, low[k]), u_store(lanes->high + k * V_LANES, high[k]);
}

static void pcg_fill(rv_pcg_lanes *lanes, double *t, size_t n, const void *soon)
{
    if (lanes->dxsm)
        pcg_fill_as(lanes, t, n, soon, 1);
    else
        pcg_fill_as(lanes, t, n, soon, 0);
}
