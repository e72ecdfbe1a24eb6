#include "fit/panel_law.h"

/* A quadrature rule is trusted over this span of logs, with a square as the weight. */
#define QUADRATURE_SPAN 2.0
/* How many times the tolerance the bound on a moment's error may be. The bound is generous. */
#define MOMENT_SLACK 10.0
/* A fit that stops short of this tail gives no moments, which saves it the work of that bound. */
#define MOMENT_DEPTH DBL_EPSILON
/* A share of the mass, in a panel or an e-fold, that is safely under the least tail of a draw. */
#define UNREACHED 0x1p-64
/* The least share of the mass that a single fit examines. */
#define LEAST_DIVERGENT 1e-27

static int runs_to_infinity(const rv_panel *panel)
{
    return rv_panel_is_open(panel) && (panel->kind == RV_OPEN_ABOVE) == (panel->span > 0);
}

static double inner_end(const rv_panel *panel)
{
    return panel->kind == RV_OPEN_ABOVE ? panel->low : panel->high;
}

/* The mass beyond a place in an open panel is this power of its distance from the anchor. */
static double power_of(const rv_panel *panel) { return panel->rise / panel->span; }

/* Whether mass goes on beyond the range of the nodes, by no known law. */
static int is_cut_short(const rv_draft *draft)
{
    const rv_panel *panel = &draft->panel;
    return rv_panel_is_open(panel) && (runs_to_infinity(panel) || panel->anchor == 0) &&
           panel->mass > 0 && rv_panel_is_narrow(panel);
}

/* Whether a panel that was too light to fit is not dying away near its far end. At the last nodes
 * the formula may have underflowed. */
static int may_diverge(const rv_draft *draft, double log_total)
{
    int step = draft->panel.kind == RV_OPEN_ABOVE ? 1 : -1, far = step > 0 ? RV_LAST - 2 : 2;
    double log_share = (draft->height - log_total) + draft->log_unit + draft->level[far];
    return rv_panel_is_open(&draft->panel) && log_share > log(LEAST_DIVERGENT) &&
           draft->level[far] > draft->level[far - 2 * step] - 1;
}

static double farthest_from(const rv_panel *panel, double x)
{
    return rv_max(fabs(panel->low - x), fabs(panel->high - x));
}

/* The mean square distance from `centre` of the mass that is at the nodes but not in the law. */
static double square_left_out(const rv_draft *draft, int kept, double centre, double log_total)
{
    const rv_panel *panel = &draft->panel;
    if (panel->top == -INFINITY || (kept && !runs_to_infinity(panel)))
        return 0;
    const double *place = rv_panel_places(panel);
    double unit = (draft->height - log_total) + draft->log_unit, sum = 0;
    if (unit < -2200)
        return 0;
    if (!runs_to_infinity(panel))
        return exp(unit + 2 * log(farthest_from(panel, centre)));
    int first = panel->kind == RV_OPEN_ABOVE ? 0 : RV_LAST;
    double reach = 2 * log(fabs(draft->x[first] - panel->anchor) + fabs(centre - panel->anchor));
    for (int i = 0; i < RV_PANEL_NODES; i++) {
        double out = place[i] - place[first];
        double model = kept ? draft->level[first] + panel->rise * out : -INFINITY;
        double level = unit + rv_max(draft->level[i], model) + reach + 2 * panel->span * out;
        if (!(level > -700))
            continue;
        /* What has not died away by the last node may be infinite. */
        if (i == RV_LAST - first && level > unit + reach - 30)
            return INFINITY;
        double width = place[i < RV_LAST ? i + 1 : i] - place[i ? i - 1 : i];
        sum += exp(level) * width * rv_min(fabs(draft->level[i] - model), 1);
    }
    /* Nor does a formula's underflow or overflow end a heavy tail. */
    double power = power_of(panel);
    return power < 0 && power > -2.05 ? INFINITY : sum;
}

/* Goes inwards from the outermost draft, to the last place at which nothing matters yet. */
static double reach_of(const rv_draft *draft, int count, int step, double log_total)
{
    while (--count && draft->panel.mass + draft->panel.error < UNREACHED)
        draft += step;
    if (!runs_to_infinity(&draft->panel))
        return step > 0 ? draft->panel.low : draft->panel.high;
    double reach = NAN;
    for (int i = step > 0 ? 0 : RV_LAST; i >= 0 && i <= RV_LAST; i += step) {
        /* The end of its octave is near enough, and needs no logarithm. */
        int octave = (int)(rv_bits(fabs(draft->x[i] - draft->panel.anchor)) >> 52) - 1022;
        if (!(draft->log_density[i] + octave * log(2) - log_total < log(UNREACHED)))
            break;
        reach = draft->x[i];
    }
    return reach;
}

