#include "fit/panel_fit.h"

#include <stdlib.h>
#include <string.h>

/* Enough for a few kinks or jumps. The full fit does better with more. */
enum {
    MOST_PANELS = 256,
    MOST_ROUNDS = 64,
    MOST_PANELS_IN_SEARCH = 40,
    MOST_POINTS = 16,
    SPARE = 24
};

/* The ratio of distances in each of the first panels: their nodes are at most 1.6 times apart. */
#define FIRST_RATIO 400.0
/* How near to zero and to infinity the nodes go. */
#define NEAREST 1e-300
#define FARTHEST 1e300
/* Of the tolerance, for one panel; the rest is for the errors that it inherits. */
#define SHARE 0.4
/* A maximum among the nodes is not resolved if the log falls by this much to a neighbour. */
#define SHARP 4.0

static void end_fit(rv_panel_fit *fit) { fit->count = fit->waiting = 0; }

static int make_room(rv_panel_fit *fit, int count)
{
    if (count <= fit->room)
        return 1;
    rv_draft *draft = realloc(fit->draft, (size_t)(count + SPARE) * sizeof *draft);
    if (draft)
        fit->draft = draft, fit->room = count + SPARE;
    return draft != NULL;
}

/* Lays panels from an anchor to `end`, which is infinite or halfway to the next anchor. */
static int lay_side(rv_panel_fit *fit, double anchor, double end)
{
    double way = end > anchor ? 1 : -1, edge[5];
    double unit = isinf(end) ? way * rv_max(1, fabs(anchor) * 1e-6) : (end - anchor) / 3;
    double gap = anchor ? fabs(nextafter(anchor, end) - anchor) : 0;
    edge[0] = anchor + way * rv_max(gap, NEAREST);
    edge[1] = anchor + unit / FIRST_RATIO;
    edge[2] = anchor + unit;
    edge[3] = isinf(end) ? anchor + unit * FIRST_RATIO : end;
    edge[4] = way * FARTHEST;
    /* The ratio of the distances in a panel must not overflow. */
    if (fabs(edge[0] - anchor) < fabs(unit) * NEAREST)
        edge[0] = anchor + unit * NEAREST;
    if (!((edge[1] - anchor) / (edge[0] - anchor) > 64 && fabs(edge[3]) < FARTHEST / 64))
        return 0;
    int count = isinf(end) ? 4 : 3;
    for (int k = 0; k < count; k++) {
        int i = way > 0 ? k : count - 1 - k;
        rv_panel_kind kind = i % 3                   ? RV_LINEAR
                             : (i == 0) == (way > 0) ? RV_OPEN_BELOW
                                                     : RV_OPEN_ABOVE;
        rv_draft_start(&fit->draft[fit->count++], kind, rv_min(edge[i], edge[i + 1]),
                       rv_max(edge[i], edge[i + 1]), anchor);
    }
    return 1;
}

int rv_panel_fit_start(rv_panel_fit *fit, double low, double high, const double *points,
                       size_t point_count, rv_panel_aim aim)
{
    double anchor[MOST_POINTS + 3] = {low};
    int count = 1, laid = low < high;
    end_fit(fit);
    fit->rounds = 0, fit->aim = aim;
    for (size_t k = 0; laid && k <= point_count && anchor[count - 1] < high; k++) {
        double next = k < point_count ? rv_min(points[k], high) : high;
        if (anchor[count - 1] < 0 && next > 0)
            anchor[count++] = 0;
        if (next > anchor[count - 1])
            anchor[count++] = next;
        laid = count <= MOST_POINTS + 1;
    }
    if (!laid)
        return 1;
    if (!make_room(fit, 6 * (count - 1)))
        return 0;
    for (int k = 1; laid && k < count; k++) {
        double a = anchor[k - 1], b = anchor[k], middle = a / 2 + b / 2;
        laid = (isinf(a) || lay_side(fit, a, middle)) && (isinf(b) || lay_side(fit, b, middle));
    }
    fit->waiting = fit->count;
    if (!laid)
        end_fit(fit);
    return 1;
}

