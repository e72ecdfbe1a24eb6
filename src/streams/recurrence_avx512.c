#include "streams/recurrence_avx512.h"

#ifdef RV_X86
#define RV_LEVEL 2
#else
#define RV_LEVEL 0
#endif
#define RV_MT19937_FILL rv_mt19937_fill_avx512
#define RV_SFC64_FILL rv_sfc64_fill_avx512
#include "streams/recurrence_fill.h"
