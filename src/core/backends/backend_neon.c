#include "backends/backend.h"

#ifdef RV_ARM
#define RV_LEVEL 1
#include "simd/level.h"

/* The scalar unit gives even the high halves of 64-bit products. */
static void pcg_fill(rv_pcg_lanes *lanes, double *t, size_t n, const void *soon)
{
    rv_backend_scalar.pcg_fill(lanes, t, n, soon);
}

#include "backends/vector_code.h"

const rv_backend rv_backend_neon = RV_BACKEND("neon", &rv_tape_neon);
#endif
