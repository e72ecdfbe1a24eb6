/* Splits pieces until each is accurate, or shown to be noise, or the budget is spent. */
#include "fitter/state.h"

/* Closing in on a jump takes about 20 eightfold splits, and a dive to the least float 50 more. This
 * is twice their sum. */
enum { MOST_ROUNDS = 150 };
/* Errors add up over the pieces of a tail, but most pieces are far better than they need be. So the
 * first try gives each this share of the tolerance, and this many of the 4 ulps allowed in x. */
static const double SHARE = 1. / 16, ULPS = 1. / 16;
/* If the sum is still too large, both shrink by twice the overshoot, so that one more try will do.
 * But the worst pieces may account for all of a large overshoot, so they are tried first. */
static const double OVERSHOOT_MARGIN = 2, MOST_TIGHTENING = 64;
/* By now a piece's share of the default tolerance is below the rounding of a float. */
static const double MOST_STRICTNESS = 1e5;
/* With this many failing pieces, evaluations cost more than rounds, and none is cut in eight. */
enum { CROWD = 256 };
/* Fewer kinks than this cost little to close in on, and smooth functions are spared the search. So
 * is the first round, short of a crowd: a heavy tail may fail there in every octave. */
enum { MANY_KINKS = 32 };
/* Halving a smooth piece gains up to 2^15, so it cures an error that is this many times too large.
 */
static const double CURED_BY_HALVING = 1000;
/* Worse pieces are cut in four. What survives this many splits is likely a kink or a jump, which
 * only shortness cures, and is cut in eight to save rounds. */
enum { KINK_DEPTH = 2, SMOOTH_PARTS = 4, KINK_PARTS = 8 };
/* Floats go on for a thousand octaves towards zero, too far to halve all the way. A piece that ends
 * there and has failed more splits than this dives: its children span half a mantissa of octaves.
 * The last of them must hold enough subnormals (2000) for distinct nodes. */
enum { DIVE_DEPTH = 3, DIVE_OCTAVES = 24 };
static const double SHORTEST_DIVE = 1e-320 * 0x1p24;
/* The errors of a cdf's pieces do not add up, so each may use more of the ulps allowed in x. */
static const double CDF_ULPS_FACTOR = 4;

static void judge_pieces(rv_fit *fit);

static rv_error_model error_model(const rv_fit *fit)
{
    return (rv_error_model){fit->aim.floor, rv_is_summed(fit)};
}

static void allow_for_cdf_rounding(rv_fit *fit, double share, double *allowed)
{
    const rv_piece *piece = fit->ledger.pieces.at;
    const double step = RV_ROUNDING_STEPS * fit->aim.step;
    int any_smooth = 0;
    for (size_t k = 0; k < fit->ledger.pieces.count; k++)
        any_smooth |= piece[k].least > 0 && piece[k].kind == RV_POLYNOMIAL;
    for (size_t k = 0; k < fit->ledger.pieces.count; k++) {
        const rv_piece *p = piece + k;
        double rounding = step * rv_min(p->below, p->above) + share * fit->aim.floor;
        /* The last steps of a cdf near 1 are rounding, unless it is all steps. */
        if (!fit->aim.has_sf && any_smooth && p->below > 0.5)
            rounding = step;
        /* Where a flat ends must be found exactly, or draws would fall on it. */
        const int smooth = p->least > 0 && p->kind == RV_POLYNOMIAL;
        allowed[k] = smooth || fit->aim.flats_known ? allowed[k] + rounding : rounding;
    }
}

