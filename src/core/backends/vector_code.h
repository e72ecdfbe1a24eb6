/* All the vector code, in order of dependence. Include one header from simd/ first. */
#include "math/elementary.h"
#include "math/logarithm.h"
#include "math/normal_between.h"

#include "invert/cubics_lookup.h"
#include "invert/exponential_quantile.h"
#include "invert/indexed_read.h"
#include "invert/normal_quantile.h"
#include "invert/pieces_invert.h"
#include "invert/plain_exponential.h"
#include "invert/program_run.h"
#include "invert/rows_lookup.h"
#include "weights/guided_lookup.h"
#include "weights/stacked_lookup.h"

#include "reject/screening.h"
#ifndef RV_OWN_PCG_FILL
#include "streams/pcg64_fill.h"
#endif
#include "streams/recurrence_fill.h"
#include "streams/store.h"

#include "grid/grid_invert.h"

static rv_apply *const KERNELS[] = {
#define X(name) name,
#include "backends/kernel_list.h"
};

#define RV_BACKEND(name, tape)                                                                     \
    {name,          KERNELS, pcg_fill, mt19937_fill,   sfc64_fill,  store_int64, store_float32,    \
     place_on_axis, screen,  keep,     place_in_steps, grid_invert, tape}
