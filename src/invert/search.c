#include "invert/search.h"

static void search_points(const rv_kernel *self, const double *x, double *out, size_t n,
                          const rv_place *place)
{
    (void)place;
    for (size_t i = 0; i < n; i++)
        out[i] = (double)((ptrdiff_t)rv_search_count((const rv_search *)self, x[i]) - 1);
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
