/* Logarithms for estimates, at the cost of a multiplication. */
#ifndef RV_ROUGH_LOG_H
#define RV_ROUGH_LOG_H

#include "base/floats.h"

/* Low by under 0.09: the bits of a normal float rise almost as its logarithm does. */
RV_INLINE double rv_rough_log2(double x)
{
    if (x > 1e-300)
        return (double)(int64_t)rv_bits(x) * 0x1p-52 - 1023;
    return x > 0    ? (double)(int64_t)rv_bits(x * 0x1p200) * 0x1p-52 - 1223
           : x == 0 ? -INFINITY
                    : NAN;
}

RV_INLINE double rv_rough_log(double x) { return rv_rough_log2(x) * 0.69314718055994530942; }

#endif
