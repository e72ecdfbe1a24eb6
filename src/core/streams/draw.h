/* The loop that joins a source of uniforms, a kernel and an array. */
#ifndef RV_DRAW_H
#define RV_DRAW_H

#include "streams/source.h"

typedef enum { RV_FLOAT64, RV_FLOAT32, RV_INT64 } rv_dtype;

typedef struct {
    void *data;
    rv_dtype dtype;
    float least, most; /* the support, rounded inwards, for RV_FLOAT32 */
} rv_sink;

/* For a source whose state is an rv_pcg_lanes. */
rv_filler rv_pcg_fill, rv_mt19937_fill, rv_sfc64_fill;

/* The next n <= RV_BLOCK signed tails, padded. `soon` is memory that is about to be written. */
void rv_next_tails(rv_source *source, double *t, size_t n, const void *soon);

/* Writes n values from place.offset on. With no kernel they are the signed tails themselves. */
void rv_draw(rv_source source, const rv_kernel *kernel, const rv_sink *sink, rv_place place,
             size_t n);

#endif
