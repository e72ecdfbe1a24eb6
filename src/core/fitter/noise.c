/* Tells noise, which no splitting cures, from detail.
 *
 * The level of a piece is log2 of the error of the function's values, which for noise does not
 * depend on its length. A lens is a far shorter piece inside it: detail turns smooth there, and
 * noise does not.
 */
#include "fitter/state.h"

/* A split that gains fewer bits than this is stuck: smooth pieces gain about 15 for each halving,
 * and noise none. */
static const double LEAST_GAIN = 4;
static const double MAGNIFICATION = 1024;
/* There are several lenses, since one may hold a true jump. They sit at golden sections, which keep
 * clear of round numbers and of any period. */
enum { LENSES = 4 };
static const double LENS_PLACES[LENSES] = {0.1459, 0.382, 0.618, 0.7639};
/* The fewest floats in a lens: twice what a polynomial needs, since its ends are rounded. */
static const double SHORTEST_LENS = 2 * RV_NARROW;
/* A piece within this many bits of its smoothest lens is noise. That allows for chance, and is half
 * of the 10 bits that a lens gains on a kink. */
static const double NOISE_BITS = 5;
/* A lens may still hold several kinks. At this power it holds one, if a piece has up to 30,000.
 * Only a piece with the second figure's share of the mass is likely to, and gets that second look.
 */
static const double KINK_MAGNIFICATION = 8192, HEAVY = 1. / 128;
/* A child holds a jump if it gained under this many bits, where a kink gains 2 or 3, while a
 * sibling is better by the second figure. */
static const double JUMP_GAIN = 1, JUMP_CONTRAST = 10;
/* A step with an error above this share of its piece's mass may be the law's own. */
static const double MOST_STEP = 0.02;
/* Terms that cancel, as in 1 + cos(x), leave a few ulps of a typical density as rounding. */
static const double CANCELLATION = 1e-15;
/* A function has a noise floor once this many faint steps or noisy pieces were seen, and at most
 * the second figure of loud steps, which a few true jumps give. A histogram has more. */
enum { LEAST_FAINT = 8, MOST_LOUD = 24 };
/* A floor saves evaluations and may cost relative accuracy, so it is ignored until this many
 * children are due, from about 4000 evaluations. A failing piece is counted as so many. */
enum { PATIENCE = 256, CHILDREN = 4 };
/* If the first failing pieces are already too many, this many of them are looked at. */
enum { SAMPLE = 16 };
/* The levels of equally noisy pieces scatter by this many bits. */
static const double FLOOR_BITS = 3;
/* The share of the absolute tolerance that pieces under the floor may take together. */
static const double FLOOR_SHARE = 0.5;
/* The fit's own arithmetic leaves this share of a piece's mass as error. Splitting cures even that
 * where the density falls to nearly zero, since the mass of the outermost child shrinks. */
static const double OWN_ROUNDING = 16 * DBL_EPSILON, NEARLY_ZERO = 1. / 16;
/* Where values are barely above their rounding, some read as zero, and the error is all of them. */
static const double ROUNDING_MARGIN = 2;

static double level_of(const rv_fit *fit, const rv_piece *p)
{
    return rv_log2(p->error) - (rv_is_summed(fit) ? rv_log2(p->width) : 0);
}

/* A pmf can be as rough as it likes, and is then listed. */
static int may_be_noise(const rv_fit *fit, const rv_piece *p)
{
    if (!rv_is_summed(fit))
        return p->error <= 2 * fit->aim.noise;
    if (p->error < OWN_ROUNDING * p->mass && p->least < p->mass * NEARLY_ZERO)
        return 0;
    return !rv_on_integers(fit) || p->error < RV_SINGLE_ROUNDING * p->mass;
}

