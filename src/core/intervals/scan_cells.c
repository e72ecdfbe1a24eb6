#include "intervals/scan_cells.h"

#include <stdlib.h>

#include "base/rough_log.h"

enum { PARTS = 8, MOST_RUNGS = 160 };

/* Bounds overshoot by a power of the ratio of a stretch's distances from its anchor. */
static const double WIDEST = 6;
/* A cell of a greater ratio is a whole tail, in which the fit has few nodes. */
static const double TAIL_RATIO = 1e4;
/* The log of the mass in each e-fold of a tail may rise this far above that at its start. */
static const double TAIL_RISE = 1;
/* The scan reaches this many times nearer and further than both the fit and 1. */
static const double REACH = 1e40;
/* A cell that ends nearer its anchor than this, or further, reaches as far as floats do. */
static const double NEAR_OPEN = 1e-290, FAR_OPEN = 1e290;
/* Outside the fit: steps in widths of its last cell, and shares of the way left to a finite end. */
enum { STEP_COUNT = 7, SHARE_COUNT = 5 };
static const double STEPS[STEP_COUNT] = {0.4, 1.5, 6, 64, 0x1p13, 0x1p28, 0x1p60};
static const double SHARES[SHARE_COUNT] = {0.5, 0.125, 0x1p-7, 0x1p-16, 0x1p-40};

typedef struct {
    rv_stretch *row;
    ptrdiff_t count, room;
    /* What the next rows get, but for their ends. */
    rv_stretch next;
    int in_run, failed;
    /* Bounds on a log are tighter, and need only every third of the steps outside the fit. */
    int sparse;
} writer;

static int between(double low, double x, double high) { return low < x && x < high; }

static writer new_writer(ptrdiff_t capacity)
{
    return (writer){.row = malloc((size_t)(capacity + 1) * sizeof(rv_stretch)),
                    .room = capacity + 1};
}

static rv_stretches finished(writer *out)
{
    if (!out->failed)
        return (rv_stretches){out->row, out->count};
    free(out->row);
    return (rv_stretches){NULL, 0};
}

static rv_stretch *last_row(const writer *out) { return out->row + out->count - 1; }

/* Without memory it starts again in the room that it has, so that only `finished` need check. */
static void grow(writer *out)
{
    rv_stretch *larger = realloc(out->row, 2 * (size_t)out->room * sizeof(rv_stretch));
    if (larger) {
        out->row = larger;
        out->room *= 2;
    } else {
        out->failed = 1;
        out->count = 0;
    }
}

/* Ends the last stretch at x, unless it would be empty, and starts another. */
static void add(writer *out, double x)
{
    if (out->in_run && !(x > last_row(out)->low)) {
        x = last_row(out)->low;
        out->count--;
    } else if (out->in_run) {
        last_row(out)->high = x;
    }
    if (out->count == out->room)
        grow(out);
    out->next.low = out->next.high = x;
    out->row[out->count++] = out->next;
    out->in_run = 1;
}

/* Lets the last stretch take in the next cell, if the whole stays faint. */
static int join(writer *out, double high, double faint)
{
    rv_stretch *row = last_row(out);
    const double top = rv_max(out->next.top, row->top);
    if (!(top + rv_rough_log(high - row->low) < faint))
        return 0;
    row->top = top;
    return 1;
}

/* All but the last end. They are in equal ratios if the stretch is wide. */
static void add_parts(writer *out, double low, double high, int parts)
{
    const double anchor = out->next.anchor, ratio = (high - anchor) / (low - anchor);
    const int wide = between(0, ratio, INFINITY) && !between(0.5, ratio, 2);
    double offset = low - anchor, step = 1;
    if (wide && parts > 1)
        step = parts == 2 ? sqrt(ratio) : pow(ratio, 1.0 / parts);
    add(out, low);
    for (int k = 1; k < parts; k++) {
        offset *= step;
        add(out, wide ? anchor + offset : low + (high / parts - low / parts) * k);
    }
}

/* In rising order, whichever way they run. */
static void add_rungs(writer *out, const double *rung, int count)
{
    for (int k = 0; k < count; k++)
        add(out, rung[rung[0] < rung[count - 1] ? k : count - 1 - k]);
}

static int takes(const writer *out, int rung) { return !out->sparse || rung % 3 == 1; }

/* How near to an anchor the scan goes, from this distance. */
static double nearest(double anchor, double distance)
{
    /* The gap after zero is subnormal, and so slow to work with. */
    const double size = fabs(anchor), gap = size != 0 ? nextafter(size, INFINITY) - size : 0;
    return rv_max(1e-300, rv_max(gap, rv_min(1, distance) / REACH));
}

/* From the edge of the fit to the end of the support. */
static void add_outside(writer *out, double edge, double step, double end)
{
    const double gap = edge - end;
    const double last = isinf(end) ? copysign(rv_min(1e300, REACH * rv_max(1, fabs(edge))), end)
                                   : end + copysign(nearest(end, fabs(gap)), gap);
    if (!((last - edge) * step > 0))
        return;
    double rung[STEP_COUNT + SHARE_COUNT + 2];
    int count = 0;
    rung[count++] = edge;
    for (int k = 0; k < STEP_COUNT; k++)
        if (takes(out, k) && fabs(step) * STEPS[k] < 0.4 * fabs(last - edge))
            rung[count++] = edge + step * STEPS[k];
    for (int k = 0; k < SHARE_COUNT; k++)
        if (takes(out, k) && between(fabs(last - end), fabs(gap) * SHARES[k], INFINITY))
            rung[count++] = end + gap * SHARES[k];
    rung[count++] = last;
    out->next.anchor = NAN;
    out->next.top = out->next.cap = INFINITY;
    out->next.limit = -1;
    add_rungs(out, rung, count);
}

