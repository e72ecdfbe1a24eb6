/* Intervals whose ends have a wide exponent. An infinite end stands for numbers of any size. */
#ifndef RV_INTERVAL_H
#define RV_INTERVAL_H

#include "formula/steps.h"

/* m 2^e, as in wide.h: e is counted in RV_BIT, and is 0 wherever a float serves. It is never NaN.
 */
typedef struct {
    double m, e;
} number;

typedef struct {
    number low, high;
} interval;

/* The side to which a result may err. Unless it is strict, only an exponent is rounded that way. */
typedef struct {
    int up, strict;
} rounding;

#define DOWN(strict) ((rounding){0, strict})
#define UP(strict) ((rounding){1, strict})

RV_INLINE number number_of(double x) { return (number){x, 0}; }
RV_INLINE number minus(number a) { return (number){-a.m, a.e}; }
RV_INLINE int is_regular(double x) { return x != 0 && fabs(x) < INFINITY; }
RV_INLINE int is_ample(double x) { return fabs(x) > 0x1p-960 && fabs(x) < 0x1p960; }

/* With |m| in [1, 2). Needs a regular m. */
RV_INLINE number normal(number a)
{
    if (fabs(a.m) < DBL_MIN)
        a.m *= 0x1p64, a.e -= 64 * RV_BIT;
    const int64_t shift = (int64_t)(rv_bits(a.m) >> 52 & 0x7ff) - 1023;
    return (number){rv_double(rv_bits(a.m) - ((uint64_t)shift << 52)),
                    a.e + (double)shift * RV_BIT};
}

/* For an exponent of at most 1022 bits. */
RV_INLINE double two_to(double e)
{
    return rv_double((uint64_t)((int64_t)(e * RV_PER_BIT) + 1023) << 52);
}

/* Outwards by an ulp or two, if it is to be strict. */
RV_INLINE double nudged(double x, int exact, rounding how)
{
    return !how.strict || exact ? x : x + fabs(x) * (how.up ? 0x1p-52 : -0x1p-52);
}

/* An exponent that has been rounded, or has overflowed, moves to the safe side. */
RV_COLD number settle(number a, rounding how)
{
    if (!is_regular(a.m))
        return number_of(a.m);
    a = normal(a);
    if (fabs(a.e) < 700 * RV_BIT)
        return number_of(a.m * two_to(a.e));
    const int grows = how.up == (a.m > 0);
    if (fabs(a.e) > 0x1p51 * RV_BIT && fabs(a.e) < INFINITY)
        a.e += fabs(a.e) * (grows ? 0x1p-50 : -0x1p-50) + (grows ? 2 * RV_BIT : -2 * RV_BIT),
            a.e = fabs(a.e) < 0x1p53 * RV_BIT ? ceil(a.e * RV_PER_BIT) * RV_BIT : a.e;
    if (fabs(a.e) <= 0x1p1020)
        return a;
    if (grows == (a.e > 0))
        return number_of(copysign(grows ? INFINITY : 0, a.m));
    return (number){a.m, copysign(0x1p1020, a.e)};
}

RV_INLINE int is_less(number a, number b)
{
    if (a.e == b.e || !is_regular(a.m) || !is_regular(b.m) || (a.m < 0) != (b.m < 0))
        return a.m < b.m;
    a = normal(a), b = normal(b);
    return a.e == b.e ? a.m < b.m : (a.e < b.e) == (a.m > 0);
}

RV_INLINE number least(number a, number b) { return is_less(b, a) ? b : a; }
RV_INLINE number greatest(number a, number b) { return is_less(a, b) ? b : a; }

/* The nearest float, or if it is to be strict, one on the safe side. */
RV_INLINE double float_of(number a, rounding how)
{
    if (a.e == 0)
        return a.m;
    a = normal(a);
    const double x = ldexp(a.m, (int)rv_max(rv_min(a.e * RV_PER_BIT, 1100), -1100));
    if (!how.strict || (fabs(x) >= DBL_MIN && fabs(x) < INFINITY))
        return x;
    if (how.up == (a.m > 0))
        return x + copysign(0x1p-1074, a.m);
    return copysign(isinf(x) ? DBL_MAX : rv_max(fabs(x) - 0x1p-1074, 0), a.m);
}

RV_INLINE double near_float(number a) { return float_of(a, UP(0)); }

RV_INLINE double sum_of_floats(double a, double b, rounding how)
{
    const double sum = a + b;
    return nudged(sum, (sum - a == b) & (sum - b == a), how);
}

RV_COLD number far_sum(number a, number b, rounding how)
{
    if (isinf(a.m) || isinf(b.m))
        return number_of(isnan(a.m + b.m) ? (how.up ? INFINITY : -INFINITY) : a.m + b.m);
    if (a.m == 0 || b.m == 0)
        return a.m == 0 ? b : a;
    a = normal(a), b = normal(b);
    const number large = a.e < b.e ? b : a, small = a.e < b.e ? a : b;
    /* A term that is smaller still counts only by its sign. */
    const double scale = two_to(rv_max(small.e - large.e, -200 * RV_BIT));
    return settle((number){sum_of_floats(large.m, small.m * scale, how), large.e}, how);
}

RV_INLINE number sum(number a, number b, rounding how)
{
    if (a.e == 0 && b.e == 0 && fabs(a.m + b.m) < 0x1p1023)
        return number_of(sum_of_floats(a.m, b.m, how));
    return far_sum(a, b, how);
}

