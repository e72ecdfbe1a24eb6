#include "intervals/bounds.h"

#include "base/clones.h"
#include "base/floats.h"

#include <float.h>

/* Pairs that are combined at once, on the stack. */
enum { BLOCK = 128 };

typedef struct {
    double low, high;
    int undefined; /* whether the operation may also give NaN */
} rv_bounds;

RV_INLINE double padding(double x, double ulps)
{
    /* Never across zero: a zero here is exact, and the sign of any other result is right. */
    double size = rv_min(fabs(x), DBL_MAX);
    return size > 0x1p-960 ? size * (ulps * 0x1p-52) : rv_min(size, ulps * 0x1p-1012);
}

/* An infinity on the inner side came from overflow, and becomes the largest double. */
RV_INLINE rv_bounds outwards(rv_bounds a, double ulps)
{
    a.low = rv_min(DBL_MAX, a.low), a.high = rv_max(-DBL_MAX, a.high);
    a.low -= padding(a.low, ulps), a.high += padding(a.high, ulps);
    return a;
}

RV_INLINE int has_zero(rv_bounds a) { return (a.low <= 0) & (a.high >= 0); }
RV_INLINE int has_infinity(rv_bounds a) { return (a.low == -INFINITY) | (a.high == INFINITY); }

/* A zero that came from underflow becomes the least double of its sign. */
RV_INLINE double unflushed(double result, int exact)
{
    return result == 0 && !exact ? copysign(0x1p-1074, result) : result;
}

/* Leaves out a NaN. */
RV_INLINE void include(rv_bounds *hull, double value)
{
    hull->low = rv_min(value, hull->low), hull->high = rv_max(value, hull->high);
}

RV_INLINE rv_bounds sum_of(rv_bounds a, rv_bounds b)
{
    rv_bounds sum = {rv_max(a.low + b.low, -INFINITY), rv_min(a.high + b.high, INFINITY),
                     ((a.high == INFINITY) & (b.low == -INFINITY)) |
                         ((a.low == -INFINITY) & (b.high == INFINITY))};
    return sum;
}

RV_INLINE rv_bounds product_of(rv_bounds a, rv_bounds b, int rigorous)
{
    const double x[2] = {a.low, a.high}, y[2] = {b.low, b.high};
    rv_bounds product = {INFINITY, -INFINITY, 0};
    for (int k = 0; k < 4; k++) {
        double corner = x[k / 2] * y[k % 2];
        if (!(fabs(corner) > 0))
            /* A finite number times zero is zero, however large its bound. */
            corner = corner != corner ? 0 : unflushed(corner, !rigorous || !x[k / 2] || !y[k % 2]);
        include(&product, corner);
    }
    product.undefined = (has_zero(a) & has_infinity(b)) | (has_infinity(a) & has_zero(b));
    return product;
}

RV_INLINE rv_bounds quotient_of(rv_bounds a, rv_bounds b, int rigorous)
{
    /* A zero at an end of the divisor is approached from inside it. */
    const double x[2] = {a.low, a.high}, y[2] = {b.low + 0.0, -(0.0 - b.high)};
    rv_bounds quotient = {INFINITY, -INFINITY, 0};
    /* Beside 0 / 0 and inf / inf, the other corners give the extremes. */
    for (int k = 0; k < 4; k++)
        include(&quotient,
                unflushed(x[k / 2] / y[k % 2], !rigorous || !x[k / 2] || isinf(y[k % 2])));
    if (quotient.low > quotient.high || (has_zero(b) && (b.low == 0) == (b.high == 0)))
        quotient.low = -INFINITY, quotient.high = INFINITY;
    quotient.undefined = (has_zero(a) & has_zero(b)) | (has_infinity(a) & has_infinity(b));
    return quotient;
}

/* The hull of four corners. `undefined` marks it as one that the functions above must redo. */
RV_INLINE rv_bounds plain_hull(double p, double q, double r, double s, double least)
{
    double sizes = (fabs(p) + fabs(q)) + (fabs(r) + fabs(s));
    double smallest = rv_min(rv_min(fabs(p), fabs(q)), rv_min(fabs(r), fabs(s)));
    rv_bounds hull = {rv_min(rv_min(p, q), rv_min(r, s)), rv_max(rv_max(p, q), rv_max(r, s)),
                      !(sizes < INFINITY) | (smallest < least)};
    return hull;
}

