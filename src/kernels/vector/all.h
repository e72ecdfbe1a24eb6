/* Every vector kernel, in order of dependence. Include one header from simd/ first. */
#include "elementary.h"

#include "guided_lookup.h"
#include "normal.h"
#ifndef RV_OWN_PCG_FILL
#include "pcg64_fill.h"
#endif
#include "program_run.h"
#include "reject.h"
#include "rows_lookup.h"
#include "store.h"

#define RV_BACKEND(name)                                                                           \
    {name,          pcg_fill,      rows_lookup, guided_lookup, program_run,   store_int64,         \
     store_float32, place_on_axis, screen,      keep,          place_in_steps}
