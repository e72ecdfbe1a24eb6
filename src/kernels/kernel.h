/* What every kernel shares.
 *
 * A kernel maps a block of signed tail probabilities to quantiles. A signed tail t stands for the
 * uniform u = t when its sign bit is clear and u = 1 + t when it is set, with |t| <= 1/2, so both
 * tails keep their full relative precision.
 */
#ifndef RV_KERNEL_H
#define RV_KERNEL_H

#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

enum {
    RV_BLOCK = 256, /* the most values in one call of a kernel */
    RV_PAD = 16,    /* buffers have room for a multiple of this many values */
    RV_MAX_DIMS = 64
};

/* A uniform of exactly 0 is read as this, so that no draw is infinite. */
#define RV_LEAST_UNIFORM 0x1p-54

#ifdef _MSC_VER
#include <intrin.h>
#define RV_ALIGNED __declspec(align(64))
#define RV_INLINE static __forceinline
#define RV_COLD static __declspec(noinline)
#define RV_UNROLL(times)
#define RV_PREFETCH(address) ((void)(address))
#else
#define RV_ALIGNED __attribute__((aligned(64)))
#define RV_INLINE static inline __attribute__((always_inline, unused))
#define RV_COLD static __attribute__((noinline, unused))
#define RV_PRAGMA(text) _Pragma(#text)
#define RV_UNROLL(times) RV_PRAGMA(GCC unroll times)
#define RV_PREFETCH(address) __builtin_prefetch((const void *)(address))
#endif

/* Where a block lies in the C-ordered result, for parameters that change from draw to draw. */
typedef struct {
    int ndim;
    const ptrdiff_t *shape;
    size_t offset;
} rv_place;

typedef struct rv_kernel rv_kernel;

/* Needs n <= RV_BLOCK, and t and x padded and distinct. Each x depends on its own t alone. */
typedef void rv_apply(const rv_kernel *self, const double *t, double *x, size_t n,
                      const rv_place *place);

/* The first member of each kernel's own struct. */
struct rv_kernel {
    rv_apply *apply;
};

RV_INLINE uint64_t rv_bits(double x)
{
    uint64_t bits;
    memcpy(&bits, &x, sizeof bits);
    return bits;
}

RV_INLINE double rv_double(uint64_t bits)
{
    double x;
    memcpy(&x, &bits, sizeof x);
    return x;
}

/* These give b when either is NaN, as the x86 instructions do. */
RV_INLINE double rv_min(double a, double b) { return a < b ? a : b; }
RV_INLINE double rv_max(double a, double b) { return a > b ? a : b; }

RV_INLINE double rv_ulp(double x)
{
    double binade = rv_double(rv_bits(x) & 0x7ff0000000000000u);
    return rv_max(binade * 0x1p-52, 0x1p-1074);
}

RV_INLINE int rv_is_upper(double t) { return (int)(rv_bits(t) >> 63); }

/* Subtracting the integer part of 2u avoids a branch that would be taken at random. */
RV_INLINE double rv_tail_of_uniform(double u)
{
    return u == 0 ? RV_LEAST_UNIFORM : u - (double)(int)(u + u);
}

/* A sum of terms that are not negative, good to an ulp however many there are. `value` never falls.
 */
typedef struct {
    double value, rounded, lost;
} rv_sum;

RV_INLINE double rv_sum_add(rv_sum *sum, double term)
{
    double next = sum->rounded + term;
    sum->lost += rv_min(sum->rounded, term) - (next - rv_max(sum->rounded, term));
    sum->rounded = next;
    return sum->value = rv_max(next + sum->lost, sum->value);
}

RV_INLINE size_t rv_lowest_set_bit(uint64_t word)
{
#ifdef _MSC_VER
    unsigned long index;
    _BitScanForward64(&index, word);
    return index;
#else
    return (size_t)__builtin_ctzll(word);
#endif
}

RV_INLINE size_t rv_padded(size_t n) { return (n + RV_PAD - 1) / RV_PAD * RV_PAD; }

RV_INLINE void rv_pad(double *t, size_t n)
{
    for (size_t i = n; i < rv_padded(n); i++)
        t[i] = 0.25;
}

/* One draw, from a kernel with scalar parameters. */
RV_INLINE double rv_quantile_of(const rv_kernel *kernel, double u)
{
    RV_ALIGNED double t[RV_PAD], x[RV_PAD];
    const double tail = rv_tail_of_uniform(u);
    for (int i = 0; i < RV_PAD; i++)
        t[i] = tail;
    kernel->apply(kernel, t, x, 1, NULL);
    return x[0];
}

/* Overwrites x[which[i]] with the kernel's answer for t[which[i]]. */
RV_INLINE void rv_apply_to_some(const rv_kernel *kernel, const double *t, double *x,
                                const uint16_t *which, size_t count)
{
    RV_ALIGNED double some_t[RV_BLOCK], some_x[RV_BLOCK];
    if (count == 0)
        return;
    for (size_t i = 0; i < count; i++)
        some_t[i] = t[which[i]];
    rv_pad(some_t, count);
    kernel->apply(kernel, some_t, some_x, count, NULL);
    for (size_t i = 0; i < count; i++)
        x[which[i]] = some_x[i];
}

#endif
