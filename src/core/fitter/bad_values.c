/* Tells the negative, NaN and infinite values that are ordinary from those that hide mass. */
#include "fitter/state.h"

/* A negative value below this share of a typical density is rounding: thousands of ulps in float64,
 * for terms that cancel, and eight in float32, where more would pass the worst default error. */
static const double NEGATIVE_ROUNDING = 1e-12, NEGATIVE_ROUNDING_32 = 1e-6;
/* A hole shorter than this share of its distance from the median is a sliver, as 0 / 0 makes beside
 * a point. It may hide as much mass as the least `tol`. */
static const double SLIVER = 1e-6, HARMLESS_SLIVER = 1e-13;
/* The density must have died away this share of that distance before a hole, since overflow in a
 * denominator gives zeros just ahead of the NaNs. */
static const double APPROACH = 1. / 8;
/* A density climbs towards a hole if it rises at each of so many probes, by this much in all in
 * logs. */
enum { CLIMBING_PROBES = 4 };
static const double CLIMB = 1;

double rv_unscaled(const rv_sample *sample)
{
    return ldexp(sample->value, (int)rv_min(rv_max(sample->exponent, -4000), 4000));
}

/* `bad` must be in order. */
int rv_is_bad(const rv_fit *fit, double x)
{
    const size_t k = rv_probes_below(&fit->bad, x);
    return k < fit->bad.count && fit->bad.at[k].x == x;
}

static int is_in_power_piece(const rv_fit *fit, double x)
{
    for (size_t k = 0; k < fit->powers.count; k++)
        if (x >= fit->powers.at[k].low && x <= fit->powers.at[k].high)
            return 1;
    return 0;
}

static int is_single(double value) { return fabs(value) < FLT_MAX && (float)value == value; }

static int judge_negatives(rv_fit *fit)
{
    const rv_sample *worst = NULL, *first = fit->bad.at, *end = first + fit->bad.count;
    for (const rv_sample *bad = first; bad < end; bad++)
        if (isfinite(bad->value) && (!worst || bad->level > worst->level) &&
            !is_in_power_piece(fit, bad->x))
            worst = bad;
    if (!worst)
        return 1;
    int single = is_single(worst->value);
    for (size_t i = 0; single && i < fit->probes.count; i++)
        single = is_single(fit->probes.at[i].value);
    if (worst->level - rv_log(single ? NEGATIVE_ROUNDING_32 : NEGATIVE_ROUNDING) <=
        fit->findings.log_typical)
        return 1;
    while (!(isfinite(first->value) && first->level >= worst->level - RV_LN2))
        first++;
    rv_give_up(fit, RV_BAD_VALUE, first->x, rv_unscaled(first));
    return 0;
}

/* The highest good probe from `i` on one way, as far as `limit` but at least the first. */
static const rv_sample *highest_beside(const rv_fit *fit, ptrdiff_t i, int way, double limit)
{
    const rv_sample *highest = NULL;
    for (; i >= 0 && i < (ptrdiff_t)fit->probes.count; i += way) {
        const rv_sample *probe = fit->probes.at + i;
        if (highest && way * (probe->x - limit) > 0)
            break;
        if (probe->level == -INFINITY && rv_is_bad(fit, probe->x))
            continue;
        highest = !highest || probe->level > highest->level ? probe : highest;
    }
    return highest;
}

/* One term of a sum may overflow just where another is on its way up to its peak. */
static int climbs_towards_hole(const rv_fit *fit, ptrdiff_t i, int way)
{
    double level[CLIMBING_PROBES];
    int seen = 0;
    for (; seen < CLIMBING_PROBES && i >= 0 && i < (ptrdiff_t)fit->probes.count; i += way) {
        const rv_sample *probe = fit->probes.at + i;
        if (probe->level == -INFINITY && rv_is_bad(fit, probe->x))
            continue;
        if (seen && !(probe->level < level[seen - 1]))
            return 0;
        level[seen++] = probe->level;
    }
    return seen == CLIMBING_PROBES && level[0] - level[seen - 1] > CLIMB;
}

/* Nothing shows what a black box holds where it fails. That is let pass only over a short stretch,
 * or on the way out to infinity, where nearly every function overflows. */
static int is_in_view(const rv_fit *fit, double low, double high)
{
    const double median = fit->findings.median, spread = fit->findings.spread;
    return high - low > spread &&
           !(low > rv_max(median, -spread) && fit->problem.high == INFINITY) &&
           !(high < rv_min(median, spread) && fit->problem.low == -INFINITY);
}

