#include "formula/steps.h"

#include <stdlib.h>

static const char *const NAMES[] = {
#define X(NAME, name, count) #name,
    RV_TAPE_OPERATIONS
#undef X
};
static const uint8_t OPERAND_COUNTS[] = {
#define X(NAME, name, count) count,
    RV_TAPE_OPERATIONS
#undef X
};

/* Up to this power, multiplying is good to 2 ulps. */
enum { MOST_WHOLE_POWER = 4 };
/* A block is as long as lets one plane of all the registers stay in the first-level cache. */
enum { CACHED_DOUBLES = 4096 };
/* So that steps, inputs and constants can be counted in 32 bits. */
#define MOST_ITEMS 0x7fffff00u

const char *rv_tape_operation_name(int operation) { return NAMES[operation]; }

/* ---- Checking ---- */

static int is_below(int32_t index, size_t count) { return index >= 0 && (size_t)index < count; }

static int are_knots(rv_tape_table table)
{
    for (size_t i = 0; i < table.length; i++)
        if (!isfinite(table.data[i]) || (i && table.data[i] < table.data[i - 1]))
            return 0;
    return table.length > 0;
}

static const char *fault_of_call(const rv_tape_call *call, size_t at)
{
    if (call->count < 1 || call->count > RV_MOST_OPERANDS || call->monotone < -1 ||
        call->monotone >= call->count)
        return "a call has the wrong operands";
    for (int k = 0; k < call->count; k++)
        if (!is_below(call->operands[k], at))
            return "an operand of a call is not an earlier step";
    return NULL;
}

/* `checked` marks the tables that are known to hold knots. */
static const char *fault_of_step(const rv_recording *r, size_t at, char *checked)
{
    const int32_t *field = r->steps + 4 * at, a = field[1], b = field[2], c = field[3];
    if (!is_below(field[0], RV_STORED_OPERATIONS))
        return "an operation is unknown";
    for (int k = 0; k < OPERAND_COUNTS[field[0]]; k++)
        if (!is_below(field[k + 1], at))
            return "an operand is not an earlier step";
    switch (field[0]) {
    case OP_INPUT:
        return is_below(a, (size_t)r->coordinates + (size_t)r->parameters) ? NULL
                                                                           : "an input is missing";
    case OP_CONSTANT: return is_below(a, r->constant_count) ? NULL : "a constant is missing";
    case OP_TAKE: return is_below(b, r->table_count) ? NULL : "a table is missing";
    case OP_INTERP:
        if (!is_below(b, r->table_count) || !is_below(c, r->table_count))
            return "a table is missing";
        if (r->tables[b].length != r->tables[c].length)
            return "the knots and values of interp differ in length";
        checked[b] = checked[b] || are_knots(r->tables[b]);
        return checked[b] ? NULL : "the knots of interp are empty, not finite or not in order";
    case OP_CALL:
        return is_below(a, r->call_count) ? fault_of_call(&r->calls[a], at) : "a call is missing";
    case OP_WITH_SLOPE:
        field = r->steps + 4 * (size_t)a;
        return field[0] == OP_CALL && r->calls[field[1]].monotone >= 0
                   ? NULL
                   : "a slope belongs to no monotone call";
    default: return NULL;
    }
}

static const char *fault_of(const rv_recording *r, char *checked)
{
    const char *fault = NULL;
    if (r->step_count > MOST_ITEMS || r->constant_count > MOST_ITEMS)
        return "it is too long";
    if (r->coordinates < 0 || r->parameters < 0 ||
        (size_t)r->coordinates + (size_t)r->parameters > MOST_ITEMS)
        return "the number of inputs is out of range";
    if (!is_below(r->output, r->step_count))
        return "the output is not a step";
    for (size_t at = 0; at < r->step_count && !fault; at++)
        fault = fault_of_step(r, at, checked);
    return fault;
}

/* ---- Ordering ---- */

