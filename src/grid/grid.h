/* A density on a grid, as the tables from which one coordinate after another is inverted.
 *
 * Each axis has a row for every choice of entries (cells, or nodes) on the axes before it. A row is
 * the normalised law of its coordinate there, so a faint row is as exact as a bright one. It holds
 * the cdf at the end of each cell as a key of weights/guide.h: cell j answers for the keys in
 * (key[j - 1], key[j]]. Between nodes, the law of a coordinate is a mixture of rows.
 */
#ifndef RV_GRID_H
#define RV_GRID_H

#include "grid/wide.h"
#include "weights/guide.h"

enum { RV_GRID_DIMS = 8 };

/* The key of u = 1. */
#define RV_TOP_KEY (2 * RV_HALF_KEY)

typedef enum { RV_COUNTS, RV_HEIGHTS, RV_VALUES } rv_grid_kind;

typedef struct {
    const double *edge;    /* cells + 1, finite and rising */
    size_t cells, entries; /* cells < 2^32, and there is one more node than cells */
    uint64_t *key;
    size_t key_stride; /* cells, or 0 if there is one cell, so that all rows are alike */
    /* buckets + 2 for each row: the first cell that each equal part of u can give. May be NULL. */
    uint32_t *guide;
    size_t buckets;
    /* For each row of RV_VALUES, the density at each node times the length of the axis. NULL in
     * one dimension, where no rows are mixed and the values themselves will do. */
    double *height;
    size_t first, last; /* the outermost cells with mass */
} rv_grid_axis;

typedef struct {
    int dims;
    rv_grid_kind kind;
    const double *table; /* C-ordered, finite and not negative */
    rv_grid_axis axis[RV_GRID_DIMS];
    rv_wide total;
} rv_grid;

/* Long loops call this now and then, and give up if it is not 0. */
typedef int rv_interrupted(void);

/* Entries between those calls: some milliseconds. */
enum { RV_GRID_STRETCH = 1 << 18 };

/* The parts of u below 1/2, and of 1 - u below 1/2. One of them is exact, and the other 1/2. */
RV_INLINE double rv_lower_part(uint64_t key)
{
    return rv_double(key < RV_HALF_KEY ? key : RV_HALF_KEY);
}

RV_INLINE double rv_upper_part(uint64_t key) { return rv_lower_part(RV_TOP_KEY - key); }

/* From 0 to `buckets`. It never falls as the key rises. */
RV_INLINE size_t rv_bucket_of(uint64_t key, size_t buckets)
{
    const double u = rv_lower_part(key) + (0.5 - rv_upper_part(key));
    return (size_t)(int64_t)(u * (double)(int64_t)buckets);
}

RV_INLINE rv_wide rv_cell_width(const rv_grid_axis *axis, size_t cell)
{
    return rv_wide_gap(axis->edge[cell], axis->edge[cell + 1]);
}

/* Fills in the rows, the outermost cells and the total. `scratch` has room for each axis's cells,
 * and for its entries too if it has heights. Returns -1 if interrupted. */
int rv_grid_build(rv_grid *grid, int16_t *scratch, rv_interrupted *interrupted);

#endif
