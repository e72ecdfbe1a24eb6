/* a * b + c with one rounding, on any processor. */
#ifndef RV_FMA_H
#define RV_FMA_H

#include "base/floats.h"

#if defined(FP_FAST_FMA) || defined(__aarch64__) || defined(_M_ARM64)
RV_INLINE double rv_fma(double a, double b, double c) { return fma(a, b, c); }
#else
/* Without the instruction, the C library's fma is slow, and not always correctly rounded. */

/* What rounding took from sum = a + b (Knuth). */
RV_INLINE double rv_lost_in_sum(double a, double b, double sum)
{
    double b_part = sum - a;
    return (a - (sum - b_part)) + (b - b_part);
}

/* The leading 26 bits, whose products are exact (Veltkamp). */
RV_INLINE double rv_head(double a)
{
    double spread = a * (0x1p27 + 1);
    return spread - (spread - a);
}

/* Adds the two rounding errors back. Their sum is rounded to odd, so that it cannot pass for a
 * tie when it is rounded again. */
RV_COLD double rv_fma_in_full(double a, double b, double c)
{
    const double product = a * b, sum = product + c;
    if (!(fabs(a) + fabs(b) + fabs(c) < 0x1p500 && fabs(product) > 0x1p-900))
        return fma(a, b, c);
    const double a1 = rv_head(a), a0 = a - a1, b1 = rv_head(b), b0 = b - b1;
    const double first = ((a1 * b1 - product) + a1 * b0 + a0 * b1) + a0 * b0;
    const double second = rv_lost_in_sum(product, c, sum), both = first + second;
    const double rest = rv_lost_in_sum(first, second, both);
    const uint64_t inexact = rest != 0, too_large = (rv_bits(rest) ^ rv_bits(both)) >> 63;
    return sum + rv_double((rv_bits(both) - (inexact & too_large)) | inexact);
}

/* The product must not underflow, unless c is 0 or dwarfs it. */
RV_INLINE double rv_fma(double a, double b, double c)
{
    const double product = a * b, sum = product + c;
    const double doubt = fabs(rv_lost_in_sum(product, c, sum)) + fabs(product) * 0x1.01p-53;
    /* Mostly the two roundings together are too small to have moved the sum. */
    return fabs(sum) - doubt == fabs(sum) ? sum : rv_fma_in_full(a, b, c);
}
#endif

#endif
