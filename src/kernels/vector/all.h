/* Every vector kernel, in order of dependence. Include one header from simd/ first. */
#include "elementary.h"
#include "normal.h"
#include "pcg64_fill.h"
#include "program_run.h"
#include "rows_lookup.h"