/* Between two offsets from the anchor. At the first, the log of the mass has this `excess` over
 * what is faint. It falls by `decay` for each e-fold, and then the steps can grow. */
static void add_ladder(writer *out, double start, double end, double excess, double decay)
{
    const double length = fabs(log(fabs(end)) - log(fabs(start)));
    const double way = fabs(end) > fabs(start) ? 1 : -1;
    double rung[MOST_RUNGS + 1], gone = 0;
    int count = 0;
    while (gone < length && count < MOST_RUNGS) {
        rung[count++] = out->next.anchor + start * exp(way * gone);
        gone += rv_max(rv_min(8 + gone, decay * gone - excess - 1), log(WIDEST));
    }
    rung[count++] = out->next.anchor + end;
    add_rungs(out, rung, count);
}

/* A cell that is a whole tail, from its heavier end. It may be the first or last of its entry. */
static void add_tail(writer *out, const rv_scan_cell *cell, int first, int last, double faint)
{
    const double anchor = out->next.anchor, side = cell->low / 2 + cell->high / 2 > anchor ? 1 : -1;
    const double a = fabs(cell->low - anchor), b = fabs(cell->high - anchor);
    const double mass_a = cell->left + log(a), mass_b = cell->right + log(b);
    const double heavy = rv_larger(mass_a, mass_b);
    const int rising =
        !between(NEAR_OPEN, a, FAR_OPEN) || (mass_b > mass_a && between(NEAR_OPEN, b, FAR_OPEN));
    double decay = 0;
    if (!(rising ? last : first)) {
        const rv_scan_cell *beside = rising ? cell + 1 : cell - 1;
        const double ratio = (beside->high - anchor) / (beside->low - anchor);
        const double power = (beside->right - beside->left) / log(ratio);
        decay = rv_larger(rising == (a < b) ? 1 + power : -1 - power, 0);
    }
    const double start = rising ? b : a;
    const double end =
        rv_min(REACH * rv_max(1, start), rv_max(nearest(anchor, start), rising ? a : b));
    out->next.cap = heavy + TAIL_RISE;
    add_ladder(out, side * start, side * end, heavy - faint, decay);
}

/* Zero or an end of the support, whichever is nearest. A cell may overlap zero by a hair. */
static double anchor_of(double a, double b, double low, double high)
{
    const double middle = a / 2 + b / 2, anchor = middle - low < high - middle ? low : high;
    return between(low, 0, high) && !(fabs(middle - anchor) < fabs(middle)) ? 0 : anchor;
}

rv_stretches rv_first_stretches(const rv_scan_cell *cell, ptrdiff_t count, const double *start,
                                const double *stop, const double *log_total, double log_faint,
                                int in_logs)
{
    const ptrdiff_t entries = count ? (ptrdiff_t)(cell[count - 1].entry - cell->entry + 1) : 0;
    writer out = new_writer(2 * count + 10 * entries);
    int was_slight = 0;
    out.sparse = in_logs;
    for (ptrdiff_t i = 0; out.row && i < count; i++) {
        const ptrdiff_t own = (ptrdiff_t)cell[i].entry;
        const double faint = log_total[own] + log_faint, low = cell[i].low, high = cell[i].high;
        const int first = i == 0 || cell[i - 1].entry != cell[i].entry;
        const int last = i == count - 1 || cell[i + 1].entry != cell[i].entry;
        if (first) {
            out.next.entry = cell[i].entry;
            out.in_run = 0;
            if (fabs(low) < FAR_OPEN && !between(0, low - start[own], NEAR_OPEN))
                add_outside(&out, low, low - high, start[own]);
        }
        out.next.anchor = anchor_of(low, high, start[own], stop[own]);
        out.next.top = cell[i].top;
        out.next.cap = INFINITY;
        out.next.limit = NAN;
        const double a = fabs(low - out.next.anchor), b = fabs(high - out.next.anchor);
        const double ratio = rv_max(b, a) / rv_min(b, a);
        const int slight =
            in_logs && ratio <= TAIL_RATIO && cell[i].top + rv_rough_log(high - low) < faint - 1;
        double reached = high;
        if (slight) {
            if (first || !was_slight || !join(&out, high, faint))
                add(&out, low);
        } else if (ratio <= TAIL_RATIO || high - low < NEAR_OPEN) {
            const int wide = WIDEST < ratio && ratio <= TAIL_RATIO;
            const int parts = wide ? (int)ceil(log(ratio) / log(WIDEST)) : 1;
            /* The outermost cells are the widest, and would seem odd beside the next. */
            add_parts(&out, low, high, (first || last) && parts < 2 ? 2 : parts);
        } else {
            add_tail(&out, cell + i, first, last, faint);
            reached = last_row(&out)->low;
        }
        was_slight = slight;
        if (last) {
            add(&out, reached);
            if (reached == high)
                add_outside(&out, reached, reached - low, stop[own]);
        }
    }
    return finished(&out);
}

rv_stretches rv_stretch_parts(const rv_stretch *row, ptrdiff_t count)
{
    writer out = new_writer(count * (PARTS + 1));
    for (ptrdiff_t i = 0; out.row && i < count; i++) {
        out.next = row[i];
        out.in_run = 0;
        /* A part gets twice its share of the limit, since slopes differ within a stretch. */
        out.next.limit = row[i].limit * 2 / PARTS;
        if (isnan(out.next.anchor))
            out.next.anchor = 0;
        add_parts(&out, row[i].low, row[i].high, PARTS);
        add(&out, row[i].high);
    }
    return finished(&out);
}
