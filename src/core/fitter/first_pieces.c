/* Lays out the first pieces from the probes. They are only a guess: any that is too long is split.
 */
#include "base/rough_log.h"
#include "fitter/state.h"

/* What one piece can follow to the default tolerance: a change of level, a width of a bell in
 * standard deviations, and a length in octaves of the distance from a pole at the nearest anchor.
 */
static const double LEVEL_RANGE = 2.8, BELL_WIDTH = 1.45, OCTAVES = 0.95;
/* A density that changes by less than a tenth across a piece shows no sign of such a pole. */
static const double USE_PER_RISE = 10;
/* Below the floor fewer digits are needed. A piece is twice as long this many e-folds down. */
static const double DOUBLING_DEPTH = 7;
/* A probe with less than this share of its tail is lost in that tail's rounding. Pieces there need
 * no accuracy, only nodes enough to notice mass: about one for each octave. */
static const double SLIGHT_SHARE = 1e-16, SLIGHT_OCTAVES = 16;
/* What the level does within a gap is not known well enough to cut it into more pieces for that. */
static const double MOST_FOR_RISE = 3;
/* First pieces hold this many floats, so that they can be cut in four and still have distinct
 * nodes. */
static const double SHORTEST_ULPS = 4 * RV_NARROW;
/* Of mass that is too wide to list whole, this many integers on each side of the median are. */
static const double LISTED_SHARE = 1. / 16;

typedef struct {
    size_t first, last;
    double start, stop;
} extent;

/* Sets each probe's tail, and finds those between which the mass lies. */
static extent find_extent(rv_fit *fit, double *tail)
{
    const double *weight = fit->weight.at, negligible = fit->aim.negligible * RV_TOTAL;
    const size_t count = fit->probes.count;
    extent mass = {0, count - 1, 0, 0};
    double below = 0, above = 0;
    for (size_t i = count; i--;)
        tail[i] = above += weight[i], mass.last = above < negligible ? i : mass.last;
    for (size_t i = 0; i < count; i++)
        tail[i] = rv_min(tail[i], below += weight[i]),
        mass.first = below < negligible ? i : mass.first;
    mass.start = fit->probe_x.at[mass.first] - rv_on_integers(fit),
    mass.stop = fit->probe_x.at[mass.last];
    return mass;
}

/* The size of the second derivative of the level at probe i, or 0 if that is not known. */
static double bend_at(const rv_fit *fit, size_t i)
{
    if (i == 0 || i + 1 >= fit->probes.count)
        return 0;
    const rv_sample *p = fit->probes.at + i;
    const double before = p->x - p[-1].x, after = p[1].x - p->x;
    const double bend = fabs((p[1].level - p->level) / after - (p->level - p[-1].level) / before) *
                        2 / (before + after);
    return bend < INFINITY ? bend : 0;
}

/* Each gap between probes uses up some of a piece, and an edge falls wherever one is used up. */
static void propose_edges(rv_fit *fit, extent mass, const double *tail)
{
    const rv_sample *probe = fit->probes.at;
    const double *anchor = fit->anchors.at, *weight = fit->weight.at;
    const double floor_octaves = rv_rough_log2(fit->aim.floor * RV_TOTAL);
    /* The error of a piece goes as about the fourteenth power of its length. */
    const double strictness = rv_exp2(rv_rough_log2(5e-11 / rv_min(fit->aim.tolerance, 1e-8)) / 14);
    const rv_piece *power = fit->powers.at, *past_powers = power + fit->powers.count;
    size_t following = 0;
    double used = 0;
    for (size_t i = mass.first; i < mass.last; i++) {
        const double low = probe[i].x, high = probe[i + 1].x, gap = high - low;
        while (following < fit->anchors.count && anchor[following] < high)
            following++;
        while (power < past_powers && power->high <= low)
            power++;
        const double rise = fabs(probe[i + 1].level - probe[i].level);
        if (power < past_powers && power->low <= low)
            used = 0;
        if (!(rise > 0) || (power < past_powers && power->low <= low) || gap <= 2 * rv_ulp(low))
            continue;
        const double from_before = following ? low - anchor[following - 1] : INFINITY;
        const double from_after =
            following < fit->anchors.count ? anchor[following] - high : INFINITY;
        const double room = rv_min(from_before, from_after);
        const double octaves = room > 0 ? rv_log2(1 + gap / room) : 0;
        const int slight = weight[i] < SLIGHT_SHARE * tail[i];
        const int next_slight = weight[i + 1] < SLIGHT_SHARE * tail[i + 1];
        double use = rv_min(rv_min(octaves / SLIGHT_OCTAVES, rise), 1);
        if (!(slight && next_slight)) {
            const double depth =
                (floor_octaves - rv_rough_log2(rv_max(tail[i], tail[i + 1]))) * RV_LN2;
            const double ease = strictness / (1 + rv_max(depth, 0) / DOUBLING_DEPTH);
            const double bell = rv_min(bend_at(fit, i), bend_at(fit, i + 1)) * gap * gap;
            const double shape =
                rise * rise / (LEVEL_RANGE * LEVEL_RANGE) + bell / (BELL_WIDTH * BELL_WIDTH);
            use = rv_min(octaves / OCTAVES, USE_PER_RISE * rise) * ease;
            use = rv_max(rise < INFINITY ? rv_min(sqrt(shape) * ease, MOST_FOR_RISE) : 1, use);
        }
        if (slight != next_slight || rise == INFINITY) {
            RV_PUSH(fit, fit->edges) = low;
            used = 0;
        }
        const double origin =
            room == INFINITY ? 0 : anchor[following - (from_before <= from_after)];
        for (double next = 1 - used; next < use; next++)
            RV_PUSH(fit, fit->edges) =
                origin + rv_between_by_ratio(low - origin, high - origin, next / use);
        used += use;
        used -= floor(used);
    }
}