/* It is enough that one is a power of two, or that each has half the bits of a float. */
RV_INLINE int is_exact_product(double a, double b)
{
    return !(rv_bits(a) << 12) | !(rv_bits(b) << 12) | !((rv_bits(a) | rv_bits(b)) << 37);
}

/* Zero times any size is zero. */
RV_COLD number far_product(number a, number b, rounding how)
{
    if (!is_regular(a.m) || !is_regular(b.m))
        return number_of(a.m == 0 || b.m == 0 ? 0 : a.m * b.m);
    a = normal(a), b = normal(b);
    return settle((number){nudged(a.m * b.m, is_exact_product(a.m, b.m), how), a.e + b.e}, how);
}

RV_INLINE number product(number a, number b, rounding how)
{
    const double y = a.m * b.m;
    if (a.e == 0 && b.e == 0 && is_ample(y) && fabs(a.m) >= DBL_MIN && fabs(b.m) >= DBL_MIN)
        return number_of(nudged(y, is_exact_product(a.m, b.m), how));
    return a.m == 0 || b.m == 0 ? number_of(0) : far_product(a, b, how);
}

/* For b >= 0, where a zero is approached from above. */
RV_COLD number quotient(number a, number b, rounding how)
{
    if (a.m == 0 || (isinf(b.m) && !isinf(a.m)))
        return number_of(0);
    if (b.m == 0 || isinf(a.m))
        return number_of(isinf(b.m) && how.up != (a.m > 0) ? 0 : copysign(INFINITY, a.m));
    a = normal(a), b = normal(b);
    const double y = a.m / b.m;
    return settle((number){nudged(y, is_exact_product(y, b.m) && y * b.m == a.m, how), a.e - b.e},
                  how);
}

RV_INLINE interval between(double low, double high)
{
    return (interval){number_of(low), number_of(high)};
}

RV_INLINE interval just(double x) { return between(x, x); }
RV_INLINE interval everything(void) { return between(-INFINITY, INFINITY); }
RV_INLINE interval opposite(interval a) { return (interval){minus(a.high), minus(a.low)}; }
RV_INLINE int is_point(interval a) { return a.low.m == a.high.m && a.low.e == a.high.e; }
RV_INLINE int has_zero(interval a) { return a.low.m <= 0 && a.high.m >= 0; }
RV_INLINE int has_infinity(interval a) { return isinf(a.low.m) || isinf(a.high.m); }
RV_INLINE number size_of(interval a) { return greatest(minus(a.low), a.high); }

RV_INLINE number width_of(interval a)
{
    return is_point(a) ? number_of(0) : sum(a.high, minus(a.low), UP(0));
}

RV_INLINE interval hull(interval a, interval b)
{
    return (interval){least(a.low, b.low), greatest(a.high, b.high)};
}

/* The part of a within b, or else the nearer end of b. */
RV_INLINE interval clipped(interval a, interval b)
{
    return (interval){least(greatest(a.low, b.low), b.high),
                      greatest(least(a.high, b.high), b.low)};
}

RV_INLINE interval absolute(interval a)
{
    if (a.low.m > 0 || a.high.m < 0)
        return a.low.m > 0 ? a : opposite(a);
    const number size = size_of(a);
    return (interval){number_of(0), {fabs(size.m), size.e}};
}

RV_INLINE interval plus(interval a, interval b, int strict)
{
    return (interval){sum(a.low, b.low, DOWN(strict)), sum(a.high, b.high, UP(strict))};
}

RV_INLINE interval less_by(interval a, interval b, int strict)
{
    return plus(a, opposite(b), strict);
}

RV_COLD interval times(interval a, interval b, int strict)
{
    if (b.high.m <= 0)
        a = opposite(a), b = opposite(b);
    if (b.low.m >= 0)
        return (interval){product(a.low, a.low.m < 0 ? b.high : b.low, DOWN(strict)),
                          product(a.high, a.high.m < 0 ? b.low : b.high, UP(strict))};
    return (interval){
        least(product(a.low, b.high, DOWN(strict)), product(a.high, b.low, DOWN(strict))),
        greatest(product(a.low, b.low, UP(strict)), product(a.high, b.high, UP(strict)))};
}

/* A zero at an end of the divisor is approached from inside it. */
RV_COLD interval over(interval a, interval b, int strict)
{
    if (b.high.m <= 0)
        a = opposite(a), b = opposite(b);
    if (b.low.m < 0 || b.high.m == 0)
        return a.low.m == 0 && a.high.m == 0 ? a : everything();
    return (interval){quotient(a.low, a.low.m < 0 ? b.low : b.high, DOWN(strict)),
                      quotient(a.high, a.high.m < 0 ? b.high : b.low, UP(strict))};
}

/* For a power from -4 to 4. */
RV_COLD interval raised(interval a, int power, int strict)
{
    if (power < 0)
        return over(just(1), raised(a, -power, strict), strict);
    if (power < 2)
        return power ? a : just(1);
    const interval size = absolute(a), square = times(size, size, strict);
    if (power != 3)
        return power == 2 ? square : times(square, square, strict);
    const interval low = {a.low, a.low}, high = {a.high, a.high};
    return (interval){times(raised(low, 2, strict), low, strict).low,
                      times(raised(high, 2, strict), high, strict).high};
}

#endif
