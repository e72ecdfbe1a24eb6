#include "backend.h"
#include "simd/scalar.h"
#include "vector/all.h"

const rv_backend rv_backend_scalar = {"scalar", pcg_fill, rows_lookup, program_run};
