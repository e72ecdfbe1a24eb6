/* Finds poles that nobody named: where a fit that fell short peaks, within a piece that rounding
 * kept from converging. Each becomes an anchor, and the fit starts again. */
#include "fitter/state.h"

/* Beside a pole, the error of a piece one ulp long can be this many times what its ends suggest. */
static const double ATOM_UNDERSTATEMENT = 1000;
/* Such pieces are ordinary at the ends of the mass, so smaller tails count as this large. */
static const double LEAST_ATOM_TAIL = 1e-6;
/* A piece this short, as a share of x, was cut down by a singularity rather than by detail. */
static const double CUT_DOWN = 1e-9;
/* In a noisy function, a peak under this share of a typical density is noise. */
static const double FAINT_PEAK = 1e-5;
/* Each pole costs about a hundred pieces, so this many fit in the budget. */
enum { MOST_POLES = 512 };
/* A climb covers this many lengths of the piece each way, plus this share of x, so that several
 * rough peaks on one flank all lead to the same top. */
static const double CLIMB_LENGTHS = 3, CLIMB_SHARE = 1e-11;
/* Each round narrows it eightfold, and it starts within 2^27 ulps. */
enum { CLIMB_STEPS = 16, CLIMB_ROUNDS = 12 };
/* Each side of a top is looked at from 45 ulps, past rounding, by fourfold steps to the reach of
 * the climb. A pole falls by at least LEAST_FALL in each, and a summit found by climbing may be
 * several ulps off, so the falls may differ by a factor. Noise has summits too, but fails this. */
enum { FLANK_POINTS = 6 };
static const double NEAREST_FLANK = 1e-14, LEAST_FALL = 0.003, FALL_SPREAD = 2;
/* For each top: the flank on each side, and then the float on each side. */
enum { AROUND_TOP = 2 * FLANK_POINTS + 2 };

/* Each of `climbs` has a bracket as its `x` and `value`, and its top so far as its `exponent`. */

static double inside(const rv_fit *fit, double x)
{
    const rv_piece_list *pieces = &fit->ledger.pieces;
    return rv_min(rv_max(x, pieces->at->low), pieces->at[pieces->count - 1].high);
}

static int falls_steadily(const rv_sample *flank)
{
    double least = INFINITY, most = -INFINITY;
    for (int k = 1; k < FLANK_POINTS; k++) {
        const double fall = flank[k - 1].level - flank[k].level;
        if (!(fall > LEAST_FALL && fall < INFINITY))
            return 0;
        least = rv_min(fall, least), most = rv_max(fall, most);
    }
    return most < FALL_SPREAD * least;
}

static void take_flanks(rv_fit *fit)
{
    const size_t known = fit->anchors.count;
    rv_clean_values(fit, fit->x.at, fit->x.count, fit->value.at, fit->exponent.at, 0);
    fit->fresh.count = 0;
    rv_append_samples(fit, &fit->fresh, fit->x.at, fit->value.at, fit->exponent.at, fit->x.count);
    for (size_t k = 0; k < fit->climbs.count; k++) {
        const rv_sample *seen = fit->fresh.at + k * AROUND_TOP, *beside = seen + 2 * FLANK_POINTS;
        const int steady[] = {falls_steadily(seen), falls_steadily(seen + FLANK_POINTS)};
        double pole = fit->climbs.at[k].exponent;
        /* If the law only starts at the pole, as with x > 1, the highest value is one float on. */
        for (int side = 0; side < 2; side++)
            if (steady[side] && !steady[!side] && fit->climbs.at[k].level < INFINITY &&
                beside[!side].level < seen[side * FLANK_POINTS].level)
                pole = beside[!side].x;
        const size_t at = rv_count_below(fit->anchors.at, known, pole);
        if ((steady[0] || steady[1]) && !(at < known && fit->anchors.at[at] == pole)) {
            RV_PUSH(fit, fit->anchors) = pole;
            rv_want_around(fit, pole);
        }
    }
    if (fit->anchors.count > known) {
        rv_sort_numbers(fit, &fit->anchors);
        fit->attempts--, fit->next = rv_survey_again;
    }
}

