#include "backends/backend.h"

#include <stdlib.h>

#ifdef RV_X86
#define RV_LEVEL 2
#include "simd/level.h"

#include "backends/vector_code.h"
RV_END_LEVEL

const rv_backend rv_backend_avx512 = RV_BACKEND("avx512", &rv_tape_avx512);
#endif
