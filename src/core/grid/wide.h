/* Numbers that are not negative, with an exponent of their own. A value times eight widths can pass
 * the range of a double either way. */
#ifndef RV_WIDE_H
#define RV_WIDE_H

#include "base/floats.h"

/* factor * 2^exponent, with the factor in [1, 2), or 0 with RV_NO_EXPONENT. */
typedef struct {
    double factor;
    int exponent;
} rv_wide;

/* Below the exponent of any product of nine doubles, and within int16_t. */
enum { RV_NO_EXPONENT = -30000 };

/* x * 2^exponent, for a finite x >= 0. */
RV_INLINE rv_wide rv_widened(double x, int exponent)
{
    if (x < 0x1p-1022) {
        if (x == 0)
            return (rv_wide){0, RV_NO_EXPONENT};
        x *= 0x1p64;
        exponent -= 64;
    }
    const uint64_t bits = rv_bits(x);
    return (rv_wide){rv_double((bits & 0xfffffffffffffu) | rv_bits(1)),
                     exponent + (int)(bits >> 52) - 1023};
}

/* factor * 2^exponent, for an exponent below 1024. What is positive stays so. */
RV_INLINE double rv_narrowed(double factor, int exponent)
{
    if (exponent > -1022)
        return factor * rv_double((uint64_t)(exponent + 1023) << 52);
    return factor == 0 ? 0 : rv_max(ldexp(factor, exponent), 0x1p-1074);
}

RV_INLINE rv_wide rv_wide_product(rv_wide a, rv_wide b)
{
    return rv_widened(a.factor * b.factor, a.exponent + b.exponent);
}

RV_INLINE rv_wide rv_wide_ratio(rv_wide a, rv_wide b)
{
    return rv_widened(a.factor / b.factor, a.exponent - b.exponent);
}

RV_INLINE rv_wide rv_wide_sum(rv_wide a, rv_wide b)
{
    const int top = a.exponent > b.exponent ? a.exponent : b.exponent;
    return rv_widened(
        rv_narrowed(a.factor, a.exponent - top) + rv_narrowed(b.factor, b.exponent - top), top);
}

/* high - low, which may pass the range of a double. */
RV_INLINE rv_wide rv_wide_gap(double low, double high)
{
    return high - low < INFINITY ? rv_widened(high - low, 0) : rv_widened(high / 2 - low / 2, 1);
}

#endif
