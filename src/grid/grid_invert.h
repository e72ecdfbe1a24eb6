/* From uniforms to points of a grid. */
#ifndef RV_GRID_INVERT_H
#define RV_GRID_INVERT_H

#include "grid/grid.h"

/* Maps n rows of grid->dims uniforms, or with `tails` their signed tails, to points. A row with a
 * uniform outside [0, 1] gives NaN. With `for_float32`, a point that rounding to float32 would take
 * to where there is no mass is first moved further into its cell. */
typedef void rv_grid_inverter(const rv_grid *grid, const double *uniforms, double *points, size_t n,
                              int tails, int for_float32);

rv_grid_inverter rv_grid_invert;

#endif
