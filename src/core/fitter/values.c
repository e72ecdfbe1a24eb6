/* The function's values: asking for them, mending them, and turning them into masses. */
#include "base/clones.h"
#include "fitter/state.h"

#include "simd/scalar.h"

#include "math/elementary.h"

/* A value whose log is this far above a patch is a feature of the function's own. */
static const double ABOVE_PATCH = 0.05;
/* No span or shift brings the exp of a larger size back into range. */
#define LOG_REACH 1e4

void rv_ask(rv_fit *fit, rv_step *digest, rv_step *next)
{
    RV_RESIZE(fit, fit->value, fit->x.count);
    RV_RESIZE(fit, fit->exponent, fit->x.count);
    fit->answered = 0, fit->digest = digest, fit->next = next;
}

void rv_evaluate_tape(rv_fit *fit, const double *x, size_t n, double *value, double *exponent)
{
    fit->columns.at[0] = (rv_column){x, 1};
    const int options = RV_DENOISE | (fit->aim.is_log ? RV_IS_LOG : 0);
    rv_tape_density(fit->aim.tape, options, fit->columns.at, n, value, exponent, fit->scratch.at);
}

int rv_may_cancel(const rv_fit *fit)
{
    const rv_tape *tape = fit->aim.tape;
    return tape && (fit->aim.is_log ? rv_tape_log_may_cancel(tape) : rv_tape_may_cancel(tape));
}

rv_sample rv_rounding_at(rv_fit *fit, double x)
{
    const rv_tape *tape = fit->aim.tape;
    double value, exponent, rounding = 0;
    fit->columns.at[0] = (rv_column){&x, 1};
    if (rv_may_cancel(fit))
        rv_tape_values(tape, fit->columns.at, 1, &value, &exponent, &rounding, fit->scratch.at);
    if (!(rounding > 0))
        return (rv_sample){x, 0, 0, -INFINITY};
    if (!fit->aim.is_log)
        return (rv_sample){x, 2 * rounding, exponent, rv_log(2 * rounding) + exponent * RV_LN2};
    const double level = exponent || !(rounding < 1) ? INFINITY : value + rv_log(2 * rounding);
    return (rv_sample){x, level, 0, level};
}

void rv_bound_cell(rv_fit *fit, double low, double high, rv_cell_bounds *bounds)
{
    (rv_on_integers(fit) ? rv_tape_bound_integers
                         : rv_tape_bound_cell)(fit->aim.tape, fit->aim.is_log, low, high,
                                               fit->problem.parameters, bounds, fit->scratch.at);
}

static int covers(const rv_patch *patch, double x)
{
    const double along = (x - patch->origin) / patch->reach;
    return patch->outwards ? along > 1 : along >= 0 && along < 1;
}

int rv_is_patched(const rv_aim *aim, double x)
{
    for (size_t k = 0; k < aim->patch_count; k++)
        if (covers(aim->patch + k, x))
            return 1;
    return 0;
}

/* A single point holds no mass, so it is zero at the origin. */
static double log_of_patch(const rv_patch *patch, double x)
{
    if (x == patch->origin)
        return -INFINITY;
    const double further =
        rv_log(rv_min(fabs(x - patch->origin), DBL_MAX)) - rv_log(fabs(patch->reach));
    const double depth = patch->outwards ? further : -further, fading = rv_exp(-depth);
    double smooth = 0;
    for (int k = RV_PATCH_TERMS - 1; k >= 2; k--)
        smooth = (smooth + patch->terms[k]) * fading;
    return patch->terms[0] + patch->terms[1] * depth + smooth;
}

void rv_apply_patches(const rv_aim *aim, const double *x, size_t n, double *value, double *exponent)
{
    for (const rv_patch *patch = aim->patch; patch < aim->patch + aim->patch_count; patch++)
        for (size_t i = 0; i < n; i++) {
            if (!covers(patch, x[i]))
                continue;
            const double level = log_of_patch(patch, x[i]);
            const double own = aim->is_log ? value[i] : rv_log(value[i]) + exponent[i] * RV_LN2;
            if (x[i] / patch->last <= 1 && own > level + ABOVE_PATCH)
                continue;
            exponent[i] = !aim->is_log && isfinite(level) ? floor(level * RV_LOG2_E) : 0;
            value[i] = aim->is_log
                           ? level
                           : rv_exp((level - exponent[i] * LN2_HIGH) - exponent[i] * LN2_LOW);
        }
}

