#include "backends/backend.h"
#include "simd/scalar.h"
#include "backends/vector_code.h"

const rv_backend rv_backend_scalar = RV_BACKEND("scalar");
