/* Runs a tape over blocks of points, one step at a time. Include one header from simd/ first.
 *
 * Plain floats go first, and the lanes in which they fail are gathered and run again as wide
 * numbers. A wide step gives the plain result wherever that serves, so no value depends on its
 * route.
 */
#include "math/elementary.h"
#include "math/logarithm.h"

#include "math/arctangent.h"
#include "math/coefficients/erf_series.h"
#include "math/normal_between.h"
#include "math/normal_cdf.h"
#include "math/power.h"
#include "math/sine.h"
#include "math/stirling.h"

#include "math/log_gamma.h"

#include "formula/plain_steps.h"
#include "formula/rounding.h"
#include "formula/wide.h"
#include "formula/wide_steps.h"

/* One pass over up to a block of points. */
typedef struct {
    const rv_tape *tape;
    const rv_column *in;
    size_t first, n;
    const uint16_t *which; /* the points after `first` that are wanted, or NULL for all */
    double *registers;
    unsigned char *is_single; /* for each register, whether it holds one vector for all points */
    size_t planes;
} pass;

RV_INLINE pass pass_over(const rv_tape *tape, const rv_column *in, double *scratch)
{
    const size_t count = tape->for_values.registers + RV_MOST_OPERANDS;
    double *registers = scratch + (0 - (uintptr_t)scratch) % RV_CACHE_LINE / sizeof *scratch;
    unsigned char *flags = (unsigned char *)(registers + 3 * tape->block * count);
    return (pass){tape, in, 0, 0, NULL, registers, flags, 1};
}

RV_INLINE double *register_at(const pass *p, size_t index)
{
    return p->registers + index * p->planes * p->tape->block;
}

RV_INLINE void store_wide(double *to, size_t plane, wide a)
{
    v_store(to, a.m), v_store(to + plane, a.e), v_store(to + 2 * plane, a.r);
}

RV_INLINE wide load_wide(rv_operand from, size_t plane, size_t i)
{
    const double *at = from.data + (i & from.mask);
    return wide_of(v_load(at), v_load(at + plane), v_load(at + 2 * plane));
}

RV_INLINE void store_exact(const pass *p, double *to, vd x)
{
    if (p->planes == 1)
        v_store(to, x);
    else
        store_wide(to, p->tape->block, plainly(x, v_set(0)));
}

/* A constant is spread over the spare register for this position among the operands. */
RV_INLINE rv_operand operand_at(const pass *p, int32_t operand, int position)
{
    if (operand >= 0)
        return (rv_operand){register_at(p, (size_t)operand), (size_t)p->is_single[operand] - 1};
    double *spare = register_at(p, p->tape->for_values.registers + (size_t)position);
    store_exact(p, spare, v_set(p->tape->source.constants[~operand]));
    return (rv_operand){spare, 0};
}

/* The last vector is filled up with copies of a real point. */
RV_INLINE void read_input(const pass *p, const rv_step *step)
{
    const rv_column column = p->in[step->index];
    const double *from = column.data + p->first * column.step;
    double *to = register_at(p, (size_t)step->to);
    size_t i = 0;
    if ((p->is_single[step->to] = !column.step)) {
        store_exact(p, to, v_set(*from));
        return;
    }
    for (; !p->which && i + V_LANES <= p->n; i += V_LANES)
        store_exact(p, to + i, v_load(from + i));
    for (size_t j = i; j < p->n; j += V_LANES)
        store_exact(p, to + j, v_set(from[p->which ? p->which[j] : j]));
    for (; i < p->n; i++)
        to[i] = from[p->which ? p->which[i] : i];
}

/* Finds a step's operands, and returns how many points it must work out. */
RV_INLINE size_t prepare(const pass *p, const rv_step *step, rv_operand *in)
{
    size_t varied = 0;
    for (int k = 0; k < step->count; k++)
        in[k] = operand_at(p, step->in[k], k), varied |= in[k].mask;
    p->is_single[step->to] = !varied;
    return varied ? p->n : 1;
}

RV_INLINE int count_of(int operation, const rv_step *step)
{
    switch (operation) {
#define X(NAME, name, operands)                                                                    \
    case OP_##NAME: return OP_##NAME == OP_CALL ? step->count : operands;
        RV_TAPE_OPERATIONS
#undef X
    default: return 1;
    }
}

/* ---- Plain floats ---- */

