/* Solves for the places where a formula switches.
 *
 * A step that the coordinate reaches by a chain is monotone between a few places, in floats as in
 * the mathematics. On each such piece, a search over the floats finds where it passes a level.
 */
#include "base/fma.h"
#include "formula/steps.h"

#include <stdlib.h>

/* A staircase with more steps than this in the range is left to the scan. */
enum { MOST_STAIRS = 4096 };
enum { FIXED = -1, TANGLED = -2 };

typedef struct {
    const rv_step *step;
    double other; /* the operand that does not vary, if there is one */
    int position; /* of the one that does */
} chain_link;

typedef struct {
    int length; /* or FIXED, or TANGLED */
    /* It is slope x + offset, if the slope is not NaN. A fixed step has its value in `offset`. */
    double slope, offset;
    chain_link links[RV_MOST_LINKS];
} chain;

typedef struct {
    const rv_tape *tape;
    const rv_tape_code *code;
    double *x;
    size_t count, room;
} solver;

/* At a kink both sides agree, so the float that meets the level counts as the last before it. */
typedef enum { BELOW, AT_MOST, KINK, SIGNED } relation;

/* Whether the first `length` links of a are in this relation to b, or else to the level. */
typedef struct {
    const chain *a, *b;
    int length;
    double level;
    relation test;
} question;

size_t rv_switches_scratch(const rv_tape *tape)
{
    return (tape->for_values.registers + RV_MOST_OPERANDS) * sizeof(chain) / sizeof(double) + 1;
}

RV_INLINE double step_value(const solver *s, const rv_step *step, const double *in)
{
    switch (step->operation) {
    case OP_ADD: return in[0] + in[1];
    case OP_SUBTRACT: return in[0] - in[1];
    case OP_MULTIPLY: return in[0] * in[1];
    case OP_DIVIDE: return in[0] / in[1];
    case OP_NEGATE: return -in[0];
    case OP_ABS: return fabs(in[0]);
    default: return s->code->plain_step(s->tape, step, in);
    }
}

static double value_at(const solver *s, const chain *c, int length, double x)
{
    for (const chain_link *link = c->links; link < c->links + length; link++) {
        const double in[2] = {link->position ? link->other : x, link->position ? x : link->other};
        x = step_value(s, link->step, in);
    }
    return x;
}

static int holds(const solver *s, const question *q, double x)
{
    const double a = value_at(s, q->a, q->length, x);
    const double b = q->b ? value_at(s, q->b, q->b->length, x) : q->level;
    if (q->test == SIGNED)
        return signbit(a - b) && a == a;
    return q->test == BELOW ? a < b : a <= b;
}

/* The floats in order, as whole numbers. The two zeros are one. */
static int64_t rank_of(double x)
{
    const int64_t size = (int64_t)rv_bits(fabs(x));
    return x < 0 ? -size : size;
}

static double float_at(int64_t rank)
{
    return rank < 0 ? -rv_double((uint64_t)-rank) : rv_double((uint64_t)rank);
}

/* The last float at which the answer is still `before`, as it is at low and is not at high. The
 * search gallops away from the guess, if there is one, and then halves. */
static double last_before(const solver *s, const question *q, int before, double low, double high,
                          double guess)
{
    int64_t left = rank_of(low), right = rank_of(high);
    int64_t probe = isnan(guess) ? left : rank_of(guess);
    for (uint64_t stride = 1, gap; (gap = (uint64_t)right - (uint64_t)left) > 1; stride *= 2) {
        if (probe <= left || probe >= right)
            probe = left + (int64_t)(gap / 2), stride = 0;
        const int same = holds(s, q, float_at(probe)) == before;
        *(same ? &left : &right) = probe;
        if (stride < gap / 2)
            probe += same ? (int64_t)stride : -(int64_t)stride;
    }
    return float_at(left);
}

static void cross(solver *s, question q, double low, double high)
{
    const double slope = q.a->slope - (q.b ? q.b->slope : 0);
    const double guess = ((q.b ? q.b->offset : q.level) - q.a->offset) / slope;
    if (q.b && isfinite(guess)) {
        /* Further out, the two lines may overflow alike. */
        const double reach = DBL_MAX / 4 / rv_max(fabs(q.a->slope) + fabs(q.b->slope), 1);
        low = rv_max(low, -reach), high = rv_min(high, reach);
    }
    if (q.test == KINK)
        q.test = BELOW, q.test = holds(s, &q, low) ? AT_MOST : BELOW;
    const int before = holds(s, &q, low);
    if (low >= high || before == holds(s, &q, high))
        return;
    const double x = last_before(s, &q, before, low, high, guess);
    if (s->count++ < s->room)
        s->x[s->count - 1] = x;
}

