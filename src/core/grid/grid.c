#include "grid/grid.h"

typedef struct {
    rv_grid *grid;
    /* Of the row in hand on each axis, whose factors wait in its keys and its heights. */
    int16_t *cell_exponent[RV_GRID_DIMS], *node_exponent[RV_GRID_DIMS];
    rv_interrupted *interrupted;
    size_t since_asking;
    int stopped;
} builder;

RV_COLD int is_stopped(builder *b) { return b->stopped = b->stopped || b->interrupted(); }

/* Called at step i of each loop over a row, since one row may be the whole grid. */
RV_INLINE int stops(builder *b, size_t i)
{
    return (i + 1) % RV_GRID_STRETCH == 0 && is_stopped(b);
}

/* Only a tail with no mass at all is 0, so that u = 0 and u = 1 find the ends of the support. */
RV_INLINE uint64_t tail_bits(double mass, double total)
{
    const uint64_t bits = rv_bits(mass / total);
    return (bits - rv_past_half(bits)) | ((bits - 1) & (0 - rv_bits(mass))) >> 63;
}

/* Turns the masses of cells into keys, summing each tail from its own end. */
static void accumulate(builder *b, uint64_t *key, size_t cells, double total)
{
    rv_sum below = {0, 0, 0}, above = {0, 0, 0};
    size_t middle = 0;
    for (; middle < cells - 1 && !stops(b, middle); middle++) {
        if (rv_sum_add(&below, rv_double(key[middle])) > total / 2)
            break;
        key[middle] = rv_bits(below.value);
    }
    for (size_t j = cells; j-- > middle && !stops(b, j);) {
        const double mass = rv_double(key[j]);
        key[j] = rv_bits(above.value);
        rv_sum_add(&above, mass);
    }
    for (size_t j = 0; j < middle; j++)
        key[j] = tail_bits(rv_double(key[j]), total);
    for (size_t j = middle; j < cells; j++)
        key[j] = RV_TOP_KEY - tail_bits(rv_double(key[j]), total);
}

static void fill_guide(builder *b, const rv_grid_axis *axis, const uint64_t *key, uint32_t *guide)
{
    const size_t buckets = axis->buckets, inner = axis->cells - 1;
    int32_t bucket[RV_BLOCK];
    memset(guide, 0, (buckets + 2) * sizeof *guide);
    for (size_t done = 0; done < inner && !stops(b, done + RV_BLOCK - 1); done += RV_BLOCK) {
        const size_t count = inner - done < RV_BLOCK ? inner - done : RV_BLOCK;
        for (size_t j = 0; j < count; j++)
            bucket[j] = rv_bucket_of(key[done + j], buckets);
        for (size_t j = 0; j < count; j++)
            guide[bucket[j] + 1] = (uint32_t)(done + j + 1);
    }
    uint32_t first = 0;
    for (size_t g = 0; g < buckets + 2; g++)
        guide[g] = first = guide[g] > first ? guide[g] : first;
}

static void widen_support(rv_grid_axis *axis, const uint64_t *key)
{
    while (axis->first > 0 && key[axis->first - 1] > 0)
        axis->first--;
    while (key[axis->last] < RV_TOP_KEY)
        axis->last++;
}

static void normalise_heights(builder *b, int k, double *height, rv_wide total)
{
    const rv_grid_axis *axis = &b->grid->axis[k];
    const rv_wide unit = rv_wide_ratio(rv_wide_gap(axis->edge[0], axis->edge[axis->cells]), total);
    for (size_t j = 0; j < axis->entries && !stops(b, j); j++) {
        const int exponent = b->node_exponent[k][j] + unit.exponent;
        height[j] = rv_narrowed(height[j] * unit.factor, exponent);
    }
}

static rv_wide build_row(builder *b, int k, size_t row);

