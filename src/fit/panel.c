#include "fit/panel.h"

#include <string.h>

enum { HALF = RV_LAST / 2 };

/* Beyond this ratio of distances, a pole at the anchor would slow a series in x. */
#define LINEAR_RATIO 4.0
/* Each gap between the nodes of an open panel is this much wider than the one before. */
#define LADDER_RATIO 1.35
/* A power law is fitted over this fall in the log, and checked down to the second. */
#define POWER_BASELINE 12.0
#define POWER_DEPTH 40.0
/* So far out, a drop to zero is more likely an overflow in the formula than an edge of the law. */
#define FAR_OUT 1e30

static double CLOSED[RV_NODES], OPEN_BELOW[RV_NODES], OPEN_ABOVE[RV_NODES], WEIGHTS[RV_NODES];
static double TO_EVEN[HALF + 1][HALF + 2], TO_ODD[HALF][HALF], SLOPES[RV_NODES][RV_NODES];

void rv_panels_prepare(void)
{
    const double pi = acos(-1.0);
    for (int i = 0; i < RV_NODES; i++) {
        CLOSED[i] = i == HALF ? 0.5 : pow(sin(pi * i / (2 * RV_LAST)), 2);
        OPEN_ABOVE[i] = (pow(LADDER_RATIO, i) - 1) / (pow(LADDER_RATIO, RV_LAST) - 1);
        OPEN_BELOW[RV_LAST - i] = 1 - OPEN_ABOVE[i];
    }
    for (int i = 0; i <= HALF; i++) {
        double weight = 0;
        for (int k = 0; k < RV_NODES; k++) {
            double term = cos(pi * (k * (RV_LAST - i) % (2 * RV_LAST)) / RV_LAST) / HALF;
            term *= (i ? 1 : 0.5) * (k % RV_LAST ? 1 : 0.5);
            if (k % 2 == 0) {
                TO_EVEN[i][k / 2] = term;
                weight += term / (1 - k * k);
            } else if (i < HALF) {
                TO_ODD[i][k / 2] = term;
            }
        }
        WEIGHTS[i] = WEIGHTS[RV_LAST - i] = weight;
    }
    for (int i = 0; i < RV_NODES; i++) {
        double sum = 0;
        for (int j = 0; j < RV_NODES; j++) {
            double ratio = (i % RV_LAST ? 1.0 : 2.0) / (j % RV_LAST ? 1.0 : 2.0);
            SLOPES[j][i] = i == j ? 0 : ((i + j) % 2 ? -ratio : ratio) / (CLOSED[i] - CLOSED[j]);
            sum += SLOPES[j][i];
        }
        SLOPES[i][i] = -sum;
    }
}

const double *rv_panel_weights(void) { return WEIGHTS; }

const double *rv_panel_places(const rv_panel *panel)
{
    return panel->kind == RV_OPEN_BELOW   ? OPEN_BELOW
           : panel->kind == RV_OPEN_ABOVE ? OPEN_ABOVE
                                          : CLOSED;
}

double rv_panel_x(const rv_panel *panel, double place)
{
    if (panel->kind == RV_LINEAR)
        return panel->low + (panel->high - panel->low) * place;
    if (panel->kind == RV_OPEN_BELOW)
        return panel->anchor + (panel->high - panel->anchor) * exp(panel->span * (place - 1));
    return panel->anchor + (panel->low - panel->anchor) * exp(panel->span * place);
}

double rv_panel_place(const rv_panel *panel, double x)
{
    if (panel->kind == RV_LINEAR)
        return (x - panel->low) / (panel->high - panel->low);
    return log((x - panel->anchor) / (panel->low - panel->anchor)) / panel->span;
}

int rv_panel_is_narrow(const rv_panel *panel)
{
    double larger = rv_larger(fabs(panel->low), fabs(panel->high));
    double width = panel->high - panel->low;
    return width <= 2 * RV_NARROWEST * rv_gap(larger) &&
           width <= RV_NARROWEST * (nextafter(larger, INFINITY) - larger);
}

