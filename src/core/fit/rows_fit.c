#include "fit/rows_fit.h"

#include "fit/row_points.h"

#include <stdlib.h>

enum {
    GROUP = RV_ROW_CHILDREN, /* cells fitted at once: their points fill most of a block */
    FEWEST_BITS = 4,         /* an octave holds at least one group */
    MOST_BITS = 8,           /* one more would not fit in RV_MAX_ROWS */
    /* One draw in 2^octaves lies past the table and takes the exact kernel. From FINE_BITS on,
     * octaves are dear, and fewer of them leave room in RV_MAX_ROWS for children. */
    OCTAVES = 14,
    FINE_BITS = 7,
    FINE_OCTAVES = 11
};

/* Above this share of draws in marked cells, a finer table pays for its cache misses. */
static const double MARKED_SHARE = 0.035;
/* Where isolated features mark the cells, a bit halves their share. So from this share, one more
 * bit would not be enough, and that fit is skipped. */
#define HOPELESS_SHARE (4 * MARKED_SHARE)
/* In a cell of fewer ulps the nearest nodes, 0.05 of it apart, differ by under 50: their rounding
 * would bend a curve through them. */
static const double FEWEST_CURVED_ULPS = 1024;
/* Gaps are looked for this share of a cell past its ends: far more than rounding can move a draw,
 * and little enough that a neighbouring cell is seldom marked too. */
static const double GAP_MARGIN = 0.01;
/* A cell this improbable is left to the exact kernel. */
static const double RARE_CELL = 0x1p-18;

/* The cell holds v = top - s * width. */
typedef struct {
    double top, width;
    size_t row;
    int upper;
} cell;

typedef struct {
    const rv_kernel *exact;
    const rv_knots *knots;
    double *table, tolerance;
    cell *marked;
    size_t marked_count;
    rv_rows_report report;
} fitter;

/* The k-th cell from the median. */
static cell cell_at(size_t k, int upper, int bits)
{
    cell at = {rv_double(rv_bits(0.5) - ((uint64_t)k << (52 - bits))),
               ldexp(0.25, -(int)(k >> bits) - bits), 2 * k + upper, upper};
    return at;
}

/* Sends a row's draws to the children that begin at `first_child`, or if 0 to the exact kernel. */
static void mark(double *c, size_t first_child)
{
    memset(c, 0, RV_ROW * sizeof *c);
    c[0] = NAN, c[1] = (double)first_child;
}

static void interpolate(const double *x, double *c)
{
    for (int j = 0; j < RV_ROW; j++)
        c[j] = x[2 * j] - x[0];
    rv_row_interpolate(c);
    c[0] = x[0];
}

/* The u-error, in cell widths, of answering `found` for `wanted`. Infinite for NaN. */
static double miss(double found, double wanted, double slope)
{
    double excess = fabs(found - wanted) - RV_ROW_ROUNDING_ULPS * rv_ulp(wanted);
    return excess <= 0 ? 0 : rv_min(excess / slope, INFINITY);
}

/* Knots catch features that lie between the check points. Near a gap nothing is trusted: rounding
 * could carry a draw into it. */
static double miss_at_knots(const rv_knots *knots, cell at, const double *c, double slope)
{
    double from = at.top - (1 + GAP_MARGIN) * at.width, to = at.top + GAP_MARGIN * at.width,
           worst = 0;
    size_t first = 0;
    for (size_t past = knots->count; first < past;) {
        size_t middle = (first + past) / 2;
        if (knots->v[middle] < from)
            first = middle + 1;
        else
            past = middle;
    }
    for (size_t k = first; k < knots->count && knots->v[k] <= to; k++) {
        double s = (at.top - knots->v[k]) / at.width;
        if (k > first && knots->v[k] == knots->v[k - 1])
            return INFINITY;
        if (s >= 0 && s <= 1)
            worst = rv_max(worst, miss(rv_row_value(c, s), knots->x[k], slope));
    }
    return worst;
}

