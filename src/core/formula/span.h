/* What is known of one step over a box, and how that passes from operands to a result. */
#ifndef RV_SPAN_H
#define RV_SPAN_H

#include "formula/ranges.h"

/* In more dimensions, slopes would cost more than they save. */
enum { MOST_SLOPES = 16 };
enum { NEVER, MAYBE, ALWAYS };

typedef struct {
    interval range;
    interval centre;   /* its value at the centre of the box */
    number unresolved; /* the height of what 16 points across the cell could miss */
    double steepness;  /* how far the logs of its exponential and inverse factors vary, in all */
    int undefined;     /* NEVER, MAYBE or ALWAYS */
    int varies, switches, is_whole;
    interval *slopes; /* in each coordinate, if it varies */
} span;

typedef enum { CLOSED_BOX, OPEN_CELL, WHOLE_NUMBERS } domain;

typedef struct {
    ranger by;
    domain kind;
    int slopes;
    interval offsets[MOST_SLOPES]; /* of the box from its centre */
} box;

RV_INLINE void set_fixed(span *y, interval range)
{
    const int is_whole = is_point(range) && !is_less(floor_of(range.low), range.low);
    *y = (span){range, range, number_of(0), 0, NEVER, 0, 0, is_whole, y->slopes};
}

RV_INLINE void set_number(span *y, double x)
{
    set_fixed(y, just(isnan(x) ? 0 : x));
    y->undefined = isnan(x) ? ALWAYS : NEVER;
}

RV_INLINE void set_copy(const box *on, span *y, const span *a)
{
    interval *slopes = y->slopes;
    *y = *a, y->slopes = slopes;
    for (int j = 0; a->varies && j < on->slopes; j++)
        slopes[j] = a->slopes[j];
}

RV_INLINE void may_be_undefined(span *y, int undefined)
{
    y->undefined = undefined > y->undefined ? undefined : y->undefined;
}

/* The chain rule, for one operand in which the result has this derivative. */
static void depend(const box *on, span *y, const span *a, interval derivative)
{
    const int is_one = is_point(derivative) && derivative.low.m == 1 && derivative.low.e == 0;
    if (!a->varies)
        return;
    for (int j = 0; j < on->slopes; j++) {
        const interval slope = is_one ? a->slopes[j] : times(derivative, a->slopes[j], 1);
        y->slopes[j] = y->varies ? plus(y->slopes[j], slope, 1) : slope;
    }
    if (a->unresolved.m > 0)
        y->unresolved =
            sum(y->unresolved, product(size_of(derivative), a->unresolved, UP(0)), UP(0));
    y->varies = 1, y->switches |= a->switches;
}

RV_INLINE void add_kink(span *y, number height)
{
    y->unresolved = sum(y->unresolved, height, UP(0)), y->switches = 1;
}

static void add_jump(const box *on, span *y, number height)
{
    for (int j = 0; j < on->slopes; j++)
        y->slopes[j] = everything();
    y->centre = y->range, y->varies = 1;
    add_kink(y, height);
}

/* By the mean value form, which sees that terms cancel where their ranges alone do not. */
static void tighten(const box *on, span *y)
{
    interval form = y->centre;
    if (!on->slopes || y->undefined || has_infinity(form))
        return;
    for (int j = 0; j < on->slopes; j++)
        form = plus(form, times(y->slopes[j], on->offsets[j], 1), 1);
    y->range = clipped(y->range, form);
}

#endif
