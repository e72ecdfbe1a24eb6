/* Finds the cells of a batch of points along one axis. */
#ifndef RV_CELL_SEARCH_H
#define RV_CELL_SEARCH_H

#include "grid/grid.h"

enum {
    BATCH = 256,  /* points that take each step together, so that their waits overlap */
    PARTS = 1024, /* room for the rows that the points of a batch mix: up to 128 each */
    SCANNED = 4,  /* so few keys are counted sooner than bisected */
    AHEAD = 12    /* searches that pass while one line comes from memory */
};

/* One coordinate of each point of a batch. */
typedef struct {
    size_t n;
    uint64_t key[BATCH];
    int32_t bucket[BATCH];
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

RV_INLINE const uint32_t *guide_entry(const rv_grid_axis *axis, size_t row, int32_t bucket)
{
    return axis->guide + row * (axis->buckets + 2) + bucket;
}

/* The first of the keys from `low` to `high` that is not below `key`. The last is not. */
RV_INLINE size_t bisect(const uint64_t *keys, uint64_t key, size_t low, size_t high)
{
    while (low < high) {
        const size_t middle = low + (high - low) / 2, past = 0 - (size_t)(keys[middle] < key);
        low += (middle + 1 - low) & past;
        high -= (high - middle) & ~past;
    }
    return low;
}

/* Each point's guide entry is fetched two steps ahead of its search, and its keys one step. */
RV_INLINE void search_guided(const rv_grid_axis axis, const size_t *row, column *c)
{
    const size_t n = c->n, last_scan = axis.cells - SCANNED;
    for (size_t step = 0; step < n + 2 * AHEAD; step++) {
        size_t i = step;
        if (i < n)
            RV_PREFETCH(guide_entry(&axis, row[i], c->bucket[i]));
        if ((i -= AHEAD) < n) {
            const size_t low = *guide_entry(&axis, row[i], c->bucket[i]);
            const size_t first = c->cell[i] = low < last_scan ? low : last_scan;
            RV_PREFETCH(axis.key + row[i] * axis.cells + first - (first > 0));
            RV_PREFETCH(axis.key + row[i] * axis.cells + first + SCANNED - 1);
        }
        if ((i -= AHEAD) < n) {
            const uint64_t *keys = axis.key + row[i] * axis.cells, key = sought(c->key[i]);
            const size_t first = c->cell[i];
            size_t passed = 0;
            for (size_t j = 0; j < SCANNED; j++)
                passed += keys[first + j] < key;
            c->cell[i] = passed < SCANNED ? first + passed
                                          : bisect(keys, key, first + SCANNED,
                                                   guide_entry(&axis, row[i], c->bucket[i])[1]);
        }
    }
}

/* Finds each point's cell in its one row, and the keys at the ends of that cell. */
static void find_cells(const rv_grid_axis axis, const size_t *row, column *c, uint64_t *start,
                       uint64_t *stop)
{
    const size_t n = c->n;
    if (axis.guide)
        search_guided(axis, row, c);
    else
        for (size_t i = 0; i < n; i++)
            c->cell[i] =
                bisect(axis.key + row[i] * axis.key_stride, sought(c->key[i]), 0, axis.cells - 1);
    for (size_t i = 0; i < n; i++) {
        const uint64_t *end = axis.key + row[i] * axis.key_stride + c->cell[i];
        const uint64_t inner = c->cell[i] > 0;
        start[i] = *(end - inner) & (0 - inner);
        stop[i] = *end;
    }
}

#endif