int rv_panel_fit_start_like(rv_panel_fit *fit, const rv_panel_fit *model)
{
    if (!make_room(fit, model->count))
        return 0;
    fit->count = fit->waiting = model->count, fit->rounds = 0, fit->aim = model->aim;
    for (int k = 0; k < fit->count; k++) {
        rv_draft *draft = &fit->draft[k];
        memcpy(&draft->panel, &model->draft[k].panel, offsetof(rv_panel, rise));
        memcpy(draft->x, model->draft[k].x, sizeof draft->x);
        draft->evaluated = 0;
    }
    return 1;
}

void rv_panel_fit_nodes(const rv_panel_fit *fit, double *x)
{
    for (int k = 0; k < fit->count; k++)
        if (!fit->draft[k].evaluated) {
            memcpy(x, fit->draft[k].x, sizeof fit->draft[k].x);
            x += RV_PANEL_NODES;
        }
}

/* Sets each panel's shares of the mass, and its unit as a share. Returns the log of the total. */
static double weigh(rv_panel_fit *fit, double *unit)
{
    rv_draft *draft = fit->draft, *top = draft;
    for (int k = 1; k < fit->count; k++)
        if (draft[k].height + draft[k].log_unit > top->height + top->log_unit)
            top = &draft[k];
    if (top->height == -INFINITY)
        return -INFINITY;
    double total = 0, below = 0, above = 0;
    for (int k = 0; k < fit->count; k++) {
        double level = (draft[k].height - top->height) + (draft[k].log_unit - top->log_unit);
        unit[k] = level > -700 ? exp(level) : 0;
        total += unit[k] * draft[k].mass;
    }
    for (int k = 0; k < fit->count; k++) {
        rv_panel *panel = &draft[k].panel;
        unit[k] /= total;
        panel->mass = unit[k] * draft[k].mass, panel->error = unit[k] * draft[k].error;
        panel->below = below, below += panel->mass;
    }
    for (int k = fit->count - 1; k >= 0; k--)
        draft[k].panel.above = above, above += draft[k].panel.mass;
    return top->height + (top->log_unit + log(total));
}

/* Tests the panels from the median outwards. Every panel further in inherits a panel's error, so
 * none is allowed more than they are. Returns whether the errors also pass when added up. */
static int test_side(rv_panel_fit *fit, const double *unit, int median, int step)
{
    double share = SHARE * fit->aim.tolerance, inherited = share / 2, squares = 0;
    int end = step > 0 ? fit->count : -1, passed = 1;
    for (int k = median; k != end; k += step) {
        rv_draft *draft = &fit->draft[k];
        rv_panel *panel = &draft->panel;
        double tail = rv_max(rv_min(panel->below, panel->above), fit->aim.deepest);
        double own = rv_max(unit[k] * draft->ulp_mass, share * tail);
        draft->allowed = rv_panel_is_narrow(panel) ? inherited : rv_min(own, inherited);
        draft->must_split = !(panel->error <= draft->allowed);
        if (rv_panel_is_open(panel) && draft->drift <= share / 2 && panel->error <= inherited &&
            unit[k] * draft->deep_error <= draft->allowed)
            draft->must_split = 0;
        else
            inherited = draft->allowed;
        if (draft->has_bad_value && panel->mass > rv_panel_left_out(fit->aim) / 2)
            draft->must_split = 1;
    }
    for (int k = end - step; k != median - step; k -= step) {
        const rv_draft *draft = &fit->draft[k];
        squares += draft->panel.error * draft->panel.error;
        if (!rv_panel_is_open(&draft->panel))
            passed &= squares * (SHARE * SHARE) <= draft->allowed * draft->allowed;
    }
    return passed;
}

