/* The functions that are compiled once for each instruction set. */
#ifndef RV_BACKEND_H
#define RV_BACKEND_H

#include "reject/screened.h"
#include "streams/pcg64.h"
#include "streams/recurrence.h"

struct rv_grid;
struct rv_tape_code;

typedef struct rv_backend {
    const char *name;
    rv_apply *const *kernels; /* in the order of kernel_list.h */
    /* Writes n signed tails, rounded up to a multiple of RV_PCG_LANES. Meanwhile it
     * prefetches n doubles at `soon`, since it has no use for memory itself. */
    void (*pcg_fill)(rv_pcg_lanes *lanes, double *t, size_t n, const void *soon);
    /* The same for n <= RV_BLOCK, rounded up to a multiple of RV_PAD. The state moves on by n. */
    void (*mt19937_fill)(rv_mt19937 *state, double *t, size_t n, const void *soon);
    void (*sfc64_fill)(rv_sfc64 *state, double *t, size_t n, const void *soon);
    void (*store_int64)(const double *x, int64_t *out, size_t n);
    void (*store_float32)(const double *x, float *out, size_t n, double least, double most);

    /* Rejection. n is a multiple of RV_PAD, and uniforms are signed tails. A table has a row of
     * four values for each cell, and one more row at its end. */

    /* Puts each x uniformly between the first two values of its cell, and reports the third. */
    void (*place_on_axis)(const double *table, const double *cell, const double *t, size_t n,
                          double *x, double *factor);
    /* A row holds bounds on f / (c g). Appends to `to` those of n <= RV_BLOCK candidates that the
     * bounds do not reject. If `bins` is not 0, `cell` holds uniforms, and each is rounded to a
     * multiple of 1 / bins to find its row. */
    void (*screen)(const double *table, const double *cell, double bins, const double *t,
                   const double *candidate, size_t n, rv_screened *to);
    /* Copies the candidates whose uniform is below value[i] * factor[i & factor_mask], and returns
     * how many; or -1 if one of those ratios is not in [0, limit). */
    ptrdiff_t (*keep)(const double *value, const double *factor, size_t factor_mask, double limit,
                      const double *t, const double *candidate, size_t n, double *kept);
    /* Appends RV_BLOCK candidates, each uniform in its cell. Those in the cells from `first_open`
     * on are open, and their uniforms are left for the caller to fill in. */
    void (*place_in_steps)(const double *table, const double *cell, const double *t,
                           double first_open, rv_screened *to);

    /* Maps n rows of grid->dims uniforms, or with `tails` their signed tails, to points. A row with
     * a uniform outside [0, 1] gives NaN. With `for_float32`, a point that rounding to float32
     * would take to where there is no mass is first moved further into its cell. */
    void (*grid_invert)(const struct rv_grid *grid, const double *uniforms, double *points,
                        size_t n, int tails, int for_float32);

    const struct rv_tape_code *tape; /* the evaluators of formulas */
} rv_backend;

extern const rv_backend rv_backend_scalar, rv_backend_avx2, rv_backend_avx512, rv_backend_neon;
extern const struct rv_tape_code rv_tape_scalar, rv_tape_avx2, rv_tape_avx512, rv_tape_neon;

#endif
