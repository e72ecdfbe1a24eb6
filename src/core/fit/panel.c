#include "fit/panel.h"

#include <string.h>

#include "simd/scalar.h"

#include "math/elementary.h"

/* Rows are padded to whole registers. */
enum { HALF = RV_LAST / 2, PADDED = 24 };

/* Beyond this ratio of distances, a pole at the anchor would slow a series in x. */
#define LINEAR_RATIO 1.5
/* This close to an anchor floats are sparse, and only logs can follow a pole between them. */
#define CLOSE 1e-12
/* A series in x whose nodes were moved by more has too few floats: its steps count as error. */
#define FEW_FLOATS 0.01
/* Each gap between the nodes of an open panel is this much wider than the one before. */
#define LADDER_RATIO 1.35
/* A power law is fitted over this fall in the log, and checked down to the second. */
#define POWER_BASELINE 12.0
#define POWER_DEPTH 40.0
/* So far out, a drop to zero is more likely an overflow in the formula than an edge of the law. */
#define FAR_OUT 1e30
#define FAINTEST (-600.0)

static double CLOSED[PADDED], OPEN_BELOW[PADDED], OPEN_ABOVE[PADDED], WEIGHTS[RV_PANEL_NODES];
static double TO_TERMS[HALF + 1][PADDED], MIRROR[PADDED], SLOPES[RV_PANEL_NODES][PADDED];

void rv_panels_prepare(void)
{
    const double pi = acos(-1.0);
    for (int i = 0; i < RV_PANEL_NODES; i++) {
        CLOSED[i] = i == HALF ? 0.5 : pow(sin(pi * i / (2 * RV_LAST)), 2);
        OPEN_ABOVE[i] = (pow(LADDER_RATIO, i) - 1) / (pow(LADDER_RATIO, RV_LAST) - 1);
        OPEN_BELOW[RV_LAST - i] = 1 - OPEN_ABOVE[i];
    }
    for (int i = 0; i <= HALF; i++) {
        double weight = 0;
        for (int k = 0; k < RV_PANEL_NODES; k++) {
            double term = cos(pi * (k * (RV_LAST - i) % (2 * RV_LAST)) / RV_LAST) / HALF;
            term *= (i ? 1 : 0.5) * (k % RV_LAST ? 1 : 0.5);
            TO_TERMS[i][k] = term, MIRROR[k] = k % 2 ? -1 : 1;
            weight += k % 2 ? 0 : term / (1 - k * k);
        }
        WEIGHTS[i] = WEIGHTS[RV_LAST - i] = weight;
    }
    for (int i = 0; i < RV_PANEL_NODES; i++) {
        double sum = 0;
        for (int j = 0; j < RV_PANEL_NODES; j++) {
            double ratio = (i % RV_LAST ? 1.0 : 2.0) / (j % RV_LAST ? 1.0 : 2.0);
            SLOPES[j][i] = i == j ? 0 : ((i + j) % 2 ? -ratio : ratio) / (CLOSED[i] - CLOSED[j]);
            sum += SLOPES[j][i];
        }
        SLOPES[i][i] = -sum;
    }
}

