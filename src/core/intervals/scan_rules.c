#include "intervals/scan_rules.h"

#include <float.h>

#include "base/rough_log.h"

/* The slope may change the log density this many times as much as seen, up to a point. */
static const double LENIENCE = 16, MOST_SEEN_CHANGE = 50;
/* A range of slopes is odd at this many times that of the cells around it, or of its fellow parts.
 */
static const double ODD = 2, ODD_PART = 3;
/* The fit resolves a valley between two modes, which still makes one of a cell's parts this odd. */
static const double ODD_VALLEY = 150;
/* How far a log density may lie above what the fit saw, and its bound in a faint stretch. */
static const double RISE = 1, LOOSE_RISE = 8;
/* A cell this narrow for its place is one in which the fit has cornered a jump. */
static const double CORNERED = 1e-7;
/* Values may stray from their bounds by this share before the two count as different formulas. */
static const double ROUNDING = 1e-6;

static double width_of(const rv_stretch *row) { return row->high - row->low; }

/* The fitted stretch that many steps along the same run, or -1. */
static ptrdiff_t fellow(const rv_scan *scan, ptrdiff_t i, ptrdiff_t steps)
{
    const rv_stretch *row = scan->row;
    const ptrdiff_t first = steps < 0 ? i + steps : i, last = steps < 0 ? i : i + steps;
    for (ptrdiff_t k = first; k <= last; k++)
        if (!(0 <= k && k < scan->count && row[k].high > row[k].low) || row[k].limit < 0)
            return -1;
    return i + steps;
}

static double secant(const rv_scan *scan, ptrdiff_t i)
{
    return (scan->logs[i + 1] - scan->logs[i]) / width_of(scan->row + i);
}

/* Bounds overshoot alike in nearby stretches, and a kink shows in the secants beside it. */
static double usual_spread(const rv_scan *scan, const double *spread, ptrdiff_t i)
{
    /* A bump may straddle the end of a part, but not that of a cell, where the fit has a node. */
    const ptrdiff_t step = scan->depth > 0 ? 2 : 1;
    const ptrdiff_t before = fellow(scan, i, -step), after = fellow(scan, i, step);
    if (before < 0 && after < 0)
        return INFINITY;
    if (before < 0 || after < 0) {
        const ptrdiff_t only = before < 0 ? after : before, further = fellow(scan, only, only - i);
        if (further >= 0 && spread[further] > 0)
            return spread[only] * rv_larger(spread[only] / spread[further], 1);
        return spread[only];
    }
    const double usual = rv_max(spread[after], spread[before]);
    if (spread[i] <= usual * ODD)
        return usual;
    const double bend = (secant(scan, after) - secant(scan, before)) * width_of(scan->row + i);
    return rv_larger(usual, isfinite(bend) ? fabs(bend) : 0);
}

/* Whether the values at the ends break the stretch's bound, or what the fit allows. */
static int contradicts(const rv_scan *scan, ptrdiff_t i, double seen, double negligible)
{
    const rv_stretch *row = scan->row + i;
    return seen - scan->ceiling[i] > ROUNDING * (1 + fabs(seen)) || seen > row->top + RISE ||
           (row->cap < INFINITY &&
            scan->logs[i] + log(fabs(row->low - row->anchor)) > rv_max(negligible, row->cap));
}

/* Over each stretch, `spread` is the range of the log's slope times the width, and `change` the
 * steepest slope times the width. */
static rv_verdict judge(const rv_scan *scan, const double *spread, const double *change,
                        ptrdiff_t i)
{
    rv_stretch *row = scan->row + i;
    const double width = width_of(row), place = fabs(row->low);
    if (!(width > 2 * DBL_EPSILON * place))
        return RV_SCAN_CLEAR;
    const double log_total = scan->log_total[(ptrdiff_t)row->entry];
    const double faint = log_total + scan->faint, negligible = log_total + scan->negligible;
    const double left = scan->logs[i], right = scan->logs[i + 1];
    const double seen = rv_larger(left, right), log_width = rv_rough_log(width);
    if (seen + log_width > negligible && contradicts(scan, i, seen, negligible))
        return RV_SCAN_FAILED;
    if (isnan(row->limit))
        row->limit = LENIENCE * (1 + rv_min(fabs(left - right), MOST_SEEN_CHANGE));
    double highest = scan->ceiling[i];
    if (!scan->values && isfinite(left + right)) {
        /* Where terms cancel, the mean value theorem leaves less room than the plain bound. */
        highest = rv_min(left + rv_max(0, scan->most[i]) * width, highest);
        highest = rv_max(rv_min(right - rv_min(0, scan->least[i]) * width, highest), seen);
    }
    const double mass = highest + log_width;
    /* Where the formula has broken down at both ends, its bounds say nothing. */
    if (mass <= negligible || (isnan(seen) && scan->ceiling[i] == INFINITY))
        return RV_SCAN_CLEAR;
    if (row->limit < 0)
        return rv_min(right, left) + log_width > faint ? RV_SCAN_FAILED : RV_SCAN_SUSPECT;
    if (mass <= faint)
        return highest > seen + LOOSE_RISE ? RV_SCAN_SUSPECT : RV_SCAN_CLEAR;
    const int parts = scan->depth > 0;
    if (!(parts || width > CORNERED * place || mass > log_total + scan->beside_jump))
        return RV_SCAN_CLEAR;
    const double usual = usual_spread(scan, spread, i);
    if (spread[i] > (parts ? ODD_PART : ODD) * usual && mass + log(spread[i]) > faint) {
        /* The fit took the cell to be smooth, so an odd part is something it missed. */
        const int missed = scan->depth > 1 || (parts && spread[i] > ODD_VALLEY * usual);
        return missed ? RV_SCAN_FAILED : RV_SCAN_SUSPECT;
    }
    return change[i] > row->limit ? RV_SCAN_SUSPECT : RV_SCAN_CLEAR;
}

void rv_scan_judge(const rv_scan *scan, uint8_t *verdict, double *scratch)
{
    const double *least = scan->least, *most = scan->most;
    double *spread = scratch, *change = scratch + scan->count;
    for (ptrdiff_t i = 0; i < scan->count; i++) {
        double scale = width_of(scan->row + i);
        spread[i] = change[i] = 0;
        if (i + 1 < scan->count && scale > 0 && (least[i] != 0 || most[i] != 0)) {
            if (scan->values)
                scale /= rv_larger(rv_larger(scan->values[i], scan->values[i + 1]), 0);
            spread[i] = rv_min((most[i] - least[i]) * scale, INFINITY);
            change[i] = rv_min(rv_max(-least[i], most[i]) * scale, INFINITY);
        }
    }
    for (ptrdiff_t i = 0; i < scan->count; i++)
        verdict[i] =
            (uint8_t)(i + 1 < scan->count ? judge(scan, spread, change, i) : RV_SCAN_CLEAR);
}