void rv_draft_start(rv_draft *draft, rv_panel_kind kind, double low, double high, double anchor)
{
    rv_panel *panel = &draft->panel;
    double ratio = (high - anchor) / (low - anchor), *x = draft->x;
    if (kind < RV_OPEN_BELOW)
        kind = ratio < LINEAR_RATIO && ratio > 1 / LINEAR_RATIO ? RV_LINEAR : RV_LOGARITHMIC;
    panel->kind = kind, panel->low = low, panel->high = high, panel->anchor = anchor;
    panel->span = kind == RV_LINEAR ? 0 : log(ratio);
    draft->evaluated = 0;
    const double *place = rv_panel_places(panel);
    if (kind == RV_LINEAR) {
        for (int i = 1; i < RV_LAST; i++)
            x[i] = low + (high - low) * place[i];
    } else if (kind == RV_LOGARITHMIC) {
        for (int i = 1; i <= HALF; i++) {
            double factor = exp(panel->span * place[i]);
            x[i] = anchor + (low - anchor) * factor;
            x[RV_LAST - i] = anchor + (high - anchor) / factor;
        }
    } else {
        for (int i = 1; i < RV_LAST; i++)
            x[i] = rv_panel_x(panel, place[i]);
    }
    for (int i = 1; i < RV_LAST; i++)
        x[i] = rv_smaller(rv_larger(x[i], low), high);
    x[0] = low, x[RV_LAST] = high;
}

/* The true places of the nodes, which rounding has moved. Returns the largest move. */
static double locate_nodes(const rv_draft *draft, double tolerance, double *place)
{
    const rv_panel *panel = &draft->panel;
    const double *meant = rv_panel_places(panel);
    double blur = panel->kind == RV_LINEAR
                      ? rv_gap(panel->low) / (panel->high - panel->low)
                      : rv_gap(panel->anchor) / rv_smaller(fabs(panel->low - panel->anchor),
                                                           fabs(panel->high - panel->anchor));
    double moved = 0;
    memcpy(place, meant, sizeof CLOSED);
    if (blur > rv_larger(tolerance / 256, 4 * DBL_EPSILON))
        for (int i = 1; i < RV_LAST; i++) {
            place[i] = rv_panel_place(panel, draft->x[i]);
            moved = rv_larger(fabs(place[i] - meant[i]), moved);
        }
    return moved;
}

/* Moves the levels to where the nodes were meant to be, by the slope of their own interpolant. */
static void undo_rounding(double *level, const double *place, double moved)
{
    double rise = level[RV_LAST] - level[0], seen[RV_NODES], sum = 0;
    for (int i = 0; i < RV_NODES; i++)
        sum += level[i];
    if (!isfinite(sum))
        return;
    for (int i = 0; i < RV_NODES; i++) {
        seen[i] = level[i];
        level[i] -= rise * (place[i] - CLOSED[i]);
    }
    double contraction = moved * RV_LAST * RV_LAST;
    for (double left = 1; contraction < 0.1 && left > 1e-6; left *= contraction) {
        double slope[RV_NODES] = {0};
        for (int j = 0; j < RV_NODES; j++)
            for (int i = 0; i < RV_NODES; i++)
                slope[i] += SLOPES[j][i] * level[j];
        for (int i = 0; i < RV_NODES; i++)
            level[i] = seen[i] - slope[i] * (place[i] - CLOSED[i]);
    }
}

static double exp_or_zero(double level) { return level > -700 ? exp(level) : 0; }

/* The error of the integral up to any place, from the last terms of the series. */
static double series_error(const double *term)
{
    double last = fabs(term[RV_LAST]) + fabs(term[RV_LAST - 1]);
    double before = fabs(term[RV_LAST - 2]) + fabs(term[RV_LAST - 3]);
    double earlier = fabs(term[RV_LAST - 4]) + fabs(term[RV_LAST - 5]);
    /* With a kink or noise the terms hardly fall, and the last two may be small by chance. */
    int falls = last < before / 6 && before < earlier / 6;
    return (falls ? last / 4 : (last + before + earlier) / 2) + DBL_EPSILON * term[0];
}