/* A formula knows how much of its values is rounding, and needs no lens. */
static int is_within_rounding(rv_fit *fit, const rv_piece *p)
{
    if (!rv_may_cancel(fit) || rv_is_final(fit, p) || !(p->error > OWN_ROUNDING * p->mass))
        return 0;
    const rv_sample middle = rv_rounding_at(fit, rv_snapped(fit, p->low / 2 + p->high / 2));
    return middle.value < INFINITY &&
           p->error < ROUNDING_MARGIN * rv_weight_of(fit, &middle, p->width);
}

/* Whether the error is small enough to be steps that rounding has left. */
static int is_rounding(const rv_fit *fit, const rv_piece *p)
{
    if (!rv_is_summed(fit))
        return p->error <= 2 * RV_ROUNDING_STEPS * fit->aim.step;
    const size_t typical = fit->survey.heaviest;
    const double cancelled =
        CANCELLATION * fit->weight.at[typical] * (p->width / fit->span.at[typical]);
    return p->error < RV_SINGLE_ROUNDING * p->mass ||
           p->error < rv_min(cancelled, MOST_STEP * p->mass);
}

static const rv_piece *parent_of(const rv_fit *fit, const rv_split *split)
{
    return fit->ledger.pieces.at + split->index;
}

static int has_room_for_lenses(const rv_fit *fit, const rv_piece *p)
{
    return p->width > LENSES * SHORTEST_LENS * rv_least_step(fit, p);
}

static void add_lenses(rv_fit *fit, rv_split *split, double magnification)
{
    const rv_piece *p = parent_of(fit, split);
    const double length = rv_max(p->width / magnification, SHORTEST_LENS * rv_least_step(fit, p));
    split->lens = (ptrdiff_t)fit->refinement.lenses.pieces.count;
    for (int k = 0; k < LENSES; k++) {
        const double start = rv_snapped(fit, p->low + LENS_PLACES[k] * p->width);
        rv_add_blank(fit, &fit->refinement.lenses, start, rv_snapped(fit, start + length), -1);
    }
}

static double smoothest_lens(const rv_fit *fit, const rv_split *split)
{
    double level = INFINITY;
    for (int k = 0; k < LENSES; k++)
        level = rv_min(level_of(fit, fit->refinement.lenses.pieces.at + split->lens + k), level);
    return level;
}

/* Coarse rounding makes a staircase, on which a lens may see one flat step. */
static int has_flat_lens(const rv_fit *fit, const rv_split *split)
{
    for (int k = 0; k < LENSES; k++) {
        const double *c = fit->refinement.lenses.pieces.at[split->lens + k].c;
        int flat = 1;
        for (int j = 1; j < RV_NODES; j++)
            flat &= c[j] == 0;
        if (flat)
            return 1;
    }
    return 0;
}

#define FOR_EACH_SPLIT(work, split)                                                                \
    for (rv_split *split = (work)->splits.at; split < (work)->splits.at + (work)->splits.count;    \
         split++)
#define FOR_EACH_CHILD(split, k)                                                                   \
    for (size_t k = (split)->first_child; k < (split)->first_child + (split)->children; k++)

static void pass_verdicts(rv_fit *fit)
{
    rv_refinement *work = &fit->refinement;
    FOR_EACH_SPLIT (work, split) {
        int kinked = 0;
        for (int k = 0; split->lens >= 0 && k < LENSES; k++)
            kinked |= !isnan(work->kinks.at[split->lens + k].x);
        FOR_EACH_CHILD (split, k) {
            const rv_piece *child = work->children.pieces.at + k;
            rv_note *note = work->children.notes.at + k;
            const int rough = note->noise && !kinked;
            note->rounded =
                split->flat && !rough && is_rounding(fit, child) && may_be_noise(fit, child);
            note->noise = rough || note->rounded;
            note->steps |= split->flat && note->stuck;
        }
    }
    rv_replace_parents(fit);
}

static void search_lenses_for_kinks(rv_fit *fit)
{
    const rv_ledger *lenses = &fit->refinement.lenses;
    rv_find_kinks(fit, lenses, NULL, lenses->pieces.count, pass_verdicts);
}

