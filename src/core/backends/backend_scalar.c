#include "backends/backend.h"

#define RV_LEVEL 0
#include "simd/level.h"

#include "backends/vector_code.h"

const rv_backend rv_backend_scalar = RV_BACKEND("scalar", &rv_tape_scalar);
