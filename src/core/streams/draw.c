#include "streams/draw.h"

void rv_pcg_fill(const rv_source *source, double *t, size_t n, const void *soon)
{
    source->backend->pcg_fill(source->state, t, n, soon);
}

void rv_mt19937_fill(const rv_source *source, double *t, size_t n, const void *soon)
{
    source->backend->mt19937_fill(source->state, t, n, soon);
}

void rv_sfc64_fill(const rv_source *source, double *t, size_t n, const void *soon)
{
    source->backend->sfc64_fill(source->state, t, n, soon);
}

void rv_next_tails(rv_source *source, double *t, size_t n, const void *soon)
{
    if (source->tails) {
        memcpy(t, source->tails, n * sizeof *t);
        source->tails += n;
    } else if (source->fill) {
        source->fill(source, t, n, soon);
    } else {
        for (size_t i = 0; i < n; i++)
            t[i] = rv_tail_of_uniform(source->next_double(source->state));
    }
    rv_pad(t, n);
}

static void store(const rv_backend *backend, const rv_sink *sink, void *out, const double *x,
                  size_t n)
{
    if (sink->dtype == RV_FLOAT64)
        memcpy(out, x, n * sizeof *x);
    else if (sink->dtype == RV_FLOAT32)
        backend->store_float32(x, out, n, sink->least, sink->most);
    else
        backend->store_int64(x, out, n);
}

void rv_draw(rv_source source, const rv_kernel *kernel, const rv_sink *sink, rv_place place,
             size_t n)
{
    RV_ALIGNED double t[RV_BLOCK], x[RV_BLOCK];
    for (size_t count; n; n -= count, place.offset += count) {
        count = n < RV_BLOCK ? n : RV_BLOCK;
        char *out = (char *)sink->data + place.offset * (sink->dtype == RV_FLOAT32 ? 4 : 8);
        if (!kernel && count % RV_PCG_LANES == 0) {
            rv_next_tails(&source, (double *)out, count, out);
            continue;
        }
        rv_next_tails(&source, t, count, out);
        if (!kernel) {
            store(source.backend, sink, out, t, count);
        } else if (sink->dtype == RV_FLOAT64 && count == rv_padded(count)) {
            kernel->apply(kernel, t, (double *)out, count, &place);
        } else {
            kernel->apply(kernel, t, x, count, &place);
            store(source.backend, sink, out, x, count);
        }
    }
}