static void read_lenses(rv_fit *fit)
{
    rv_refinement *work = &fit->refinement;
    FOR_EACH_SPLIT (work, split) {
        split->noise_level = split->lens < 0 ? -INFINITY : smoothest_lens(fit, split);
        split->flat = split->lens >= 0 && has_flat_lens(fit, split);
    }
    rv_clear_ledger(&work->lenses);
    FOR_EACH_SPLIT (work, split) {
        const rv_piece *parent = parent_of(fit, split);
        int doubted = 0;
        FOR_EACH_CHILD (split, k) {
            const rv_piece *child = work->children.pieces.at + k;
            rv_note *note = work->children.notes.at + k;
            note->noise |=
                level_of(fit, child) < split->noise_level + NOISE_BITS && may_be_noise(fit, child);
            doubted |= note->noise && note->stuck && split->lens >= 0;
        }
        split->lens = -1;
        if (doubted && parent->mass > HEAVY * (parent->below + parent->above))
            add_lenses(fit, split, KINK_MAGNIFICATION);
    }
    rv_fit_blanks(fit, &work->lenses, search_lenses_for_kinks);
}

/* It is noise if splitting did not help most of the children, and a lens finds it as rough. */
void rv_judge_children(rv_fit *fit)
{
    rv_refinement *work = &fit->refinement;
    rv_clear_ledger(&work->lenses);
    FOR_EACH_SPLIT (work, split) {
        const double before = level_of(fit, parent_of(fit, split));
        double level[8], best = INFINITY;
        size_t stuck = 0;
        FOR_EACH_CHILD (split, k)
            best = rv_min(
                level[k - split->first_child] = level_of(fit, work->children.pieces.at + k), best);
        FOR_EACH_CHILD (split, k) {
            const double own = level[k - split->first_child];
            rv_note *note = work->children.notes.at + k;
            note->stuck = before - own < LEAST_GAIN;
            note->noise = note->stuck && is_within_rounding(fit, work->children.pieces.at + k);
            stuck += note->stuck && !note->noise;
            note->steps = before - own < JUMP_GAIN && own > best + JUMP_CONTRAST;
        }
        split->lens = -1;
        if (2 * stuck > split->children && has_room_for_lenses(fit, parent_of(fit, split)))
            add_lenses(fit, split, MAGNIFICATION);
    }
    if (work->lenses.pieces.count)
        rv_fit_blanks(fit, &work->lenses, read_lenses);
    else
        rv_replace_parents(fit);
}

/* The noise floor is an absolute error in the function's values, too faint to matter to the
 * absolute tolerance. An inner quadrature, a truncated series or rounding to so many decimals
 * leaves countless small jumps. In the tails each would be hunted down, for a relative accuracy
 * that the function lacks. */

void rv_hear_children(rv_fit *fit)
{
    rv_refinement *work = &fit->refinement;
    size_t true_steps = 0;
    work->children_seen += work->children.pieces.count;
    for (size_t k = 0; k < work->children.pieces.count; k++) {
        const rv_piece *child = work->children.pieces.at + k;
        const rv_note *note = work->children.notes.at + k;
        if (note->noise || (note->steps && child->error < MOST_STEP * child->mass))
            RV_PUSH(fit, work->heard) = level_of(fit, child);
        if (note->steps && !note->noise && child->mass > 0)
            RV_PUSH(fit, work->steps) = level_of(fit, child);
        true_steps += note->steps && !note->noise && !is_rounding(fit, child);
    }
    work->has_true_steps |= true_steps > MOST_LOUD;
}

static int is_patient(const rv_refinement *work)
{
    return work->children_seen + CHILDREN * work->splits.count < PATIENCE;
}