/* Adds to failed[j] a bit for each lane of the vector j that must be run again. */
RV_INLINE void plain_loop(const rv_tape *tape, int operation, int is_quick, const rv_step *step,
                          const rv_operand *operands, size_t n, double *out, unsigned *failed)
{
    const int count = is_quick ? count_of(operation, step) : step->count;
    rv_operand from[RV_MOST_OPERANDS];
    vd in[RV_MOST_OPERANDS];
    for (int k = 0; k < RV_MOST_OPERANDS; k++)
        from[k] = operands[k < count ? k : 0], in[k] = v_set(0);
    for (size_t i = 0; i < n; i += V_LANES) {
        for (int k = 0; k < count; k++)
            in[k] = v_load(from[k].data + (i & from[k].mask));
        const vd y = is_quick ? quick_value(operation, step, in)
                              : any_value(tape, operation, step, in, n - i);
        vm fails = left_range(operation, in, y);
        if (forgives(operation, step))
            fails = v_either(fails, v_is_nan(y));
        if (v_any(fails))
            failed[i / V_LANES] |= v_mask_bits(fails);
        v_store(out + i, y);
    }
}

static void run_plain_step(const rv_tape *tape, const rv_step *step, const rv_operand *in, size_t n,
                           double *out, unsigned *failed)
{
    switch (step->operation) {
#define X(operation)                                                                               \
    case operation: plain_loop(tape, operation, 1, step, in, n, out, failed); break;
        QUICK_OPERATIONS
#undef X
    default: plain_loop(tape, step->operation, 0, step, in, n, out, failed);
    }
}

/* Lists the points that must be run again in `which`, and returns their count. */
static size_t run_plain(pass *p, int take_log, double *out, uint16_t *which)
{
    const rv_listing *listing = &p->tape->for_values;
    unsigned failed[RV_BLOCK / V_LANES] = {0}, failed_for_all = 0;
    rv_operand in[RV_MOST_OPERANDS];
    p->planes = 1, p->which = NULL;
    for (const rv_step *step = listing->steps; step < listing->steps + listing->count; step++) {
        if (step->operation == OP_INPUT) {
            read_input(p, step);
            continue;
        }
        const size_t n = prepare(p, step, in);
        run_plain_step(p->tape, step, in, n, register_at(p, (size_t)step->to),
                       p->is_single[step->to] ? &failed_for_all : failed);
    }
    const rv_operand result = operand_at(p, listing->output, 0);
    size_t count = 0;
    for (size_t i = 0; i < p->n; i += V_LANES) {
        RV_ALIGNED double last[V_LANES];
        const size_t left = p->n - i;
        const vd y = v_load(result.data + (i & result.mask));
        v_store(left < V_LANES ? last : out + i, take_log ? value_of(OP_LOG, y, y) : y);
        if (left < V_LANES)
            memcpy(out + i, last, left * sizeof *out);
        unsigned lanes = failed_for_all ? (1u << V_LANES) - 1 : failed[i / V_LANES];
        for (; which && lanes && rv_lowest_set_bit(lanes) < left; lanes &= lanes - 1)
            which[count++] = (uint16_t)(i + rv_lowest_set_bit(lanes));
    }
    return count;
}

/* ---- Wide numbers ---- */

/* Moves an operand that is outside the domain only by rounding to its edge. With `denoise`, a
 * logarithm's operand goes there from either side. */
RV_INLINE wide forgiven(int operation, const wide *in, int denoise)
{
    const wide a = in[0];
    const vd edge = v_set(operation == OP_LOG1P ? -1 : 0), gap = v_sub(a.m, edge);
    vm moves = v_at_most(v_abs(gap), a.r);
    if (!denoise || operation == OP_SQRT || operation == OP_POWER)
        moves = v_both(moves, v_less(gap, v_set(0)));
    if (operation == OP_POWER)
        moves = v_unless(moves, v_is_whole(in[1].m));
    if (operation == OP_LOG1P)
        moves = v_both(moves, is_plain(a));
    return chosen(moves, wide_of(edge, a.e, v_add(a.r, v_abs(gap))), a);
}

/* Takes the wide result where the plain one does not serve. An infinity is exact, unless it came of
 * an operand that is only rounding. */
