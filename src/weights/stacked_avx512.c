#include "weights/stacked_avx512.h"

#include "weights/stacked.h"

#ifdef RV_X86
#define RV_LEVEL 2
#else
#define RV_LEVEL 0
#endif
#define RV_STACKED_LOOKUP rv_stacked_lookup_avx512
#include "weights/stacked_lookup.h"
