/* Which steps of a tape can lose their digits, judged from its form alone.
 *
 * A sum of inexact terms of opposite signs loses relative accuracy. That is harmless inside exp,
 * where only the absolute error counts, unless two of the terms are large and grow alike.
 */
#include "formula/steps.h"

#include <stdlib.h>

enum { POSITIVE = 1, NEGATIVE = 2, EITHER_SIGN = 3 };
/* How the terms of a sum grow with the coordinates. Bounded ones and logarithms have no bit. */
enum { LINEAR = 1, QUADRATIC = 2, FACTORIAL = 4, EXPONENTIAL = 8, POWER = 16, ANY_GROWTH = 31 };

typedef struct {
    uint8_t signs, growth, varies;
    uint8_t exact;   /* its rounding error, if any, is the same at every point */
    uint8_t cancels; /* its relative error may be large */
    uint8_t wild;    /* its absolute error may be large too */
} traits;

static int flipped(int signs) { return (signs & POSITIVE) << 1 | signs >> 1; }

static int signs_of_product(int a, int b)
{
    return (a & POSITIVE ? b : 0) | (a & NEGATIVE ? flipped(b) : 0);
}

static int signs_of(const double *x, size_t count)
{
    int signs = 0;
    for (size_t i = 0; i < count; i++)
        signs |= (x[i] > 0 ? POSITIVE : 0) | (x[i] < 0 ? NEGATIVE : 0);
    return signs;
}

static traits traits_of(const rv_tape *tape, const traits *registers, int32_t operand)
{
    if (operand >= 0)
        return registers[operand];
    return (traits){(uint8_t)signs_of(tape->source.constants + ~operand, 1), 0, 0, 1, 0, 0};
}

static int growth_of_product(traits a, traits b)
{
    if (!a.varies || !b.varies || !(a.growth | b.growth))
        return a.growth | b.growth;
    return a.growth == LINEAR && b.growth == LINEAR ? QUADRATIC : ANY_GROWTH;
}

