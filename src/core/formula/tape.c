#include "formula/steps.h"

size_t rv_tape_scratch(const rv_tape *tape) { return tape->scratch; }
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

void rv_tape_density(const rv_tape *tape, int options, const rv_column *in, size_t n, double *value,
                     double *exponent, double *scratch)
{
    if (options & RV_IS_LOG) {
        rv_tape_floats(tape, options, in, n, value, scratch);
        memset(exponent, 0, n * sizeof *exponent);
        return;
    }
    if (!tape->may_cancel[0])
        options &= ~RV_DENOISE;
    rv_code_of(tape)->values(tape, options, in, n, (rv_results){value, exponent, NULL}, scratch);
}

void rv_tape_floats(const rv_tape *tape, int options, const rv_column *in, size_t n, double *out,
                    double *scratch)
{
    if (!tape->may_cancel[(options & RV_IS_LOG) != 0])
        options &= ~RV_DENOISE;
    rv_code_of(tape)->values(tape, options, in, n, (rv_results){out, NULL, NULL}, scratch);
}
