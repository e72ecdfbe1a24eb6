/* The search for mass: probes at every scale, then closer looks where they found something. */
#include "base/rough_log.h"
#include "fitter/state.h"

/* Powers of two from octave `first` up to `last`, with so many in each octave. */
typedef struct {
    double first, last, in_octave;
} stretch;

/* Around zero: 2% apart from 1/16 to 2e7, where most laws lie, 19% apart over the range of physical
 * units, and beyond that close enough to follow a power law. */
static const stretch AROUND_ZERO[] = {
    {-1000, -72, 0.25}, {-72, -4, 4}, {-4, 24, 32}, {24, 104, 4}, {104, 1024, 0.25}, {0, 0, 0}};
/* As shares of an end or a given point, down to one ulp. Points may be many, so each gets fewer. */
static const stretch AROUND_END[] = {{-53, 0, 4}, {0, 0, 0}};
static const stretch AROUND_POINT[] = {{-52, 0, 0.5}, {0, 0, 0}};
/* Around the median, in spreads: evenly within one, then 1% apart as far as other modes are likely.
 */
enum { BULK_STEPS = 128 };
static const stretch AROUND_BULK[] = {{0, 11, 64}, {11, 64, 1}, {0, 0, 0}};
/* A finite support is also cut evenly, so that a box a thousandth as long is hit. */
enum { EVEN_STEPS = 1024, SPARSE_EVEN_STEPS = 8 };
/* The shape of AROUND_ZERO in a thirteenth of the probes. */
static const stretch AT_A_GLANCE[] = {{-1000, -40, 1. / 40}, {-40, -4, 0.25},    {-4, 8, 2},
                                      {8, 64, 0.25},         {64, 1024, 1. / 16}, {0, 0, 0}};
/* Ever further apart, since a formula's log shows the way to its mass from any distance. */
static const double SPARSE[] = {
    0x1p-1000, 0x1p-400, 0x1p-150, 0x1p-80, 0x1p-52, 0x1p-49, 0x1p-44, 0x1p-39, 0x1p-33, 0x1p-27,
    0x1p-21,   0x1p-16,  0x1p-12,  0x1p-8,  0x1p-5,  0x1p-3,  0.5,     1,       2,       4,
    8,         16,       32,       64,      0x1p8,   0x1p11,  0x1p15,  0x1p20,  0x1p26,  0x1p33,
    0x1p41,    0x1p52,   0x1p80,   0x1p150, 0x1p400, DBL_MAX, 0};
/* While no mass is found, the alternative is an error, so it pays to try 40,000 probes and then
 * 300,000: this many in each octave on both sides of 1, or about as many across a finite support.
 */
static const double DENSE_POINTS[] = {128, 1024};
enum { DENSE_OCTAVES = 72, DENSE_EVEN = 256 };
/* More switches than this are left to the fit, which could not afford a piece for each. */
enum { MOST_CUTS = 1 << 15 };
/* A sparse survey probes again wherever the level falls by more than this from mass that matters.
 */
static const double LONGEST_FLANK = 20;
enum { FLANK_PARTS = 4 };
/* A probe stands for no more than this many times its distance from the nearest anchor: a power law
 * falls far within a gap of many octaves. */
static const double LONGEST_SPAN = 8;
/* Even 2^19 probes this many octaves below the heaviest add less than its rounding. */
static const double NEGLIGIBLE_OCTAVES = 72;

/* Wants centre + unit * distance on each side, if that is in the support. */
static void want_mirrored(rv_fit *fit, double centre, double unit, const double *distance, size_t n)
{
    RV_RESERVE(fit, fit->wanted, fit->wanted.count + 2 * n + 1);
    double *to = fit->wanted.at + fit->wanted.count;
    if (centre > fit->problem.low)
        for (size_t i = n; i--;)
            *to++ = centre - unit * distance[i];
    *to++ = centre;
    if (centre < fit->problem.high)
        for (size_t i = 0; i < n; i++)
            *to++ = centre + unit * distance[i];
    fit->wanted.count = (size_t)(to - fit->wanted.at);
}

static void want_ladder(rv_fit *fit, double centre, double unit, const stretch *part)
{
    rv_numbers *distances = &fit->edges;
    distances->count = 0;
    for (; part->in_octave; part++)
        for (double k = part->first * part->in_octave; k < part->last * part->in_octave; k++)
            RV_PUSH(fit, *distances) = rv_exp2(k / part->in_octave);
    want_mirrored(fit, centre, unit, distances->at, distances->count);
}

static void want_evenly(rv_fit *fit, double low, double high, double steps)
{
    for (double k = 0; k <= steps; k++)
        RV_PUSH(fit, fit->wanted) = low * (1 - k / steps) + high * (k / steps);
}

