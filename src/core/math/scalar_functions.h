/* Exponentials, logarithms and powers of one number. Unlike those of the C library they give the
 * same bits on every machine, since they only add, multiply and divide, with nothing fused. Each is
 * good to an ulp, and treats zeros, infinities and NaN as C does. The method is Tang's: a table
 * brings the argument so near 0 or 1 that a short Taylor series is enough. */
#ifndef RV_SCALAR_FUNCTIONS_H
#define RV_SCALAR_FUNCTIONS_H

#include "base/floats.h"
#include "math/coefficients/scalar_cells.h"

enum { RV_CELL_BITS = 7, RV_CELL_COUNT = 1 << RV_CELL_BITS };
#define RV_LN2 0x1.62e42fefa39efp-1
#define RV_LOG2_E 0x1.71547652b82fep+0
/* Adding this rounds a number to an integer, and leaves that in the low bits. */
#define RV_ROUNDER 0x1.8p52
/* Below the first size exp(x) is a normal float, and past the second it is 0 or infinite. */
#define RV_EXP_USUAL 700
#define RV_EXP_REACH 750

/* A number to more than a float's precision, as a sum. */
typedef struct {
    double head, rest;
} rv_two_floats;

/* The leading 26 bits, whose products are exact. */
RV_INLINE double rv_leading_half(double x) { return rv_double(rv_bits(x) >> 27 << 27); }

/* 2^(k / 128) exp(r) = head (1 + rest), for k in the low bits of `rounded`. */
RV_INLINE rv_two_floats rv_exp_in_cell(double rounded, double r)
{
    const uint64_t k = rv_bits(rounded);
    const double *cell = RV_EXP_CELLS + 2 * (k % RV_CELL_COUNT), r2 = r * r;
    rv_two_floats y = {rv_double(rv_bits(cell[0]) + (k >> RV_CELL_BITS << 52)),
                       (cell[1] + r) + r2 * (0.5 + r * (1. / 6)) +
                           r2 * r2 * (1. / 24 + r * (1. / 120))};
    return y;
}

/* x less the nearest multiple k of log(2) / 128. The first part of log(2) has 34 bits, so that its
 * product with k is exact. */
RV_INLINE double rv_exp_remainder(double x, double *rounded)
{
    *rounded = x * (RV_CELL_COUNT * RV_LOG2_E) + RV_ROUNDER;
    const double k = *rounded - RV_ROUNDER;
    return (x - k * (0x1.62e42fef8p-1 / RV_CELL_COUNT)) -
           k * (0x1.1cf79abc9e3b4p-36 / RV_CELL_COUNT);
}

/* Keeps 2^128 aside, so that the last product overflows or underflows as it should. */
RV_COLD double rv_exp_at_the_edge(double x, double rounded, double r)
{
    if (!(fabs(x) < RV_EXP_REACH))
        return x < 0 ? 0 : x + INFINITY;
    const rv_two_floats y = rv_exp_in_cell(rounded + (x < 0 ? 128 : -128) * RV_CELL_COUNT, r);
    return (y.head + y.head * y.rest) * (x < 0 ? 0x1p-128 : 0x1p128);
}

RV_INLINE double rv_exp_finish(double x, double rounded, double r)
{
    if (!(fabs(x) < RV_EXP_USUAL))
        return rv_exp_at_the_edge(x, rounded, r);
    const rv_two_floats y = rv_exp_in_cell(rounded, r);
    return y.head + y.head * y.rest;
}

RV_INLINE double rv_exp(double x)
{
    double rounded, r = rv_exp_remainder(x, &rounded);
    return rv_exp_finish(x, rounded, r);
}

RV_INLINE double rv_exp2(double x)
{
    const double rounded = x * RV_CELL_COUNT + RV_ROUNDER;
    const double r = x - (rounded - RV_ROUNDER) * (1. / RV_CELL_COUNT);
    return rv_exp_finish(x * RV_LN2, rounded, r * RV_LN2);
}

RV_INLINE double rv_expm1(double x)
{
    if (fabs(x) < 1. / 16) {
        const double x2 = x * x, x4 = x2 * x2;
        const double low = (0.5 + x * (1. / 6)) + x2 * (1. / 24 + x * (1. / 120));
        const double high = (1. / 720 + x * (1. / 5040)) + x2 * (1. / 40320 + x * (1. / 362880));
        return x == 0 ? x : x + x2 * (low + x4 * high);
    }
    if (!(fabs(x) < RV_EXP_USUAL))
        return rv_exp(x) - 1;
    double rounded, r = rv_exp_remainder(x, &rounded);
    const rv_two_floats y = rv_exp_in_cell(rounded, r);
    const double head = y.head - 1, lost = x < 0 ? y.head - (head + 1) : (y.head - head) - 1;
    return head + (lost + y.head * y.rest);
}

/* x = 2^exponent (1 + r) / cell[0], exactly, with |r| <= 1 / 128. */
typedef struct {
    double exponent, r;
    const double *cell;
} rv_log_split;

RV_INLINE int rv_is_positive_normal(double x) { return (rv_bits(x) >> 52) - 1 < 0x7fe; }