static traits traits_after(const rv_tape *tape, const rv_step *step, const traits *in)
{
    const traits a = in[0], b = in[1];
    int signs = EITHER_SIGN, growth = 0, exact = 0, cancels = 0, wild = 0;
    for (int k = step->operation == OP_WHERE; k < step->count; k++)
        cancels |= in[k].cancels, wild |= in[k].wild, growth |= in[k].growth;
    switch (step->operation) {
    case OP_INPUT:
        exact = 1, growth = LINEAR;
        break;
    case OP_ADD:
    case OP_SUBTRACT: {
        const int second = step->operation == OP_ADD ? b.signs : flipped(b.signs);
        if (a.signs & flipped(second) && !(a.exact && b.exact))
            cancels = 1, wild |= (a.growth & b.growth) != 0;
        signs = a.signs | second;
        break;
    }
    case OP_MULTIPLY:
        signs = signs_of_product(a.signs, b.signs), growth = growth_of_product(a, b);
        wild |= (a.cancels && b.growth) || (b.cancels && a.growth);
        break;
    case OP_DIVIDE:
        signs = signs_of_product(a.signs, b.signs), growth = b.varies ? ANY_GROWTH : growth;
        wild |= b.varies && cancels;
        break;
    case OP_WHOLE_POWER:
        signs = step->index % 2 ? a.signs : POSITIVE, wild |= step->index < 0 && cancels;
        growth = step->index == 2 ? growth_of_product(a, a) : ANY_GROWTH;
        break;
    case OP_NEGATE:
    case OP_ABS:
        signs = step->operation == OP_ABS ? POSITIVE : flipped(a.signs), exact = a.exact;
        break;
    case OP_SQRT:
        signs = POSITIVE, growth = growth == LINEAR ? POWER : growth ? ANY_GROWTH : 0;
        wild |= cancels;
        break;
    case OP_POWER:
        signs = a.signs & NEGATIVE ? EITHER_SIGN : POSITIVE, wild = cancels = a.cancels | b.wild;
        growth = b.varies ? EXPONENTIAL : POWER;
        break;
    case OP_EXP:
    case OP_NDTR:
        signs = POSITIVE, cancels = wild, growth = step->operation == OP_EXP ? EXPONENTIAL : 0;
        break;
    case OP_EXPM1:
        signs = a.signs, growth = EXPONENTIAL;
        break;
    case OP_LOG:
    case OP_LOG1P: {
        const int near_pole = step->operation == OP_LOG ? cancels : a.signs & NEGATIVE && !a.exact;
        wild |= near_pole, cancels |= wild || (step->operation == OP_LOG && !a.exact);
        signs = step->operation == OP_LOG ? EITHER_SIGN : a.signs;
        growth = growth & EXPONENTIAL ? ANY_GROWTH : 0;
        break;
    }
    case OP_TANH:
    case OP_ERF:
    case OP_ARCTAN2:
        signs = a.signs ? a.signs : EITHER_SIGN, growth = 0;
        break;
    case OP_SIN:
    case OP_COS:
    case OP_REMAINDER:
        wild = cancels |= !a.exact, growth = 0;
        break;
    case OP_GAMMALN:
        wild |= cancels, cancels |= !a.exact, growth = growth == LINEAR ? FACTORIAL : ANY_GROWTH;
        break;
    case OP_LOG_NDTR:
        signs = NEGATIVE, cancels = wild, growth = growth == LINEAR ? QUADRATIC : ANY_GROWTH;
        break;
    case OP_MINIMUM:
    case OP_MAXIMUM: {
        const int kept = step->operation == OP_MAXIMUM ? POSITIVE : NEGATIVE;
        signs = ((a.signs | b.signs) & kept) | (a.signs & b.signs), exact = a.exact && b.exact;
        break;
    }
    case OP_WHERE:
        signs = b.signs | in[2].signs, exact = b.exact && in[2].exact;
        break;
    case OP_LESS:
    case OP_LESS_EQUAL:
    case OP_EQUAL:
    case OP_ISNAN:
        signs = POSITIVE, exact = 1, cancels = wild = growth = 0;
        break;
    case OP_FLOOR:
        signs = a.signs, exact = 1, cancels = wild;
        break;
    case OP_TAKE:
    case OP_INTERP: {
        const int is_take = step->operation == OP_TAKE;
        const rv_tape_table table = tape->source.tables[is_take ? step->index : step->values];
        signs = signs_of(table.data, table.length), growth = 0, exact = is_take;
        cancels = !is_take && (wild || signs == EITHER_SIGN);
        break;
    }
    default:
        growth = ANY_GROWTH, wild |= cancels;
    }
    if (!step->varies)
        return (traits){(uint8_t)signs, 0, 0, 1, 0, 0};
    return (traits){(uint8_t)signs, (uint8_t)growth,          1,
                    (uint8_t)exact, (uint8_t)(cancels | wild), (uint8_t)wild};
}

int rv_find_cancellation(rv_tape *tape)
{
    const rv_listing *listing = &tape->for_values;
    traits *registers = malloc((listing->registers + 1) * sizeof *registers);
    if (!registers)
        return 0;
    for (rv_step *step = listing->steps; step < listing->steps + listing->count; step++) {
        traits in[RV_MOST_OPERANDS] = {{0}};
        for (int k = 0; k < step->count; k++)
            in[k] = traits_of(tape, registers, step->in[k]);
        registers[step->to] = traits_after(tape, step, in);
        step->doubtful = step->operation == OP_LOG1P ? registers[step->to].wild : in[0].cancels;
    }
    const traits output = traits_of(tape, registers, listing->output);
    tape->may_cancel[0] = output.cancels, tape->may_cancel[1] = output.wild;
    free(registers);
    return 1;
}