static void fit_series(rv_draft *draft)
{
    rv_panel *panel = &draft->panel;
    double value[RV_NODES], even[HALF + 2] = {0}, odd[HALF] = {0}, term[RV_NODES + 2] = {0};
    for (int i = 0; i < RV_NODES; i++)
        value[i] = exp_or_zero(draft->level[i]);
    for (int i = 0; i <= HALF; i++) {
        double sum = i < HALF ? value[i] + value[RV_LAST - i] : value[i];
        for (int k = 0; k < HALF + 2; k++)
            even[k] += TO_EVEN[i][k] * sum;
    }
    for (int i = 0; i < HALF; i++)
        for (int k = 0; k < HALF; k++)
            odd[k] += TO_ODD[i][k] * (value[i] - value[RV_LAST - i]);
    for (int k = 0; k < HALF; k++)
        term[2 * k] = even[k], term[2 * k + 1] = odd[k];
    term[RV_LAST] = even[HALF];
    draft->error = series_error(term);

    double *series = panel->series, odd_sum = 0, even_sum = 0;
    term[0] *= 2;
    for (int k = 1; k <= RV_NODES; k++)
        series[k] = (term[k - 1] - term[k + 1]) / (4 * k);
    for (int k = RV_NODES; k > 0; k -= 2)
        odd_sum += series[k], even_sum += k > 1 ? series[k - 1] : 0;
    series[0] = odd_sum - even_sum;
    draft->mass = 2 * odd_sum;
    double scale = 1 / draft->mass;
    for (int k = 0; k <= RV_NODES; k++)
        series[k] *= scale;
    panel->rise = draft->level[RV_LAST] - draft->level[0];

    double least = INFINITY;
    for (int i = 0; i < RV_NODES; i += HALF / 2) {
        double x = draft->x[i];
        double stretch =
            panel->kind == RV_LINEAR ? panel->high - panel->low : (x - panel->anchor) * panel->span;
        least = rv_smaller(value[i] * rv_gap(x) / stretch, least);
    }
    draft->ulp_mass = least;
}

static void fit_power(rv_draft *draft, const double *place)
{
    int first = draft->panel.kind == RV_OPEN_ABOVE ? 0 : RV_LAST, step = first ? -1 : 1;
    double level[RV_NODES], out[RV_NODES], seen = 0;
    for (int i = 0; i < RV_NODES; i++) {
        level[i] = draft->level[first + i * step];
        out[i] = fabs(place[first + i * step] - place[first]);
    }
    int base = 1;
    while (base < RV_LAST && level[0] - level[base] < POWER_BASELINE)
        base++;
    double rate = (level[0] - level[base]) / out[base];
    int decays = rate > 0 && rate < INFINITY;
    draft->ulp_mass = draft->error = draft->deep_error = draft->drift = 0;
    for (int i = 0; i < RV_NODES; i++) {
        double width = out[i < RV_LAST ? i + 1 : i] - out[i ? i - 1 : i];
        double model = decays ? level[0] - rate * out[i] : -INFINITY;
        double weight = exp_or_zero(rv_larger(level[i], model));
        double off = rv_smaller(fabs(level[i] - model), 1);
        if (decays && i == RV_LAST)
            width += 2 / rate;
        seen += weight * width / 2;
        draft->error += off * weight * width;
        if (decays && rate * out[i ? i - 1 : i] < POWER_DEPTH)
            draft->drift = rv_larger(off, draft->drift);
        else
            draft->deep_error += off * weight * width;
    }
    draft->mass = decays ? exp(level[0]) / rate : seen;
    /* A slight fall magnifies the error of the rate, down to the rounding of the logs. */
    double fall = level[0] - level[base];
    if (decays && fall < 1) {
        draft->drift = (draft->drift + DBL_EPSILON * (1 + fabs(draft->height))) / fall;
        draft->error = rv_larger(draft->drift * draft->mass, draft->error);
    }
    /* If the fall is over within two nodes, nothing has checked its shape. */
    if (!decays || base < 3)
        draft->drift = 1, draft->error += draft->mass;
    /* What still rises at the last float may have any mass beyond. */
    if (level[RV_LAST] == 0 && !decays && !rv_panel_is_narrow(&draft->panel))
        draft->error *= 1 / DBL_EPSILON;
    draft->panel.rise = decays ? -step * rate : 0;
}

