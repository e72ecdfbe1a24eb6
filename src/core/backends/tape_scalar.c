#include "formula/steps.h"

#define RV_LEVEL 0
#include "simd/level.h"

#include "formula/values.h"
RV_END_LEVEL

const rv_tape_code rv_tape_scalar = RV_TAPE_CODE;
