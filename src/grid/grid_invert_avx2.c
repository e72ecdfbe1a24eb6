#include "grid/grid_invert_avx2.h"

#ifdef RV_X86
#define RV_LEVEL 1
#else
#define RV_LEVEL 0
#endif
#define RV_GRID_INVERT rv_grid_invert_avx2
#include "grid/batches.h"
