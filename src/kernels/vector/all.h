/* Every vector kernel, in order of dependence. Include one header from simd/ first. */
#include "elementary.h"
#include "logarithm.h"

#include "guided_lookup.h"
#include "normal_between.h"
#include "normal_quantile.h"
#ifndef RV_OWN_PCG_FILL
#include "pcg64_fill.h"
#endif
#include "pieces_invert.h"
#include "program_run.h"
#include "reject.h"
#include "rows_lookup.h"
#include "store.h"

#define RV_BACKEND(name)                                                                           \
    {name,          pcg_fill,      pieces_invert,        rows_lookup,                              \
     guided_lookup, program_run,   exponential_quantile, normal_quantile,                          \
     store_int64,   store_float32, place_on_axis,        screen,                                   \
     keep,          place_in_steps}
