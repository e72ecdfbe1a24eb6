/* Fits blank pieces: asks for the values at their nodes, and holds them to all that has been seen.
 */
#include "fitter/state.h"

/* Sums and monomial coefficients of larger weights could overflow. */
static const double MOST_WEIGHT = 0x1p800;
/* Between the quartiles the pieces change from cdf to sf, and a mismatch of the two is an error. */
static const double QUARTILE = 0.25;

void rv_clear_ledger(rv_ledger *ledger) { ledger->pieces.count = ledger->notes.count = 0; }

void rv_add_blank(rv_fit *fit, rv_ledger *ledger, double low, double high, ptrdiff_t parent)
{
    rv_piece *piece = &RV_PUSH(fit, ledger->pieces);
    piece->low = piece->origin = low, piece->high = high, piece->width = high - low;
    piece->kind = RV_POLYNOMIAL;
    piece->below = piece->above = piece->mass = piece->error = piece->least = 0;
    RV_PUSH(fit, ledger->notes) = (rv_note){.record = parent};
}

static size_t points_in(const rv_fit *fit, const rv_piece *p)
{
    return p->kind != RV_POLYNOMIAL ? 0 : rv_is_listed(fit, p) ? (size_t)p->width : RV_NODES;
}

/* Pieces of the lower half follow the cdf, and those of the upper half the sf. */
static void fit_to_tails(const rv_fit *fit, rv_piece *p, const double *x, const double *below,
                         const double *above)
{
    const int lower = below[0] <= above[RV_NODES - 1];
    double value[RV_NODES], mismatch = 0, middle = 0;
    for (int j = 0; j < RV_NODES; j++) {
        value[j] = lower ? below[j] : -above[j];
        mismatch = rv_max(fabs(below[j] + above[j] - 1), mismatch);
        middle = rv_max(rv_min(below[j], above[j]), middle);
    }
    rv_piece_fit(p, RV_CUMULATIVE, x, value);
    p->below = below[0], p->above = above[RV_NODES - 1];
    if (fit->aim.has_sf && middle > QUARTILE)
        p->error = rv_max(p->error, mismatch);
}

static void list_weights(rv_fit *fit, rv_piece *p, rv_note *note, const double *weight)
{
    const size_t count = (size_t)p->width;
    note->record = (ptrdiff_t)fit->listed.count;
    RV_RESERVE(fit, fit->listed, fit->listed.count + count);
    memcpy(fit->listed.at + fit->listed.count, weight, count * sizeof *weight);
    fit->listed.count += count;
    memset(p->c, 0, sizeof p->c);
    for (size_t i = 0; i < count; i++)
        p->mass += weight[i];
}

/* Every value seen is a witness: a piece that disagrees with one is not accurate. */
static void fit_to_weights(rv_fit *fit, rv_piece *p, rv_note *note, const double *x,
                           const double *weight)
{
    const rv_fit_mode mode = fit->aim.mode;
    rv_piece_fit(p, mode, x, weight);
    rv_piece_witness(p, mode, fit->probe_x.at, fit->weight.at, fit->span.at, 1, fit->probes.count);
    for (ptrdiff_t k = note->record; k >= 0; k = fit->nodes.at[k].parent) {
        const rv_nodes *seen = fit->nodes.at + k;
        rv_piece_witness(p, mode, seen->x, seen->weight, &seen->width, 0, RV_NODES);
    }
    rv_nodes *own = &RV_PUSH(fit, fit->nodes);
    memcpy(own->x, x, sizeof own->x);
    memcpy(own->weight, weight, sizeof own->weight);
    own->width = p->width, own->parent = note->record;
    note->record = (ptrdiff_t)fit->nodes.count - 1;
}

/* Returns 0 if a node is so far above the probes that the survey has to be taken up again. */
static int weigh_nodes(rv_fit *fit)
{
    const rv_piece_list *pieces = &fit->fitting->pieces;
    const size_t count = fit->x.count;
    rv_clean_values(fit, fit->x.at, count, fit->value.at, fit->exponent.at, 1);
    RV_RESERVE(fit, fit->sorting, count);
    double *weight = fit->sorting.at, *span = weight;
    for (const rv_piece *p = pieces->at; p < pieces->at + pieces->count; p++) {
        const double width = rv_is_listed(fit, p) ? 1 : p->width;
        for (size_t left = points_in(fit, p); left; left--)
            *span++ = width;
    }
    rv_weigh(fit, fit->value.at, fit->exponent.at, weight, count, weight);
    int too_heavy = 0;
    for (size_t i = 0; i < count; i++)
        too_heavy |= weight[i] > MOST_WEIGHT;
    if (!too_heavy)
        return 1;
    for (size_t i = 0; i < count; i++)
        if (weight[i] > MOST_WEIGHT)
            RV_PUSH(fit, fit->wanted) = fit->x.at[i];
    fit->next = rv_survey_again;
    if (!--fit->attempts)
        rv_give_up(fit, RV_KEEPS_RISING, fit->wanted.at[0], NAN);
    return 0;
}

static void take_nodes(rv_fit *fit)
{
    rv_ledger *ledger = fit->fitting;
    if (rv_is_summed(fit) && !weigh_nodes(fit))
        return;
    for (size_t k = 0, at = 0, count; k < ledger->pieces.count; k++, at += count) {
        rv_piece *p = ledger->pieces.at + k;
        if (!(count = points_in(fit, p)))
            continue;
        if (!rv_is_summed(fit))
            fit_to_tails(fit, p, fit->x.at + at, fit->value.at + at, fit->exponent.at + at);
        else if (rv_is_listed(fit, p))
            list_weights(fit, p, ledger->notes.at + k, fit->sorting.at + at);
        else
            fit_to_weights(fit, p, ledger->notes.at + k, fit->x.at + at, fit->sorting.at + at);
    }
}

void rv_fit_blanks(rv_fit *fit, rv_ledger *ledger, rv_step *next)
{
    for (const rv_piece *p = ledger->pieces.at; p < ledger->pieces.at + ledger->pieces.count; p++) {
        const size_t count = points_in(fit, p);
        RV_RESERVE(fit, fit->x, fit->x.count + count);
        double *x = fit->x.at + fit->x.count;
        if (rv_is_listed(fit, p))
            for (size_t i = 0; i < count; i++)
                x[i] = p->low + 1 + (double)i;
        else if (count)
            rv_piece_nodes(p, fit->aim.mode, x);
        fit->x.count += count;
    }
    fit->fitting = ledger;
    rv_ask(fit, take_nodes, next);
}
