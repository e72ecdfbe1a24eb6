/* Evaluates a pmf at consecutive integers, to find where it is too rough to interpolate. Probes
 * that skip integers take a pmf on a lattice for a smooth one, or for none at all.
 *
 * It sweeps both ways from the origin, and from the median if that lies beyond.
 */
#include "fitter/state.h"

/* A sweep goes on to this many times the distance of the last rough integer, as powers of ten
 * need; or to the second figure, if rough integers have been common and have faded. */
static const double BEYOND_ROUGH = 12, BEYOND_FADED = 1.5;
enum { COMMON = 32 };
static const double CHUNK = 1 << 16;
/* A support of up to this many integers is swept whole. */
static const double WHOLE = 1 << 20;
/* Listing takes about 100 bytes for each integer, and 500 for each run. */
static const double MOST_LISTED = 1 << 23;
enum { MOST_RUNS = 1 << 17 };
/* An integer is rough if the fourth difference of the levels exceeds the usual one nearby, which is
 * noise, by this factor. It always is above the second figure, and never below the third. */
static const double OVER_NOISE = 100, SURELY_ROUGH = 1e-5, SURELY_SMOOTH = 1e-9;
enum { STENCIL = 2, USUAL_OF = 256 };
/* Values this far below the least error that matters, in logs, are negligible: thousands may add
 * up. Those within the second figure of that have faded. Subnormals, below the third, are all
 * rough. */
static const double NEGLIGIBLE = 7, FADED = 10, LOG_SUBNORMAL = -690;
/* Mass that may lie beyond a sweep that gave up: over this share, a fit is not worth making. */
static const double HOPELESS = 1e-6;

static void go_on_sweeping(rv_fit *fit);

static double depth(const rv_fit *fit)
{
    return NEGLIGIBLE - rv_log(rv_max(fit->aim.floor * fit->aim.tolerance, 1e-300));
}

static double log_sum(const double *level, size_t count)
{
    double top = -INFINITY, sum = 0;
    for (size_t i = 0; i < count; i++)
        top = rv_max(level[i], top);
    for (size_t i = 0; i < count; i++)
        sum += level[i] > top - 40 ? rv_exp(level[i] - top) : 0;
    return top + rv_log(sum);
}

void rv_keep_heaviest(rv_samples *samples, size_t first)
{
    for (size_t i = first + 1; i < samples->count; i++)
        if (samples->at[i].level > samples->at[first].level)
            samples->at[first] = samples->at[i];
    samples->count = first + 1;
}

/* Sets each integer's bend, or -1 if it does not matter. Returns the limit for a smooth one. */
static double find_bends(rv_fit *fit, size_t count)
{
    rv_sweep *sweep = &fit->sweep;
    double cutoff = sweep->peak - depth(fit);
    if (!fit->aim.is_log && !fit->aim.tape)
        cutoff = rv_max(cutoff, LOG_SUBNORMAL);
    const double *level = sweep->levels.at + STENCIL, lowest = cutoff - depth(fit);
    size_t matter = 0;
    RV_RESIZE(fit, sweep->bends, count);
    for (ptrdiff_t i = 0; i < (ptrdiff_t)count; i++) {
        double l[5];
        /* A zero matters beside mass, or it would be interpolated over. */
        const int matters = level[i] > cutoff || (level[i] == -INFINITY &&
                                                  (level[i - 1] > cutoff || level[i + 1] > cutoff));
        for (int k = 0; k < 5; k++)
            l[k] = rv_max(lowest, level[i + k - STENCIL]);
        /* The end of the support, where levels are NaN, is not roughness. */
        const double bend = fabs((l[0] + l[4]) - 4 * (l[1] + l[3]) + 6 * l[2]);
        sweep->bends.at[i] = matters ? rv_max(bend, 0) : -1;
        matter += matters;
    }
    fit->spare.count = 0;
    for (size_t i = 0, seen = 0; i < count; i++)
        if (sweep->bends.at[i] >= 0 && seen++ % (matter / USUAL_OF + 1) == 0)
            RV_PUSH(fit, fit->spare) = (rv_sample){sweep->bends.at[i], 0, 0, 0};
    rv_sort_samples(&fit->spare);
    const double usual = matter ? fit->spare.at[fit->spare.count / 2].x : 0;
    return rv_min(rv_max(OVER_NOISE * usual, SURELY_SMOOTH), SURELY_ROUGH);
}

