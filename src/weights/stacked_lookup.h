/* The kernel of rv_stacked_pick, for RV_LEVEL and under the name RV_STACKED_LOOKUP. It reads the
 * guide as guided_lookup.h does. */
#include "simd/level.h"

#include "math/elementary.h"

/* The integer nearest to x, for 0 <= x < 2^52. */
RV_INLINE vu u_nearest(vd x)
{
    return u_and(v_bits(v_add(x, v_set(0x1p52))), u_set(MANTISSA_BITS));
}

void RV_STACKED_LOOKUP(const rv_kernel *self, const double *t, double *x, size_t n,
                       const rv_place *place)
{
    const rv_stacked_pick *pick = (const rv_stacked_pick *)self;
    const rv_guided law = pick->guides->first;
    const int bits = law.fraction_bits;
    const vu fraction = u_set(((uint64_t)1 << bits) - 1);
    const vd last_row = v_set((double)(pick->guides->rows - 1));
    RV_ALIGNED double row[RV_BLOCK];
    RV_ALIGNED uint64_t position[RV_BLOCK], cell[RV_BLOCK], item[RV_BLOCK];
    const double *number = rv_input_block(&pick->row, place, n, row);
    uint16_t unanswered[RV_BLOCK];
    size_t count = 0;

    for (size_t i = 0; i < n; i += V_LANES) {
        /* The clamps keep it inside the guides, whatever t and the row numbers hold. */
        vd own = v_floor(v_min(v_max(v_load(number + i), v_set(0)), last_row));
        vd u = v_min(v_abs(v_uniform(v_load(t + i))), v_set(1));
        vu at = u_nearest(v_mul(u, v_set(law.positions)));
        vu first_cell = u_nearest(v_mul(own, v_set((double)(law.cells + 2))));
        v_store(row + i, own);
        u_store(position + i, at);
        u_store(cell + i, u_add(first_cell, u_right(at, bits)));
    }
    /* A loop of its own, so that the cache misses of a block overlap. */
    RV_UNROLL(4)
    for (size_t i = 0; i < (n + V_LANES - 1) / V_LANES * V_LANES; i++)
        item[i] = law.guide[cell[i]];
    for (size_t start = 0; start < n; start += 64) {
        uint64_t unsure = 0;
        for (size_t i = start; i < start + 64 && i < n; i += V_LANES) {
            vu entry = u_load(item + i);
            vu ahead = u_sub(u_and(entry, fraction), u_and(u_load(position + i), fraction));
            vu level = u_xor(ahead, u_sub(ahead, u_set(1)));
            vu doubt = u_or(level, u_and(ahead, u_left(entry, 63 - bits)));
            u_store(item + i, u_add(u_right(entry, bits + 1), u_right(ahead, 63)));
            unsure |= (uint64_t)v_mask_bits(v_sign_set(v_from_bits(doubt))) << (i - start);
        }
        for (; unsure; unsure &= unsure - 1) {
            const size_t i = unanswered[count++] = (uint16_t)(start + rv_lowest_set_bit(unsure));
            RV_PREFETCH(law.key + (size_t)(int64_t)row[i] * law.count + item[i]);
        }
    }
    for (size_t k = 0; k < count; k++) {
        const size_t i = unanswered[k];
        const uint64_t *key = law.key + (size_t)(int64_t)row[i] * law.count;
        const uint64_t wanted = rv_key_of(t[i]), last = law.guide[cell[i] + 1] >> (bits + 1);
        for (uint64_t left = last - item[i] + 1; left > 1; left -= left / 2)
            item[i] += left / 2 & (0 - (uint64_t)(key[item[i] + left / 2 - 1] < wanted));
    }

    for (size_t i = 0; pick->value && i < n; i++)
        x[i] = pick->value[item[i]];
    for (size_t i = 0; !pick->value && i < n; i += V_LANES) {
        vd index = v_sub(v_from_bits(u_or(u_load(item + i), v_bits(v_set(0x1p52)))), v_set(0x1p52));
        v_store(x + i, v_muladd(v_load(row + i), v_set((double)pick->stride), index));
    }
}
RV_END_LEVEL
