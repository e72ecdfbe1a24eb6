/* Inversion of a list of weights in constant expected time, through a guide table.
 *
 * Cumulative weights are held as keys: integers that rise with u and keep the relative precision of
 * both tails. Item i is the answer for the keys in (key[i - 1], key[i]].
 */
#ifndef RV_GUIDE_H
#define RV_GUIDE_H

#include "kernel.h"

typedef struct {
    rv_kernel kernel;
    const uint64_t *key;
    const uint32_t *guide; /* cells + 2 entries: the first item that each cell of u can give */
    size_t count, cells;
    const double *value;       /* the result for each item; if NULL, its index */
    const rv_kernel *fallback; /* answers for the items whose value is NaN */
} rv_guided;

rv_apply rv_guided_invert;

/* A power of two that brings a sum of weights, which may have overflowed, into a safe range. */
RV_INLINE double rv_safe_scale(double sum)
{
    return sum > 0x1p900 ? 0x1p-128 : sum < 0x1p-600 ? 0x1p600 : 1;
}

/* The plain sum, or NaN if a weight is negative or NaN. */
double rv_checked_sum(const double *weight, size_t count);

/* Fills key and guide from finite weights with a positive sum. Returns that sum times `scale`. */
double rv_guided_build(const double *weight, double scale, size_t count, uint64_t *key,
                       uint32_t *guide, size_t cells);

#endif