static void hear_sample(rv_fit *fit)
{
    rv_refinement *work = &fit->refinement;
    FOR_EACH_SPLIT (work, split) {
        const double level = level_of(fit, parent_of(fit, split));
        if (split->lens >= 0 && level < smoothest_lens(fit, split) + NOISE_BITS)
            RV_PUSH(fit, work->heard) = level;
    }
    fit->next = work->after_sample;
}

/* Looks for noise in a few pieces, before a crowd of them is split. Returns whether it does. */
int rv_sample_noise(rv_fit *fit, rv_step *next)
{
    rv_refinement *work = &fit->refinement;
    if (is_patient(work) || work->children_seen || work->sampled)
        return 0;
    work->sampled = 1, work->after_sample = next;
    rv_clear_ledger(&work->lenses);
    FOR_EACH_SPLIT (work, split) {
        const rv_piece *p = parent_of(fit, split);
        split->lens = -1;
        if ((size_t)(split - work->splits.at) % (work->splits.count / SAMPLE) == 0 &&
            has_room_for_lenses(fit, p) && may_be_noise(fit, p))
            add_lenses(fit, split, KINK_MAGNIFICATION);
    }
    rv_fit_blanks(fit, &work->lenses, hear_sample);
    return 1;
}

/* The mean density between the quartiles. */
static double typical_density(const rv_piece_list *pieces, double total)
{
    const rv_piece *first = pieces->at, *third, *last = pieces->at + pieces->count - 1;
    while (first < last && first->below + first->mass < total / 4)
        first++;
    for (third = first; third < last && third->below + third->mass < total * 0.75;)
        third++;
    return total / 2 / (third->high - first->low);
}

/* The level under which pieces are noise, or -inf. `faint` is the highest that it may be. */
static double floor_level(const rv_refinement *work, double faint)
{
    double highest[LEAST_FAINT];
    size_t loud = 0;
    for (size_t i = 0; i < work->steps.count; i++)
        loud += work->steps.at[i] > faint;
    for (int k = 0; k < LEAST_FAINT; k++)
        highest[k] = -INFINITY;
    for (size_t i = 0; i < work->heard.count && loud <= MOST_LOUD; i++) {
        double level = work->heard.at[i];
        for (int k = 0; k < LEAST_FAINT && level < faint; k++) {
            const double lower = rv_min(level, highest[k]);
            highest[k] = rv_max(level, highest[k]), level = lower;
        }
    }
    /* The very highest may be kinks that passed for steps. */
    return rv_min(highest[LEAST_FAINT - 1] + FLOOR_BITS, faint);
}

/* Settles the failing pieces that are under the floor, the least first, and drops their splits. */
void rv_drown_splits(rv_fit *fit)
{
    rv_refinement *work = &fit->refinement;
    const rv_piece *first = fit->ledger.pieces.at;
    const int summed = rv_is_summed(fit);
    if (is_patient(work) || work->heard.count < LEAST_FAINT)
        return;
    const double total = summed ? first->below + first->mass + first->above : 1;
    const double typical = summed ? typical_density(&fit->ledger.pieces, total) : 1;
    const double level = floor_level(work, rv_log2(fit->aim.tolerance * typical));
    rv_samples *under = &fit->spare;
    under->count = 0;
    FOR_EACH_SPLIT (work, split)
        if (level_of(fit, parent_of(fit, split)) < level)
            RV_PUSH(fit, *under) =
                (rv_sample){parent_of(fit, split)->error / total, (double)split->index, 0, 0};
    rv_sort_samples(under);
    for (const rv_sample *piece = under->at; piece < under->at + under->count; piece++) {
        if (summed && !(work->drowned_error + piece->x < FLOOR_SHARE * fit->aim.tolerance))
            break;
        work->drowned_error += piece->x;
        fit->ledger.notes.at[(size_t)piece->value].settled = 1;
    }
    size_t kept = 0;
    FOR_EACH_SPLIT (work, split)
        if (!fit->ledger.notes.at[split->index].settled)
            work->splits.at[kept++] = *split;
    work->splits.count = kept;
}
