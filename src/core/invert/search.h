/* The kernel that finds, for each x, the last of some sorted points that is not above it, or -1.
 *
 * A guide cuts the range where most x fall into equal cells, and the outer two run to infinity.
 * Only the points in the cell of x are bisected, so uneven points cost no more than with no guide.
 */
#ifndef RV_SEARCH_H
#define RV_SEARCH_H

#include "base/kernel.h"

typedef struct {
    rv_kernel kernel;
    const double *point;
    const uint32_t *before; /* for each cell and one more, the count of points in earlier ones */
    double start, rate, last_cell;
} rv_search;

/* It never falls as x rises, which is all that the guide needs. */
RV_INLINE size_t rv_search_cell(const rv_search *search, double x)
{
    return (size_t)(ptrdiff_t)rv_min(rv_max((x - search->start) * search->rate, 0),
                                     search->last_cell);
}

/* How many points are not above x. */
RV_INLINE size_t rv_search_count(const rv_search *search, double x)
{
    const uint32_t *before = search->before + rv_search_cell(search, x);
    size_t count = before[0];
    for (size_t left = before[1] - count; left;) {
        const size_t half = left / 2, passed = search->point[count + half] <= x;
        count += passed * (left - half), left = half;
    }
    return count;
}

/* Needs count < 2^32, and room in `before` for cells + 1 entries. */
void rv_search_build(rv_search *search, const double *point, size_t count, double start,
                     double stop, uint32_t *before, size_t cells);

#endif
