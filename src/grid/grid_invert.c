#include "grid/grid_invert.h"

#include "grid/grid_read.h"

enum {
    BATCH = 128, /* points that take each step together, so that their waits overlap */
    PARTS = 512, /* room for the rows that the points of a batch mix: up to 128 each */
    SCANNED = 3  /* so few keys are counted sooner than bisected */
};

/* One coordinate of each point of a batch. */
typedef struct {
    size_t n;
    uint64_t key[BATCH];
    size_t cell[BATCH];
    double x[BATCH];
} column;

/* Cell j answers for the keys in (key[j - 1], key[j]], so u = 0 is sought as the next key. */
RV_INLINE uint64_t sought(uint64_t key) { return key | (key == 0); }

/* The probability between two keys. It never falls as they move apart. */
RV_INLINE double mass_between(uint64_t low, uint64_t high)
{
    return (rv_lower_part(high) - rv_lower_part(low)) + (rv_upper_part(low) - rv_upper_part(high));
}

RV_INLINE double along(double share, double low, double high)
{
    const double x = high - low < INFINITY ? low + share * (high - low)
                                           : 2 * (low / 2 + share * (high / 2 - low / 2));
    return share < 1 ? rv_min(x, high) : high;
}

/* The first and the last cell that a row can give for the key. */
RV_INLINE void bracket(const rv_grid_axis *axis, size_t row, uint64_t key, size_t *low,
                       size_t *high)
{
    *low = 0;
    *high = axis->cells - 1;
    if (axis->guide) {
        const uint32_t *guide =
            axis->guide + row * (axis->buckets + 2) + rv_bucket_of(key, axis->buckets);
        *low = guide[0];
        *high = guide[1];
    }
}

/* The first of the keys from `low` to `high` that is not below `key`. The last is not. */
RV_INLINE size_t search(const uint64_t *keys, uint64_t key, size_t low, size_t high)
{
    while (high - low > SCANNED) {
        const size_t middle = low + (high - low) / 2, past = 0 - (size_t)(keys[middle] < key);
        low += (middle + 1 - low) & past;
        high -= (high - middle) & ~past;
    }
    size_t cell = low;
    for (size_t j = low; j < low + SCANNED; j++)
        cell += keys[j < high ? j : high] < key;
    return cell;
}

/* Finds each point's cell in its one row, and the keys at the ends of that cell. */
static void find_cells(const rv_grid_axis *axis, const size_t *row, column *c, uint64_t *start,
                       uint64_t *stop)
{
    size_t low[BATCH], high[BATCH];
    for (size_t i = 0; i < c->n; i++) {
        bracket(axis, row[i], c->key[i], &low[i], &high[i]);
        RV_PREFETCH(axis->key + row[i] * axis->key_stride + low[i] - (low[i] > 0));
        RV_PREFETCH(axis->key + row[i] * axis->key_stride + high[i]);
    }
    for (size_t i = 0; i < c->n; i++) {
        const uint64_t *keys = axis->key + row[i] * axis->key_stride;
        const size_t cell = c->cell[i] = search(keys, sought(c->key[i]), low[i], high[i]);
        start[i] = keys[cell - (cell > 0)] & (0 - (uint64_t)(cell > 0));
        stop[i] = keys[cell];
    }
}

static void invert_cells(const rv_grid *grid, column *columns)
{
    size_t row[BATCH] = {0};
    uint64_t start[BATCH], stop[BATCH];
    for (int k = 0; k < grid->dims; k++) {
        const rv_grid_axis *axis = &grid->axis[k], *next = axis + 1;
        const int guided_next = k + 1 < grid->dims && next->guide;
        column *c = &columns[k];
        find_cells(axis, row, c, start, stop);
        for (size_t i = 0; i < c->n; i++) {
            const size_t cell = c->cell[i];
            const double low = axis->edge[cell], high = axis->edge[cell + 1];
            const double share =
                mass_between(start[i], c->key[i]) / mass_between(start[i], stop[i]);
            c->x[i] = along(share, low, high);
            /* The upper edge belongs to the next cell, which may be empty. */
            if (c->x[i] == high && cell + 1 < axis->cells)
                c->x[i] = nextafter(high, low);
            row[i] = row[i] * axis->entries + cell;
            if (guided_next)
                RV_PREFETCH(next->guide + row[i] * (next->buckets + 2) +
                            rv_bucket_of(c[1].key[i], next->buckets));
        }
    }
}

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
        size_t least = axis->cells, most = 0, first, last;
        for (size_t p = 0; p < mix[i].count; p++) {
            bracket(axis, mix[i].row[p], c->key[i], &first, &last);
            least = first < least ? first : least;
            most = last > most ? last : most;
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
RV_INLINE double linear_share(double a, double b, double below, double above)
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
            find_cells(axis, rows[0], c, start, stop);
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
            share[i] = linear_share(a[i], b[i], mass_between(start[i], c->key[i]) / mass,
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

static void keep_mass_in_float32(const rv_grid *grid, const column *columns, size_t i, double *x)
{
    double rounded[RV_GRID_DIMS], inside[RV_GRID_DIMS];
    int strays = 0;
    for (int k = 0; k < grid->dims; k++) {
        const double *edge = grid->axis[k].edge + columns[k].cell[i];
        inside[k] = rounded[k] = (float)x[k];
        if (rounded[k] > edge[0] && rounded[k] < edge[1])
            continue;
        strays = 1;
        const double moved = nextafterf((float)x[k], rounded[k] < edge[1] ? INFINITY : -INFINITY);
        if (moved >= edge[0] && moved < edge[1])
            inside[k] = moved;
    }
    if (strays && rv_grid_density(grid, rounded).factor == 0)
        memcpy(x, inside, (size_t)grid->dims * sizeof *x);
}

/* Undoes rv_tail_of_uniform's reading of 0, which a bounded law does not need. */
RV_INLINE uint64_t key_of_tail(double t) { return t == RV_LEAST_UNIFORM ? 0 : rv_key_of(t); }

RV_INLINE int is_uniform(double u) { return (u >= 0) & (u <= 1); }

RV_INLINE uint64_t key_of_uniform(double u)
{
    return is_uniform(u) ? rv_key_of(copysign(rv_min(u, 1 - u), 0.5 - u)) : 0;
}

void rv_grid_invert(const rv_grid *grid, const double *uniforms, double *points, size_t n,
                    int tails, int for_float32)
{
    column columns[RV_GRID_DIMS];
    const size_t dims = (size_t)grid->dims, fitting = (size_t)PARTS >> (dims - 1);
    const size_t batch = grid->kind == RV_VALUES && fitting < BATCH ? fitting : BATCH;
    for (size_t count; n; n -= count, uniforms += count * dims, points += count * dims) {
        count = n < batch ? n : batch;
        for (size_t k = 0; k < dims; k++) {
            columns[k].n = count;
            for (size_t i = 0; i < count; i++) {
                const double u = uniforms[i * dims + k];
                columns[k].key[i] = tails ? key_of_tail(u) : key_of_uniform(u);
            }
        }
        (grid->kind == RV_VALUES ? invert_values : invert_cells)(grid, columns);
        for (size_t k = 0; k < dims; k++)
            for (size_t i = 0; i < count; i++)
                points[i * dims + k] = columns[k].x[i];
        for (size_t i = 0; for_float32 && i < count; i++)
            keep_mass_in_float32(grid, columns, i, points + i * dims);
        for (size_t j = 0; !tails && j < count * dims; j++)
            if (!is_uniform(uniforms[j]))
                for (size_t k = 0; k < dims; k++)
                    points[j / dims * dims + k] = NAN;
    }
}