/* Marks each maximum among the nodes beside which a peak that matters could hide. */
static void mark_peaks(rv_panel_fit *fit, double log_total)
{
    for (int k = 0; k < fit->count; k++)
        fit->draft[k].peak = -1;
    for (int k = 0; k < fit->count; k++) {
        rv_draft *draft = &fit->draft[k];
        const double *value = draft->log_density;
        int joined = k + 1 < fit->count && draft[1].panel.low == draft->panel.high &&
                     draft->rises_to_end && draft[1].falls_from_start;
        for (int i = draft->has_maximum ? 1 : RV_LAST; i < RV_LAST + joined; i++) {
            double after = i < RV_LAST ? value[i + 1] : draft[1].log_density[1];
            if (!(value[i] > value[i - 1] && value[i] > after))
                continue;
            double fall = value[i] - rv_min(value[i - 1], after);
            if (fall < SHARP || rv_panel_is_narrow(&draft->panel))
                continue;
            double width = (i < RV_LAST ? draft->x[i + 1] : draft[1].x[1]) - draft->x[i - 1];
            if (value[i] + 2 * fall + log(width / draft->allowed) < log_total)
                continue;
            if (draft->peak < 0 || value[i] > value[draft->peak])
                draft->peak = i;
            draft->must_split = 1;
            if (i == RV_LAST && !rv_panel_is_narrow(&draft[1].panel))
                draft[1].peak = 0, draft[1].must_split = 1;
        }
    }
}

/* Replaces the marked drafts by their parts, or ends the fit if that is beyond the budget. */
static int split_marked(rv_panel_fit *fit, double log_total)
{
    double edges[2 * MOST_PANELS + RV_MOST_PARTS + 1], *edge = edges;
    int parts[MOST_PANELS], count = fit->count, stuck = 0;
    for (int k = 0; k < fit->count && count <= MOST_PANELS && !stuck; k++) {
        const rv_draft *draft = &fit->draft[k];
        if (!draft->must_split)
            continue;
        double negligible = NAN;
        if (log_total > -INFINITY)
            negligible = rv_min((log_total - draft->height) - draft->log_unit + log(draft->allowed),
                                DBL_MAX);
        parts[k] = rv_draft_split(draft, negligible, fit->aim.tolerance, edge);
        stuck = parts[k] == 1;
        if ((count += parts[k] - 1) <= MOST_PANELS) {
            memmove(edge, edge + 1, (size_t)(parts[k] - 1) * sizeof *edge);
            edge += parts[k] - 1;
        }
    }
    if (stuck || count > MOST_PANELS || ++fit->rounds > MOST_ROUNDS) {
        end_fit(fit);
        return 1;
    }
    if (!make_room(fit, count))
        return 0;
    rv_draft *draft = fit->draft;
    for (int k = fit->count - 1, to = count - 1; k >= 0; k--) {
        if (!draft[k].must_split) {
            if (to != k)
                draft[to] = draft[k];
            to--;
            continue;
        }
        rv_panel_kind whole = draft[k].panel.kind;
        double low = draft[k].panel.low, high = draft[k].panel.high;
        double anchor = draft[k].panel.anchor;
        for (int i = parts[k] - 1; i >= 0; i--) {
            int open = i == (whole == RV_OPEN_BELOW ? 0 : parts[k] - 1);
            double from = i ? *--edge : low;
            rv_draft_start(&draft[to--], open ? whole : RV_LINEAR, from, high, anchor);
            high = from;
        }
        fit->waiting += parts[k];
    }
    fit->count = count;
    return 1;
}

int rv_panel_fit_advance(rv_panel_fit *fit, const double *log_density, rv_panel_law *law,
                         rv_panel *room)
{
    rv_draft *draft = fit->draft;
    for (int k = 0; k < fit->count; k++)
        if (!draft[k].evaluated) {
            rv_draft_fit(&draft[k], log_density, fit->aim.underflow, fit->aim.tolerance);
            log_density += RV_PANEL_NODES;
        }
    fit->waiting = 0;
    double unit[MOST_PANELS], log_total = weigh(fit, unit);
    if (log_total == -INFINITY && fit->count <= MOST_PANELS_IN_SEARCH) {
        for (int k = 0; k < fit->count; k++)
            draft[k].must_split = 1;
        return split_marked(fit, log_total);
    }
    if (isfinite(log_total)) {
        int median = 0;
        while (median < fit->count - 1 && draft[median].panel.above > 0.5)
            median++;
        int passed = test_side(fit, unit, median, -1);
        passed &= test_side(fit, unit, median, 1);
        mark_peaks(fit, log_total);
        for (int k = 0; k < fit->count; k++)
            if (draft[k].must_split)
                return split_marked(fit, log_total);
        if (passed)
            rv_panel_law_make(law, room, draft, fit->count, log_total, fit->aim);
    }
    end_fit(fit);
    return 1;
}
