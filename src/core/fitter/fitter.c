/* The life of a fit: its memory, the loop over its steps, and what it reports. */
#define _POSIX_C_SOURCE 199309L /* for the clock */

#include "base/clock.h"
#include "fitter/state.h"

#include <stdlib.h>

/* A fit starts again when it finds poles or a far higher peak: once for each, and once to spare. */
enum { MOST_ATTEMPTS = 4 };
/* A tape takes this many points at a time, and the clock is read after so many turns. */
enum { POINTS_AT_ONCE = 512, TURNS_UNTIMED = 16 };
static const double SECONDS_TO_PAUSE = 0.02;
/* Rounding that spoils a tail has a bias that no residual shows, of up to about this many times
 * what they do show: 1 - exp(-x) loses its x^2 / 2 on whole stretches. */
static const double NOISE_BIAS = 2;
/* With this many probes any step may be long, so the clock is read after each. */
enum { MANY_PROBES = 1 << 16 };

void *rv_grow(rv_fit *fit, rv_memory *memory, size_t bytes)
{
    const size_t room = bytes + bytes / 2 + 1024;
    void *block = realloc(memory->block, room);
    if (!block)
        longjmp(fit->out_of_memory, 1);
    if (!memory->block)
        memory->next = fit->memory, fit->memory = memory;
    memory->block = block, memory->room = room;
    return block;
}

rv_fit *rv_fit_new(void) { return calloc(1, sizeof(rv_fit)); }

void rv_fit_free(rv_fit *fit)
{
    for (rv_memory *memory = fit ? fit->memory : NULL; memory; memory = memory->next)
        free(memory->block);
    free(fit);
}

static void reset(rv_fit *fit, const rv_aim *aim)
{
    fit->aim = *aim;
    fit->findings = (rv_findings){.status = RV_FITTED};
    fit->findings.loose = fit->findings.more_peaks = fit->findings.more_features = NAN;
    fit->findings.drop[0] = fit->findings.drop[1] = NAN;
    fit->x.count = fit->answered = fit->wanted.count = 0;
    fit->probes.count = fit->weight.count = fit->bad.count = fit->slivers.count = 0;
    fit->anchors.count = fit->cuts.count = fit->required.count = 0;
    fit->nodes.count = fit->listed.count = fit->holes.count = 0;
    fit->attempts = MOST_ATTEMPTS, fit->looks = 0;
    fit->sweep.log_missed = -INFINITY;
    rv_clear_ledger(&fit->ledger);
}

void rv_fit_start(rv_fit *fit, const rv_aim *aim, const rv_problem *problem)
{
    reset(fit, aim);
    fit->problem = *problem;
    fit->next = rv_begin_survey;
}

static void lay_given_pieces(rv_fit *fit)
{
    for (size_t k = 0; k < fit->given_count; k++) {
        rv_add_blank(fit, &fit->ledger, fit->given[k].low, fit->given[k].high, -1);
        if (fit->given[k].kind != RV_POLYNOMIAL)
            fit->ledger.pieces.at[k] = fit->given[k];
    }
    rv_fit_blanks(fit, &fit->ledger, rv_begin_refining);
}

void rv_fit_start_cumulative(rv_fit *fit, const rv_aim *aim, const rv_piece *pieces, size_t count)
{
    reset(fit, aim);
    fit->given = pieces, fit->given_count = count;
    fit->next = lay_given_pieces;
}

static rv_progress run(rv_fit *fit)
{
    double started = NAN;
    for (int turn = 1; fit->next; turn++) {
        const size_t left = fit->x.count - fit->answered;
        if (left && !fit->aim.tape) {
            fit->answered = fit->x.count;
            return RV_WANTS_VALUES;
        }
        if (left) {
            const size_t k = fit->answered, n = left < POINTS_AT_ONCE ? left : POINTS_AT_ONCE;
            rv_evaluate_tape(fit, fit->x.at + k, n, fit->value.at + k, fit->exponent.at + k);
            fit->answered += n;
        } else if (fit->x.count) {
            fit->digest(fit);
            fit->x.count = fit->answered = 0;
        } else {
            rv_step *step = fit->next;
            fit->next = NULL;
            step(fit);
        }
        if (turn % TURNS_UNTIMED == 0 || left > POINTS_AT_ONCE || fit->probes.count > MANY_PROBES) {
            const double now = rv_seconds();
            if (now - started > SECONDS_TO_PAUSE)
                return RV_PAUSED;
            started = isnan(started) ? now : started;
        }
    }
    return RV_FINISHED;
}

rv_progress rv_fit_run(rv_fit *fit)
{
    if (setjmp(fit->out_of_memory)) {
        rv_give_up(fit, RV_OUT_OF_MEMORY, NAN, NAN);
        return RV_FINISHED;
    }
    return run(fit);
}

size_t rv_fit_wanted(rv_fit *fit, const double **x, double **value, double **exponent)
{
    *x = fit->x.at, *value = fit->value.at, *exponent = fit->exponent.at;
    memset(fit->exponent.at, 0, fit->x.count * sizeof(double));
    return fit->x.count;
}