/* Right for all that is finite, and does not underflow in a proof. It has no branch to take. */
RV_INLINE rv_bounds plain(rv_bounds_operation operation, rv_bounds a, rv_bounds b, double least)
{
    if (operation == RV_MULTIPLY)
        return plain_hull(a.low * b.low, a.low * b.high, a.high * b.low, a.high * b.high, least);
    if (operation == RV_DIVIDE) {
        a = plain_hull(a.low / b.low, a.low / b.high, a.high / b.low, a.high / b.high, least);
        a.undefined |= has_zero(b);
        return a;
    }
    if (operation == RV_ADD)
        a.low += b.low, a.high += b.high;
    else
        a.low -= b.high, a.high -= b.low;
    a.undefined = !(fabs(a.low) + fabs(a.high) < INFINITY);
    return a;
}

static rv_bounds careful(rv_bounds_operation operation, rv_bounds a, rv_bounds b, int rigorous)
{
    if (operation == RV_MULTIPLY)
        return product_of(a, b, rigorous);
    if (operation == RV_DIVIDE)
        return quotient_of(a, b, rigorous);
    return sum_of(a, operation == RV_ADD ? b : (rv_bounds){-b.high, -b.low, 0});
}

RV_INLINE int combine_block(rv_bounds_operation operation, const double *const *end, size_t count,
                            int rigorous, double *restrict low, double *restrict high,
                            uint8_t *undefined)
{
    const double *p = end[0], *q = end[1], *r = end[2], *s = end[3];
    const double least = rigorous ? 0x1p-1074 : 0;
    int odd[BLOCK], any_odd = 0, any_undefined = 0;
    for (size_t i = 0; i < count; i++) {
        rv_bounds a = {p[i], q[i], 0}, b = {r[i], s[i], 0}, found = plain(operation, a, b, least);
        low[i] = found.low, high[i] = found.high, any_odd |= odd[i] = found.undefined;
    }
    for (size_t i = 0; any_odd && i < count; i++)
        if (odd[i]) {
            rv_bounds a = {p[i], q[i], 0}, b = {r[i], s[i], 0};
            a = careful(operation, a, b, rigorous);
            low[i] = a.low, high[i] = a.high, undefined[i] = (uint8_t)a.undefined;
            any_undefined |= a.undefined;
        }
    return any_undefined;
}

RV_CLONED static int combine(rv_bounds_operation operation, const double *const *end, size_t count,
                             double ulps, double *low, double *high, uint8_t *undefined)
{
    int any = 0;
    /* Each operation gets a loop of its own. */
    if (operation == RV_ADD)
        any = combine_block(RV_ADD, end, count, ulps > 0, low, high, undefined);
    else if (operation == RV_SUBTRACT)
        any = combine_block(RV_SUBTRACT, end, count, ulps > 0, low, high, undefined);
    else if (operation == RV_MULTIPLY)
        any = combine_block(RV_MULTIPLY, end, count, ulps > 0, low, high, undefined);
    else if (operation == RV_DIVIDE)
        any = combine_block(RV_DIVIDE, end, count, ulps > 0, low, high, undefined);
    else
        memcpy(low, end[0], count * sizeof *low), memcpy(high, end[1], count * sizeof *high);
    for (size_t i = 0; ulps > 0 && i < count; i++) {
        rv_bounds wide = outwards((rv_bounds){low[i], high[i], 0}, ulps);
        low[i] = wide.low, high[i] = wide.high;
    }
    return any;
}

int rv_bounds_combine(rv_bounds_operation operation, const rv_bounds_end *ends, size_t count,
                      double ulps, double *low, double *high, uint8_t *undefined)
{
    double repeated[4][BLOCK];
    int any = 0;
    for (int k = 0; k < 4; k++)
        for (size_t i = 0; !ends[k].step && i < BLOCK && i < count; i++)
            repeated[k][i] = *ends[k].data;
    memset(undefined, 0, count);
    for (size_t at = 0; at < count; at += BLOCK) {
        const double *end[4];
        for (int k = 0; k < 4; k++)
            end[k] = ends[k].step ? ends[k].data + at : repeated[k];
        size_t length = count - at < BLOCK ? count - at : BLOCK;
        any |= combine(operation, end, length, ulps, low + at, high + at, undefined + at);
    }
    return any;
}
