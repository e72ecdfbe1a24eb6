#include "formula/steps.h"

#ifdef RV_X86
#define RV_LEVEL 1
#include "simd/level.h"

#include "formula/values.h"
RV_END_LEVEL

const rv_tape_code rv_tape_avx2 = RV_TAPE_CODE;
#endif