static void want_sparsely(rv_fit *fit, double centre)
{
    size_t first = 0, stop = 0;
    for (; SPARSE[stop] && !(centre && SPARSE[stop] > 1); stop++)
        first += centre && SPARSE[stop] < 0x1p-52;
    want_mirrored(fit, centre, centre ? fabs(centre) : 1, SPARSE + first, stop - first);
}

void rv_want_around(rv_fit *fit, double point)
{
    if (point)
        want_ladder(fit, point, fabs(point), AROUND_POINT);
}

static void want_first_probes(rv_fit *fit)
{
    const rv_problem *law = &fit->problem;
    const rv_search search = fit->aim.search;
    const double ends[] = {law->low, law->high};
    if (search == RV_SPARSE)
        want_sparsely(fit, 0);
    else
        want_ladder(fit, 0, 1, search == RV_WIDE ? AROUND_ZERO : AT_A_GLANCE);
    for (int side = 0; side < 2; side++) {
        if (isinf(ends[side]))
            RV_PUSH(fit, fit->wanted) = copysign(DBL_MAX, ends[side]);
        else if (ends[side] && search == RV_SPARSE)
            want_sparsely(fit, ends[side]);
        else if (ends[side] && search == RV_WIDE)
            want_ladder(fit, ends[side], fabs(ends[side]), AROUND_END);
        else if (ends[side])
            want_ladder(fit, ends[side], 1, AT_A_GLANCE);
    }
    if (isfinite(law->low) && isfinite(law->high))
        want_evenly(fit, law->low, law->high, search == RV_WIDE ? EVEN_STEPS : SPARSE_EVEN_STEPS);
    for (size_t k = 0; k < law->point_count; k++)
        if (law->points[k] >= law->low && law->points[k] <= law->high)
            rv_want_around(fit, law->points[k]);
    for (size_t k = 0; k < law->place_count; k++)
        for (int step = -rv_on_integers(fit); step <= rv_on_integers(fit); step++)
            RV_PUSH(fit, fit->wanted) = law->places[k] + step;
    /* One of its parameters may say where a narrow black box has its mass. */
    for (size_t k = 0; k < law->parameter_count && !fit->aim.tape; k++)
        RV_PUSH(fit, fit->wanted) = law->parameters[k];
}

/* Pieces end at each switch. Probes on both sides of it and halfway to the next see every box. */
static void cut_at_switches(rv_fit *fit)
{
    const rv_problem *law = &fit->problem;
    const double low = rv_max(law->low, -DBL_MAX), high = rv_min(law->high, DBL_MAX);
    size_t count = 0, room = 16;
    do {
        room = count > room ? count : room;
        RV_RESERVE(fit, fit->cuts, room);
        count = rv_tape_switches(fit->aim.tape, low, high, law->parameters, fit->cuts.at, room,
                                 fit->scratch.at);
    } while (count > room && count <= MOST_CUTS);
    fit->cuts.count = count > room ? 0 : count;
    fit->findings.complete =
        count <= room && rv_tape_is_transparent(fit->aim.tape, fit->aim.is_log);
    for (size_t k = 0; k < fit->cuts.count; k++) {
        const double cut = fit->cuts.at[k] =
            rv_on_integers(fit) ? floor(fit->cuts.at[k]) : fit->cuts.at[k];
        if (k)
            RV_PUSH(fit, fit->wanted) = fit->cuts.at[k - 1] / 2 + cut / 2;
        RV_PUSH(fit, fit->wanted) = cut;
        RV_PUSH(fit, fit->wanted) = rv_max(nextafter(cut, INFINITY), cut + rv_on_integers(fit));
    }
}

static void prepare_tape(rv_fit *fit)
{
    RV_RESIZE(fit, fit->scratch, rv_tape_scratch(fit->aim.tape));
    RV_RESIZE(fit, fit->columns, 1 + fit->problem.parameter_count);
    for (size_t k = 0; k < fit->problem.parameter_count; k++)
        fit->columns.at[1 + k] = (rv_column){fit->problem.parameters + k, 0};
    cut_at_switches(fit);
}

/* Anchors are where a pole may be: the ends, zero, the points given, and the poles found. */
static void list_anchors(rv_fit *fit)
{
    const rv_problem *law = &fit->problem;
    if (isfinite(law->low))
        RV_PUSH(fit, fit->anchors) = law->low - rv_on_integers(fit);
    if (law->low < 0 && law->high > 0)
        RV_PUSH(fit, fit->anchors) = 0;
    if (isfinite(law->high))
        RV_PUSH(fit, fit->anchors) = law->high;
    for (size_t k = 0; k < law->point_count; k++)
        if (law->points[k] > law->low && law->points[k] < law->high)
            RV_PUSH(fit, fit->anchors) = law->points[k];
    rv_sort_numbers(fit, &fit->anchors);
}

