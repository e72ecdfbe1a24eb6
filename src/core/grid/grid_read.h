/* The density of a grid and its marginals, read from the table as it was given. */
#ifndef RV_GRID_READ_H
#define RV_GRID_READ_H

#include "grid/grid.h"

/* The normalised density at a point with no NaN. As in numpy's histograms, a cell holds its lower
 * edge, and the last holds both. */
rv_wide rv_grid_density(const rv_grid *grid, const double *point);

/* The density, or its log, at each of n points. */
void rv_grid_densities(const rv_grid *grid, const double *points, double *out, size_t n, int logs);

/* For each entry of the axis, up to a factor: the mass of the cell, or the marginal density at the
 * node. `sums` has room for as many. Returns -1 if interrupted. */
int rv_grid_marginal(const rv_grid *grid, int axis, rv_wide *sums, double *out,
                     rv_interrupted *interrupted);

#endif