/* What is known of a recorded step while a listing is made. */
typedef struct {
    int32_t same;  /* the step that stands for it */
    int32_t uses;  /* by steps that are still to be listed */
    int32_t place; /* its register, once it is listed */
    uint8_t need;  /* the registers that it takes, if its operands share no steps (Ershov) */
    uint8_t varies, listed;
} node;

typedef struct {
    const rv_recording *recording;
    node *nodes;
    int with_slopes;
} planner;

static int operation_at(const planner *p, int32_t at)
{
    return p->recording->steps[4 * (size_t)at];
}

static double constant_at(const planner *p, int32_t at)
{
    const int32_t *field = p->recording->steps + 4 * (size_t)at;
    return field[0] == OP_CONSTANT ? p->recording->constants[field[1]] : NAN;
}

/* The step in its simplest form, with recorded steps as its operands. */
static rv_step decoded(const planner *p, int32_t at)
{
    const int32_t *field = p->recording->steps + 4 * (size_t)at, *in = field + 1;
    rv_step step = {(uint8_t)field[0], OPERAND_COUNTS[field[0]], 0, 0, 0, {0}, 0, field[3]};
    step.index = step.count ? field[2] : field[1];
    if (step.operation == OP_CALL) {
        step.count = (uint8_t)p->recording->calls[step.index].count;
        in = p->recording->calls[step.index].operands;
    }
    for (int k = 0; k < step.count; k++)
        step.in[k] = p->nodes[in[k]].same;
    if (step.operation == OP_WITH_SLOPE) {
        const rv_tape_call *call = &p->recording->calls[p->recording->steps[4 * (size_t)*in + 1]];
        step.in[step.count++] = p->nodes[call->operands[call->monotone]].same;
    } else if (step.operation == OP_MULTIPLY && step.in[0] == step.in[1]) {
        step.operation = OP_WHOLE_POWER, step.count = 1, step.index = 2;
    } else if (step.operation == OP_POWER) {
        const double power = constant_at(p, step.in[1]);
        if (power == 0.5)
            step.operation = OP_SQRT, step.count = 1;
        else if (fabs(power) <= MOST_WHOLE_POWER && power != 0 && power == (int)power)
            step.operation = OP_WHOLE_POWER, step.count = 1, step.index = (int)power;
    }
    return step;
}

static void describe_nodes(const planner *p)
{
    for (int32_t at = 0; at <= p->recording->output; at++) {
        const rv_step step = decoded(p, at);
        node here = {at, 0, 0, step.operation != OP_CONSTANT, 0, 0};
        int most = 0;
        here.varies = step.operation == OP_INPUT && step.index < p->recording->coordinates;
        for (int k = 0; k < step.count; k++) {
            const node *operand = &p->nodes[step.in[k]];
            const int need = operand->need + (operand->need == most && most < UINT8_MAX);
            most = need > most ? need : most, here.varies |= operand->varies;
        }
        here.need = most > here.need ? (uint8_t)most : here.need;
        if ((step.operation == OP_WITH_SLOPE && !p->with_slopes) ||
            (step.operation == OP_WHOLE_POWER && step.index == 1))
            here.same = step.in[0];
        p->nodes[at] = here;
    }
}

/* Returns how many steps the output needs, other than constants. */
static size_t count_uses(const planner *p, int32_t output)
{
    size_t count = 0;
    p->nodes[output].uses = 1;
    for (int32_t at = output; at >= 0; at--) {
        if (!p->nodes[at].uses)
            continue;
        const rv_step step = decoded(p, at);
        for (int k = 0; k < step.count; k++)
            p->nodes[step.in[k]].uses++;
        if (step.operation == OP_CONSTANT)
            p->nodes[at].place = ~step.index, p->nodes[at].listed = 1;
        else
            count++;
    }
    return count;
}