void rv_draft_fit(rv_draft *draft, const double *log_density, double underflow, double tolerance)
{
    rv_panel *panel = &draft->panel;
    double place[RV_NODES], moved = locate_nodes(draft, tolerance, place);
    double *value = draft->log_density, top = -INFINITY, highest = -INFINITY, lowest = INFINITY;
    int best = 0, bad = 0;
    for (int i = 0; i < RV_NODES; i++) {
        bad |= !(log_density[i] < INFINITY);
        value[i] = log_density[i] < INFINITY ? log_density[i] : -INFINITY;
        top = rv_larger(value[i], top), lowest = rv_smaller(value[i], lowest);
        double level = value[i] + panel->span * place[i];
        if (level > highest)
            highest = level, best = i;
    }
    int far = rv_smaller(fabs(panel->low), fabs(panel->high)) > FAR_OUT;
    /* An open panel's error already counts whatever departs from its power law. */
    draft->has_bad_value =
        !(rv_panel_is_open(panel) && top > -INFINITY) &&
        (bad || (top > -INFINITY && (top < underflow || (far && lowest == -INFINITY))));
    draft->evaluated = 1;
    panel->left = value[0], panel->right = value[RV_LAST], panel->top = top;
    draft->height = value[best];
    if (top == -INFINITY) {
        draft->mass = draft->error = draft->ulp_mass = draft->deep_error = draft->drift = 0;
        draft->log_unit = panel->rise = 0;
        memcpy(draft->level, value, sizeof draft->level);
        memset(panel->series, 0, sizeof panel->series);
        return;
    }
    draft->log_unit =
        log(panel->kind == RV_LINEAR ? panel->high - panel->low
                                     : (draft->x[best] - panel->anchor) * panel->span);
    for (int i = 0; i < RV_NODES; i++)
        draft->level[i] = (value[i] - value[best]) + panel->span * (place[i] - place[best]);
    if (rv_panel_is_open(panel)) {
        fit_power(draft, place);
        return;
    }
    if (moved > 0 && top - lowest < 700)
        undo_rounding(draft->level, place, moved);
    fit_series(draft);
}

double rv_panel_share(const rv_panel *panel, double place, double *slope)
{
    double twice = 4 * place - 2, sum = 0, sum_before = 0, rate = 0, rate_before = 0;
    for (int k = RV_NODES; k > 0; k--) {
        double next = (panel->series[k] - sum_before) + twice * sum;
        double next_rate = (k * panel->series[k] - rate_before) + twice * rate;
        sum_before = sum, sum = next, rate_before = rate, rate = next_rate;
    }
    *slope = 2 * rate;
    return (panel->series[0] - sum_before) + twice / 2 * sum;
}

double rv_panel_invert(const rv_panel *panel, double share)
{
    double low = 0, high = 1, rise = panel->rise, slope;
    double place =
        fabs(rise) > 1e-3 && fabs(rise) < 30 ? log(1 + share * (exp(rise) - 1)) / rise : share;
    place = rv_smaller(rv_larger(place, 0), 1);
    for (int round = 0; round < 100 && high - low > DBL_EPSILON; round++) {
        double excess = rv_panel_share(panel, place, &slope) - share, step = excess / slope;
        /* Newton's method leaves about the square of its last step. */
        if (fabs(step) < 3e-8)
            return rv_smaller(rv_larger(place - step, 0), 1);
        *(excess > 0 ? &high : &low) = place;
        place -= step;
        if (!(place > low && place < high))
            place = (low + high) / 2;
    }
    return place;
}