/* A wrong total moves every tail in proportion. The sum over the pieces lets the ulps at a piece's
 * far end cover that, but they may be much finer at its end nearer zero. */
static double error_not_covered(const rv_fit *fit, double total)
{
    double error = 0, covered = INFINITY;
    const rv_piece *piece = fit->ledger.pieces.at, *end = piece + fit->ledger.pieces.count;
    for (const rv_piece *p = piece; p < end; p++)
        error += p->error;
    if (error <= fit->findings.relative * total)
        return 0;
    for (const rv_piece *p = piece; p < end; p++) {
        const double tail = rv_min(p->below, p->above) + p->mass;
        const double ulp = rv_ulp(rv_min(fabs(p->low), fabs(p->high)));
        if (p->kind == RV_POLYNOMIAL && p->mass > 0 && tail > fit->aim.floor * total)
            covered = rv_min(p->least / tail * (ulp / (p->high - p->low)), covered);
    }
    return rv_max(error / total - covered - fit->findings.relative, 0);
}

static void count_unestimated(rv_fit *fit, double total)
{
    rv_findings *found = &fit->findings;
    const rv_piece *piece = fit->ledger.pieces.at;
    /* The tails that were left out were weighed against the probes' guess at the total. */
    found->more_absolute = fit->aim.negligible * RV_TOTAL / total;
    found->more_relative = found->more_absolute / fit->aim.floor + error_not_covered(fit, total);
    for (size_t i = 0, k = 0; i < fit->slivers.count; i++) {
        const rv_sample *sliver = fit->slivers.at + i;
        while (k + 1 < fit->ledger.pieces.count && piece[k].high < sliver->x)
            k++;
        const double tail = rv_max(rv_min(piece[k].below, piece[k].above), fit->aim.floor * total);
        found->more_absolute += sliver->value / total, found->more_relative += sliver->value / tail;
    }
    /* The pieces have half of the whole tolerance. */
    if (found->relative > 2 * fit->aim.tolerance)
        found->more_relative += NOISE_BIAS * found->relative;
}

static int is_spread_out(const rv_fit *fit)
{
    size_t positive = 0;
    for (size_t k = 0; k < fit->ledger.pieces.count; k++)
        if (fit->ledger.pieces.at[k].kind != RV_ATOM && fit->ledger.pieces.at[k].mass > 0)
            return 1;
    for (size_t i = 0; i < fit->probes.count; i++)
        positive += fit->probes.at[i].level > -INFINITY;
    return positive > 2 * fit->anchors.count + 1;
}

/* After refinement. */
void rv_review(rv_fit *fit)
{
    if (!rv_is_summed(fit))
        return;
    if (fit->bad.count > fit->bad_judged && !rv_judge_bad_values(fit))
        return;
    fit->next = rv_on_integers(fit) ? rv_finish : rv_look_for_poles;
}

void rv_finish(rv_fit *fit)
{
    rv_findings *found = &fit->findings;
    const rv_piece *first = fit->ledger.pieces.at;
    found->total = fit->ledger.pieces.count ? first->below + first->mass + first->above : 0;
    if (!(found->total > 0 && is_spread_out(fit))) {
        rv_give_up(fit, found->out_of_budget ? RV_TOO_DETAILED : RV_ISOLATED_POINTS, found->median,
                   NAN);
        return;
    }
    count_unestimated(fit, found->total);
    if (fit->sweep.log_missed > -INFINITY) {
        const double missed = rv_exp(rv_min(fit->sweep.log_missed - fit->sweep.log_seen, 0));
        found->absolute += missed, found->relative = rv_max(found->relative, missed * 0x1p53);
        found->out_of_budget = 1;
    }
}

rv_aim *rv_fit_aim(rv_fit *fit) { return &fit->aim; }

const rv_findings *rv_fit_findings(const rv_fit *fit) { return &fit->findings; }

size_t rv_fit_pieces(const rv_fit *fit, const rv_piece **pieces)
{
    *pieces = fit->ledger.pieces.at;
    return fit->ledger.pieces.count;
}

size_t rv_fit_anchors(const rv_fit *fit, const double **anchors)
{
    *anchors = fit->anchors.at;
    return fit->anchors.count;
}

size_t rv_fit_probes(const rv_fit *fit, const rv_sample **probes, const double **weight)
{
    *probes = fit->probes.at;
    *weight = fit->weight.count == fit->probes.count ? fit->weight.at : NULL;
    return fit->probes.count;
}

size_t rv_fit_bad_values(const rv_fit *fit, const rv_sample **bad)
{
    *bad = fit->bad.at;
    return fit->bad.count;
}

size_t rv_fit_holes(const rv_fit *fit, const rv_sample **ends)
{
    *ends = fit->holes.at;
    return fit->holes.count;
}

size_t rv_fit_cliffs(const rv_fit *fit, const double **indices)
{
    *indices = fit->cliffs.at;
    return fit->cliffs.count;
}

const double *rv_fit_listed(const rv_fit *fit, size_t k)
{
    const rv_piece *p = fit->ledger.pieces.at + k;
    return rv_is_listed(fit, p) ? fit->listed.at + fit->ledger.notes.at[k].record : NULL;
}
