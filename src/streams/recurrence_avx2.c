#include "streams/recurrence_avx2.h"

#ifdef RV_X86
#define RV_LEVEL 1
#else
#define RV_LEVEL 0
#endif
#define RV_MT19937_FILL rv_mt19937_fill_avx2
#define RV_SFC64_FILL rv_sfc64_fill_avx2
#include "streams/recurrence_fill.h"