/* Lists the pieces that have too large an error and are not settled. */
static void list_failing(rv_fit *fit)
{
    rv_refinement *work = &fit->refinement;
    rv_piece *piece = fit->ledger.pieces.at;
    const size_t count = fit->ledger.pieces.count;
    const int summed = rv_is_summed(fit);
    const double share = fit->aim.tolerance * SHARE / work->strictness;
    const double ulps = ULPS / work->strictness * (summed ? 1 : CDF_ULPS_FACTOR);
    RV_RESIZE(fit, work->allowed, count);
    double *allowed = work->allowed.at;
    /* With no mass, every piece that touches the mass also touches a zero. */
    if (summed && !rv_pieces_accumulate(piece, count))
        memset(allowed, 0, count * sizeof *allowed);
    else
        rv_pieces_allowance(piece, count, error_model(fit), share, ulps, allowed);
    if (!summed)
        allow_for_cdf_rounding(fit, share, allowed);
    work->splits.count = 0;
    for (size_t k = 0; k < count; k++) {
        rv_note *note = fit->ledger.notes.at + k;
        /* Far out, the steps of a histogram are as small as those that cancellation leaves. */
        if (work->has_true_steps && summed && note->rounded) {
            note->settled &= !(piece[k].error > RV_SINGLE_ROUNDING * piece[k].mass);
            note->rounded = 0;
        }
        if (piece[k].error > allowed[k] && !note->settled)
            RV_PUSH(fit, work->splits) =
                (rv_split){.index = k, .excess = piece[k].error / allowed[k]};
    }
}

/* The u-errors of the pieces. With `curable`, settled ones count as exact. */
static void measure(rv_fit *fit, int curable)
{
    rv_numbers *errors = &fit->refinement.errors;
    const rv_piece *piece = fit->ledger.pieces.at;
    const size_t count = fit->ledger.pieces.count;
    RV_RESIZE(fit, *errors, count);
    for (size_t k = 0; k < count; k++)
        errors->at[k] = curable && fit->ledger.notes.at[k].settled ? 0 : piece[k].error;
    rv_pieces_u_error(piece, count, error_model(fit), errors->at, &fit->findings.absolute,
                      &fit->findings.relative);
}

static void stop_refining(rv_fit *fit, int out_of_budget)
{
    const rv_piece *piece = fit->ledger.pieces.at;
    double noise = 0, mass = 0;
    int any_settled = 0;
    if (out_of_budget && rv_is_summed(fit))
        rv_pieces_accumulate(fit->ledger.pieces.at, fit->ledger.pieces.count);
    for (size_t k = 0; k < fit->ledger.pieces.count; k++) {
        const int settled = fit->ledger.notes.at[k].settled;
        noise += settled && !rv_is_final(fit, piece + k) ? piece[k].error : 0;
        mass += piece[k].mass, any_settled |= settled && piece[k].error > 0;
    }
    if (out_of_budget || any_settled)
        measure(fit, 0);
    fit->findings.out_of_budget = out_of_budget;
    fit->findings.noisy =
        fit->findings.absolute > RV_NOTICEABLE_NOISE && noise > RV_NOTICEABLE_NOISE * mass;
    fit->next = rv_review;
}

static double start_of_part(const rv_piece *p, double share, int diving)
{
    if (!diving)
        return rv_between_by_ratio(p->low, p->high, share);
    return p->low == 0 ? p->high * rv_exp2(-DIVE_OCTAVES * (1 - share))
                       : p->low * rv_exp2(-DIVE_OCTAVES * share);
}

/* A parent with a kink, which is otherwise NaN, is cut there. */
static void add_children(rv_fit *fit, rv_split *split, double kink)
{
    rv_refinement *work = &fit->refinement;
    const rv_piece *p = fit->ledger.pieces.at + split->index;
    const rv_note *note = fit->ledger.notes.at + split->index;
    const int diving =
        (p->low == 0 || p->high == 0) && note->depth > DIVE_DEPTH && p->width > SHORTEST_DIVE;
    int parts = SMOOTH_PARTS;
    if (!isnan(kink) || (split->excess < CURED_BY_HALVING && !diving))
        parts = 2;
    else if (diving || (note->depth >= KINK_DEPTH && work->splits.count <= CROWD))
        parts = KINK_PARTS;
    split->first_child = work->children.pieces.count;
    double start = p->low;
    for (int part = 1; part <= parts; part++) {
        const double inner = isnan(kink) ? start_of_part(p, (double)part / parts, diving) : kink;
        const double stop = part == parts ? p->high : rv_min(rv_snapped(fit, inner), p->high);
        if (start < stop) {
            rv_add_blank(fit, &work->children, start, stop, rv_is_summed(fit) ? note->record : -1);
            start = stop;
        }
    }
    split->children = work->children.pieces.count - split->first_child;
}

