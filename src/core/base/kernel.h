/* What every kernel shares.
 *
 * A kernel maps a block of signed tail probabilities to quantiles. A signed tail t stands for the
 * uniform u = t when its sign bit is clear and u = 1 + t when it is set, with |t| <= 1/2, so both
 * tails keep their full relative precision.
 */
#ifndef RV_KERNEL_H
#define RV_KERNEL_H

#include "base/floats.h"

enum {
    RV_BLOCK = 256,  /* the most values in one call of a kernel */
    RV_PAD = 16,     /* buffers have room for a multiple of this many values */
    RV_MAX_DIMS = 64 /* as in numpy */
};

/* A uniform of exactly 0 is read as this, so that no draw is infinite. */
#define RV_LEAST_UNIFORM 0x1p-54

/* Where a block lies in the C-ordered result, for parameters that change from draw to draw.
 * Value i is at offset + i, or at offset + which[i] in a subset of a block. Where there is no
 * result array, a kernel gets NULL for its place, and must have scalar parameters. */
typedef struct {
    int ndim;
    const ptrdiff_t *shape;
    size_t offset;
    const uint16_t *which; /* increasing and below RV_BLOCK, or NULL */
} rv_place;

typedef struct rv_kernel rv_kernel;

/* Needs n <= RV_BLOCK, and t and x padded and distinct. Each x depends on its own t and place
 * alone. */
typedef void rv_apply(const rv_kernel *self, const double *t, double *x, size_t n,
                      const rv_place *place);

/* The first member of each kernel's own struct. */
struct rv_kernel {
    rv_apply *apply;
};

RV_INLINE int rv_is_upper(double t) { return (int)(rv_bits(t) >> 63); }

/* Subtracting the integer part of 2u avoids a branch that would be taken at random. */
RV_INLINE double rv_tail_of_uniform(double u)
{
    return u == 0 ? RV_LEAST_UNIFORM : u - (double)(int)(u + u);
}

/* The signed tail for a cdf, or for minus an sf, that may be above one half. */
RV_INLINE double rv_folded(double p) { return fabs(p) > 0.5 ? p - copysign(1, p) : p; }

/* The probability from one signed tail to a later one. */
RV_INLINE double rv_mass_between(double start, double stop)
{
    return (stop - start) + (rv_is_upper(stop) - rv_is_upper(start));
}

RV_INLINE size_t rv_padded(size_t n) { return (n + RV_PAD - 1) / RV_PAD * RV_PAD; }

RV_INLINE void rv_pad(double *t, size_t n)
{
    for (size_t i = n; i < rv_padded(n); i++)
        t[i] = 0.25;
}

/* For a kernel with scalar parameters. */
RV_INLINE double rv_apply_to_one(const rv_kernel *kernel, double tail)
{
    RV_ALIGNED double t[RV_PAD], x[RV_PAD];
    for (int i = 0; i < RV_PAD; i++)
        t[i] = tail;
    kernel->apply(kernel, t, x, 1, NULL);
    return x[0];
}

RV_INLINE double rv_quantile_of(const rv_kernel *kernel, double u)
{
    return rv_apply_to_one(kernel, rv_tail_of_uniform(u));
}

/* Overwrites x[which[i]] with the kernel's answer for t[which[i]]. `place` is that of t, and
 * `which` is increasing. */
RV_INLINE void rv_apply_to_some(const rv_kernel *kernel, const double *t, double *x,
                                const uint16_t *which, size_t count, const rv_place *place)
{
    RV_ALIGNED double some_t[RV_BLOCK], some_x[RV_BLOCK];
    uint16_t in_block[RV_BLOCK];
    rv_place subset;
    if (count == 0)
        return;
    for (size_t i = 0; i < count; i++)
        some_t[i] = t[which[i]];
    rv_pad(some_t, count);
    if (place) {
        subset = *place;
        for (size_t i = 0; place->which && i < count; i++)
            in_block[i] = place->which[which[i]];
        subset.which = place->which ? in_block : which;
    }
    kernel->apply(kernel, some_t, some_x, count, place ? &subset : NULL);
    for (size_t i = 0; i < count; i++)
        x[which[i]] = some_x[i];
}

#endif