static void take_climbs(rv_fit *fit)
{
    for (size_t k = 0; k < fit->climbs.count; k++) {
        const size_t first = k * (CLIMB_STEPS + 1);
        const double *x = fit->x.at + first, *value = fit->value.at + first;
        rv_sample *climb = fit->climbs.at + k;
        int best = 0;
        climb->level = -INFINITY;
        for (int j = 0; j <= CLIMB_STEPS; j++) {
            const double level = fit->aim.is_log
                                     ? value[j]
                                     : rv_log(value[j]) + fit->exponent.at[first + j] * RV_LN2;
            if (level > climb->level)
                climb->level = level, best = j;
        }
        climb->x = x[best - (best > 0)], climb->value = x[best + (best < CLIMB_STEPS)];
        climb->exponent = x[best];
    }
}

static void climb(rv_fit *fit)
{
    const rv_sample *first = fit->climbs.at, *end = first + fit->climbs.count;
    int exhausted = fit->climb_rounds > 0;
    for (const rv_sample *c = first; c < end; c++)
        exhausted &= c->value - c->x <= 2 * rv_ulp(c->exponent);
    if (exhausted || fit->climb_rounds++ == CLIMB_ROUNDS) {
        for (const rv_sample *c = first; c < end; c++) {
            const double top = c->exponent;
            for (int way = -1; way <= 1; way += 2)
                for (int k = 0; k < FLANK_POINTS; k++)
                    RV_PUSH(fit, fit->x) =
                        inside(fit, top + way * fabs(top) * NEAREST_FLANK * (1 << 2 * k));
            RV_PUSH(fit, fit->x) = inside(fit, nextafter(top, -INFINITY));
            RV_PUSH(fit, fit->x) = inside(fit, nextafter(top, INFINITY));
        }
        rv_ask(fit, take_flanks, rv_look_closer);
        return;
    }
    for (const rv_sample *c = first; c < end; c++)
        for (int j = 0; j <= CLIMB_STEPS; j++)
            RV_PUSH(fit, fit->x) = rv_between(c->x, c->value, (double)j / CLIMB_STEPS);
    rv_ask(fit, take_climbs, climb);
}

static int fell_short(const rv_fit *fit)
{
    const rv_piece *first = fit->ledger.pieces.at, *end = first + fit->ledger.pieces.count;
    for (const rv_piece *p = first; p < end; p++) {
        const double tail = rv_min(p->below, p->above) + LEAST_ATOM_TAIL * RV_TOTAL;
        if (p->kind == RV_ATOM && p->error > 2 * fit->aim.tolerance / ATOM_UNDERSTATEMENT * tail)
            return 1;
    }
    return fit->findings.relative > fit->aim.tolerance;
}

static double height(const rv_piece_list *pieces, size_t k)
{
    const rv_piece *p = pieces->at + k;
    return k < pieces->count ? (p->mass + p->error) / (p->high - p->low) : 0;
}

void rv_look_for_poles(rv_fit *fit)
{
    const rv_piece_list *pieces = &fit->ledger.pieces;
    rv_samples *peaks = &fit->spare;
    fit->next = rv_look_closer;
    if (fit->attempts < 2 || !fell_short(fit))
        return;
    size_t heaviest = 0;
    for (size_t k = 0; k < pieces->count; k++)
        heaviest = pieces->at[k].mass > pieces->at[heaviest].mass ? k : heaviest;
    const double least = fit->findings.noisy ? FAINT_PEAK * height(pieces, heaviest) : 0;
    peaks->count = fit->climbs.count = 0, fit->climb_rounds = 0;
    for (size_t k = 0; k < pieces->count; k++) {
        const rv_piece *p = pieces->at + k;
        const double own = height(pieces, k);
        if (own > rv_max(k ? height(pieces, k - 1) : 0, least) && own >= height(pieces, k + 1) &&
            p->high - p->low < CUT_DOWN * fabs(p->low) && p->kind != RV_POWER)
            RV_PUSH(fit, *peaks) = (rv_sample){-own, (double)k, 0, 0};
    }
    rv_sort_samples(peaks);
    for (size_t k = 0; k < peaks->count && k < MOST_POLES; k++) {
        const rv_piece *p = pieces->at + (size_t)peaks->at[k].value;
        const double reach = CLIMB_LENGTHS * (p->high - p->low) + CLIMB_SHARE * fabs(p->low);
        RV_PUSH(fit, fit->climbs) =
            (rv_sample){inside(fit, p->low - reach), inside(fit, p->high + reach), p->low, 0};
    }
    if (fit->climbs.count)
        fit->next = climb;
}
