/* stacked_lookup.h for AVX512, or the scalar one on other kinds of processor. */
#include "base/kernel.h"

rv_apply rv_stacked_lookup_avx512;
