#include "fit/panel_split.h"

#include "base/kernel.h"

/* What one series can follow to 1e-10: a fall in the log, widths of a bell, a span of logs. These
 * only guess at the parts, each of which is then tested. */
#define FALL 6.8
#define BELL 3.1
#define SPAN 5.5
/* Within this of a negligible level, few digits are needed and a fall counts for less. */
#define SHALLOW 26.0
#define SHALLOW_COST 0.4
/* A step between nodes beyond which their levels say too little about what lies between. */
#define UNRESOLVED 150.0
enum { MOST_IN_A_RUN = 14 };

typedef struct {
    const rv_draft *draft;
    double *edge;
    int count;
} cuts;

static void cut_at(cuts *made, double x)
{
    const rv_panel *panel = &made->draft->panel;
    if (rv_panel_is_open(panel)) {
        /* Leave an open panel enough floats to check its power law on. */
        double nearest = panel->kind == RV_OPEN_BELOW ? panel->low : panel->high;
        double least = (nearest - panel->anchor) * RV_NARROWEST;
        if (fabs(least) < fabs(panel->high - panel->low) * RV_NARROWEST &&
            (panel->kind == RV_OPEN_BELOW) == (panel->span > 0) &&
            fabs(x - panel->anchor) < fabs(least))
            x = panel->anchor + least;
    }
    if (made->count < RV_MOST_PARTS && x > made->edge[made->count - 1] && x < panel->high)
        made->edge[made->count++] = x;
}

RV_INLINE double effort(double depth)
{
    return rv_max(depth - (1 - SHALLOW_COST) * SHALLOW, rv_max(SHALLOW_COST * depth, 0));
}

/* The second derivative of the level at each node, or 0 where it is unknown. */
RV_INLINE void find_bends(const double *level, const double *place, double *bend)
{
    double slope[RV_LAST];
    for (int i = 0; i < RV_LAST; i++)
        slope[i] = (level[i + 1] - level[i]) / (place[i + 1] - place[i]);
    for (int i = 1; i < RV_LAST; i++) {
        double found = fabs(slope[i] - slope[i - 1]) * 2 / (place[i + 1] - place[i - 1]);
        bend[i] = found < INFINITY ? found : 0;
    }
    bend[0] = bend[1], bend[RV_LAST] = bend[RV_LAST - 1];
}

/* How many parts each gap between nodes calls for. */
RV_CLONED static void find_costs(const rv_draft *draft, double negligible, double tolerance,
                                 double *cost)
{
    const rv_panel *panel = &draft->panel;
    const double *level = draft->level, *place = rv_panel_places(panel);
    double bend[RV_PANEL_NODES], strictness = tolerance < 1e-10 ? log(tolerance) / log(1e-10) : 1;
    find_bends(level, place, bend);
    double efforts[RV_PANEL_NODES];
    for (int i = 0; i < RV_PANEL_NODES; i++)
        efforts[i] = effort(level[i] - negligible);
    for (int i = 0; i < RV_LAST; i++) {
        double width = place[i + 1] - place[i], a = efforts[i], b = efforts[i + 1];
        double need = rv_min(rv_max(a, b) * (1 / (SHALLOW * SHALLOW_COST)), 1);
        double fall = (a - b) * (1 / FALL), span = width * panel->span * (1 / SPAN);
        double bell = rv_min(bend[i], bend[i + 1]) * width * width * (1 / (BELL * BELL));
        cost[i] = sqrt(fall * fall + need * need * (bell + span * span)) * strictness * strictness;
        cost[i] = ((need > 0) & !(fabs(level[i + 1] - level[i]) < UNRESOLVED)) ? 1 : cost[i];
    }
    for (int i = draft->peak - 1; i <= draft->peak; i++)
        if (i >= 0 && i < RV_LAST)
            cost[i] = rv_max(cost[i], 1);
    if (!rv_panel_is_open(panel))
        return;
    /* The far part that already follows a power law stays open. */
    int step = panel->kind == RV_OPEN_BELOW ? 1 : -1;
    for (int i = step > 0 ? 0 : RV_LAST - 1; i >= 0 && i < RV_LAST; i += step) {
        int outer = step > 0 ? i : i + 1, inner = outer + step;
        if (cost[i] == 0 || draft->x[i] == draft->x[i + 1]) {
            cost[i] = 0;
            continue;
        }
        if (outer % RV_LAST == 0) {
            if (!(level[inner] - level[outer] < INFINITY && level[inner] > level[outer]))
                break;
            cost[i] = 0;
            continue;
        }
        double at[3];
        for (int k = 0; k < 3; k++)
            at[k] = rv_panel_place(panel, draft->x[outer + (k - 1) * step]);
        double slope =
            at[0] == at[1] ? NAN : (level[outer] - level[outer - step]) / (at[1] - at[0]);
        double off = fabs(level[inner] - level[outer] - slope * (at[2] - at[1]));
        if (draft->peak == inner || draft->peak == outer ||
            !(at[0] == at[1] || off < tolerance / 8 ||
              log(off) + rv_max(level[inner], level[outer]) < negligible))
            break;
        cost[i] = 0;
    }
}