/* Leaves the mass of each cell in the row, and returns the greatest exponent. */
RV_INLINE int weigh_cells(builder *b, int k, size_t row, rv_grid_kind kind, int is_last)
{
    const rv_grid_axis axis = b->grid->axis[k];
    const double *table = b->grid->table;
    uint64_t *key = axis.key + row * axis.key_stride;
    int16_t *exponent = b->cell_exponent[k];
    int top = RV_NO_EXPONENT;
    rv_wide before = {0, RV_NO_EXPONENT};
    for (size_t j = 0; j < axis.entries && (is_last || !b->stopped) && !stops(b, j); j++) {
        const size_t entry = row * axis.entries + j, cell = j - (kind == RV_VALUES);
        rv_wide mass = is_last ? rv_widened(table[entry], 0) : build_row(b, k + 1, entry);
        if (kind == RV_VALUES) {
            const rv_wide node = mass;
            if (axis.height) {
                axis.height[entry] = node.factor;
                b->node_exponent[k][j] = (int16_t)node.exponent;
            }
            mass = rv_wide_sum(before, node);
            mass.exponent--;
            before = node;
            if (j == 0)
                continue;
        }
        if (kind != RV_COUNTS)
            mass = rv_wide_product(mass, rv_cell_width(&axis, cell));
        key[cell] = rv_bits(mass.factor);
        exponent[cell] = (int16_t)mass.exponent;
        top = mass.exponent > top ? mass.exponent : top;
    }
    return top;
}

/* Builds the row and all that hang from it, and returns their integral. */
static rv_wide build_row(builder *b, int k, size_t row)
{
    rv_grid_axis *axis = &b->grid->axis[k];
    const size_t cells = axis->cells;
    uint64_t *key = axis->key + row * axis->key_stride;
    const rv_grid_kind kind = b->grid->kind;
    /* Nearly all the work is on the last axis, so there each kind has a loop of its own. */
    const int top = k < b->grid->dims - 1 ? weigh_cells(b, k, row, kind, 0)
                    : kind == RV_COUNTS   ? weigh_cells(b, k, row, RV_COUNTS, 1)
                    : kind == RV_HEIGHTS  ? weigh_cells(b, k, row, RV_HEIGHTS, 1)
                                          : weigh_cells(b, k, row, RV_VALUES, 1);
    if ((b->since_asking += cells) >= RV_GRID_STRETCH) {
        b->since_asking = 0;
        is_stopped(b);
    }
    if (b->stopped)
        return (rv_wide){0, RV_NO_EXPONENT};
    const int16_t *exponent = b->cell_exponent[k];
    rv_sum sum = {0, 0, 0};
    for (size_t j = 0; j < cells && !stops(b, j); j++) {
        const double mass = rv_narrowed(rv_double(key[j]), exponent[j] - top);
        key[j] = rv_bits(mass);
        rv_sum_add(&sum, mass);
    }
    const rv_wide total = rv_widened(sum.value, top);
    if (sum.value == 0) {
        /* No draw comes to an empty row, but it is left fit to search. */
        key[cells - 1] = RV_TOP_KEY;
    } else if (!b->stopped) {
        accumulate(b, key, cells, sum.value);
        if (axis->height)
            normalise_heights(b, k, axis->height + row * axis->entries, total);
        if (!b->stopped)
            widen_support(axis, key);
    }
    if (axis->guide && !b->stopped) {
        key[-1] = 0;
        fill_guide(b, axis, key, axis->guide + row * (axis->buckets + 2));
    }
    return total;
}

int rv_grid_build(rv_grid *grid, int16_t *scratch, rv_interrupted *interrupted)
{
    builder b = {.grid = grid, .interrupted = interrupted};
    for (int k = 0; k < grid->dims; k++) {
        rv_grid_axis *axis = &grid->axis[k];
        b.cell_exponent[k] = scratch;
        b.node_exponent[k] = scratch + axis->cells;
        scratch += axis->cells + (axis->height ? axis->entries : 0);
        axis->first = axis->cells - 1;
        axis->last = 0;
    }
    grid->total = build_row(&b, 0, 0);
    return -b.stopped;
}