void rv_panel_law_make(rv_panel_law *law, rv_panel *panel, const rv_draft *draft, int count,
                       double log_total, rv_panel_aim aim)
{
    double negligible = rv_panel_left_out(aim);
    int first = 0, last = count - 1;
    while (first < last && draft[first + 1].panel.below < negligible)
        first++;
    while (last > first && draft[last - 1].panel.above < negligible)
        last--;
    /* Values that are no numbers are let pass only beyond all the mass. */
    for (int k = first; k <= last; k++)
        if (draft[k].has_bad_value || is_cut_short(&draft[k]))
            return;
    for (int k = 0; k < count; k++)
        if ((k == 0 || k == count - 1) && draft[k].panel.mass < aim.deepest * aim.tolerance &&
            may_diverge(&draft[k], log_total))
            return;
    *law = (rv_panel_law){panel, last - first + 1, aim, log_total, 0, 0, {0}};
    law->reach[0] = reach_of(draft, count, 1, log_total);
    law->reach[1] = reach_of(draft + count - 1, count, -1, log_total);
    if (aim.deepest > MOMENT_DEPTH)
        law->square_left_out = INFINITY;
    for (int k = first; k <= last; k++) {
        panel[k - first] = draft[k].panel;
        if (draft[k].panel.below <= 0.5)
            law->centre = inner_end(&draft[k].panel);
    }
    for (int k = 0; k < count && law->square_left_out < INFINITY; k++)
        law->square_left_out +=
            square_left_out(&draft[k], k >= first && k <= last, law->centre, log_total);
}

/* The share of a closed panel's mass that lies below a place, and its slope. */
static double share_below(const rv_panel *panel, double place, double *slope)
{
    /* Even and odd terms obey one recurrence in 2 s^2 - 1, so they are summed side by side. */
    double s = 2 * place - 1, twice = 4 * s * s - 2;
    double sum[2] = {0}, sum_before[2] = {0}, rate[2] = {0}, rate_before[2] = {0};
    for (int k = RV_LAST; k >= 0; k -= 2) {
        for (int odd = 0; odd < 2; odd++) {
            double term = panel->series[k + odd];
            double next = (term - sum_before[odd]) + twice * sum[odd];
            double next_rate = ((k + odd) * term - rate_before[odd]) + twice * rate[odd];
            sum_before[odd] = sum[odd], sum[odd] = next;
            rate_before[odd] = rate[odd], rate[odd] = next_rate;
        }
    }
    *slope = 2 * (2 * s * rate_before[0] + rate[1] + rate_before[1]);
    return (sum[0] - twice / 2 * sum_before[0]) + s * (sum[1] - sum_before[1]);
}

static double place_of_share(const rv_panel *panel, double share)
{
    double low = 0, high = 1, rise = panel->rise, slope;
    double place =
        fabs(rise) > 1e-3 && fabs(rise) < 30 ? log(1 + share * (exp(rise) - 1)) / rise : share;
    place = rv_min(rv_max(place, 0), 1);
    for (int round = 0; round < 100 && high - low > DBL_EPSILON; round++) {
        double excess = share_below(panel, place, &slope) - share, step = excess / slope;
        /* Newton's method leaves about the square of its last step. */
        if (fabs(step) < 3e-8)
            return rv_min(rv_max(place - step, 0), 1);
        *(excess > 0 ? &high : &low) = place;
        place -= step;
        if (!(place > low && place < high))
            place = (low + high) / 2;
    }
    return place;
}

