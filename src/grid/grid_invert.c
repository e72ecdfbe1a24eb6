#include "grid/grid_invert.h"

#define RV_LEVEL 0
#define RV_GRID_INVERT rv_grid_invert
#include "grid/batches.h"