/* For powers within EXP_USUAL of 0. */
RV_INLINE void exponentiate(double *row)
{
    for (int i = 0; i < PADDED; i++) {
        double rounded, mantissa = 1 + v_exp_reduced(row[i], &rounded);
        row[i] = v_times_power_of_two(mantissa, rounded);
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
    double larger = rv_max(fabs(panel->low), fabs(panel->high));
    double width = panel->high - panel->low;
    return width <= 2 * RV_NARROWEST * rv_gap(larger) &&
           width <= RV_NARROWEST * (nextafter(larger, INFINITY) - larger);
}

RV_CLONED static void lay_nodes(rv_draft *draft)
{
    const rv_panel *panel = &draft->panel;
    const double *place = rv_panel_places(panel);
    double low = panel->low, high = panel->high, x[PADDED];
    if (panel->kind == RV_LINEAR) {
        for (int i = 0; i < PADDED; i++)
            x[i] = low + (high - low) * place[i];
    } else {
        int from_high = panel->kind == RV_OPEN_BELOW;
        double distance = (from_high ? high : low) - panel->anchor;
        for (int i = 0; i < PADDED; i++)
            x[i] = panel->span * (place[i] - from_high);
        exponentiate(x);
        for (int i = 0; i < PADDED; i++)
            x[i] = panel->anchor + distance * x[i];
    }
    for (int i = 0; i < PADDED; i++)
        x[i] = rv_min(rv_max(x[i], low), high);
    x[0] = low, x[RV_LAST] = high;
    memcpy(draft->x, x, sizeof draft->x);
}

void rv_draft_start(rv_draft *draft, rv_panel_kind kind, double low, double high, double anchor)
{
    rv_panel *panel = &draft->panel;
    double ratio = (high - anchor) / (low - anchor);
    int close = fabs(low - anchor) < CLOSE * fabs(anchor);
    if (kind < RV_OPEN_BELOW)
        kind =
            ratio < LINEAR_RATIO && ratio > 1 / LINEAR_RATIO && !close ? RV_LINEAR : RV_LOGARITHMIC;
    panel->kind = kind, panel->low = low, panel->high = high, panel->anchor = anchor;
    panel->span = kind == RV_LINEAR ? 0 : log(ratio);
    draft->evaluated = 0;
    lay_nodes(draft);
}

/* The true places of the nodes, which rounding has moved. Returns the largest move. */
RV_INLINE double locate_nodes(const rv_draft *draft, double tolerance, double *place)
{
    const rv_panel *panel = &draft->panel;
    const double *meant = rv_panel_places(panel);
    double blur = panel->kind == RV_LINEAR
                      ? rv_gap(panel->low) / (panel->high - panel->low)
                      : rv_gap(panel->anchor) / rv_min(fabs(panel->low - panel->anchor),
                                                       fabs(panel->high - panel->anchor));
    double moved = 0;
    memcpy(place, meant, RV_PANEL_NODES * sizeof *place);
    if (blur > rv_max(tolerance / 256, 4 * DBL_EPSILON))
        for (int i = 1; i < RV_LAST; i++) {
            place[i] = rv_panel_place(panel, draft->x[i]);
            moved = rv_max(fabs(place[i] - meant[i]), moved);
        }
    return moved;
}

/* Moves the levels to where the nodes were meant to be, by the slope of their own interpolant. */
RV_CLONED static void undo_rounding(double *level, const double *place, double moved)
{
    double rise = level[RV_LAST] - level[0], seen[RV_PANEL_NODES], sum = 0;
    for (int i = 0; i < RV_PANEL_NODES; i++)
        sum += level[i];
    if (!isfinite(sum))
        return;
    for (int i = 0; i < RV_PANEL_NODES; i++) {
        seen[i] = level[i];
        level[i] -= rise * (place[i] - CLOSED[i]);
    }
    double contraction = moved * RV_LAST * RV_LAST;
    for (double left = 1; contraction < 0.1 && left > 1e-6; left *= contraction) {
        double slope[PADDED] = {0};
        for (int j = 0; j < RV_PANEL_NODES; j++)
            for (int i = 0; i < PADDED; i++)
                slope[i] += SLOPES[j][i] * level[j];
        for (int i = 0; i < RV_PANEL_NODES; i++)
            level[i] = seen[i] - slope[i] * (place[i] - CLOSED[i]);
    }
}

/* For levels up to about 0. Those far below count as FAINTEST, so that nothing is subnormal. */
RV_INLINE void exponentiate_levels(const double *level, double *value)
{
    for (int i = 0; i < RV_LAST; i++)
        value[i] = rv_max(level[i], FAINTEST);
    for (int i = RV_LAST; i < PADDED; i++)
        value[i] = rv_max(level[RV_LAST], FAINTEST);
    exponentiate(value);
}

/* The error of the integral up to any place, from the last terms of the series. */
RV_INLINE double series_error(const double *term)
{
    double last = fabs(term[RV_LAST]) + fabs(term[RV_LAST - 1]);
    double before = fabs(term[RV_LAST - 2]) + fabs(term[RV_LAST - 3]);
    double earlier = fabs(term[RV_LAST - 4]) + fabs(term[RV_LAST - 5]);
    /* With a kink or noise the terms hardly fall, and the last two may be small by chance. */
    int falls = last < before / 6 && before < earlier / 6;
    return (falls ? last / 8 : (last + before + earlier) / 2) + DBL_EPSILON * term[0];
}

RV_CLONED static void fit_series(rv_draft *draft)
{
    rv_panel *panel = &draft->panel;
    double value[PADDED], term[PADDED];
    exponentiate_levels(draft->level, value);
    /* Even terms take the sum of two mirrored values, and odd terms their difference. */
    RV_UNROLL(1)
    for (int k = 0; k < PADDED; k++) {
        double sum = TO_TERMS[HALF][k] * value[HALF];
        RV_UNROLL(10)
        for (int i = 0; i < HALF; i++)
            sum += TO_TERMS[i][k] * (value[i] + MIRROR[k] * value[RV_LAST - i]);
        term[k] = sum;
    }
    draft->error = series_error(term);

    double series[RV_PANEL_NODES + 1], odd_sum = 0, even_sum = 0;
    term[0] *= 2;
    for (int k = 1; k <= RV_PANEL_NODES; k++)
        series[k] = (term[k - 1] - term[k + 1]) * (0.25 / k);
    for (int k = RV_PANEL_NODES; k > 0; k -= 2)
        odd_sum += series[k], even_sum += k > 1 ? series[k - 1] : 0;
    series[0] = odd_sum - even_sum;
    draft->mass = 2 * odd_sum;
    double scale = 1 / draft->mass;
    for (int k = 0; k <= RV_PANEL_NODES; k++)
        panel->series[k] = series[k] * scale;
    panel->rise = draft->level[RV_LAST] - draft->level[0];

    int linear = panel->kind == RV_LINEAR;
    double least = INFINITY;
    for (int i = 0; i < RV_PANEL_NODES; i += HALF / 2) {
        double x = draft->x[i], mass = value[i] * rv_gap(x);
        if (!linear)
            mass = panel->anchor ? mass / fabs(x - panel->anchor) : value[i] * rv_gap(1);
        least = rv_min(mass, least);
    }
    draft->ulp_mass = least / (linear ? panel->high - panel->low : fabs(panel->span));
}

RV_CLONED static void fit_power(rv_draft *draft, const double *place)
{
    int first = draft->panel.kind == RV_OPEN_ABOVE ? 0 : RV_LAST, step = first ? -1 : 1;
    double level[RV_PANEL_NODES], out[RV_PANEL_NODES], seen = 0;
    for (int i = 0; i < RV_PANEL_NODES; i++) {
        level[i] = draft->level[first + i * step];
        out[i] = fabs(place[first + i * step] - place[first]);
    }
    int base = 1;
    while (base < RV_LAST && level[0] - level[base] < POWER_BASELINE)
        base++;
    double rate = (level[0] - level[base]) / out[base];
    int decays = rate > 0 && rate < INFINITY;
    draft->ulp_mass = draft->error = draft->deep_error = draft->drift = 0;
    double model[RV_PANEL_NODES], higher[RV_PANEL_NODES], weights[PADDED];
    for (int i = 0; i < RV_PANEL_NODES; i++) {
        model[i] = decays ? level[0] - rate * out[i] : -INFINITY;
        higher[i] = rv_max(level[i], model[i]);
    }
    exponentiate_levels(higher, weights);
    for (int i = 0; i < RV_PANEL_NODES; i++) {
        double width = out[i < RV_LAST ? i + 1 : i] - out[i ? i - 1 : i], weight = weights[i];
        double off = rv_min(fabs(level[i] - model[i]), 1);
        if (decays && i == RV_LAST)
            width += 2 / rate;
        seen += weight * width / 2;
        draft->error += off * weight * width;
        if (decays && rate * out[i ? i - 1 : i] < POWER_DEPTH)
            draft->drift = rv_max(off, draft->drift);
        else
            draft->deep_error += off * weight * width;
    }
    draft->mass = decays ? exp(level[0]) / rate : seen;
    /* A slight fall magnifies the error of the rate, down to the rounding of the logs. */
    double fall = level[0] - level[base];
    if (decays && fall < 1) {
        draft->drift = (draft->drift + DBL_EPSILON * (1 + fabs(draft->height))) / fall;
        draft->error = rv_max(draft->drift * draft->mass, draft->error);
    }
    /* If the fall is over within two nodes, nothing has checked its shape. */
    if (!decays || base < 3)
        draft->drift = 1, draft->error += draft->mass;
    /* What still rises at the last float may have any mass beyond. */
    if (level[RV_LAST] == 0 && !decays && !rv_panel_is_narrow(&draft->panel))
        draft->error *= 1 / DBL_EPSILON;
    draft->panel.rise = decays ? -step * rate : 0;
}

/* Four running maxima do not wait for one another. */
RV_INLINE double largest(const double *value)
{
    double most[4] = {value[RV_LAST], value[RV_LAST], value[RV_LAST], value[RV_LAST]};
    for (int i = 0; i < RV_LAST; i += 4)
        RV_UNROLL(1)
    for (int k = 0; k < 4; k++)
        most[k] = rv_max(value[i + k], most[k]);
    return rv_max(rv_max(most[0], most[1]), rv_max(most[2], most[3]));
}

RV_CLONED static void fit_values(rv_draft *draft, const double *restrict log_density,
                                 double underflow, double tolerance)
{
    rv_panel *panel = &draft->panel;
    double place[RV_PANEL_NODES], moved = locate_nodes(draft, tolerance, place);
    double *value = draft->log_density, rough[RV_PANEL_NODES], opposite[RV_PANEL_NODES];
    int best = 0, bad = 0;
    for (int i = 0; i < RV_PANEL_NODES; i++) {
        bad |= !(log_density[i] < INFINITY);
        value[i] = log_density[i] < INFINITY ? log_density[i] : -INFINITY;
        rough[i] = value[i] + panel->span * place[i], opposite[i] = -value[i];
    }
    double top = largest(value), lowest = -largest(opposite), highest = largest(rough);
    best = rough[RV_LAST] == highest ? RV_LAST : 0;
    while (rough[best] < highest)
        best++;
    int far = rv_min(fabs(panel->low), fabs(panel->high)) > FAR_OUT;
    /* An open panel's error already counts whatever departs from its power law. */
    draft->has_bad_value =
        !(rv_panel_is_open(panel) && top > -INFINITY) &&
        (bad || (top > -INFINITY && (top < underflow || (far && lowest == -INFINITY))));
    draft->evaluated = 1;
    int maxima = 0;
    for (int i = 1; i < RV_LAST; i++)
        maxima += (value[i] > value[i - 1]) & (value[i] > value[i + 1]);
    draft->has_maximum = maxima > 0;
    draft->rises_to_end = value[RV_LAST] > value[RV_LAST - 1];
    draft->falls_from_start = value[0] > value[1];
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
    for (int i = 0; i < RV_PANEL_NODES; i++)
        draft->level[i] = (value[i] - value[best]) + panel->span * (place[i] - place[best]);
    if (rv_panel_is_open(panel)) {
        fit_power(draft, place);
        return;
    }
    if (moved > 0 && (moved < FEW_FLOATS || panel->kind != RV_LINEAR) && top - lowest < 700)
        undo_rounding(draft->level, place, moved);
    fit_series(draft);
}

void rv_draft_fit(rv_draft *draft, const double *log_density, double underflow, double tolerance)
{
    fit_values(draft, log_density, underflow, tolerance);
}
