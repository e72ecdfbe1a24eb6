/* Interval arithmetic on pairs of doubles. An infinite bound may be a value, or stand for any large
 * one. */
#ifndef RV_BOUNDS_H
#define RV_BOUNDS_H

#include "base/floats.h"

#include <float.h>

typedef struct {
    double low, high;
    int undefined; /* whether the operation may also give NaN */
} rv_bounds;

RV_INLINE double rv_padding(double x, double ulps)
{
    /* Never across zero: a zero here is exact, and the sign of any other result is right. */
    double size = rv_min(fabs(x), DBL_MAX);
    return size > 0x1p-960 ? size * (ulps * 0x1p-52) : rv_min(size, ulps * 0x1p-1012);
}

/* An infinity on the inner side came from overflow, and becomes the largest double. */
RV_INLINE rv_bounds rv_outwards(rv_bounds a, double ulps)
{
    a.low = rv_min(DBL_MAX, a.low), a.high = rv_max(-DBL_MAX, a.high);
    a.low -= rv_padding(a.low, ulps), a.high += rv_padding(a.high, ulps);
    return a;
}

RV_INLINE int rv_has_zero(rv_bounds a) { return (a.low <= 0) & (a.high >= 0); }
RV_INLINE int rv_has_infinity(rv_bounds a) { return (a.low == -INFINITY) | (a.high == INFINITY); }

/* A zero that came from underflow becomes the least double of its sign. */
RV_INLINE double rv_unflushed(double result, int exact)
{
    return result == 0 && !exact ? copysign(0x1p-1074, result) : result;
}

/* Leaves out a NaN. */
RV_INLINE void rv_include(rv_bounds *hull, double value)
{
    hull->low = rv_min(value, hull->low), hull->high = rv_max(value, hull->high);
}

/* The hull of four corners. It is `undefined` unless all are finite and not zero, as most are. */
RV_INLINE rv_bounds rv_plain_hull(double p, double q, double r, double s)
{
    double check = (p * q) * (r * s);
    rv_bounds hull = {rv_min(rv_min(p, q), rv_min(r, s)), rv_max(rv_max(p, q), rv_max(r, s)),
                      !(fabs(check) > 0 && fabs(check) < INFINITY)};
    return hull;
}

RV_INLINE rv_bounds rv_bounds_add(rv_bounds a, rv_bounds b)
{
    rv_bounds sum = {rv_max(a.low + b.low, -INFINITY), rv_min(a.high + b.high, INFINITY),
                     ((a.high == INFINITY) & (b.low == -INFINITY)) |
                         ((a.low == -INFINITY) & (b.high == INFINITY))};
    return sum;
}

RV_INLINE rv_bounds rv_bounds_multiply(rv_bounds a, rv_bounds b, int rigorous)
{
    const double x[2] = {a.low, a.high}, y[2] = {b.low, b.high};
    rv_bounds product = rv_plain_hull(x[0] * y[0], x[0] * y[1], x[1] * y[0], x[1] * y[1]);
    if (!product.undefined)
        return product;
    product.low = INFINITY, product.high = -INFINITY;
    for (int k = 0; k < 4; k++) {
        double corner = x[k / 2] * y[k % 2];
        if (!(fabs(corner) > 0))
            /* A finite number times zero is zero, however large its bound. */
            corner =
                corner != corner ? 0 : rv_unflushed(corner, !rigorous || !x[k / 2] || !y[k % 2]);
        rv_include(&product, corner);
    }
    product.undefined =
        (rv_has_zero(a) & rv_has_infinity(b)) | (rv_has_infinity(a) & rv_has_zero(b));
    return product;
}

RV_INLINE rv_bounds rv_bounds_divide(rv_bounds a, rv_bounds b, int rigorous)
{
    /* A zero at an end of the divisor is approached from inside it. */
    const double x[2] = {a.low, a.high}, y[2] = {b.low + 0.0, -(0.0 - b.high)};
    rv_bounds quotient = rv_plain_hull(x[0] / y[0], x[0] / y[1], x[1] / y[0], x[1] / y[1]);
    if (!quotient.undefined && !rv_has_zero(b))
        return quotient;
    quotient.low = INFINITY, quotient.high = -INFINITY;
    /* Beside 0 / 0 and inf / inf, the other corners give the extremes. */
    for (int k = 0; k < 4; k++)
        rv_include(&quotient,
                   rv_unflushed(x[k / 2] / y[k % 2], !rigorous || !x[k / 2] || isinf(y[k % 2])));
    if (quotient.low > quotient.high || (rv_has_zero(b) && (b.low == 0) == (b.high == 0)))
        quotient.low = -INFINITY, quotient.high = INFINITY;
    quotient.undefined =
        (rv_has_zero(a) & rv_has_zero(b)) | (rv_has_infinity(a) & rv_has_infinity(b));
    return quotient;
}

#endif
