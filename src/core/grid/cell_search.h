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

RV_INLINE size_t scan_start(const uint32_t *entry, size_t last)
{
    return *entry < last ? *entry : last;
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

/* In one loop, so that the waits overlap the work: a point's guide entry is fetched, AHEAD turns
 * later its keys are, and AHEAD turns after that they are counted. */
RV_INLINE void search_guided(const rv_grid_axis axis, const size_t *row, column *c,
                             uint64_t *restrict start, uint64_t *restrict stop)
{
    const size_t n = c->n, last_scan = axis.cells - SCANNED;
    const uint32_t *entry[BATCH + 2 * AHEAD];
    const uint64_t *scan[BATCH + 2 * AHEAD];
    for (size_t i = 0; i < n; i++) {
        entry[i] = guide_entry(&axis, row[i], c->bucket[i]);
        scan[i] = axis.key + row[i] * axis.key_stride;
    }
    for (size_t i = n; i < n + 2 * AHEAD; i++)
        entry[i] = axis.guide, scan[i] = axis.key;
    for (size_t i = 0; i < AHEAD; i++)
        RV_PREFETCH(entry[i]);
    for (size_t ahead = 0; ahead < n + AHEAD; ahead++) {
        RV_PREFETCH(entry[ahead + AHEAD]);
        const uint64_t *coming = scan[ahead] += scan_start(entry[ahead], last_scan);
        RV_PREFETCH(coming - 1);
        RV_PREFETCH(coming + SCANNED - 1);
        if (ahead < AHEAD)
            continue;
        const size_t i = ahead - AHEAD, first = scan_start(entry[i], last_scan);
        const uint64_t *keys = scan[i], key = sought(c->key[i]);
        size_t passed = 0;
        for (size_t j = 0; j < SCANNED; j++)
            passed += keys[j] < key;
        if (passed == SCANNED)
            passed = bisect(keys, key, SCANNED, entry[i][1] - first);
        c->cell[i] = first + passed;
        start[i] = *(keys + passed - 1);
        stop[i] = keys[passed];
    }
}

/* Finds each point's cell in its one row, and the keys at the ends of that cell. */
static void search_cells(const rv_grid_axis axis, const size_t *row, column *c, uint64_t *start,
                         uint64_t *stop)
{
    if (axis.guide) {
        search_guided(axis, row, c, start, stop);
        return;
    }
    for (size_t i = 0; i < c->n; i++) {
        const uint64_t *keys = axis.key + row[i] * axis.key_stride;
        const size_t cell = c->cell[i] = bisect(keys, sought(c->key[i]), 0, axis.cells - 1);
        start[i] = keys[cell - (cell > 0)] & (0 - (uint64_t)(cell > 0));
        stop[i] = keys[cell];
    }
}

#endif
