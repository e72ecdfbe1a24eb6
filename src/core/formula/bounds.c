/* Runs a tape over a box, with a span in each register. */
#include "formula/switching_spans.h"

static int slopes_of(const rv_tape *tape)
{
    return tape->source.coordinates <= MOST_SLOPES ? tape->source.coordinates : 0;
}

static size_t spans_of(const rv_tape *tape)
{
    return tape->for_bounds.registers + RV_MOST_OPERANDS;
}

size_t rv_bounds_scratch(const rv_tape *tape)
{
    const size_t each = sizeof(span) + (size_t)slopes_of(tape) * sizeof(interval);
    return spans_of(tape) * each / sizeof(double) + 1;
}

static void coordinate_span(box *on, int axis, double low, double high, span *y)
{
    double centre =
        rv_min(rv_max(rv_max(low, -DBL_MAX) / 2 + rv_min(high, DBL_MAX) / 2, low), high);
    centre = on->kind == WHOLE_NUMBERS ? floor(centre) : centre;
    set_fixed(y, between(low, high));
    y->centre = just(centre), y->varies = 1, y->is_whole |= on->kind == WHOLE_NUMBERS;
    for (int j = 0; j < on->slopes; j++)
        y->slopes[j] = just(j == axis);
    if (on->slopes)
        on->offsets[axis] = less_by(y->range, y->centre, 1);
    if (!(low <= high))
        set_number(y, NAN);
}

static void step_span(const box *on, const rv_step *step, const span *const *in, span *y)
{
    const span *a = in[0], *b = in[step->count > 1];
    switch (step->operation) {
    case OP_ABS: abs_span(on, a, y); break;
    case OP_FLOOR:
        if (a->is_whole)
            set_copy(on, y, a);
        else
            set_level(on, y, floor_range(a->range), a->varies), y->undefined = a->undefined;
        break;
    case OP_REMAINDER: remainder_span(on, a, b, y); break;
    case OP_MINIMUM:
    case OP_MAXIMUM: extreme_span(on, step->operation == OP_MAXIMUM, a, b, y); break;
    case OP_LESS:
    case OP_LESS_EQUAL:
    case OP_EQUAL: comparison_span(on, step->operation, a, b, y); break;
    case OP_ISNAN:
        set_level(on, y, between(a->undefined == ALWAYS, a->undefined != NEVER), a->varies);
        break;
    case OP_WHERE: where_span(on, a, b, in[2], y); break;
    case OP_INTERP: interp_span(on, step, a, y); break;
    case OP_TAKE: take_span(on, step, a, y); break;
    case OP_CALL: call_span(on, step, in, y); break;
    case OP_WITH_SLOPE: sloped_span(on, a, b, in[2], y); break;
    default: smooth_span(on, step, a, b, y);
    }
    if (y->unresolved.m > 0)
        y->unresolved = least(y->unresolved, width_of(y->range));
}

/* A constant goes in the spare register for this position among the operands. */
static const span *span_at(const rv_tape *tape, span *registers, int32_t operand, int position)
{
    if (operand >= 0)
        return &registers[operand];
    span *spare = &registers[tape->for_bounds.registers + (size_t)position];
    set_number(spare, tape->source.constants[~operand]);
    return spare;
}

static const span *run(box *on, const double *low, const double *high, const double *parameters,
                       double *scratch)
{
    const rv_tape *tape = on->by.tape;
    const rv_listing *listing = &tape->for_bounds;
    span *registers = (span *)scratch;
    interval *slopes = (interval *)(registers + spans_of(tape));
    for (size_t k = 0; k < spans_of(tape); k++)
        registers[k].slopes = slopes + k * (size_t)on->slopes;
    for (int j = 0; j < on->slopes; j++)
        on->offsets[j] = just(0);
    for (const rv_step *step = listing->steps; step < listing->steps + listing->count; step++) {
        const span *in[RV_MOST_OPERANDS] = {NULL};
        span *y = &registers[step->to];
        for (int k = 0; k < step->count; k++)
            in[k] = span_at(tape, registers, step->in[k], k);
        if (step->operation != OP_INPUT)
            step_span(on, step, in, y);
        else if (step->varies)
            coordinate_span(on, step->index, low[step->index], high[step->index], y);
        else
            set_number(y, parameters[step->index - tape->source.coordinates]);
    }
    return span_at(tape, registers, listing->output, 0);
}

static void start(box *on, const rv_tape *tape, domain kind, int strict)
{
    on->by = (ranger){tape, rv_code_of(tape), strict};
    on->kind = kind, on->slopes = slopes_of(tape);
}

void rv_tape_bound_box(const rv_tape *tape, int take_log, int rigorous, const double *low,
                       const double *high, const double *parameters, rv_box_bounds *bounds,
                       double *scratch)
{
    box on;
    start(&on, tape, CLOSED_BOX, rigorous);
    const span *y = run(&on, low, high, parameters, scratch);
    const interval range = take_log ? log_range(on.by, y->range) : y->range;
    const interval slope = !y->varies ? just(0) : on.slopes ? *y->slopes : everything();
    *bounds =
        (rv_box_bounds){float_of(range.low, DOWN(rigorous)), float_of(range.high, UP(rigorous)),
                        float_of(slope.low, DOWN(rigorous)), float_of(slope.high, UP(rigorous)),
                        y->undefined != NEVER};
}

static void bound_cell(const rv_tape *tape, domain kind, int is_log, double low, double high,
                       const double *parameters, rv_cell_bounds *bounds, double *scratch)
{
    box on;
    start(&on, tape, kind, 0);
    const span *y = run(&on, &low, &high, parameters, scratch);
    const interval range = not_below(y->range, is_log ? -INFINITY : 0);
    const number heights[] = {y->unresolved, range.low, range.high};
    interval logs[] = {just(-INFINITY), {range.low, range.low}, {range.high, range.high}};
    if (!is_log || y->unresolved.m > 0)
        at_points(on.by, OP_LOG, heights, NULL, is_log ? 1 : 3, logs);
    const double log_floor = near_float(logs[1].low), log_ceiling = near_float(logs[2].high);
    double unresolved = near_float(logs[0].high);
    if (is_log && near_float(width_of(range)) > SEEN_VARIATION)
        unresolved = log_ceiling;
    else if (is_log && unresolved > -INFINITY)
        unresolved += log_ceiling;
    *bounds = (rv_cell_bounds){log_floor, log_ceiling, rv_min(unresolved, log_ceiling),
                               y->undefined != NEVER, y->switches};
    if (y->undefined == ALWAYS)
        bounds->log_floor = bounds->log_ceiling = bounds->log_unresolved = -INFINITY;
}

void rv_tape_bound_cell(const rv_tape *tape, int is_log, double low, double high,
                        const double *parameters, rv_cell_bounds *bounds, double *scratch)
{
    /* Without its two ends, a cell is on one side of a switch that is at either. */
    const double first = nextafter(low, high), last = nextafter(high, low);
    if (low < high && first <= last)
        low = first, high = last;
    bound_cell(tape, OPEN_CELL, is_log, low, high, parameters, bounds, scratch);
}

void rv_tape_bound_integers(const rv_tape *tape, int is_log, double low, double high,
                            const double *parameters, rv_cell_bounds *bounds, double *scratch)
{
    bound_cell(tape, WHOLE_NUMBERS, is_log, rv_max(-DBL_MAX, ceil(low)),
               rv_min(DBL_MAX, floor(high)), parameters, bounds, scratch);
}