/* A hole is a run of NaN or infinite values with no good probe among them. */
static int judge_hole(rv_fit *fit, const rv_sample *first, const rv_sample *last)
{
    const rv_findings *found = &fit->findings;
    const double extent = last->x - first->x + rv_on_integers(fit);
    if (extent == 0)
        return 1;
    const rv_sample *nearest =
        fabs(first->x - found->median) < fabs(last->x - found->median) ? first : last;
    const double distance = rv_max(fabs(nearest->x - found->median), found->spread);
    const double reach = rv_min(extent, distance * APPROACH);
    const ptrdiff_t at = (ptrdiff_t)rv_probes_below(&fit->probes, first->x);
    const rv_sample *beside[] = {highest_beside(fit, at - 1, -1, first->x - reach),
                                 highest_beside(fit, at, 1, last->x + reach)};
    double hidden = 0;
    for (int side = 0; side < 2; side++)
        if (beside[side])
            hidden = rv_max(
                rv_weight_of(fit, beside[side], rv_min(rv_min(extent, distance), DBL_MAX)), hidden);
    const int is_sliver = extent < SLIVER * distance;
    if (hidden > (is_sliver ? HARMLESS_SLIVER : RV_HARMLESS) * RV_TOTAL) {
        rv_give_up(fit, RV_BAD_VALUE, nearest->x, nearest->value);
        return 0;
    }
    if (is_sliver && hidden)
        RV_PUSH(fit, fit->slivers) = (rv_sample){nearest->x, hidden, 0, 0};
    if (is_sliver)
        return 1;
    for (int way = -1; way <= 1 && !fit->aim.tape; way += 2)
        if (climbs_towards_hole(fit, at - (way < 0), way)) {
            nearest = way < 0 ? first : last;
            rv_give_up(fit, RV_BAD_VALUE, nearest->x, nearest->value);
            return 0;
        }
    if (fit->aim.tape ? fit->aim.has_terms : is_in_view(fit, first->x, last->x)) {
        RV_PUSH(fit, fit->holes) = *first;
        RV_PUSH(fit, fit->holes) = *last;
    }
    return 1;
}

static int has_good_probe_between(const rv_fit *fit, double low, double high)
{
    for (size_t i = rv_probes_below(&fit->probes, low);
         i < fit->probes.count && fit->probes.at[i].x < high; i++)
        if (fit->probes.at[i].level > -INFINITY || !rv_is_bad(fit, fit->probes.at[i].x))
            return 1;
    return 0;
}

/* Sets `holes`, and `slivers`, each with the most weight that it hides. Returns 0 if the fit has
 * failed. No bad value matters inside a power piece. */
int rv_judge_bad_values(rv_fit *fit)
{
    fit->bad_judged = fit->bad.count, fit->slivers.count = fit->holes.count = 0;
    if (!fit->bad.count || !fit->aim.judges)
        return 1;
    rv_sort_samples(&fit->bad);
    if (!judge_negatives(fit))
        return 0;
    const rv_sample *first = NULL, *last = NULL;
    for (const rv_sample *bad = fit->bad.at; bad < fit->bad.at + fit->bad.count; bad++) {
        if (isfinite(bad->value) || is_in_power_piece(fit, bad->x))
            continue;
        if (first && has_good_probe_between(fit, last->x, bad->x)) {
            if (!judge_hole(fit, first, last))
                return 0;
            first = NULL;
        }
        first = first ? first : bad, last = bad;
    }
    return !first || judge_hole(fit, first, last);
}

/* The most weight that the probes from this one on may hold, as far as they are lost in rounding.
 */
static double weight_in_rounding(rv_fit *fit, ptrdiff_t i, ptrdiff_t way, double enough)
{
    double weight = 0;
    for (; i >= 0 && i < (ptrdiff_t)fit->probes.count && weight <= enough; i += way) {
        const rv_sample *probe = fit->probes.at + i;
        const rv_sample most = rv_rounding_at(fit, probe->x);
        if (probe->level > -INFINITY || most.level == -INFINITY)
            break;
        weight += most.value < INFINITY ? rv_weight_of(fit, &most, fit->span.at[i]) : INFINITY;
    }
    return weight;
}

/* A tape tells a true zero from one that stands for rounding. A black box does not, and may also
 * have overflowed or underflowed there. */
void rv_find_cliffs(rv_fit *fit)
{
    const rv_sample *probe = fit->probes.at;
    const double least = rv_max(RV_HARMLESS, fit->aim.floor * fit->aim.tolerance / 16) * RV_TOTAL;
    fit->cliffs.count = 0;
    for (size_t i = 1; fit->aim.judges && i < fit->probes.count; i++) {
        if ((probe[i].level == -INFINITY) == (probe[i - 1].level == -INFINITY))
            continue;
        const size_t inner = i - (probe[i].level == -INFINITY);
        const rv_sample *outer = probe + (2 * i - 1 - inner);
        /* A zero at the end of the support has nothing behind it. */
        const int at_end = outer->x == fit->problem.low || outer->x == fit->problem.high;
        if (fit->weight.at[inner] <= least || (at_end && !rv_on_integers(fit)) ||
            is_in_power_piece(fit, outer->x) ||
            (fit->aim.tape && weight_in_rounding(fit, outer - probe,
                                                 outer - probe - (ptrdiff_t)inner, least) <= least))
            continue;
        RV_PUSH(fit, fit->cliffs) = (double)inner;
        RV_PUSH(fit, fit->cliffs) = (double)(outer - probe);
    }
    fit->findings.has_cliff = fit->cliffs.count > 0;
}