/* Writes the cell's coefficients and returns their absolute u-error. */
static double fit_cell(const fitter *f, cell at, const double *x, double *c)
{
    double span = x[RV_ROW_POINTS - 1] - x[0], slope = INFINITY, worst = 0;
    memset(c, 0, RV_ROW * sizeof *c);
    c[0] = x[0];
    if (x[RV_ROW_POINTS - 1] == x[0])
        return 0;
    if (fabs(span) < FEWEST_CURVED_ULPS * rv_ulp(x[0])) {
        /* Too few floats to carry a curve. A line cannot overshoot its ends. */
        c[1] = span;
        slope = fabs(span);
    } else {
        interpolate(x, c);
        for (int j = 2; j < RV_ROW_POINTS; j += 2)
            slope = rv_min(slope, fabs(x[j] - x[j - 2]) * rv_row_inverse_gap(j / 2, j / 2 - 1));
    }
    for (int j = 1; j < RV_ROW_POINTS; j += 2)
        worst = rv_max(worst, miss(rv_row_value(c, RV_LOBATTO[j]), x[j], slope));
    return rv_max(worst, miss_at_knots(&f->knots[at.upper], at, c, slope)) * at.width;
}

/* Fits GROUP neighbouring cells, from `first` downwards, whose rows lie `stride` apart. */
static void fit_group(fitter *f, cell first, size_t stride)
{
    RV_ALIGNED double t[RV_BLOCK], x[RV_BLOCK];
    const size_t n = GROUP * (RV_ROW_POINTS - 1) + 1;
    for (size_t i = 0; i < n; i++) {
        double v =
            first.top -
            ((double)(i / (RV_ROW_POINTS - 1)) + RV_LOBATTO[i % (RV_ROW_POINTS - 1)]) * first.width;
        t[i] = first.upper ? -v : v;
    }
    rv_pad(t, n);
    f->exact->apply(f->exact, t, x, n, NULL);

    cell at = first;
    for (int k = 0; k < GROUP; k++, at.top -= at.width, at.row += stride) {
        double *c = f->table + at.row * RV_ROW;
        double error = fit_cell(f, at, x + k * (RV_ROW_POINTS - 1), c);
        double relative = error / (at.top - at.width);
        if (relative <= f->tolerance) {
            f->report.absolute = rv_max(f->report.absolute, error);
            f->report.relative = rv_max(f->report.relative, relative);
        } else {
            mark(c, 0);
            f->marked[f->marked_count++] = at;
        }
    }
}

/* Returns the probability of the marked cells. */
static double fit_octaves(fitter *f, int bits, int octaves)
{
    const size_t cells = (size_t)octaves << bits;
    double marked_share = 0;
    rv_rows_report empty = {2 * cells + 2, 0, 0};
    f->report = empty;
    f->marked_count = 0;
    for (int upper = 0; upper < 2; upper++) {
        for (size_t k = 0; k < cells; k += GROUP)
            fit_group(f, cell_at(k, upper, bits), 2);
        mark(f->table + (2 * cells + upper) * RV_ROW, 0);
    }
    for (size_t k = 0; k < f->marked_count; k++)
        marked_share += f->marked[k].width;
    return marked_share;
}

/* Breadth first, so that the room goes to the likeliest cells. */
static void fit_children(fitter *f)
{
    for (size_t k = 0; k < f->marked_count && f->report.rows + GROUP <= RV_MAX_ROWS; k++) {
        cell parent = f->marked[k];
        if (parent.width <= RARE_CELL)
            continue;
        cell first = {parent.top, parent.width / RV_ROW_CHILDREN, f->report.rows, parent.upper};
        f->table[parent.row * RV_ROW + 1] = (double)first.row;
        f->report.rows += RV_ROW_CHILDREN;
        fit_group(f, first, 1);
    }
}

int rv_rows_fit(rv_rows *rows, double *table, const rv_knots knots[2], double tolerance,
                rv_rows_report *report)
{
    /* Each row is marked at most once. */
    fitter f = {rows->exact, knots,    table, tolerance, malloc(RV_MAX_ROWS * sizeof(cell)),
                0,           {0, 0, 0}};
    if (!f.marked)
        return -1;

    for (rows->bits = FEWEST_BITS;;) {
        rows->octaves = rows->bits < FINE_BITS ? OCTAVES : FINE_OCTAVES;
        double marked_share = fit_octaves(&f, rows->bits, rows->octaves);
        if (marked_share <= MARKED_SHARE || rows->bits == MOST_BITS)
            break;
        rows->bits += rows->bits < MOST_BITS - 1 && marked_share > HOPELESS_SHARE ? 2 : 1;
    }
    fit_children(&f);
    free(f.marked);
    *report = f.report;
    return 0;
}