static void split_parents(rv_fit *fit)
{
    rv_refinement *work = &fit->refinement;
    rv_clear_ledger(&work->children);
    for (size_t k = 0; k < work->splits.count; k++)
        add_children(fit, work->splits.at + k, work->kinks.count ? work->kinks.at[k].x : NAN);
    const size_t count =
        fit->ledger.pieces.count + work->children.pieces.count - work->splits.count;
    /* Edges that were known beforehand are not the function's fault. */
    if (count > fit->aim.most_pieces + 2 * fit->required.count + fit->cuts.count)
        stop_refining(fit, 1);
    else
        rv_fit_blanks(fit, &work->children, rv_judge_children);
}

void rv_replace_parents(rv_fit *fit)
{
    rv_refinement *work = &fit->refinement;
    rv_ledger *ledger = &fit->ledger;
    size_t from = ledger->pieces.count,
           to = from + work->children.pieces.count - work->splits.count;
    RV_RESIZE(fit, ledger->pieces, to);
    RV_RESIZE(fit, ledger->notes, to);
    rv_piece *piece = ledger->pieces.at;
    rv_note *note = ledger->notes.at;
    rv_hear_children(fit);
    for (size_t s = work->splits.count; s--;) {
        const rv_split *split = work->splits.at + s;
        const size_t after = from - (split->index + 1);
        const int depth = note[split->index].depth + 1;
        to -= after;
        memmove(piece + to, piece + split->index + 1, after * sizeof *piece);
        memmove(note + to, note + split->index + 1, after * sizeof *note);
        for (size_t k = split->first_child + split->children; k-- > split->first_child;) {
            piece[--to] = work->children.pieces.at[k], note[to] = work->children.notes.at[k];
            const int final = rv_is_final(fit, piece + to);
            note[to].depth = depth, note[to].settled = final || note[to].noise;
            note[to].rounded &= !final;
        }
        from = split->index;
    }
    /* In a cdf, closing in on a jump leaves a trail of flat pieces, which would use up the budget.
     */
    if (!rv_is_summed(fit)) {
        for (from = to = 0; from < ledger->pieces.count; from++)
            if (piece[from].mass > 0 || piece[from].error > 0 || note[from].settled)
                piece[to] = piece[from], note[to++] = note[from];
        ledger->pieces.count = ledger->notes.count = to;
    }
    fit->next = judge_pieces;
}

static void split_or_stop(rv_fit *fit)
{
    rv_refinement *work = &fit->refinement;
    rv_drown_splits(fit);
    if (!work->splits.count) {
        /* Many small errors can add up to too much. */
        measure(fit, 1);
        const double overshoot = fit->findings.relative / fit->aim.tolerance;
        if (!(overshoot > 1) || work->strictness > MOST_STRICTNESS) {
            stop_refining(fit, 0);
            return;
        }
        work->strictness *= rv_min(OVERSHOOT_MARGIN * overshoot, MOST_TIGHTENING);
        fit->next = judge_pieces;
        return;
    }
    int split_before = 0;
    for (size_t k = 0; k < work->splits.count; k++)
        split_before |= fit->ledger.notes.at[work->splits.at[k].index].depth;
    work->kinks.count = 0;
    if (work->splits.count > MANY_KINKS && (split_before || work->splits.count > CROWD))
        rv_find_kinks(fit, &fit->ledger, work->splits.at, work->splits.count, split_parents);
    else
        split_parents(fit);
}

static void judge_pieces(rv_fit *fit)
{
    if (fit->refinement.rounds++ == MOST_ROUNDS) {
        stop_refining(fit, 1);
        return;
    }
    list_failing(fit);
    if (!rv_sample_noise(fit, split_or_stop))
        split_or_stop(fit);
}

/* The pieces are contiguous and in order, and none has zero inside it. */
void rv_begin_refining(rv_fit *fit)
{
    rv_refinement *work = &fit->refinement;
    work->rounds = work->has_true_steps = work->sampled = 0;
    work->strictness = 1, work->drowned_error = 0;
    work->children_seen = work->heard.count = work->steps.count = 0;
    for (size_t k = 0; k < fit->ledger.pieces.count; k++)
        fit->ledger.notes.at[k].settled =
            (unsigned char)rv_is_final(fit, fit->ledger.pieces.at + k);
    judge_pieces(fit);
}
