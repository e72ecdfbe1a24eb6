/* numpy's PCG64 and PCG64DXSM streams, run in interleaved lanes. */
#ifndef RV_PCG64_H
#define RV_PCG64_H

#include "base/kernel.h"

/* For both generators, the two low 32-bit limbs of the multiplier for this many steps add up to
 * less than 2^32 - 2, which saves the vector code a carry. That is not so for 16 or 64. */
enum { RV_PCG_LANES = 32 };

#define RV_DXSM_MULTIPLIER 0xda942042e4dd58b5u

typedef struct {
    uint64_t low, high;
} rv_u128;

/* The map state -> multiplier * state + increment, modulo 2^128. */
typedef struct {
    rv_u128 multiplier, increment;
} rv_lcg;

typedef struct {
    rv_u128 state, increment;
    int dxsm;
} rv_pcg;

/* Lane i holds the state behind output i; `stride` moves a lane on by RV_PCG_LANES outputs. */
typedef struct {
    uint64_t low[RV_PCG_LANES], high[RV_PCG_LANES];
    rv_lcg stride;
    int dxsm;
} rv_pcg_lanes;

/* a * b + c, modulo 2^128. */
RV_INLINE rv_u128 rv_u128_muladd(rv_u128 a, rv_u128 b, rv_u128 c)
{
#ifdef __SIZEOF_INT128__
    __extension__ uint64_t carry = (uint64_t)((unsigned __int128)a.low * b.low >> 64);
#else
    uint64_t carry = __umulh(a.low, b.low);
#endif
    rv_u128 sum;
    sum.low = a.low * b.low + c.low;
    sum.high = carry + a.low * b.high + a.high * b.low + c.high + (sum.low < c.low);
    return sum;
}

/* The state of `pcg` after it has given `steps` outputs. */
rv_u128 rv_pcg_state_after(const rv_pcg *pcg, uint64_t steps);

/* Lanes that begin at output number `start` of `pcg`. */
void rv_pcg_spread(const rv_pcg *pcg, uint64_t start, rv_pcg_lanes *lanes);

#endif
