/* Signed tails from PCG64 lanes: the same uniforms as numpy's next_double. */

RV_INLINE void pcg_step(vu *low, vu *high, const rv_lcg *map)
{
#if V_LANES == 1
    rv_u128 state = {*low, *high};
    state = rv_u128_muladd(state, map->multiplier, map->increment);
    *low = state.low;
    *high = state.high;
#else
    /* Schoolbook in 32-bit limbs. A product of limbs plus two limbs cannot overflow. */
    const uint64_t limb = 0xffffffffu;
    vu m0 = u_set(map->multiplier.low), m1 = u_set(map->multiplier.low >> 32);
    vu s0 = *low, s1 = u_right(s0, 32);
    vu p00 = u_add(u_mul32(s0, m0), u_set(map->increment.low & limb));
    vu p01 = u_add(u_add(u_mul32(s0, m1), u_set(map->increment.low >> 32)), u_right(p00, 32));
    vu p10 = u_add(u_mul32(s1, m0), u_and(p01, u_set(limb)));
    vu p11 = u_add(u_add(u_mul32(s1, m1), u_right(p01, 32)), u_right(p10, 32));
    vu cross = u_add(u_mul(s0, u_set(map->multiplier.high)), u_mul(*high, m0));
    *low = u_or(u_left(p10, 32), u_and(p00, u_set(limb)));
    *high = u_add(u_add(p11, u_set(map->increment.high)), cross);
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
    const rv_lcg stride = lanes->stride;
    for (size_t i = 0; i < n; i += RV_PCG_LANES)
        for (size_t lane = 0; lane < RV_PCG_LANES; lane += V_LANES) {
            for (size_t line = 0; line < V_LANES && lane % 8 == 0; line += 8)
                RV_PREFETCH((uintptr_t)soon + (i + lane + line) * sizeof *t);
            vu low = u_load(lanes->low + lane), high = u_load(lanes->high + lane);
            /* Read as signed, the output is u below one half and u - 1 above: the signed tail. */
            vd tail = v_from_top_bits(pcg_output(low, high, dxsm));
            v_store(t + i + lane, v_select(v_equal(tail, v_set(0)), v_set(RV_LEAST_UNIFORM), tail));
            pcg_step(&low, &high, &stride);
            u_store(lanes->low + lane, low);
            u_store(lanes->high + lane, high);
        }
}

static void pcg_fill(rv_pcg_lanes *lanes, double *t, size_t n, const void *soon)
{
    if (lanes->dxsm)
        pcg_fill_as(lanes, t, n, soon, 1);
    else
        pcg_fill_as(lanes, t, n, soon, 0);
}