enum { SEARCH_DENSELY, SCAN, SWEEP, PROBE_BULK, PROBE_FLANKS, CONCLUDE };

void rv_begin_survey(rv_fit *fit)
{
    rv_survey *survey = &fit->survey;
    survey->stage = fit->aim.search == RV_GLANCE ? CONCLUDE : SEARCH_DENSELY;
    survey->resolved = survey->zooms = survey->dense_searches = 0;
    survey->faint_are_real = survey->on_trial = 0;
    survey->noise_level = -INFINITY;
    list_anchors(fit);
    want_first_probes(fit);
    if (fit->aim.tape)
        prepare_tape(fit);
    rv_probe(fit, rv_go_on_surveying);
}

void rv_survey_again(rv_fit *fit)
{
    fit->survey.stage = fit->aim.search == RV_GLANCE ? CONCLUDE : PROBE_BULK;
    rv_probe(fit, rv_go_on_surveying);
}

RV_INLINE double rough_exp2(double octaves)
{
    return rv_double((uint64_t)(int64_t)((octaves + 1023) * 0x1p52));
}

/* Sets each probe's span, and finds the heaviest, the median and the spread, all to a tenth. */
void rv_locate_bulk(rv_fit *fit)
{
    const rv_sample *probe = fit->probes.at;
    const size_t count = fit->probes.count, last = count - 1;
    rv_survey *survey = &fit->survey;
    double peak = -INFINITY, most = -INFINITY, total = 0;
    for (size_t i = 0; i < count; i++)
        peak = rv_max(probe[i].level, peak);
    survey->log_heaviest = peak;
    if (peak == -INFINITY)
        return;
    RV_RESIZE(fit, fit->span, count);
    RV_RESERVE(fit, fit->sorting, count);
    double *span = fit->span.at, *mass = fit->sorting.at;
    const double least_span = rv_on_integers(fit) ? 1 : 0x1p-1074;
    const double *anchor = fit->anchors.at, *past_anchors = anchor + fit->anchors.count;
    for (size_t i = 0; i < count; i++) {
        const double x = probe[i].x;
        while (anchor + 1 < past_anchors && anchor[1] - x < x - anchor[0])
            anchor++;
        const double reach = x == *anchor ? INFINITY : LONGEST_SPAN * fabs(x - *anchor);
        span[i] = probe[i + (i < last)].x / 2 - probe[i - (i > 0)].x / 2;
        span[i] = rv_max(rv_min(span[i], reach), least_span);
        mass[i] = (probe[i].level - peak) * RV_LOG2_E + rv_rough_log2(span[i]);
        if (mass[i] > most)
            survey->heaviest = i, most = mass[i];
    }
    for (size_t i = 0; i < count; i++)
        mass[i] = total += mass[i] > most - NEGLIGIBLE_OCTAVES ? rough_exp2(mass[i] - most) : 0;
    size_t quartile[3];
    for (int k = 0; k < 3; k++)
        quartile[k] = rv_count_below(mass, count, total * (k + 1) / 4);
    rv_findings *found = &fit->findings;
    found->median = probe[quartile[1]].x;
    found->spread = rv_max(probe[quartile[2]].x / 2 - probe[quartile[0]].x / 2, span[quartile[1]]);
    found->log_typical = probe[survey->heaviest].level;
    survey->log_span = rv_rough_log(span[survey->heaviest]);
    survey->log_heaviest = found->log_typical + survey->log_span;
    survey->log_span += rv_rough_log(total);
}

static int has_mass(const rv_fit *fit)
{
    for (size_t i = 0; i < fit->probes.count; i++)
        if (fit->probes.at[i].level > -INFINITY)
            return 1;
    return 0;
}

static void want_densely(rv_fit *fit, double in_octave)
{
    const stretch ladder[] = {{-DENSE_OCTAVES, DENSE_OCTAVES, in_octave}, {0, 0, 0}};
    if (fit->problem.high - fit->problem.low < INFINITY)
        want_evenly(fit, fit->problem.low, fit->problem.high, DENSE_EVEN * in_octave);
    else
        want_ladder(fit, 0, 1, ladder);
}

