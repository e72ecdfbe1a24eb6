#include "choice.h"

static double chunk_sum(const double *w, size_t count, double scale)
{
    double sum = 0;
    if (count >= RV_CHUNK && scale == 1)
        return ((w[0] + w[2]) + (w[4] + w[6])) + ((w[1] + w[3]) + (w[5] + w[7]));
    for (size_t i = 0; i < count && i < RV_CHUNK; i++)
        sum += w[i] * scale;
    return sum;
}

void rv_choose_from_row(const double *weight, size_t count, double sum, const double *t,
                        int64_t *item, size_t n, double *before)
{
    const double scale = rv_safe_scale(sum);
    const size_t chunks = (count + RV_CHUNK - 1) / RV_CHUNK;
    before[0] = 0;
    for (size_t c = 0; c < chunks; c++)
        before[c + 1] = before[c] + chunk_sum(weight + c * RV_CHUNK, count - c * RV_CHUNK, scale);

    for (size_t j = 0; j < n; j++) {
        /* In (0, total], so the chunk that is found has weight. */
        const double target = (t[j] + (double)rv_is_upper(t[j])) * before[chunks];
        size_t c = 0;
        for (size_t left = chunks; left > 1; left -= left / 2)
            c += before[c + left / 2] < target ? left / 2 : 0;
        /* The last item of positive weight that starts below the target. */
        size_t first = c * RV_CHUNK, chosen = first;
        double start = before[c];
        for (size_t i = first; i < count && i < first + RV_CHUNK; i++) {
            chosen = (start < target) & (weight[i] > 0) ? i : chosen;
            start += weight[i] * scale;
        }
        item[j] = (int64_t)chosen;
    }
}

size_t rv_early_items(const double *weight, const double *t, size_t count, double rate,
                      int64_t *item, double *uniform)
{
    size_t found = 0;
    for (size_t i = 0; i < count; i++) {
        double u = t[i] + (double)rv_is_upper(t[i]);
        item[found] = (int64_t)i;
        uniform[found] = u;
        found += u < rate * weight[i];
    }
    return found;
}