/* Lists the rough integers of each run, and shows the survey the heaviest integer in it. */
static void keep_runs(rv_fit *fit, const rv_sample *sample, size_t count, double limit)
{
    rv_sweep *sweep = &fit->sweep;
    double rough_mass = -INFINITY, latest[COMMON], last_rough = NAN;
    size_t rough = 0;
    for (size_t start = 0, i = 0; start < count; start = i) {
        const double run = floor((sample[start].x - 1) / fit->aim.run);
        double first = INFINITY, last = -INFINITY;
        const rv_sample *heaviest = NULL;
        for (; i < count && floor((sample[i].x - 1) / fit->aim.run) == run; i++) {
            if (sweep->bends.at[i] >= 0 && (!heaviest || sample[i].level > heaviest->level))
                heaviest = sample + i;
            if (sweep->bends.at[i] <= limit)
                continue;
            first = rv_min(sample[i].x, first), last = rv_max(sample[i].x, last);
            latest[rough++ % COMMON] = sample[i].level, last_rough = sample[i].x;
            rough_mass = rv_logaddexp(rough_mass, sample[i].level);
        }
        if (heaviest)
            RV_PUSH(fit, sweep->found) = *heaviest;
        if (first <= last) {
            RV_PUSH(fit, fit->required) = first - 1;
            RV_PUSH(fit, fit->required) = last;
            sweep->listed += last - first;
        }
    }
    if (!rough)
        return;
    RV_PUSH(fit, sweep->rough_masses) = sweep->done;
    RV_PUSH(fit, sweep->rough_masses) = rough_mass;
    int faded = 1;
    for (size_t k = 0; k < rough && k < COMMON; k++)
        faded &= latest[k] < sweep->peak - depth(fit) + FADED;
    sweep->beyond = fabs(last_rough - sweep->centre) * (faded ? BEYOND_FADED : BEYOND_ROUGH);
}

static double integer_at(const rv_sweep *sweep, double steps)
{
    return sweep->centre + sweep->way * steps;
}

static int is_inside(const rv_fit *fit, double k)
{
    return k >= fit->problem.low && k <= fit->problem.high;
}

/* Bad values count as zero. That is rough where it matters, so the fit will meet them. */
static void take_chunk(rv_fit *fit)
{
    rv_sweep *sweep = &fit->sweep;
    const size_t count = (size_t)sweep->count;
    rv_clean_values(fit, fit->x.at, fit->x.count, fit->value.at, fit->exponent.at, 0);
    fit->fresh.count = 0;
    rv_append_samples(fit, &fit->fresh, fit->x.at, fit->value.at, fit->exponent.at, fit->x.count);
    const rv_sample *sample = fit->fresh.at + STENCIL;
    RV_RESIZE(fit, sweep->levels, fit->x.count);
    for (size_t i = 0; i < fit->x.count; i++) {
        const int inside = is_inside(fit, integer_at(sweep, sweep->done - STENCIL + (double)i));
        sweep->levels.at[i] = inside ? fit->fresh.at[i].level : NAN;
        sweep->peak = rv_max(fit->fresh.at[i].level, sweep->peak);
    }
    sweep->log_seen = rv_logaddexp(sweep->log_seen, log_sum(sweep->levels.at + STENCIL, count));
    sweep->evaluated += sweep->count, sweep->done += sweep->count;
    size_t positive = count;
    while (positive && sample[positive - 1].level == -INFINITY)
        positive--;
    /* The mass is alive here, or it stopped before it had faded. */
    const double alive = sweep->peak - depth(fit) + (positive < count ? FADED : 0);
    if (positive && sample[positive - 1].level > alive &&
        (fit->aim.sweeps_gaps || positive > count / 2))
        sweep->least_reach = rv_max(fit->aim.reach[1], sweep->least_reach);
    keep_runs(fit, sample, count, find_bends(fit, count));
}