static void want_bulk(rv_fit *fit)
{
    const rv_findings *found = &fit->findings;
    rv_locate_bulk(fit);
    for (int k = 1 - BULK_STEPS; k < BULK_STEPS; k++)
        RV_PUSH(fit, fit->wanted) = found->median + found->spread * k / BULK_STEPS;
    want_ladder(fit, found->median, found->spread, AROUND_BULK);
}

/* So that the first pieces end about where the mass does. */
static void want_flanks(rv_fit *fit)
{
    rv_locate_bulk(fit);
    const double least = fit->survey.log_heaviest + rv_rough_log(fit->aim.negligible);
    for (const rv_sample *a = fit->probes.at, *b = a + 1; b < fit->probes.at + fit->probes.count;
         a = b++) {
        const double gap = b->x - a->x;
        if (!(fabs(a->level - b->level) > LONGEST_FLANK && gap > RV_SHORTEST_GAP))
            continue;
        /* A power law needs no more probes, however far it falls. */
        const double octaves = fabs(rv_rough_log2(fabs(a->x)) - rv_rough_log2(fabs(b->x)));
        if (rv_max(a->level, b->level) + rv_rough_log(gap) > least &&
            !(fabs(a->level - b->level) < 3 * octaves))
            for (int k = 1; k < FLANK_PARTS; k++)
                RV_PUSH(fit, fit->wanted) =
                    rv_between_by_ratio(a->x, b->x, (double)k / FLANK_PARTS);
    }
}

/* Chooses the unit of mass, and weighs the probes in it. */
static void conclude(rv_fit *fit)
{
    const size_t count = fit->probes.count;
    rv_findings *found = &fit->findings;
    rv_locate_bulk(fit);
    const rv_sample *heaviest = fit->probes.at + fit->survey.heaviest;
    double log_mass = fit->survey.log_span;
    fit->peak = fit->aim.is_log ? heaviest->value : heaviest->exponent;
    found->log_unit = fit->aim.is_log ? fit->peak : fit->peak * RV_LN2;
    if (!fit->aim.is_log)
        log_mass += rv_log(heaviest->value);
    found->shift = RV_HEADROOM - rint(log_mass * RV_LOG2_E);
    RV_RESIZE(fit, fit->weight, count);
    RV_RESIZE(fit, fit->probe_x, count);
    RV_RESERVE(fit, fit->value, count);
    RV_RESERVE(fit, fit->exponent, count);
    for (size_t i = 0; i < count; i++) {
        const rv_sample *probe = fit->probes.at + i;
        fit->probe_x.at[i] = probe->x;
        fit->value.at[i] = probe->value, fit->exponent.at[i] = probe->exponent;
    }
    rv_weigh(fit, fit->value.at, fit->exponent.at, fit->span.at, count, fit->weight.at);
}

static void fail_for_want_of_mass(rv_fit *fit)
{
    rv_give_up(fit, RV_NO_MASS, NAN, NAN);
    /* Of the bad values, the one nearest 1 is the most telling. */
    for (const rv_sample *bad = fit->bad.at; bad < fit->bad.at + fit->bad.count; bad++)
        if (!(fabs(bad->x - 1) >= fabs(fit->findings.place - 1)))
            rv_give_up(fit, RV_BAD_VALUE, bad->x, rv_unscaled(bad));
}

/* Each stage starts from probes whose peaks are resolved. */
void rv_go_on_surveying(rv_fit *fit)
{
    rv_survey *survey = &fit->survey;
    const int scans = fit->aim.scans, wide = fit->aim.search == RV_WIDE;
    if (!survey->resolved) {
        fit->next = rv_zoom;
        return;
    }
    for (;;) {
        switch (survey->stage++) {
        case SEARCH_DENSELY:
            if (scans || survey->dense_searches == 2 || has_mass(fit))
                continue;
            want_densely(fit, DENSE_POINTS[survey->dense_searches++]);
            survey->stage = SEARCH_DENSELY;
            break;
        case SCAN:
            if (!scans || fit->findings.complete)
                continue;
            fit->next = rv_begin_scan;
            return;
        case SWEEP:
            if (!rv_on_integers(fit) || fit->findings.complete || !fit->aim.reach[0])
                continue;
            fit->next = rv_begin_sweep;
            return;
        case PROBE_BULK:
            if (!wide || !has_mass(fit))
                continue;
            want_bulk(fit);
            break;
        case PROBE_FLANKS:
            if (wide || !has_mass(fit))
                continue;
            want_flanks(fit);
            break;
        default:
            if (has_mass(fit)) {
                conclude(fit);
                fit->next = rv_lay_first_pieces;
            } else {
                fail_for_want_of_mass(fit);
            }
            return;
        }
        if (rv_probe(fit, rv_go_on_surveying))
            return;
    }
}
