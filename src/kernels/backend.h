/* The kernels that are compiled once for each instruction set, and the choice among them. */
#ifndef RV_BACKEND_H
#define RV_BACKEND_H

#include "guide.h"
#include "pcg64.h"
#include "program.h"
#include "rows.h"

#if defined(__x86_64__) || (defined(_M_X64) && !defined(_M_ARM64EC))
#define RV_X86 1
#elif defined(__aarch64__) || defined(_M_ARM64)
#define RV_ARM 1
#endif

typedef struct {
    const char *name;
    /* Writes n signed tails, rounded up to a multiple of RV_PCG_LANES. Meanwhile it
     * prefetches n doubles at `soon`, since it has no use for memory itself. */
    void (*pcg_fill)(rv_pcg_lanes *lanes, double *t, size_t n, const void *soon);
    rv_apply *rows_lookup;
    rv_apply *guided_lookup;
    rv_apply *program_run;
    void (*store_int64)(const double *x, int64_t *out, size_t n);
    void (*store_float32)(const double *x, float *out, size_t n, double least, double most);
} rv_backend;

extern const rv_backend rv_backend_scalar, rv_backend_avx2, rv_backend_avx512, rv_backend_neon;

/* The back ends that this processor can run, slowest first. NULL past the last. */
const rv_backend *rv_usable_backend(int index);

#endif