RV_COLD wide completed(const rv_tape *tape, const rv_step *step, const wide *in, wide y, vm serves,
                       size_t lanes)
{
    if (!v_all(serves))
        y = chosen(serves, y, wide_result(tape, step, in, lanes));
    const vm finite = v_is_finite(y.m);
    if (v_all(finite) || step->operation == OP_WHERE)
        return y;
    const int operation = step->operation;
    vm doubt = v_nowhere();
    for (int k = 0; k < step->count; k++)
        doubt = v_either(doubt, v_equal(in[k].r, v_set(INFINITY)));
    if (operation == OP_LOG1P)
        doubt = v_either(doubt, v_both(v_less(v_set(0), in[0].r), v_less(in[0].m, v_set(0))));
    else if (operation == OP_GAMMALN)
        doubt = v_either(doubt, v_both(v_less(v_set(0), in[0].r), v_at_most(in[0].m, v_set(0))));
    else if (operation != OP_ADD && operation != OP_SUBTRACT && operation != OP_MULTIPLY)
        doubt = v_either(doubt, is_noise(in[operation == OP_DIVIDE]));
    return chosen(finite, y, plainly(y.m, v_select(doubt, v_set(INFINITY), v_set(0))));
}

RV_INLINE void wide_loop(const rv_tape *tape, int operation, int is_quick, const rv_step *step,
                         int denoise, const rv_operand *operands, size_t n, size_t plane,
                         double *out)
{
    const int count = is_quick ? count_of(operation, step) : step->count;
    for (size_t i = 0; i < n; i += V_LANES) {
        wide in[RV_MOST_OPERANDS];
        vd m[RV_MOST_OPERANDS];
        in[0] = load_wide(operands[0], plane, i);
        vm serves = is_plain(in[0]);
        for (int k = 1; k < RV_MOST_OPERANDS; k++) {
            in[k] = k < count ? load_wide(operands[k], plane, i) : in[0];
            serves = k < count ? v_both(serves, is_plain(in[k])) : serves;
        }
        if (forgives(operation, step))
            in[0] = forgiven(operation, in, denoise);
        for (int k = 0; k < RV_MOST_OPERANDS; k++)
            m[k] = in[k].m;
        wide y = exactly(0);
        if (v_any(serves)) {
            y.m = is_quick ? quick_value(operation, step, m)
                           : any_value(tape, operation, step, m, n - i);
            serves = v_unless(serves, left_range(operation, m, y.m));
        }
        if (v_any(serves))
            y.r = is_quick ? quick_error(operation, step, in, y.m)
                           : any_error(tape, operation, step, in, y.m, n - i);
        if (!v_all(v_both(serves, v_is_finite(y.m)))) {
            /* A copy, so that the usual path keeps its operands in registers. */
            wide spilled[RV_MOST_OPERANDS];
            for (int k = 0; k < count; k++)
                spilled[k] = in[k];
            y = completed(tape, step, spilled, y, serves, n - i);
        }
        store_wide(out + i, plane, y);
    }
}

static void run_wide_step(const rv_tape *tape, const rv_step *step, int denoise,
                          const rv_operand *in, size_t n, size_t plane, double *out)
{
    switch (step->operation) {
#define X(operation)                                                                               \
    case operation: wide_loop(tape, operation, 1, step, denoise, in, n, plane, out); break;
        QUICK_OPERATIONS
#undef X
    default: wide_loop(tape, step->operation, 0, step, denoise, in, n, plane, out);
    }
}

/* As rv_tape_values gives it: with an exponent in bits, and with no blur. */
RV_COLD wide published(wide a)
{
    wide y = normalised(a);
    const vm blurred = is_blurred(y), vague = v_less(BITS(SLIGHT_BLUR), blur_of(y));
    y.r = v_select(blurred, v_ldexp(v_abs(y.m), v_ceil(in_bits(blur_of(y)))), y.r);
    y.e = in_bits(y.e);
    const vm fits = v_less(v_abs(y.e), v_set(1022));
    const vd r = v_add(v_ldexp(y.r, y.e), v_set(0x1p-1074));
    y = chosen(fits, plainly(v_ldexp(y.m, y.e), r), y);
    /* Lest it be taken for rounding, what is beyond all floats is infinite. */
    const vm endless = v_either(v_is_infinite(y.e), v_both(vague, v_less(v_set(0), y.e)));
    const wide beyond = chosen(is_noise(a), plainly(v_set(0), v_set(INFINITY)),
                               plainly(v_flip(v_set(INFINITY), y.m), v_set(0)));
    y = chosen(endless, chosen(v_less(y.e, v_set(0)), exactly(0), beyond), y);
    return chosen(is_plain(a), a, y);
}