/* Takes the rough mass to go on falling as it did from one doubling to the next. */
static void estimate_missed(rv_sweep *sweep)
{
    double earlier = -INFINITY, latest = -INFINITY;
    for (size_t k = 0; k < sweep->rough_masses.count; k += 2) {
        const double at = sweep->rough_masses.at[k], mass = sweep->rough_masses.at[k + 1];
        if (at > sweep->done / 2)
            latest = rv_logaddexp(latest, mass);
        else if (at > sweep->done / 4)
            earlier = rv_logaddexp(earlier, mass);
    }
    if (latest == -INFINITY)
        return;
    const double ratio = rv_exp(rv_min(latest - earlier, 0));
    /* Twice the sum of the series, as the zeros between may be interpolated over. */
    sweep->log_missed = rv_logaddexp(sweep->log_missed, latest + rv_log(2 / (1 - ratio)));
    sweep->stopped_at = integer_at(sweep, sweep->done);
}

static void begin_leg(rv_fit *fit, double centre)
{
    rv_sweep *sweep = &fit->sweep;
    const rv_problem *law = &fit->problem;
    sweep->centre = centre, sweep->way = sweep->leg % 2 ? 1 : -1;
    const double end = sweep->way > 0 ? rv_min(law->high, RV_EXACT) : rv_max(law->low, -RV_EXACT);
    sweep->room = sweep->way * (end - centre) + 1;
    sweep->done = sweep->beyond = 0, sweep->rough_masses.count = 0;
    sweep->least_reach = law->high - law->low < WHOLE ? WHOLE : fit->aim.reach[0];
    fit->next = go_on_sweeping;
}

static void end_leg(rv_fit *fit)
{
    rv_sweep *sweep = &fit->sweep;
    if (sweep->leg < 2)
        sweep->seen[sweep->leg] = integer_at(sweep, sweep->done - 1);
    if (++sweep->leg % 2) {
        begin_leg(fit, sweep->centre);
        return;
    }
    rv_sort_samples(&sweep->found);
    rv_merge_probes(fit, &sweep->found);
    rv_locate_bulk(fit);
    const double median = fit->findings.median;
    if (sweep->leg == 2 && sweep->peak > -INFINITY &&
        !(median >= sweep->seen[0] && median <= sweep->seen[1])) {
        begin_leg(fit, median);
        return;
    }
    fit->findings.complete =
        sweep->seen[0] <= fit->problem.low && sweep->seen[1] >= fit->problem.high;
    fit->next = rv_go_on_surveying;
    if (sweep->log_missed - sweep->log_seen > rv_log(HOPELESS))
        rv_give_up(fit, RV_STILL_ROUGH, sweep->stopped_at, NAN);
}

static void go_on_sweeping(rv_fit *fit)
{
    rv_sweep *sweep = &fit->sweep;
    const int spent = sweep->evaluated > fit->aim.reach[2] || sweep->listed > MOST_LISTED ||
                      fit->required.count > 2 * MOST_RUNS;
    const int wanted = sweep->done < rv_min(rv_max(sweep->least_reach, sweep->beyond), sweep->room);
    if (wanted && spent)
        estimate_missed(sweep);
    if (!wanted || spent) {
        end_leg(fit);
        return;
    }
    sweep->count =
        rv_min(rv_min(CHUNK, rv_max(fit->aim.reach[0], sweep->done)), sweep->room - sweep->done);
    RV_RESIZE(fit, fit->x, (size_t)sweep->count + 2 * STENCIL);
    for (size_t i = 0; i < fit->x.count; i++) {
        const double k = integer_at(sweep, sweep->done - STENCIL + (double)i);
        fit->x.at[i] = rv_min(rv_max(k, fit->problem.low), fit->problem.high);
    }
    rv_ask(fit, take_chunk, go_on_sweeping);
}

void rv_begin_sweep(rv_fit *fit)
{
    rv_sweep *sweep = &fit->sweep;
    sweep->leg = 0, sweep->found.count = 0;
    sweep->evaluated = sweep->listed = 0;
    sweep->peak = sweep->log_seen = -INFINITY;
    for (size_t i = 0; i < fit->probes.count; i++)
        sweep->peak = rv_max(fit->probes.at[i].level, sweep->peak);
    begin_leg(fit, rv_min(rv_max(fit->problem.low, 0), fit->problem.high));
}
