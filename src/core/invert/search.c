#include "invert/search.h"

/* As rv_search_count, but all take each step together, so that no branch depends on x. */
static void search_points(const rv_kernel *self, const double *x, double *out, size_t n,
                          const rv_place *place)
{
    const rv_search search = *(const rv_search *)self;
    uint32_t cell[RV_BLOCK], count[RV_BLOCK], left[RV_BLOCK];
    uint16_t open[RV_BLOCK];
    size_t opened = 0;
    (void)place;
    for (size_t i = 0; i < n; i++)
        cell[i] = (uint32_t)rv_search_cell(&search, x[i]);
    for (size_t i = 0; i < n; i++) {
        const uint32_t *before = search.before + cell[i];
        count[i] = before[0], left[i] = before[1] - before[0];
        open[opened] = (uint16_t)i;
        opened += left[i] != 0;
    }
    for (size_t kept; opened; opened = kept) {
        kept = 0;
        for (size_t j = 0; j < opened; j++) {
            const uint16_t i = open[kept] = open[j];
            const uint32_t half = left[i] / 2, passed = search.point[count[i] + half] <= x[i];
            count[i] += passed * (left[i] - half), left[i] = half;
            kept += half != 0;
        }
    }
    for (size_t i = 0; i < n; i++)
        out[i] = (double)count[i] - 1;
}

void rv_search_build(rv_search *search, const double *point, size_t count, double start,
                     double stop, uint32_t *before, size_t cells)
{
    const double rate = (double)cells / (stop - start);
    search->kernel.apply = search_points;
    search->point = point, search->before = before, search->last_cell = (double)(cells - 1);
    search->start = start, search->rate = rate > 0 && isfinite(rate) ? rate : 0;
    size_t k = 0;
    for (size_t cell = 0; cell <= cells; cell++) {
        while (k < count && rv_search_cell(search, point[k]) < cell)
            k++;
        before[cell] = (uint32_t)k;
    }
}