RV_INLINE wide finished(wide a, int options, int keeps_exponent)
{
    if (options & RV_DENOISE) {
        const vm slight = v_less(v_abs(a.e), BITS(2 * SLIGHT_BLUR));
        vm noise = v_either(v_at_most(v_abs(a.m), a.r), v_both(is_blurred(a), slight));
        noise = v_unless(noise, is_unknown(a));
        if (options & RV_IS_LOG)
            noise = v_both(noise, v_less(v_set(1), narrowed(a).r));
        a = chosen(noise, exactly(options & RV_IS_LOG ? -INFINITY : 0), a);
    }
    if (v_all(is_plain(a)))
        return options & RV_TAKE_LOG ? plainly(value_of(OP_LOG, a.m, a.m), a.r) : a;
    a = chosen(is_unknown(a), exactly(NAN), a);
    return keeps_exponent ? published(a) : narrowed(options & RV_TAKE_LOG ? wide_log(a) : a);
}

RV_INLINE void scatter(const pass *p, size_t i, vd x, double *out)
{
    RV_ALIGNED double each[V_LANES];
    if (!out)
        return;
    if (!p->which && i + V_LANES <= p->n) {
        v_store(out + p->first + i, x);
        return;
    }
    v_store(each, x);
    for (size_t j = i; j < i + V_LANES && j < p->n; j++)
        out[p->first + (p->which ? p->which[j] : j)] = each[j - i];
}

static void run_wide(pass *p, int options, rv_results out)
{
    const rv_listing *listing = &p->tape->for_values;
    const size_t plane = p->tape->block;
    rv_operand in[RV_MOST_OPERANDS];
    p->planes = 3;
    for (const rv_step *step = listing->steps; step < listing->steps + listing->count; step++) {
        if (step->operation == OP_INPUT) {
            read_input(p, step);
            continue;
        }
        const size_t n = prepare(p, step, in);
        run_wide_step(p->tape, step, options & RV_DENOISE, in, n, plane,
                      register_at(p, (size_t)step->to));
    }
    const rv_operand result = operand_at(p, listing->output, 0);
    for (size_t i = 0; i < p->n; i += V_LANES) {
        const wide y = finished(load_wide(result, plane, i), options, out.exponent != NULL);
        scatter(p, i, y.m, out.value), scatter(p, i, y.e, out.exponent);
        scatter(p, i, v_min(y.r, v_set(INFINITY)), out.rounding);
    }
}

/* ---- What a back end offers ---- */

static void plain(const rv_tape *tape, const rv_column *in, size_t n, double *out, double *scratch)
{
    for (pass p = pass_over(tape, in, scratch); p.first < n; p.first += tape->block) {
        p.n = n - p.first < tape->block ? n - p.first : tape->block;
        run_plain(&p, 0, out + p.first, NULL);
    }
}

static void values(const rv_tape *tape, int options, const rv_column *in, size_t n, rv_results out,
                   double *scratch)
{
    uint16_t which[RV_BLOCK];
    for (pass p = pass_over(tape, in, scratch); p.first < n; p.first += tape->block) {
        p.n = n - p.first < tape->block ? n - p.first : tape->block;
        if (!out.rounding && !(options & RV_DENOISE)) {
            if (out.exponent)
                memset(out.exponent + p.first, 0, p.n * sizeof *out.exponent);
            const size_t count = run_plain(&p, options & RV_TAKE_LOG, out.value + p.first, which);
            p.which = count < p.n ? which : NULL, p.n = count;
        }
        if (p.n)
            run_wide(&p, options, out);
    }
}

static void wide_step(const rv_tape *tape, const rv_step *step, const rv_operand *in, size_t n,
                      size_t plane, double *out)
{
    run_wide_step(tape, step, 0, in, n, plane, out);
}

static double plain_step(const rv_tape *tape, const rv_step *step, const double *in)
{
    RV_ALIGNED double each[V_LANES];
    vd operands[RV_MOST_OPERANDS];
    for (int k = 0; k < RV_MOST_OPERANDS; k++)
        operands[k] = v_set(in[k < step->count ? k : 0]);
    v_store(each, any_value(tape, step->operation, step, operands, 1));
    return *each;
}

#define RV_TAPE_CODE {plain, values, wide_step, plain_step}
