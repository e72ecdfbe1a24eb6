/* Inverts a density that is multilinear between nodes. */
#ifndef RV_MULTILINEAR_H
#define RV_MULTILINEAR_H

#include "grid/cell_search.h"

/* The rows that one point mixes. Their weights are positive, and sum to 1. */
typedef struct {
    size_t count, *row;
    double *weight;
} mixture;

/* The key at the end of a cell. Rounding never takes it beyond the keys of the rows, so their
 * guides hold for the mixture. */
RV_INLINE uint64_t mixed_key(const rv_grid_axis *axis, const mixture *m, size_t cell)
{
    double below = 0, above = 0;
    uint64_t least = RV_TOP_KEY, most = 0;
    for (size_t p = 0; p < m->count; p++) {
        const uint64_t key = axis->key[m->row[p] * axis->key_stride + cell];
        const double lower = rv_lower_part(key), upper = rv_upper_part(key);
        below += m->weight[p] * (lower + (0.5 - upper));
        above += m->weight[p] * (upper + (0.5 - lower));
        least = key < least ? key : least;
        most = key > most ? key : most;
    }
    const uint64_t tail = rv_bits(rv_min(rv_min(below, above), 0.5));
    uint64_t key = below <= above ? tail : RV_TOP_KEY - tail;
    key = key < least ? least : key;
    return key > most ? most : key;
}

/* As find_cells. The points bisect in rounds, and each leaves once its cell is known. */
static void find_mixed_cells(const rv_grid_axis *axis, const mixture *mix, column *c,
                             uint64_t *start, uint64_t *stop)
{
    size_t *low = c->cell, high[BATCH], open[BATCH], left = 0;
    for (size_t i = 0; i < c->n; i++) {
        size_t least = axis->guide ? axis->cells : 0, most = axis->guide ? 0 : axis->cells - 1;
        for (size_t p = 0; axis->guide && p < mix[i].count; p++) {
            const uint32_t *ends = guide_entry(axis, mix[i].row[p], c->bucket[i]);
            least = ends[0] < least ? ends[0] : least;
            most = ends[1] > most ? ends[1] : most;
        }
        low[i] = least;
        high[i] = most;
        open[left] = i;
        left += least < most;
    }
    for (size_t still = 0; left; left = still, still = 0)
        for (size_t o = 0; o < left; o++) {
            const size_t i = open[o], middle = low[i] + (high[i] - low[i]) / 2;
            const size_t past = 0 - (size_t)(mixed_key(axis, &mix[i], middle) < sought(c->key[i]));
            low[i] += (middle + 1 - low[i]) & past;
            high[i] -= (high[i] - middle) & ~past;
            open[still] = i;
            still += low[i] < high[i];
        }
    for (size_t i = 0; i < c->n; i++) {
        start[i] = low[i] ? mixed_key(axis, &mix[i], low[i] - 1) : 0;
        stop[i] = mixed_key(axis, &mix[i], low[i]);
    }
}

/* The share of a cell's width that has `below` of its mass before it and `above` after it, if the
 * density runs straight from a to b. Neither form of the root cancels, and in each every operation
 * moves one way with u, so that rounding cannot make the result fall. */
RV_INLINE double share_under_line(double a, double b, double below, double above)
{
    const double p = a == b ? 1 : 2 / (1 + b / a), q = 2 - p, slope = 4 * fabs(1 - p);
    if (below == 0 || above == 0)
        return below > 0;
    if (p >= 1)
        return 2 * below / (p + sqrt(q * q + slope * above));
    const double root = sqrt(below), z = p / root;
    return 2 * root / (z + sqrt(z * z + slope));
}

/* The rows of the next axis, given the place in the cell. */
RV_INLINE void condition(const rv_grid_axis *axis, const mixture *m, size_t cell, double share,
                         mixture *next)
{
    const double nearness[2] = {1 - share, share};
    double total = 0;
    size_t count = 0;
    for (size_t p = 0; p < m->count; p++)
        for (size_t side = 0; side < 2; side++) {
            const size_t node = m->row[p] * axis->entries + cell + side;
            if (axis->height[node] > 0 && nearness[side] > 0) {
                next->row[count] = node;
                total += next->weight[count++] =
                    rv_max(m->weight[p] * axis->height[node] * nearness[side], 0x1p-1074);
            }
        }
    for (size_t p = 0; p < count; p++)
        next->weight[p] = rv_max(next->weight[p] / total, 0x1p-1074);
    next->count = count;
}

static void invert_values(const rv_grid *grid, column *columns)
{
    size_t rows[2][PARTS];
    double weights[2][PARTS], a[BATCH], b[BATCH], share[BATCH];
    uint64_t start[BATCH], stop[BATCH];
    mixture mix[BATCH];
    const size_t n = columns->n;
    for (size_t i = 0; i < n; i++) {
        rows[0][i] = 0;
        weights[0][i] = 1;
        mix[i] = (mixture){1, &rows[0][i], &weights[0][i]};
    }
    for (int k = 0; k < grid->dims; k++) {
        const rv_grid_axis *axis = &grid->axis[k];
        const double *height = axis->height ? axis->height : grid->table;
        column *c = &columns[k];
        if (k == 0)
            search_cells(*axis, rows[0], c, start, stop);
        else
            find_mixed_cells(axis, mix, c, start, stop);
        for (size_t i = 0; i < n; i++) {
            a[i] = b[i] = 0;
            for (size_t p = 0; p < mix[i].count; p++) {
                const double *ends = height + mix[i].row[p] * axis->entries + c->cell[i];
                a[i] += mix[i].weight[p] * ends[0];
                b[i] += mix[i].weight[p] * ends[1];
            }
        }
        for (size_t i = 0; i < n; i++) {
            const double mass = mass_between(start[i], stop[i]);
            share[i] = share_under_line(a[i], b[i], mass_between(start[i], c->key[i]) / mass,
                                        mass_between(c->key[i], stop[i]) / mass);
        }
        for (size_t i = 0; i < n; i++) {
            const double low = axis->edge[c->cell[i]], high = axis->edge[c->cell[i] + 1];
            const double x = c->x[i] = along(share[i], low, high);
            if (x > low && x < high)
                continue;
            /* On a node, only its own rows count. If it has no density, take the limit from inside
             * the cell, and stay on the node only at an end of the support. */
            const int bare = (x == low ? a[i] : b[i]) == 0;
            share[i] = bare ? 0.5 : x == high;
            if (bare && c->key[i] > 0 && c->key[i] < RV_TOP_KEY)
                c->x[i] = nextafter(x, x == low ? high : low);
        }
        for (size_t i = 0; k + 1 < grid->dims && i < n; i++) {
            const size_t place = i << (k + 1);
            mixture next = {0, rows[~k & 1] + place, weights[~k & 1] + place};
            /* The cell has mass in some row, so one of its nodes is left. */
            condition(axis, &mix[i], c->cell[i], share[i], &next);
            mix[i] = next;
        }
    }
}

#endif
