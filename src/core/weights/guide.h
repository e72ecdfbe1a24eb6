/* Inversion of a list of weights in constant expected time, through a guide table.
 *
 * Cumulative weights are held as keys: integers that rise with u and keep the relative precision of
 * both tails. Item i is the answer for the keys in (key[i - 1], key[i]].
 *
 * The guide cuts u into equal cells. From the top, its entry for each holds the first item that the
 * cell can give, a bit that is set if it can give more than two, and where in the cell that first
 * item ends. So most draws need no key at all.
 */
#ifndef RV_GUIDE_H
#define RV_GUIDE_H

#include "base/kernel.h"

typedef struct {
    rv_kernel kernel;
    const uint64_t *key;
    const uint32_t *guide; /* cells + 2 entries */
    size_t count, cells;
    int fraction_bits;
    double positions;          /* cells << fraction_bits */
    const double *value;       /* the result for each item; if NULL, its index */
    const rv_kernel *fallback; /* answers for the items whose value is NaN */
} rv_guided;

/* An entry of the guide has 32 bits: an item, a flag, and at least one bit of a fraction. */
enum { RV_ITEM_LIMIT = 1 << 30 };

/* The bits of 1/2. The upper tail counts down from twice this. */
#define RV_HALF_KEY 0x3fe0000000000000u

RV_INLINE uint64_t rv_key_of(double t)
{
    uint64_t upper = 0 - (uint64_t)rv_is_upper(t);
    return (rv_bits(fabs(t)) ^ upper) + (upper & (2 * RV_HALF_KEY + 1));
}

/* A cell and a fraction of it. It never falls as u rises, which is all that the guide needs. */
RV_INLINE uint64_t rv_position_of(double u, double positions)
{
    return rv_bits(u * positions + 0x1p52) - rv_bits(0x1p52);
}

/* A power of two that brings a sum of weights, which may have overflowed, into a safe range. */
RV_INLINE double rv_safe_scale(double sum)
{
    return sum > 0x1p900 ? 0x1p-128 : sum < 0x1p-600 ? 0x1p600 : 1;
}

/* The plain sum, or NaN if a weight is negative or NaN. */
double rv_checked_sum(const double *weight, size_t count);

/* Given law->count < RV_ITEM_LIMIT and law->cells, sets up the law in `key` and `guide` from finite
 * weights with a positive sum. Returns that sum times `scale`. */
double rv_guided_build(rv_guided *law, const double *weight, double scale, uint64_t *key,
                       uint32_t *guide);

#endif
