/* Finds where two straight stretches of a function meet, so that a piece can be cut there. */
#include "fitter/state.h"

/* Each side is straight if its slope changes by under this share of the change across the kink. */
static const double STRAIGHT = 1e-3;
/* A bend below this share of the values may be the rounding of the interpolant. */
static const double LEAST_BEND = 1e-11;
/* A kink is confirmed if the slopes within this share of its gap are those of the lines, to the
 * second share of the bend. Another kink that hides then is 1e-5 of the gap away. */
static const double CLOSE = 1e-3, SAME_SLOPE = 1e-2;

/* The fitted function, up to a constant. */
static double height(const rv_fit *fit, const rv_piece *p, double x)
{
    return rv_is_summed(fit) ? rv_piece_density(p, x) : rv_piece_mass(p, p->low, x);
}

/* The sharpest kink that has three nodes in line on each side. `reach` is how far to check it. */
static rv_kink sharpest_kink(const rv_fit *fit, const rv_piece *p, double *reach)
{
    rv_kink kink = {NAN, 0, 0};
    double x[RV_NODES], y[RV_NODES], slope[RV_NODES - 1];
    if (rv_on_integers(fit))
        return kink;
    rv_piece_nodes(p, fit->aim.mode, x);
    for (int j = 0; j < RV_NODES; j++)
        y[j] = height(fit, p, x[j]);
    for (int j = 0; j < RV_NODES - 1; j++)
        slope[j] = (y[j + 1] - y[j]) / (x[j + 1] - x[j]);
    for (int j = 2; j < RV_NODES - 3; j++) {
        const double before = slope[j - 1], after = slope[j + 1], gap = x[j + 1] - x[j];
        const double bend = fabs(after - before), share = (slope[j] - after) / (before - after);
        const double curve = fabs(before - slope[j - 2]) + fabs(slope[j + 2] - after);
        if (curve < STRAIGHT * bend && share >= 0 && share <= 1 &&
            CLOSE * gap > RV_NARROW * rv_ulp(x[j]) && bend * gap > LEAST_BEND * fabs(y[j]) &&
            bend > fabs(kink.after - kink.before))
            kink = (rv_kink){x[j] + share * gap, before, after}, *reach = CLOSE * gap;
    }
    return kink;
}

static double slope_across(const rv_fit *fit, const rv_piece *p)
{
    return (height(fit, p, p->high) - height(fit, p, p->low)) / (p->high - p->low);
}

/* The lines also meet if the gap holds two kinks, and a cut there would hide them both. */
static void confirm_kinks(rv_fit *fit)
{
    rv_refinement *work = &fit->refinement;
    const rv_piece *side = work->sides.pieces.at;
    for (rv_kink *kink = work->kinks.at; kink < work->kinks.at + work->kinks.count; kink++) {
        if (isnan(kink->x))
            continue;
        const double miss = fabs(slope_across(fit, side) - kink->before) +
                            fabs(slope_across(fit, side + 1) - kink->after);
        if (!(miss < SAME_SLOPE * fabs(kink->after - kink->before)))
            kink->x = NAN;
        side += 2;
    }
    fit->next = work->after_kinks;
}

void rv_find_kinks(rv_fit *fit, const rv_ledger *ledger, const rv_split *some, size_t count,
                   rv_step *next)
{
    rv_refinement *work = &fit->refinement;
    RV_RESIZE(fit, work->kinks, count);
    rv_clear_ledger(&work->sides);
    for (size_t k = 0; k < count; k++) {
        const rv_piece *p = ledger->pieces.at + (some ? some[k].index : k);
        double reach = 0;
        const double x = (work->kinks.at[k] = sharpest_kink(fit, p, &reach)).x;
        if (!isnan(x)) {
            rv_add_blank(fit, &work->sides, rv_max(x - reach, p->low), x, -1);
            rv_add_blank(fit, &work->sides, x, rv_min(x + reach, p->high), -1);
        }
    }
    work->after_kinks = next;
    rv_fit_blanks(fit, &work->sides, confirm_kinks);
}