static void cross_stairs(solver *s, question q, double period, double low, double high)
{
    const double a = value_at(s, q.a, q.length, low), b = value_at(s, q.a, q.length, high);
    const double size = fabs(period), first = floor(rv_min(a, b) / size);
    const double count = floor(rv_max(a, b) / size) - first;
    for (int k = 0; count <= MOST_STAIRS && k <= count; k++) {
        /* The true multiple may lie beside the rounded one. */
        q.level = (first + k) * size;
        const double lost = rv_fma(first + k, size, -q.level);
        q.test = lost > 0 || (lost == 0 && period < 0) ? AT_MOST : BELOW;
        cross(s, q, low, high);
    }
}

static void cross_knots(solver *s, question q, rv_tape_table knots, double low, double high)
{
    const double a = value_at(s, q.a, q.length, low), b = value_at(s, q.a, q.length, high);
    size_t k = rv_knots_up_to(knots, rv_min(a, b));
    for (k -= k > 0; k < knots.length && !(knots.data[k] > rv_max(a, b)); k++) {
        q.level = knots.data[k], q.test = KINK;
        for (; k + 1 < knots.length && knots.data[k + 1] == q.level; k++)
            q.test = BELOW;
        cross(s, q, low, high);
    }
}

/* `q` holds the chains of the step's operands, which are monotone from low to high. `flipped` means
 * that its first operand is the level. */
static void solve_piece(solver *s, const rv_step *step, question q, int flipped, double low,
                        double high)
{
    switch (step->operation) {
    case OP_FLOOR: cross_stairs(s, q, 1, low, high); return;
    case OP_REMAINDER: cross_stairs(s, q, q.level, low, high); return;
    case OP_INTERP: cross_knots(s, q, s->tape->source.tables[step->index], low, high); return;
    case OP_LESS: q.test = flipped ? AT_MOST : BELOW; break;
    case OP_LESS_EQUAL: q.test = flipped ? BELOW : AT_MOST; break;
    case OP_EQUAL: q.test = BELOW, cross(s, q, low, high), q.test = AT_MOST; break;
    default: q.test = KINK;
    }
    cross(s, q, low, high);
}

/* The operand at which a link turns, or leaves its domain; or NaN. */
static double turn_of(const chain_link *link)
{
    switch (link->step->operation) {
    case OP_DIVIDE: return link->position ? 0 : NAN;
    case OP_LOG1P: return -1;
    case OP_ABS:
    case OP_WHOLE_POWER:
    case OP_SQRT:
    case OP_LOG:
    case OP_POWER:
    case OP_ARCTAN2: return 0;
    default: return NAN;
    }
}

/* Splits the range where a link turns, from the link `next` on. Those of b follow those of a. */
static void solve(solver *s, const rv_step *step, const question *q, int flipped, int next,
                  double low, double high)
{
    for (; next < q->length + (q->b ? q->b->length : 0); next++) {
        const chain *c = next < q->length ? q->a : q->b;
        const int at = next < q->length ? next : next - q->length;
        const question side = {c, NULL, at, turn_of(&c->links[at]), SIGNED};
        if (isnan(side.level))
            continue;
        const int before = holds(s, &side, low);
        if (before == holds(s, &side, high))
            continue;
        const double last = last_before(s, &side, before, low, high, NAN);
        const double following = float_at(rank_of(last) + 1);
        solve(s, step, q, flipped, next + 1, low, last);
        solve_piece(s, step, *q, flipped, last, following);
        low = following;
    }
    solve_piece(s, step, *q, flipped, low, high);
}

static void find_switch(solver *s, const rv_step *step, const chain *a, const chain *b, double low,
                        double high)
{
    const int is_pair = step->count == 2, flipped = is_pair && a->length == FIXED;
    question q = {flipped ? b : a, NULL, 0, 0, KINK};
    if (a->length == TANGLED || b->length == TANGLED ||
        (step->operation == OP_REMAINDER && b->length != FIXED))
        return;
    if (is_pair && a->length != FIXED && b->length != FIXED)
        q.b = b;
    else if (is_pair)
        q.level = (flipped ? a : b)->offset;
    q.length = q.a->length;
    solve(s, step, &q, flipped, 0, low, high);
}