/* A fit that cannot afford them all will only show that it is out of budget. */
static void thin_edges(rv_fit *fit)
{
    const size_t stride = fit->edges.count / (fit->aim.most_pieces + 1) + 1;
    fit->edges.count /= stride;
    for (size_t k = 0; stride > 1 && k < fit->edges.count; k++)
        fit->edges.at[k] = fit->edges.at[k * stride];
}

static void require_listing(rv_fit *fit, rv_numbers *edges, extent mass)
{
    const double most = fit->aim.most_listed, median = fit->findings.median;
    if (mass.stop - mass.start > most) {
        mass.start = rv_max(mass.start, median - most * LISTED_SHARE);
        mass.stop = rv_min(mass.stop, median + most * LISTED_SHARE);
    }
    for (double k = 0; k * fit->aim.run < mass.stop - mass.start; k++)
        RV_PUSH(fit, *edges) = mass.start + k * fit->aim.run;
}

/* The edges that pieces must have, in order. */
static void list_required(rv_fit *fit, rv_numbers *edges, extent mass)
{
    const rv_numbers *lists[] = {&fit->anchors, &fit->cuts, &fit->required};
    RV_PUSH(fit, *edges) = mass.start;
    for (int k = 0; k < 3; k++)
        for (size_t i = 0; i < lists[k]->count; i++)
            if (lists[k]->at[i] > mass.start && lists[k]->at[i] < mass.stop)
                RV_PUSH(fit, *edges) = lists[k]->at[i];
    for (size_t k = 0; k < fit->aim.patch_count; k++) {
        const double seam = rv_snapped(fit, fit->aim.patch[k].origin + fit->aim.patch[k].reach);
        if (seam > mass.start && seam < mass.stop)
            RV_PUSH(fit, *edges) = seam;
    }
    if (rv_on_integers(fit))
        require_listing(fit, edges, mass);
    RV_PUSH(fit, *edges) = mass.stop;
    for (size_t k = 0; k < fit->powers.count; k++) {
        RV_PUSH(fit, *edges) = fit->powers.at[k].low;
        RV_PUSH(fit, *edges) = fit->powers.at[k].high;
    }
    rv_sort_numbers(fit, edges);
}

/* Power pieces that lie beyond the mass are left out with it. */
static void drop_negligible_powers(rv_fit *fit, extent mass)
{
    size_t kept = 0;
    for (const rv_piece *p = fit->powers.at; p < fit->powers.at + fit->powers.count; p++)
        if (p->high > mass.start && p->low < mass.stop)
            fit->powers.at[kept++] = *p;
        else if (p->mass > fit->aim.negligible * RV_TOTAL)
            fit->powers.at[kept++] = *p;
    fit->powers.count = kept;
}

/* Blank pieces from low to high, cut at those of the proposed edges that leave none too short. */
static void lay_between(rv_fit *fit, double low, double high, size_t *proposed)
{
    const double *edge = fit->edges.at;
    const size_t count = fit->edges.count;
    for (; *proposed < count && edge[*proposed] < high; ++*proposed) {
        const double x = rv_snapped(fit, edge[*proposed]), room = SHORTEST_ULPS * rv_ulp(x);
        const double after = *proposed + 1 < count ? rv_min(edge[*proposed + 1], high) : high;
        if (x - low > room && high - x > room &&
            !(rv_on_integers(fit) && after - low <= fit->aim.run)) {
            rv_add_blank(fit, &fit->ledger, low, x, -1);
            low = x;
        }
    }
    rv_add_blank(fit, &fit->ledger, low, high, -1);
}

void rv_lay_first_pieces(rv_fit *fit)
{
    rv_sort_samples(&fit->bad);
    rv_clear_ledger(&fit->ledger);
    if (!rv_fit_power_ends(fit) || !rv_judge_bad_values(fit))
        return;
    rv_find_cliffs(fit);
    RV_RESERVE(fit, fit->value, fit->probes.count);
    const extent mass = find_extent(fit, fit->value.at);
    drop_negligible_powers(fit, mass);
    fit->edges.count = fit->nodes.count = fit->listed.count = 0;
    propose_edges(fit, mass, fit->value.at);
    thin_edges(fit);
    rv_numbers *required = &fit->wanted;
    list_required(fit, required, mass);
    const rv_piece *power = fit->powers.at, *past_powers = power + fit->powers.count;
    for (size_t k = 1, proposed = 0; k < required->count; k++) {
        const double low = required->at[k - 1], high = required->at[k];
        if (power == past_powers || low < power->low) {
            lay_between(fit, low, high, &proposed);
        } else if (high == power->high) {
            rv_add_blank(fit, &fit->ledger, power->low, high, -1);
            fit->ledger.pieces.at[fit->ledger.pieces.count - 1] = *power++;
        }
    }
    required->count = 0;
    if (fit->ledger.pieces.count)
        rv_fit_blanks(fit, &fit->ledger, rv_begin_refining);
    else
        fit->next = rv_finish;
}
