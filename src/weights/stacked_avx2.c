#include "weights/stacked_avx2.h"

#include "weights/stacked.h"

#ifdef RV_X86
#define RV_LEVEL 1
#else
#define RV_LEVEL 0
#endif
#define RV_STACKED_LOOKUP rv_stacked_lookup_avx2
#include "weights/stacked_lookup.h"
