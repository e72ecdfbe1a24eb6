#include "formula/steps.h"

static size_t inputs_of(const rv_tape *tape)
{
    return tape->source.coordinates + tape->source.parameters;
}

/* After the evaluators' own there is room for one point: a number and a column for each input. */
size_t rv_tape_scratch(const rv_tape *tape) { return tape->scratch + 3 * inputs_of(tape); }
int rv_tape_may_cancel(const rv_tape *tape) { return tape->may_cancel[0]; }
int rv_tape_log_may_cancel(const rv_tape *tape) { return tape->may_cancel[1]; }
int rv_tape_is_bounded(const rv_tape *tape) { return tape->is_bounded; }

int rv_tape_is_transparent(const rv_tape *tape, int is_log)
{
    return tape->is_transparent[is_log != 0];
}

void rv_tape_plain(const rv_tape *tape, const rv_column *in, size_t n, double *out, double *scratch)
{
    rv_code_of(tape)->plain(tape, in, n, out, scratch);
}

void rv_tape_values(const rv_tape *tape, const rv_column *in, size_t n, double *value,
                    double *exponent, double *rounding, double *scratch)
{
    rv_code_of(tape)->values(tape, 0, in, n, (rv_results){value, exponent, rounding}, scratch);
}

/* Beside a pole the rounding passes the value too, but bounds show that there is mass. On the pole
 * itself the value is infinite, and at the next float it is not. Such values are put back. */
static void keep_poles(const rv_tape *tape, int options, const rv_column *in, size_t n,
                       rv_results out, double *scratch)
{
    const double zero = options & (RV_IS_LOG | RV_TAKE_LOG) ? -INFINITY : 0;
    double *given = scratch + tape->scratch, value, exponent, beside;
    rv_column *point = (rv_column *)(given + inputs_of(tape));
    const rv_results one = {&value, out.exponent ? &exponent : NULL, NULL};
    options &= ~RV_DENOISE;
    for (size_t i = 0; i < n; i++) {
        if (out.value[i] != zero)
            continue;
        for (size_t k = 0; k < inputs_of(tape); k++)
            given[k] = in[k].data[i * in[k].step], point[k] = (rv_column){given + k, 1};
        rv_code_of(tape)->values(tape, options, point, 1, one, scratch);
        if (!(value > zero))
            continue;
        int is_mass;
        if (value == INFINITY) {
            given[0] = nextafter(given[0], 0);
            rv_code_of(tape)->values(tape, options, point, 1, (rv_results){&beside, NULL, NULL},
                                     scratch);
            is_mass = beside < INFINITY;
        } else {
            rv_box_bounds bounds;
            rv_tape_bound_box(tape, options & RV_TAKE_LOG, 1, given, given,
                              given + tape->source.coordinates, &bounds, scratch);
            is_mass = bounds.low > zero;
        }
        if (is_mass)
            out.value[i] = value;
        if (is_mass && out.exponent)
            out.exponent[i] = exponent;
    }
}

static void evaluate(const rv_tape *tape, int options, const rv_column *in, size_t n,
                     rv_results out, double *scratch)
{
    if (!tape->may_cancel[(options & RV_IS_LOG) != 0])
        options &= ~RV_DENOISE;
    rv_code_of(tape)->values(tape, options, in, n, out, scratch);
    if ((options & RV_DENOISE) && !(options & RV_NO_POLES))
        keep_poles(tape, options, in, n, out, scratch);
}

void rv_tape_density(const rv_tape *tape, int options, const rv_column *in, size_t n, double *value,
                     double *exponent, double *scratch)
{
    const int is_log = options & RV_IS_LOG;
    evaluate(tape, options, in, n, (rv_results){value, is_log ? NULL : exponent, NULL}, scratch);
    if (is_log)
        memset(exponent, 0, n * sizeof *exponent);
}

void rv_tape_floats(const rv_tape *tape, int options, const rv_column *in, size_t n, double *out,
                    double *scratch)
{
    evaluate(tape, options, in, n, (rv_results){out, NULL, NULL}, scratch);
}