/* For a finite x > 0. */
RV_INLINE rv_log_split rv_split_for_log(double x)
{
    uint64_t bits = rv_bits(x);
    if (!rv_is_positive_normal(x))
        bits = rv_bits(x * 0x1p52) - ((uint64_t)52 << 52);
    const uint64_t above = bits - rv_bits(181. / 256), fraction = bits - (above >> 52 << 52);
    const double *cell = RV_LOG_CELLS + 3 * ((above >> (52 - RV_CELL_BITS)) % RV_CELL_COUNT);
    const double z = rv_double(fraction), head = rv_leading_half(z);
    rv_log_split split = {(double)((int64_t)above >> 52),
                          (head * cell[0] - 1) + (z - head) * cell[0], cell};
    return split;
}

/* The logarithm, if log(1 + r) were r. The first part of log(2) is a multiple of 2^-42. */
RV_INLINE rv_two_floats rv_log_tangent(rv_log_split split)
{
    const double whole = split.exponent * 0x1.62e42fefa38p-1 + split.cell[1];
    const double head = whole + split.r;
    rv_two_floats y = {head, (split.exponent * 0x1.ef35793c7673p-45 + split.cell[2]) +
                                 ((whole - head) + split.r)};
    return y;
}

/* log(1 + r) - r */
RV_INLINE double rv_log_bend(double r)
{
    const double r2 = r * r;
    return r2 * ((-0.5 + r * (1. / 3)) + r2 * (-0.25 + r * 0.2) +
                 r2 * r2 * ((-1. / 6 + r * (1. / 7)) - r2 * 0.125));
}

RV_INLINE int rv_has_finite_log(double x) { return rv_bits(x) - 1 < rv_bits(INFINITY) - 1; }
RV_INLINE double rv_log_at_the_edge(double x) { return x == 0 ? -INFINITY : x < 0 ? NAN : x; }

RV_INLINE double rv_log(double x)
{
    if (!rv_has_finite_log(x))
        return rv_log_at_the_edge(x);
    const rv_log_split split = rv_split_for_log(x);
    const rv_two_floats y = rv_log_tangent(split);
    return y.head + (y.rest + rv_log_bend(split.r));
}

RV_INLINE double rv_log1p(double x)
{
    if (fabs(x) < 1. / RV_CELL_COUNT)
        return x + rv_log_bend(x);
    const double sum = 1 + x;
    if (!rv_has_finite_log(sum))
        return rv_log_at_the_edge(sum);
    const rv_log_split split = rv_split_for_log(sum);
    const rv_two_floats y = rv_log_tangent(split);
    return y.head + (y.rest + (x - (sum - 1)) / sum + rv_log_bend(split.r));
}

/* Exact at the powers of two. */
RV_INLINE double rv_log2(double x)
{
    if (!rv_has_finite_log(x))
        return rv_log_at_the_edge(x);
    rv_log_split split = rv_split_for_log(x);
    const double exponent = split.exponent;
    split.exponent = 0;
    const rv_two_floats y = rv_log_tangent(split);
    const double head = rv_leading_half(y.head), most = head * 0x1.7154768p+0;
    const double rest = ((y.head - head) + (y.rest + rv_log_bend(split.r))) * RV_LOG2_E;
    const double sum = exponent + most;
    return sum + (((exponent - sum) + most) + (rest - head * 0x1.6a3e80f444178p-27));
}

/* For a finite x > 0 and a finite y. The logarithm is good to 2^-67, as y magnifies its error. */
RV_INLINE double rv_positive_pow(double x, double y)
{
    const rv_log_split split = rv_split_for_log(x);
    const rv_two_floats tangent = rv_log_tangent(split);
    const double r = split.r, r1 = rv_leading_half(r), r2 = r * r, bend = -0.5 * r1 * r1;
    const double series = (1. / 3 - r * 0.25) + r2 * (0.2 - r * (1. / 6)) +
                          r2 * r2 * ((1. / 7 - r * 0.125) + r2 * (1. / 9 - r * 0.1));
    const double head = tangent.head + bend;
    const double rest = (tangent.rest + ((tangent.head - head) + bend)) +
                        (r * r2 * series - 0.5 * (r - r1) * (r + r1));
    const double log1 = rv_leading_half(head + rest), log0 = (head - log1) + rest;
    const double y1 = rv_leading_half(y), most = y1 * log1;
    double rounded, remainder = rv_exp_remainder(most, &rounded);
    return rv_exp_finish(most, rounded, remainder + ((y - y1) * log1 + y * log0));
}

RV_COLD double rv_pow_at_the_edge(double x, double y)
{
    const double size = fabs(x);
    if (y == 0 || x == 1 || (size == 1 && isinf(y)))
        return 1;
    if (x != x || y != y || (x < 0 && isfinite(x) && y != floor(y)))
        return NAN;
    const double sign = signbit(x) && y == floor(y) && y / 2 != floor(y / 2) ? -1 : 1;
    if (rv_has_finite_log(size) && isfinite(y))
        return sign * rv_positive_pow(size, y);
    return sign * ((size < 1) == (y < 0) ? INFINITY : 0.0);
}

RV_INLINE double rv_pow(double x, double y)
{
    return rv_has_finite_log(x) && isfinite(y) ? rv_positive_pow(x, y) : rv_pow_at_the_edge(x, y);
}

/* log(exp(a) + exp(b)) */
RV_INLINE double rv_logaddexp(double a, double b)
{
    if (a == b)
        return a + RV_LN2;
    return (a > b ? a : b) + rv_log1p(rv_exp(-fabs(a - b)));
}

#endif
