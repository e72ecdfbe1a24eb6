/* rv_grid_invert for processors with AVX2, with the same bits. */
#include "grid/grid_invert.h"

rv_grid_inverter rv_grid_invert_avx2;
