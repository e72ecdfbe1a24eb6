/* A tape as its evaluators see it: steps that read and write a few registers. */
#ifndef RV_STEPS_H
#define RV_STEPS_H

#include "backends/backend.h"
#include "formula/recording.h"

#include <float.h>

/* An operand is a register, or ~k for the constant k. No step writes to one of its own operands. */
typedef struct {
    uint8_t operation, count;
    uint8_t varies;   /* whether it depends on the coordinates */
    uint8_t doubtful; /* whether terms can cancel in its first operand */
    int32_t to, in[RV_MOST_OPERANDS];
    /* The index of an input, a table or a call, or a whole power; and the table of interp's values.
     */
    int32_t index, values;
} rv_step;

typedef struct {
    rv_step *steps;
    size_t count, registers;
    int32_t output; /* an operand */
} rv_listing;

struct rv_tape {
    rv_recording source;
    /* Only bounds need the derivatives of calls. Without any, the two share their steps. There the
     * operands of with_slope are the call, the derivative, and the call's monotone operand. */
    rv_listing for_values, for_bounds;
    size_t block; /* the points in a register */
    size_t scratch;
    int may_cancel[2], is_transparent[2]; /* as a density, and as its log */
    int is_bounded, has_switches;
};

/* Wide exponents are held as multiples of this. They then reach 2^1923, so that exp(c x) keeps its
 * size at every float x, for any c that a formula is likely to hold. */
#define RV_BIT 0x1p-900
#define RV_PER_BIT 0x1p900

/* Where an operand's points lie. Wide numbers have three planes, each `plane` apart: see wide.h. */
typedef struct {
    const double *data;
    size_t mask; /* 0 if one vector serves for all points, and otherwise all ones */
} rv_operand;

typedef struct {
    double *value, *exponent, *rounding; /* the last two may be NULL */
} rv_results;

/* What is compiled for each instruction set. */
typedef struct rv_tape_code {
    void (*plain)(const rv_tape *tape, const rv_column *in, size_t n, double *out, double *scratch);
    void (*values)(const rv_tape *tape, int options, const rv_column *in, size_t n, rv_results out,
                   double *scratch);
    /* One step on n wide numbers. Planes have room for a multiple of RV_PAD. */
    void (*wide_step)(const rv_tape *tape, const rv_step *step, const rv_operand *in, size_t n,
                      size_t plane, double *out);
    /* One step on one number. */
    double (*plain_step)(const rv_tape *tape, const rv_step *step, const double *in);
} rv_tape_code;

RV_INLINE const rv_tape_code *rv_code_of(const rv_tape *tape)
{
    return tape->source.backend()->tape;
}

/* The number of knots that are at most x. */
RV_INLINE size_t rv_knots_up_to(rv_tape_table knots, double x)
{
    size_t first = 0;
    for (size_t left = knots.length; left > 1; left -= left / 2)
        first += knots.data[first + left / 2] <= x ? left / 2 : 0;
    return first + (knots.data[first] <= x);
}

/* The switches that can be solved are decided by a chain: at most this many steps from the
 * coordinate, each of which has one operand that varies. */
enum { RV_MOST_LINKS = 8 };

/* Whether it can be a link, being monotone on each side of one place. */
RV_INLINE int rv_is_link(int operation)
{
    switch (operation) {
    case OP_SIN:
    case OP_COS:
    case OP_REMAINDER:
    case OP_EQUAL:
    case OP_ISNAN:
    case OP_WHERE:
    case OP_INTERP:
    case OP_TAKE:
    case OP_GAMMALN:
    case OP_CALL: return 0;
    default: return 1;
    }
}

RV_INLINE int rv_is_switch(int operation)
{
    return operation == OP_ABS || (operation >= OP_FLOOR && operation <= OP_EQUAL) ||
           operation == OP_INTERP;
}

/* These fill in a new tape's answers, and return 0 if memory ran out. */
int rv_find_cancellation(rv_tape *tape);
int rv_find_form(rv_tape *tape);

/* The doubles of scratch that each of these needs. */
size_t rv_bounds_scratch(const rv_tape *tape);
size_t rv_switches_scratch(const rv_tape *tape);

#endif