/* Cuts the gaps from node `first` to node `last` into parts of equal cost. */
static void cut_run(cuts *made, const double *cost, int first, int last)
{
    const rv_panel *panel = &made->draft->panel;
    const double *place = rv_panel_places(panel);
    double total = 0, spent = 0;
    for (int i = first; i < last; i++)
        total += cost[i];
    int parts = (int)ceil(rv_min(total, MOST_IN_A_RUN)), done = 1;
    if (last - first == RV_LAST && parts < 2)
        parts = 2;
    cut_at(made, made->draft->x[first]);
    for (int i = first; i < last; spent += cost[i++])
        for (; done < parts && total * done / parts <= spent + cost[i]; done++) {
            double share = (total * done / parts - spent) / cost[i];
            cut_at(made, rv_panel_x(panel, place[i] + share * (place[i + 1] - place[i])));
        }
    cut_at(made, made->draft->x[last]);
}

/* The gap that holds most of the change in the density, or -1. */
static int find_jump(const rv_draft *draft)
{
    double total = 0, largest = 0;
    int found = -1;
    for (int i = 0; i < RV_LAST; i++) {
        double step = fabs(draft->log_density[i + 1] - draft->log_density[i]);
        if (!(step < INFINITY))
            continue;
        total += step;
        if (step > largest)
            largest = step, found = i;
    }
    return largest > 0.7 * total ? found : -1;
}

int rv_draft_split(const rv_draft *draft, double negligible, double tolerance, double *edge)
{
    const rv_panel *panel = &draft->panel;
    cuts made = {draft, edge, 1};
    edge[0] = panel->low;
    if (isnan(negligible)) {
        for (int i = 1; i < 4; i++)
            cut_at(&made, rv_panel_is_open(panel) ? draft->x[i * RV_LAST / 4]
                                                  : rv_panel_x(panel, i / 4.0));
    } else {
        double cost[RV_LAST], total = 0;
        find_costs(draft, negligible, tolerance, cost);
        for (int i = 0; i < RV_LAST; i++)
            total += cost[i];
        int jump = total < 1 && !rv_panel_is_open(panel) ? find_jump(draft) : -1;
        if (jump >= 0) {
            cut_at(&made, draft->x[jump]);
            cut_at(&made, draft->x[jump + 1]);
        }
        for (int first = 0, last; jump < 0 && first < RV_LAST; first = last) {
            /* A run also ends at a peak, so that the parts cannot lose sight of it. */
            for (last = first + 1; last < RV_LAST && last != draft->peak; last++)
                if ((cost[last] > 0) != (cost[first] > 0))
                    break;
            if (cost[first] > 0)
                cut_run(&made, cost, first, last);
        }
    }
    if (made.count == 1)
        cut_at(&made, draft->x[RV_LAST / 2]);
    edge[made.count] = panel->high;
    return made.count;
}
