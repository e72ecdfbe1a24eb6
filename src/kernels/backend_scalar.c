#include "backend.h"
#include "simd/scalar.h"
#include "vector/all.h"

const rv_backend rv_backend_scalar = RV_BACKEND("scalar");