double rv_panel_law_quantile(const rv_panel_law *law, double t)
{
    int upper = t < 0, low = 0, high = law->count - 1;
    double tail = fabs(t);
    if (tail > 0.5)
        tail = 1 - tail, upper = !upper;
    if (!law->count || !(tail >= law->aim.deepest))
        return NAN;
    while (low < high) {
        int middle = (low + high) / 2;
        if (upper ? law->panel[middle].above < tail : law->panel[middle + 1].below >= tail)
            high = middle;
        else
            low = middle + 1;
    }
    const rv_panel *panel = &law->panel[low];
    double share = rv_min((tail - (upper ? panel->above : panel->below)) / panel->mass, 1), x;
    if (rv_panel_is_open(panel)) {
        if (panel->rise == 0)
            return rv_panel_is_narrow(panel) ? inner_end(panel) : NAN;
        double beyond = upper == (panel->kind == RV_OPEN_ABOVE) ? share : 1 - share;
        x = panel->anchor + (inner_end(panel) - panel->anchor) * pow(beyond, 1 / power_of(panel));
        /* Beside any other anchor, the last node is the last float. */
        if ((x < panel->low || x > panel->high) && upper == (panel->kind == RV_OPEN_ABOVE) &&
            (runs_to_infinity(panel) || panel->anchor == 0) &&
            low == (upper ? law->count - 1 : 0) && beyond < 1)
            return NAN;
    } else {
        x = rv_panel_x(panel, place_of_share(panel, upper ? 1 - share : share));
    }
    return rv_min(rv_max(x, panel->low), panel->high);
}

double rv_panel_law_tail(const rv_panel_law *law, double x, int upper)
{
    if (!law->count || isnan(x))
        return NAN;
    int low = 0, high = law->count - 1;
    while (low < high) {
        int middle = (low + high) / 2;
        const rv_panel *panel = &law->panel[middle];
        if (x <= (panel->kind == RV_OPEN_ABOVE ? panel->anchor : panel->high))
            high = middle;
        else
            low = middle + 1;
    }
    const rv_panel *panel = &law->panel[low];
    double share, slope;
    if (rv_panel_is_open(panel) && panel->rise != 0) {
        double ratio = rv_max((x - panel->anchor) / (inner_end(panel) - panel->anchor), 0);
        share = rv_min(pow(ratio, power_of(panel)), 1);
        if (upper != (panel->kind == RV_OPEN_ABOVE))
            share = 1 - share;
    } else {
        share = x <= panel->low           ? 0
                : x >= panel->high        ? 1
                : rv_panel_is_open(panel) ? 0.5
                                          : share_below(panel, rv_panel_place(panel, x), &slope);
        share = rv_min(rv_max(upper ? 1 - share : share, 0), 1);
    }
    double tail = (upper ? panel->above : panel->below) + share * panel->mass;
    return tail >= law->aim.deepest ? rv_min(tail, 1) : NAN;
}

/* Adds the panel's first two moments about `centre` to `sum`. */
static void add_moments(const rv_panel *panel, double centre, double *sum)
{
    if (rv_panel_is_open(panel)) {
        double power = power_of(panel), reach = inner_end(panel) - panel->anchor;
        double offset = panel->anchor - centre, mean = reach * power / (power + 1);
        double square = reach * reach * power / (power + 2);
        sum[0] += panel->mass * (offset + mean);
        sum[1] += panel->mass * (offset * offset + 2 * offset * mean + square);
        return;
    }
    const double *node = rv_panel_places(panel), *weight = rv_panel_weights();
    int parts = 1 + (int)(fabs(panel->span) / QUADRATURE_SPAN);
    for (int part = 0; part < parts; part++)
        for (int i = 0; i < RV_PANEL_NODES; i++) {
            double place = (part + node[i]) / parts, slope;
            share_below(panel, place, &slope);
            double mass = panel->mass * slope * weight[i] / parts;
            double distance = panel->kind == RV_LINEAR
                                  ? (panel->low - centre) + (panel->high - panel->low) * place
                                  : (panel->anchor - centre) +
                                        (panel->low - panel->anchor) * exp(panel->span * place);
            sum[0] += mass * distance, sum[1] += mass * distance * distance;
        }
}

void rv_panel_law_moments(const rv_panel_law *law, double *mean, double *variance)
{
    double sum[2] = {0, 0}, doubt = law->square_left_out;
    double centre = rv_panel_law_quantile(law, 0.5);
    *mean = *variance = NAN;
    for (int k = 0; k < law->count; k++) {
        const rv_panel *panel = &law->panel[k];
        if (panel->mass == 0)
            continue;
        if (runs_to_infinity(panel) && !(power_of(panel) < -2))
            return;
        add_moments(panel, centre, sum);
        double reach =
            runs_to_infinity(panel) ? inner_end(panel) - centre : farthest_from(panel, centre);
        doubt += panel->error * reach * reach;
    }
    double spread = sum[1] - sum[0] * sum[0];
    if (spread > DBL_MIN / DBL_EPSILON && spread < INFINITY &&
        doubt <= MOMENT_SLACK * law->aim.tolerance * spread)
        *mean = centre + sum[0], *variance = spread;
}
