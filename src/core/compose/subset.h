/* Kernels that are made of others work on ever fewer values of a block, which lie side by side. */
#ifndef RV_SUBSET_H
#define RV_SUBSET_H

#include "base/kernel.h"

typedef struct {
    size_t count;
    uint16_t lane[RV_BLOCK]; /* increasing positions in the block */
    const rv_place *block;
} rv_subset;

/* Applies a kernel to one value for each lane of the subset. Pads `in`. */
RV_COLD void rv_apply_packed(const rv_kernel *kernel, double *in, double *out,
                             const rv_subset *some)
{
    uint16_t in_block[RV_BLOCK];
    rv_place place = {0, NULL, 0, NULL};
    if (some->count == 0)
        return;
    if (some->block) {
        place = *some->block;
        for (size_t i = 0; place.which && i < some->count; i++)
            in_block[i] = place.which[some->lane[i]];
        place.which = place.which ? in_block : some->lane;
    }
    rv_pad(in, some->count);
    kernel->apply(kernel, in, out, some->count, some->block ? &place : NULL);
}

/* The next float above x, which is below infinity. */
RV_INLINE double rv_next_up(double x)
{
    const uint64_t bits = rv_bits(x + 0.0);
    return rv_double(bits >> 63 ? bits - 1 : bits + 1);
}

/* The neighbours of x among the floats, or among the whole ones. An infinity stays. */
RV_INLINE double rv_after(double x, int integer)
{
    return x == INFINITY ? x : rv_max(x + integer, rv_next_up(x));
}

RV_INLINE double rv_before(double x, int integer) { return 0 - rv_after(-x, integer); }

#endif
