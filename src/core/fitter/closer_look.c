/* Compares a finished fit of a black box with the function, on a grid far finer than the probes. */
#include "base/clones.h"
#include "fitter/state.h"

/* 30 times as fine as the survey: across a finite support, and within a spread of the median. */
static const double EVEN_STEPS = 30 * 1024, STEPS_IN_A_SPREAD = 30 * 128;
/* Beyond one spread the steps grow with the distance, as far as the survey expects other modes. */
static const double MOST_SPREADS = 2048;
/* Each look shifts its grid by this share of a step, so that no two meet, nor hit round numbers. */
static const double SHIFT = 0.6180339887498949;
/* Noise suggests an inner quadrature or a series, which is costly. It gets one point in this many.
 */
static const double NOISY_STRIDE = 8;
/* A piece's error covers an eighth of the misfits that it has seen. This is 8 times beyond those.
 */
static const double MISFIT_PER_ERROR = 64;
/* Noise is as large at many neighbours. A find stands this far above three quarters of them. */
static const double ABOVE_NOISE = 30;
enum { NEIGHBOURS = 256 };

static double arcsinh(double z) { return copysign(rv_log(fabs(z) + sqrt(z * z + 1)), z); }

static void lay_grid(rv_fit *fit)
{
    const rv_findings *found = &fit->findings;
    const double low = fit->problem.low, high = fit->problem.high;
    const double stride = found->noisy ? NOISY_STRIDE : 1, turns = (fit->looks + 1) * SHIFT;
    const double shift = turns - floor(turns);
    const double first = arcsinh(rv_max((low - found->median) / found->spread, -MOST_SPREADS));
    const double last = arcsinh(rv_min((high - found->median) / found->spread, MOST_SPREADS));
    const double ratio = rv_exp(stride / STEPS_IN_A_SPREAD), inverse = 1 / ratio,
                 end = rv_exp(last);
    double growth = rv_exp(first + shift / STEPS_IN_A_SPREAD), decay = 1 / growth;
    for (; growth < end; growth *= ratio, decay *= inverse) {
        const double x = found->median + found->spread * ((growth - decay) / 2);
        if (x > low && x < high)
            RV_PUSH(fit, fit->x) = x;
    }
    for (double k = shift; isfinite(low) && isfinite(high) && k < EVEN_STEPS; k += stride)
        RV_PUSH(fit, fit->x) = rv_max(low * (1 - k / EVEN_STEPS) + high * (k / EVEN_STEPS), low);
    rv_sort_numbers(fit, &fit->x);
}

static int stands_out(const double *misfit, size_t count, size_t i)
{
    const size_t first = i / NEIGHBOURS * NEIGHBOURS;
    const size_t stop = first + NEIGHBOURS < count ? first + NEIGHBOURS : count;
    const size_t start = stop > NEIGHBOURS ? stop - NEIGHBOURS : 0;
    size_t far_below = 0;
    for (size_t j = start; j < stop; j++)
        far_below += ABOVE_NOISE * misfit[j] < misfit[i];
    return 4 * far_below >= 3 * (stop - start);
}

/* The piece's density at each point, times its width. */
RV_CLONED static void fitted_weights(const rv_piece *p, const double *x, size_t n, double *weight)
{
    double c[RV_NODES];
    for (int k = 0; k < RV_NODES; k++)
        c[k] = 2 * (k + 1) * p->c[k];
    const double origin = p->origin, width = p->width;
    for (size_t i = 0; i < n; i++) {
        const double s = (x[i] - origin) / width * 2 - 1;
        double sum = 0;
        for (int k = RV_NODES - 1; k >= 0; k--)
            sum = sum * s + c[k];
        weight[i] = sum;
    }
}

/* Wants the points where the function is not what the pieces say. Bad values are judged with the
 * fit, which must stay as it is unless there is a find. */
static void take_grid(rv_fit *fit)
{
    const size_t count = fit->x.count;
    const double *x = fit->x.at;
    const rv_piece *first = fit->ledger.pieces.at, *end = first + fit->ledger.pieces.count;
    const double total = first->below + first->mass + first->above;
    const double least_tail = rv_max(fit->aim.floor, 0x1p-54) * total;
    const double tolerance = 2 * fit->aim.tolerance;
    RV_RESERVE(fit, fit->sorting, 4 * count);
    double *misfit = fit->sorting.at, *width = misfit + count, *allowed = width + count;
    double *fitted = allowed + count;
    rv_apply_patches(&fit->aim, x, count, fit->value.at, fit->exponent.at);
    for (size_t i = 0; i < count; i++) {
        width[i] = x[i + (i + 1 < count)] / 2 - x[i - (i > 0)] / 2;
        allowed[i] = tolerance * least_tail, fitted[i] = 0;
    }
    for (const rv_piece *p = first; p < end; p++) {
        const size_t start =
            rv_count_below(x, count, p == first ? p->low : nextafter(p->low, INFINITY));
        const size_t stop = rv_count_below(x, count, nextafter(p->high, INFINITY));
        const double tail = rv_max(rv_min(p->below, p->above), least_tail);
        const double most = rv_max(MISFIT_PER_ERROR * p->error, tolerance * (tail + p->mass));
        if (p->kind == RV_POLYNOMIAL)
            fitted_weights(p, x + start, stop - start, fitted + start);
        for (size_t i = start; i < stop; i++) {
            const int compared = p->kind == RV_POLYNOMIAL &&
                                 !(fit->aim.patch_count && rv_is_patched(&fit->aim, x[i]));
            width[i] = compared ? p->width : 1, allowed[i] = compared ? most : INFINITY;
        }
    }
    rv_weigh(fit, fit->value.at, fit->exponent.at, width, count, misfit);
    /* In units of the density, since noise does not stop at the end of a piece. */
    for (size_t i = 0; i < count; i++) {
        const int known = (fit->value.at[i] < INFINITY) & (allowed[i] < INFINITY);
        misfit[i] = known ? fabs(misfit[i] - fitted[i]) / width[i] : 0;
    }
    for (size_t i = 0; i < count; i++)
        if (misfit[i] * width[i] > allowed[i] && stands_out(misfit, count, i))
            RV_PUSH(fit, fit->wanted) = x[i];
    if (!fit->wanted.count)
        return;
    /* What one grid missed and the next one hit is narrower than both, and may not be alone. */
    if (fit->looks++)
        fit->findings.more_features = fit->wanted.at[0];
    fit->next = rv_survey_again;
}

void rv_look_closer(rv_fit *fit)
{
    if (fit->looks < fit->aim.closer_looks && !fit->findings.complete)
        lay_grid(fit);
    rv_ask(fit, take_grid, rv_finish);
}