static void set_line(const rv_step *step, const chain *a, const chain *b, chain *y)
{
    const int operation = step->operation;
    const double in[2] = {a->offset, b->offset};
    y->slope = y->offset = NAN;
    if (operation == OP_ADD || operation == OP_SUBTRACT)
        y->slope = operation == OP_ADD ? a->slope + b->slope : a->slope - b->slope;
    else if (operation == OP_NEGATE)
        y->slope = -a->slope;
    else if (operation == OP_MULTIPLY && (a->length == FIXED || b->length == FIXED))
        y->slope = a->length == FIXED ? a->offset * b->slope : a->slope * b->offset;
    else if (operation == OP_DIVIDE && b->length == FIXED)
        y->slope = a->slope / b->offset;
    if (!isnan(y->slope))
        y->offset = step_value(NULL, step, in);
}

static void extend(const rv_step *step, const chain *a, const chain *b, chain *y)
{
    static const rv_step SCALING = {OP_MULTIPLY, 2, 1, 0, 0, {0, 1}, 0, 0};
    static const rv_step SHIFT = {OP_ADD, 2, 1, 0, 0, {0, 1}, 0, 0};
    const int position = a->length == FIXED;
    const chain *from = position ? b : a, *other = position ? a : b;
    y->length = TANGLED;
    set_line(step, a, b, y);
    if (rv_is_link(step->operation) && from->length >= 0 && from->length < RV_MOST_LINKS &&
        (step->count == 1 || other->length == FIXED)) {
        memcpy(y->links, from->links, (size_t)from->length * sizeof *y->links);
        y->links[from->length] = (chain_link){step, other->offset, position};
        y->length = from->length + 1;
    } else if (!isnan(y->slope)) {
        /* A line that is no chain is solved to within its rounding. */
        y->links[0] = (chain_link){&SCALING, y->slope, 0};
        y->links[1] = (chain_link){&SHIFT, y->offset, 0};
        y->length = 2;
    }
}

static void set_value(chain *y, double value)
{
    y->length = FIXED, y->slope = 0, y->offset = value;
}

static int in_order(const void *a, const void *b)
{
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

static size_t sort_distinct(double *x, size_t count)
{
    size_t kept = 0;
    if (count > 1)
        qsort(x, count, sizeof *x, in_order);
    for (size_t i = 0; i < count; i++)
        if (!kept || x[i] != x[kept - 1])
            x[kept++] = x[i];
    return kept;
}

size_t rv_tape_switches(const rv_tape *tape, double low, double high, const double *parameters,
                        double *x, size_t room, double *scratch)
{
    const rv_listing *listing = &tape->for_values;
    chain *registers = (chain *)scratch;
    if (!tape->has_switches || !(low < high))
        return 0;
    solver s = {tape, rv_code_of(tape), x, 0, room};
    low = rv_max(low, -DBL_MAX), high = rv_min(high, DBL_MAX);
    for (const rv_step *step = listing->steps; step < listing->steps + listing->count; step++) {
        chain *y = &registers[step->to], *in[RV_MOST_OPERANDS] = {NULL};
        double values[RV_MOST_OPERANDS] = {0};
        for (int k = 0; k < step->count; k++) {
            in[k] =
                &registers[step->in[k] < 0 ? listing->registers + (size_t)k : (size_t)step->in[k]];
            if (step->in[k] < 0)
                set_value(in[k], tape->source.constants[~step->in[k]]);
            values[k] = in[k]->offset;
        }
        if (step->operation == OP_INPUT && step->varies) {
            y->length = 0, y->slope = 1, y->offset = 0;
        } else if (step->operation == OP_INPUT) {
            set_value(y, parameters[step->index - 1]);
        } else if (!step->varies) {
            set_value(y, step_value(&s, step, values));
        } else {
            if (rv_is_switch(step->operation))
                find_switch(&s, step, in[0], in[step->count > 1], low, high);
            extend(step, in[0], in[step->count > 1], y);
        }
    }
    const size_t distinct = sort_distinct(x, s.count < room ? s.count : room);
    return s.count > room ? s.count : distinct;
}
