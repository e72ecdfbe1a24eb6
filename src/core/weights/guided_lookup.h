/* The look-up in the guide table that guide.h describes. */
#include "weights/guide.h"

/* The first item in [first, last] whose key reaches t. */
static uint64_t search_keys(const uint64_t *key, uint64_t first, uint64_t last, double t)
{
    const uint64_t wanted = rv_key_of(t);
    for (uint64_t left = last - first + 1; left > 1; left -= left / 2)
        first += left / 2 & (0 - (uint64_t)(key[first + left / 2 - 1] < wanted));
    return first;
}

/* The integer nearest to x, for 0 <= x < 2^52, and the way back. */
RV_INLINE vu u_nearest(vd x)
{
    return u_and(v_bits(v_add(x, v_set(0x1p52))), u_set(MANTISSA_BITS));
}

RV_INLINE vd v_of_integer(vu k)
{
    return v_sub(v_from_bits(u_or(k, v_bits(v_set(0x1p52)))), v_set(0x1p52));
}

/* As rv_position_of. The clamp keeps it inside the guide, whatever t holds. */
RV_INLINE vu u_position(const rv_guided *law, vd t)
{
    return u_nearest(v_mul(v_min(v_abs(v_uniform(t)), v_set(1)), v_set(law->positions)));
}

/* Replaces each guide entry by its item. Lists the places where that is only the first item that
 * may answer, and returns their count. */
RV_INLINE size_t settle_entries(const uint64_t *position, uint64_t *item, size_t n, int bits,
                                uint16_t *unanswered)
{
    const vu fraction = u_set(((uint64_t)1 << bits) - 1);
    size_t count = 0;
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
        for (; unsure; unsure &= unsure - 1)
            unanswered[count++] = (uint16_t)(start + rv_lowest_set_bit(unsure));
    }
    return count;
}

static void guided_lookup(const rv_kernel *self, const double *t, double *x, size_t n,
                          const rv_place *place)
{
    const rv_guided law = *(const rv_guided *)self;
    const int bits = law.fraction_bits;
    RV_ALIGNED uint64_t position[RV_BLOCK], item[RV_BLOCK];
    uint16_t unanswered[RV_BLOCK];

    for (size_t i = 0; i < n; i += V_LANES)
        u_store(position + i, u_position(&law, v_load(t + i)));
    /* A loop of its own, so that the cache misses of a block overlap. */
    for (size_t i = 0; i < (n + V_LANES - 1) / V_LANES * V_LANES; i++)
        item[i] = law.guide[position[i] >> bits];
    size_t count = settle_entries(position, item, n, bits, unanswered);
    for (size_t k = 0; k < count; k++)
        RV_PREFETCH(law.key + item[unanswered[k]]);
    for (size_t k = 0; k < count; k++) {
        size_t i = unanswered[k];
        item[i] =
            search_keys(law.key, item[i], law.guide[(position[i] >> bits) + 1] >> (bits + 1), t[i]);
    }

    if (!law.value) {
        for (size_t i = 0; i < n; i += V_LANES)
            v_store(x + i, v_of_integer(u_load(item + i)));
        return;
    }
    for (size_t i = 0; i < n; i++)
        x[i] = law.value[item[i]];
    count = 0;
    for (size_t i = 0; law.fallback && i < n; i += V_LANES)
        for (unsigned nans = v_mask_bits(v_is_nan(v_load(x + i))); nans; nans &= nans - 1) {
            unanswered[count] = (uint16_t)(i + rv_lowest_set_bit(nans));
            count += unanswered[count] < n;
        }
    rv_apply_to_some(law.fallback, t, x, unanswered, count, place);
}
