/* What the form of a tape shows: whether it switches, has bounds, and is transparent.
 *
 * The log of a transparent density is a sum of constant multiples of P, log(P), a power of a line,
 * exp(line) and gammaln(line), where P is a quadratic in x or in the log of a line. Each such term
 * is felt far from any feature that it makes. Only one may be the log of a quadratic, since a ratio
 * of two can be a narrow line on a flat ground. All of this need only hold between solved switches.
 */
#include "formula/steps.h"

#include <stdlib.h>

enum { HIGH_DEGREE = 3, NO_CHAIN = RV_MOST_LINKS + 1 };

typedef struct {
    uint8_t varies;
    uint8_t links, is_line;     /* as switches.c will find them */
    uint8_t degree, log_degree; /* as a polynomial in x, and in the log of a line */
    uint8_t is_power;           /* a multiple of a power of a line */
    uint8_t is_term, is_factor; /* whether it, or else its log, is a sum as above */
    uint8_t quadratics;         /* whose logs are among those terms */
} form;

static const form FIXED = {0, NO_CHAIN, 1, 0, 0, 1, 1, 1, 0};
static const form COORDINATE = {1, 0, 1, 1, HIGH_DEGREE, 1, 1, 1, 0};
static const form OPAQUE = {1, NO_CHAIN, 0, HIGH_DEGREE, HIGH_DEGREE, 0, 0, 0, 0};

static uint8_t capped(int count) { return (uint8_t)(count < HIGH_DEGREE ? count : HIGH_DEGREE); }
static uint8_t higher(uint8_t a, uint8_t b) { return a > b ? a : b; }

/* A quadratic stands for its own log only once it is used as a factor. */
static int quadratics_in_log(form a) { return a.degree == 2 && !a.is_power ? 1 : a.quadratics; }

static form either(form a, form b)
{
    form y = OPAQUE;
    y.degree = higher(a.degree, b.degree), y.log_degree = higher(a.log_degree, b.log_degree);
    y.is_power = a.is_power && b.is_power;
    y.is_term = a.is_term && b.is_term, y.is_factor = a.is_factor && b.is_factor;
    y.quadratics = y.degree < HIGH_DEGREE ? 0 : capped(quadratics_in_log(a) + quadratics_in_log(b));
    return y;
}

static form product_form(form a, form b, int divides)
{
    form y = OPAQUE;
    if (b.degree == 0 || (a.degree == 0 && !divides))
        return b.degree == 0 ? a : b;
    if (!divides)
        y.degree = capped(a.degree + b.degree), y.log_degree = capped(a.log_degree + b.log_degree);
    y.is_power = a.degree == 0 && b.is_power, y.is_factor = a.is_factor && b.is_factor;
    y.quadratics = capped(quadratics_in_log(a) + quadratics_in_log(b));
    return y;
}

/* `power` is NaN unless it is a known constant. */
static form power_form(form a, double power)
{
    form y = OPAQUE;
    if (power == 2)
        y.degree = capped(2 * a.degree), y.log_degree = capped(2 * a.log_degree);
    y.is_power = a.is_power, y.is_term = a.degree == 2 && power > 0;
    y.is_factor = a.is_factor, y.quadratics = (uint8_t)quadratics_in_log(a);
    return y;
}

static form exp_form(form a)
{
    form y = OPAQUE;
    y.is_term = a.degree == 1, y.is_factor = a.is_term, y.quadratics = a.quadratics;
    return y;
}

static form log_form(form a)
{
    form y = OPAQUE;
    y.log_degree = a.is_power ? 1 : HIGH_DEGREE;
    y.is_term = a.is_factor, y.quadratics = (uint8_t)quadratics_in_log(a);
    return y;
}

static form sum_form(form a, form b)
{
    form y = either(a, b);
    y.is_power = y.is_factor = 0, y.quadratics = capped(a.quadratics + b.quadratics);
    return y;
}

