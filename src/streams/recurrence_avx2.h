/* recurrence_fill.h for AVX2, or the scalar one on other kinds of processor. */
#include "streams/recurrence.h"

rv_filler rv_mt19937_fill_avx2, rv_sfc64_fill_avx2;