/* Of the operands that are not yet listed, the one that needs most registers; or -1. */
static int32_t next_operand(const planner *p, const rv_step *step)
{
    int32_t next = -1;
    for (int k = 0; k < step->count; k++) {
        const node *operand = &p->nodes[step->in[k]];
        if (!operand->listed && (next < 0 || operand->need > p->nodes[next].need))
            next = step->in[k];
    }
    return next;
}

/* Depth first, so that a term of a long sum is added as soon as it is made. */
static int make_listing(const planner *p, rv_listing *listing)
{
    describe_nodes(p);
    const int32_t output = p->nodes[p->recording->output].same;
    const size_t count = count_uses(p, output);
    int32_t *path = malloc((2 * count + 1) * sizeof *path);
    listing->steps = malloc((count + 1) * sizeof *listing->steps);
    if (!path || !listing->steps)
        return free(path), 0;
    int32_t *spare = path + count;
    size_t depth = operation_at(p, output) != OP_CONSTANT, spares = 0;
    for (*path = output; depth;) {
        node *here = &p->nodes[path[depth - 1]];
        rv_step step = decoded(p, path[depth - 1]);
        const int32_t next = next_operand(p, &step);
        if (next >= 0) {
            path[depth++] = next;
            continue;
        }
        step.to = here->place = spares ? spare[--spares] : (int32_t)listing->registers++;
        step.varies = here->varies, here->listed = 1, depth--;
        for (int k = 0; k < step.count; k++) {
            node *operand = &p->nodes[step.in[k]];
            step.in[k] = operand->place;
            if (--operand->uses == 0 && operand->place >= 0)
                spare[spares++] = operand->place;
        }
        listing->steps[listing->count++] = step;
    }
    listing->output = p->nodes[output].place;
    free(path);
    return 1;
}

static int has_slopes(const rv_recording *r)
{
    for (size_t at = 0; r->call_count && at < r->step_count; at++)
        if (r->steps[4 * at] == OP_WITH_SLOPE)
            return 1;
    return 0;
}

static size_t larger(size_t a, size_t b) { return a > b ? a : b; }

static void choose_sizes(rv_tape *tape)
{
    const size_t registers = tape->for_values.registers;
    for (tape->block = RV_BLOCK; tape->block > RV_PAD && tape->block * registers > CACHED_DOUBLES;)
        tape->block /= 2;
    /* Three planes and a flag for each register, with registers for the constants of one step. */
    const size_t values = (3 * tape->block + 1) * (registers + RV_MOST_OPERANDS) + RV_CACHE_LINE;
    tape->scratch = larger(values, larger(rv_bounds_scratch(tape), rv_switches_scratch(tape)));
}

static int plan(rv_tape *tape)
{
    const rv_recording *r = &tape->source;
    planner p = {r, malloc(((size_t)r->output + 1) * sizeof(node)), 0};
    int done = p.nodes && make_listing(&p, &tape->for_values);
    p.with_slopes = has_slopes(r);
    if (p.with_slopes)
        done = done && make_listing(&p, &tape->for_bounds);
    else
        tape->for_bounds = tape->for_values;
    free(p.nodes);
    return done && rv_find_cancellation(tape) && rv_find_form(tape);
}

rv_tape *rv_tape_new(const rv_recording *recording, const char **fault)
{
    char *checked = calloc(recording->table_count + 1, 1);
    *fault = checked ? fault_of(recording, checked) : NULL;
    rv_tape *tape = checked && !*fault ? calloc(1, sizeof *tape) : NULL;
    free(checked);
    if (!tape)
        return NULL;
    tape->source = *recording;
    if (!plan(tape))
        return rv_tape_free(tape), NULL;
    choose_sizes(tape);
    return tape;
}

void rv_tape_free(rv_tape *tape)
{
    if (!tape)
        return;
    if (tape->for_bounds.steps != tape->for_values.steps)
        free(tape->for_bounds.steps);
    free(tape->for_values.steps);
    free(tape);
}

size_t rv_tape_size(const rv_tape *tape) { return tape->for_values.count; }