RV_CLONED static int are_all_good(const double *value, size_t n, double zero)
{
    int good = 1;
    for (size_t i = 0; i < n; i++)
        good &= (value[i] >= zero) & (value[i] < INFINITY);
    return good;
}

void rv_clean_values(rv_fit *fit, const double *x, size_t n, double *value, double *exponent,
                     int noted)
{
    const double zero = fit->aim.is_log ? -INFINITY : 0;
    rv_apply_patches(&fit->aim, x, n, value, exponent);
    if (are_all_good(value, n, zero))
        return;
    for (size_t i = 0; i < n; i++) {
        if (value[i] >= zero && value[i] < INFINITY)
            continue;
        if (noted) {
            const double level = rv_log(-value[i]) + exponent[i] * RV_LN2;
            RV_PUSH(fit, fit->bad) = (rv_sample){x[i], value[i], exponent[i], level};
        }
        value[i] = zero, exponent[i] = 0;
    }
}

void rv_append_samples(rv_fit *fit, rv_samples *to, const double *x, const double *value,
                       const double *exponent, size_t n)
{
    RV_RESERVE(fit, *to, to->count + n);
    rv_sample *sample = to->at + to->count;
    for (size_t i = 0; i < n; i++) {
        const double level = fit->aim.is_log ? value[i] : rv_log(value[i]) + exponent[i] * RV_LN2;
        sample[i] = (rv_sample){x[i], value[i], exponent[i], level};
    }
    to->count += n;
}

/* For a whole k of any size, in three factors, so that only the result can leave the floats. */
RV_INLINE double times_power_of_two(double value, double k)
{
    const double clamped = rv_min(rv_max(k, -3000), 3000);
    const double third = (clamped * (1. / 3) + RV_ROUNDER) - RV_ROUNDER;
    const double factor = rv_double(rv_bits(third + (RV_ROUNDER + 1023)) << 52);
    const double rest = rv_double(rv_bits(clamped - 2 * third + (RV_ROUNDER + 1023)) << 52);
    return value * factor * factor * rest;
}

/* span = result * 2^octaves, with the result in [1/2, 1). It may be subnormal. */
RV_INLINE double split_span(double span, double *octaves)
{
    const int tiny = span < 0x1p-900;
    const uint64_t bits = rv_bits(tiny ? span * 0x1p200 : span);
    *octaves = rv_double(bits >> 52 | rv_bits(0x1p52)) - (0x1p52 + (tiny ? 1222 : 1022));
    return rv_double((bits & MANTISSA_BITS) | rv_bits(0.5));
}

RV_INLINE double weight_of_value(double value, double exponent, double span, double shift)
{
    double octaves, fraction = split_span(span, &octaves);
    return times_power_of_two(value, exponent + octaves + shift) * fraction;
}

RV_INLINE double weight_of_log(double level, double span, double shift)
{
    double rounded,
        mantissa = 1 + v_exp_reduced(rv_min(rv_max(level, -LOG_REACH), LOG_REACH), &rounded);
    /* Subnormal results are slow, and none matters. */
    return weight_of_value(level > -LOG_REACH ? mantissa : 0, rounded - RV_ROUNDER, span, shift);
}

RV_CLONED static void weigh_all(const double *value, const double *exponent, const double *span,
                                size_t n, int is_log, double peak, double shift, double *weight)
{
    if (is_log)
        for (size_t i = 0; i < n; i++)
            weight[i] = weight_of_log(value[i] - peak, span[i], shift);
    else
        for (size_t i = 0; i < n; i++)
            weight[i] = weight_of_value(value[i], exponent[i] - peak, span[i], shift);
}

void rv_weigh(const rv_fit *fit, const double *value, const double *exponent, const double *span,
              size_t n, double *weight)
{
    weigh_all(value, exponent, span, n, fit->aim.is_log, fit->peak, fit->findings.shift, weight);
}

double rv_weight_of(const rv_fit *fit, const rv_sample *sample, double span)
{
    const double shift = fit->findings.shift;
    return fit->aim.is_log
               ? weight_of_log(sample->value - fit->peak, span, shift)
               : weight_of_value(sample->value, sample->exponent - fit->peak, span, shift);
}
