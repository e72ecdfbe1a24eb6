/* Where signed tails come from. */
#ifndef RV_SOURCE_H
#define RV_SOURCE_H

#include "backends/backend.h"

typedef struct rv_source rv_source;

/* Writes the next n <= RV_BLOCK signed tails, and perhaps more, up to a multiple of RV_PCG_LANES.
 * Meanwhile it prefetches n doubles at `soon`. */
typedef void rv_filler(const rv_source *source, double *t, size_t n, const void *soon);

/* The first of `tails`, `fill` and `next_double` that is set gives them. */
struct rv_source {
    const double *tails;
    rv_filler *fill;
    double (*next_double)(void *state);
    void *state;
    const rv_backend *backend;
};

#endif
