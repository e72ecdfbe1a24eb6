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
    size_t cells, entries; /* cells < 2^31, and there is one more node than cells */
    uint64_t *key;
    /* With a guide cells + 1, as a key of 0 stands before each row. With one cell 0, as all rows
     * are alike. Otherwise cells. */
    size_t key_stride;
    /* buckets + 2 for each row: the first cell that each equal part of u can give. May be NULL. */
    uint32_t *guide;
    size_t buckets;
    /* For each row of RV_VALUES, the density at each node times the length of the axis. NULL in
     * one dimension, where no rows are mixed and the values themselves will do. */
    double *height;
    size_t first, last; /* the outermost cells with mass */
} rv_grid_axis;

typedef struct rv_grid {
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

/* How far the key is past that of 1/2, or 0. With no comparison, so that loops over it vectorise.
 */
RV_INLINE uint64_t rv_past_half(uint64_t key)
{
    return (key - RV_HALF_KEY) & (0 - ((RV_HALF_KEY - key) >> 63));
}

/* min(u, 1/2) and min(1 - u, 1/2), both exact. */
RV_INLINE double rv_lower_part(uint64_t key) { return rv_double(key - rv_past_half(key)); }
RV_INLINE double rv_upper_part(uint64_t key) { return rv_double(RV_HALF_KEY - rv_past_half(key)); }

/* From 0 to `buckets`. It never falls as the key rises. */
RV_INLINE int32_t rv_bucket_of(uint64_t key, size_t buckets)
{
    const double u = rv_lower_part(key) + (0.5 - rv_upper_part(key));
    return (int32_t)(u * (int32_t)buckets);
}

RV_INLINE rv_wide rv_cell_width(const rv_grid_axis *axis, size_t cell)
{
    return rv_wide_gap(axis->edge[cell], axis->edge[cell + 1]);
}

/* Fills in the rows, the outermost cells and the total. `scratch` has room for each axis's cells,
 * and for its entries too if it has heights. Returns -1 if interrupted. */
int rv_grid_build(rv_grid *grid, int16_t *scratch, rv_interrupted *interrupted);

#endif
