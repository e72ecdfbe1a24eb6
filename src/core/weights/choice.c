#include "weights/choice.h"

/* Writes the sum before each chunk, and the total. Returns whether any sign bit was set. */
RV_INLINE int sum_chunks(const double *w, size_t count, double scale, double *before)
{
    uint64_t signs[2] = {0, 0};
    double sum = *before++ = 0;
    for (; count >= RV_CHUNK; count -= RV_CHUNK, w += RV_CHUNK) {
        double half[2];
        for (int j = 0; j < 2; j++) {
            half[j] = (w[j] * scale + w[j + 2] * scale) + (w[j + 4] * scale + w[j + 6] * scale);
            signs[j] |= rv_bits(w[j]) | rv_bits(w[j + 2]) | rv_bits(w[j + 4]) | rv_bits(w[j + 6]);
        }
        *before++ = sum += half[0] + half[1];
    }
    for (size_t i = 0; i < count; i++) {
        sum += w[i] * scale;
        signs[0] |= rv_bits(w[i]);
    }
    *before = sum;
    return (int)((signs[0] | signs[1]) >> 63);
}

int rv_choose_from_row(const double *weight, size_t count, const void *tails, int64_t *item,
                       size_t n, double *before)
{
    const size_t chunks = (count + RV_CHUNK - 1) / RV_CHUNK;
    const int any_signed = sum_chunks(weight, count, 1, before);
    const double scale = rv_safe_scale(before[chunks]);
    if (any_signed || scale != 1 || before[chunks] != before[chunks]) {
        if (!(rv_checked_sum(weight, count) > 0))
            return 0;
        sum_chunks(weight, count, scale, before);
    }
    for (size_t j = 0; j < n; j++) {
        double t;
        memcpy(&t, (const char *)tails + j * sizeof t, sizeof t);
        /* In (0, total], so the chunk that is found has weight. */
        const double target = (t + (double)rv_is_upper(t)) * before[chunks];
        size_t c = 0;
        for (size_t left = chunks; left > 1; left -= left / 2)
            c += left / 2 & (0 - (size_t)(before[c + left / 2] < target));
        /* The last item of positive weight that starts below the target. */
        size_t first = c * RV_CHUNK, chosen = first;
        double start = before[c];
        for (size_t i = first; i < count && i < first + RV_CHUNK; i++) {
            chosen += (i - chosen) & (0 - (size_t)((start < target) & (weight[i] > 0)));
            start += weight[i] * scale;
        }
        item[j] = (int64_t)chosen;
    }
    return 1;
}