void rv_knots_of_pieces(const rv_piece *piece, size_t count, double *room, rv_knots knots[2])
{
    for (int upper = 0; upper < 2; upper++) {
        double *v = room + 4 * count * upper, *x = v + 2 * count;
        size_t n = 0;
        for (size_t k = 1; k < count; k++) {
            const rv_piece *outer = piece + (upper ? count - k : k - 1);
            const rv_piece *inner = upper ? outer - 1 : outer + 1;
            const double from = upper ? outer->low : outer->high;
            const double to = upper ? inner->high : inner->low;
            v[n] = upper ? inner->above : inner->below, x[n++] = from;
            if (to != from)
                v[n] = v[n - 1], x[n++] = to;
        }
        knots[upper] = (rv_knots){v, x, n};
    }
}

static fitter pure_fitter(const rv_pure_rows *rows)
{
    fitter f = {rows->exact, rows->knots, NULL, rows->tolerance, NULL, 0, {0, 0, 0}};
    return f;
}

/* Fits a cell from points of its own, and returns whether that is accurate. If not, marks it. */
static int fit_alone(const fitter *f, cell at, double *c)
{
    RV_ALIGNED double t[RV_PAD], x[RV_PAD];
    for (int j = 0; j < RV_PAD; j++) {
        double v = at.top - RV_LOBATTO[j < RV_ROW_POINTS ? j : 0] * at.width;
        t[j] = at.upper ? -v : v;
    }
    f->exact->apply(f->exact, t, x, RV_ROW_POINTS, NULL);
    if (fit_cell(f, at, x, c) / (at.top - at.width) <= f->tolerance)
        return 1;
    mark(c, 0);
    return 0;
}

static cell child_of(cell parent, int k)
{
    parent.width /= RV_ROW_CHILDREN;
    parent.top -= k * parent.width;
    return parent;
}

/* As the look-up would answer from the whole table: NaN where that goes to the exact kernel. */
static double from_own_row(const fitter *f, int bits, double t)
{
    const uint64_t depth = rv_bits(0.5) - rv_bits(fabs(t)), k = depth >> (52 - bits);
    double c[RV_ROW], s = ldexp((double)(depth - (k << (52 - bits))), bits - 52);
    if (k >= (uint64_t)RV_PURE_OCTAVES << bits)
        return NAN;
    const cell at = cell_at(k, rv_is_upper(t), bits);
    if (!fit_alone(f, at, c) && at.width > RARE_CELL) {
        const int child = (int)(s *= RV_ROW_CHILDREN);
        s -= child;
        fit_alone(f, child_of(at, child), c);
    }
    return rv_row_value(c, s);
}

void rv_pure_rows_apply(const rv_kernel *self, const double *t, double *x, size_t n,
                        const rv_place *place)
{
    const rv_pure_rows *rows = (const rv_pure_rows *)self;
    const fitter f = pure_fitter(rows);
    (void)place;
    for (size_t i = 0; i < n; i++) {
        x[i] = from_own_row(&f, rows->bits, t[i]);
        if (x[i] != x[i])
            x[i] = rv_apply_to_one(f.exact, t[i]);
    }
}

/* There is room for one generation of children, so no row depends on another's. */
size_t rv_pure_rows_room(const rv_pure_rows *rows)
{
    return ((size_t)2 * RV_PURE_OCTAVES << rows->bits) * (1 + RV_ROW_CHILDREN) + 2;
}

size_t rv_pure_rows_fit(const rv_pure_rows *rows, double *table)
{
    const fitter f = pure_fitter(rows);
    const size_t cells = (size_t)RV_PURE_OCTAVES << rows->bits;
    size_t count = 2 * cells + 2;
    for (size_t row = 0; row < 2 * cells + 2; row++) {
        const cell at = cell_at(row / 2, row % 2, rows->bits);
        double *c = table + row * RV_ROW;
        if (row >= 2 * cells) {
            mark(c, 0);
        } else if (!fit_alone(&f, at, c) && at.width > RARE_CELL) {
            mark(c, count);
            for (int child = 0; child < RV_ROW_CHILDREN; child++)
                fit_alone(&f, child_of(at, child), table + count++ * RV_ROW);
        }
    }
    return count;
}