static form shape_after(const rv_step *step, const form *in)
{
    const form a = in[0], b = in[step->count > 1];
    const int is_solved = step->count == 2 && a.varies && b.varies
                              ? a.is_line && b.is_line
                              : (a.varies ? a : b).links < NO_CHAIN;
    form y = OPAQUE;
    switch (step->operation) {
    case OP_ADD:
    case OP_SUBTRACT: return sum_form(a, b);
    case OP_MULTIPLY:
    case OP_DIVIDE: return product_form(a, b, step->operation == OP_DIVIDE);
    case OP_NEGATE: return a;
    case OP_WHOLE_POWER: return power_form(a, step->index);
    case OP_SQRT: return power_form(a, 0.5);
    case OP_POWER: return b.degree == 0 ? power_form(a, NAN) : a.degree == 0 ? exp_form(b) : y;
    case OP_EXP: return exp_form(a);
    case OP_LOG: return log_form(a);
    case OP_LOG1P:
        y.degree = a.degree, y.is_power = a.degree == 1, y.is_factor = a.degree < HIGH_DEGREE;
        return log_form(y);
    case OP_GAMMALN: y.is_term = a.degree == 1; return y;
    case OP_ABS: return is_solved ? a : y;
    case OP_MINIMUM:
    case OP_MAXIMUM: return is_solved ? either(a, b) : y;
    case OP_LESS:
    case OP_LESS_EQUAL:
    case OP_EQUAL: return is_solved ? FIXED : y;
    case OP_WHERE: return a.degree == 0 ? either(b, in[2]) : y;
    case OP_INTERP: y.degree = a.is_line ? 1 : HIGH_DEGREE; return y;
    default: return y;
    }
}

static int keeps_line(int operation, form a, form b)
{
    if (operation == OP_MULTIPLY || operation == OP_DIVIDE)
        return !b.varies || (operation == OP_MULTIPLY && !a.varies);
    return operation == OP_ADD || operation == OP_SUBTRACT || operation == OP_NEGATE;
}

static form form_after(const rv_step *step, const form *in)
{
    if (!step->varies || step->operation == OP_INPUT)
        return step->varies ? COORDINATE : FIXED;
    const form a = in[0], b = in[step->count > 1];
    int is_level = 1;
    for (int k = 0; k < step->count; k++)
        is_level &= in[k].degree == 0;
    form y = is_level ? FIXED : shape_after(step, in);
    y.is_power |= y.degree < 2, y.is_factor |= y.degree < HIGH_DEGREE;
    y.is_term |= y.is_power || y.degree < HIGH_DEGREE || y.log_degree < HIGH_DEGREE;

    const int links = (a.varies ? a : b).links + 1;
    y.varies = 1, y.is_line = a.is_line && b.is_line && keeps_line(step->operation, a, b);
    if (rv_is_link(step->operation) && links < NO_CHAIN &&
        !(step->count > 1 && a.varies && b.varies))
        y.links = (uint8_t)links;
    else
        y.links = y.is_line ? 2 : NO_CHAIN;
    return y;
}

int rv_find_form(rv_tape *tape)
{
    const rv_listing *listing = &tape->for_values;
    form *registers = malloc((listing->registers + 1) * sizeof *registers);
    if (!registers)
        return 0;
    tape->is_bounded = 1;
    for (const rv_step *step = listing->steps; step < listing->steps + listing->count; step++) {
        form in[RV_MOST_OPERANDS] = {{0}};
        for (int k = 0; k < step->count; k++) {
            in[k] = step->in[k] < 0 ? FIXED : registers[step->in[k]];
            if (step->operation == OP_CALL && in[k].varies)
                tape->is_bounded &= k == tape->source.calls[step->index].monotone;
        }
        registers[step->to] = form_after(step, in);
        tape->has_switches |= step->varies && rv_is_switch(step->operation);
    }
    const form y = listing->output < 0 ? FIXED : registers[listing->output];
    if (tape->source.coordinates == 1) {
        tape->is_transparent[0] = y.is_factor && quadratics_in_log(y) <= 1;
        tape->is_transparent[1] = y.is_term && y.quadratics <= 1;
    }
    free(registers);
    return 1;
}
