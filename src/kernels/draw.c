#include "draw.h"

static void fill(rv_source *source, double *t, size_t n)
{
    if (source->tails) {
        memcpy(t, source->tails, n * sizeof *t);
        source->tails += n;
    } else if (source->lanes) {
        source->backend->pcg_fill(source->lanes, t, n);
    } else {
        for (size_t i = 0; i < n; i++)
            t[i] = rv_tail_of_uniform(source->next_double(source->state));
    }
    rv_pad(t, n);
}

static void store(const rv_sink *sink, size_t offset, const double *x, size_t n)
{
    if (sink->dtype == RV_FLOAT64) {
        memcpy((double *)sink->data + offset, x, n * sizeof *x);
    } else if (sink->dtype == RV_FLOAT32) {
        float *out = (float *)sink->data + offset;
        const double least = sink->least, most = sink->most;
        for (size_t i = 0; i < n; i++)
            out[i] = (float)rv_min(rv_max(x[i], least), most);
    } else {
        /* Laws that could pass the range of int64 were refused before drawing. */
        int64_t *out = (int64_t *)sink->data + offset;
        for (size_t i = 0; i < n; i++)
            out[i] = (int64_t)x[i];
    }
}

void rv_draw(rv_source source, const rv_kernel *kernel, const rv_sink *sink, rv_place place, size_t n)
{
    RV_ALIGNED double t[RV_BLOCK], x[RV_BLOCK];
    for (size_t count; n; n -= count, place.offset += count) {
        count = n < RV_BLOCK ? n : RV_BLOCK;
        fill(&source, t, count);
        if (!kernel) {
            store(sink, place.offset, t, count);
        } else if (sink->dtype == RV_FLOAT64 && count == rv_padded(count)) {
            kernel->apply(kernel, t, (double *)sink->data + place.offset, count, &place);
        } else {
            kernel->apply(kernel, t, x, count, &place);
            store(sink, place.offset, x, count);
        }
    }
}
