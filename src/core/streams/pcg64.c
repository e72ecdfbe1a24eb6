#include "streams/pcg64.h"

static rv_u128 advance(rv_lcg map, rv_u128 state)
{
    return rv_u128_muladd(state, map.multiplier, map.increment);
}

static rv_lcg compose(rv_lcg first, rv_lcg second)
{
    rv_u128 zero = {0, 0};
    rv_lcg both = {rv_u128_muladd(first.multiplier, second.multiplier, zero),
                   advance(second, first.increment)};
    return both;
}

static rv_lcg one_step(const rv_pcg *pcg)
{
    rv_u128 full = {0x4385df649fccf645u, 0x2360ed051fc65da4u}, cheap = {RV_DXSM_MULTIPLIER, 0};
    rv_lcg step = {pcg->dxsm ? cheap : full, pcg->increment};
    return step;
}

static rv_lcg jump(const rv_pcg *pcg, uint64_t steps)
{
    rv_lcg total = {{1, 0}, {0, 0}};
    for (rv_lcg square = one_step(pcg); steps; steps >>= 1, square = compose(square, square))
        if (steps & 1)
            total = compose(total, square);
    return total;
}

rv_u128 rv_pcg_state_after(const rv_pcg *pcg, uint64_t steps)
{
    return advance(jump(pcg, steps), pcg->state);
}

void rv_pcg_spread(const rv_pcg *pcg, uint64_t start, rv_pcg_lanes *lanes)
{
    /* PCG64 steps and then outputs; PCG64DXSM outputs and then steps. */
    rv_u128 state = rv_pcg_state_after(pcg, start + !pcg->dxsm);
    rv_lcg step = one_step(pcg);
    for (int i = 0; i < RV_PCG_LANES; i++, state = advance(step, state)) {
        lanes->low[i] = state.low;
        lanes->high[i] = state.high;
    }
    lanes->stride = jump(pcg, RV_PCG_LANES);
    lanes->dxsm = pcg->dxsm;
}
