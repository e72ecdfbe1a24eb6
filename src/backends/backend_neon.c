#include "backends/backend.h"

#ifdef RV_ARM
#include <arm_neon.h>

/* NEON cannot multiply 64-bit integers, and the scalar unit gives even their high halves. */
#define RV_OWN_PCG_FILL
static void pcg_fill(rv_pcg_lanes *lanes, double *t, size_t n, const void *soon)
{
    rv_backend_scalar.pcg_fill(lanes, t, n, soon);
}

#include "simd/neon.h"
#include "simd/doubled.h"
#include "backends/vector_code.h"

const rv_backend rv_backend_neon = RV_BACKEND("neon");
#endif
