#include "guide.h"

#ifdef __GNUC__
#define PREFETCH(address) __builtin_prefetch(address)
#else
#define PREFETCH(address) ((void)0)
#endif

/* The bits of 1/2. The upper tail counts down from twice this. */
#define HALF_KEY 0x3fe0000000000000u

static uint64_t key_of(double t)
{
    uint64_t upper = 0 - (uint64_t)rv_is_upper(t), v = rv_bits(fabs(t));
    return (v ^ upper) + (upper & (2 * HALF_KEY + 1));
}

/* Never falls as u rises, which is all that the guide needs. At most `cells`. */
static size_t cell_of(double t, double cells)
{
    return (size_t)(ptrdiff_t)((t + (double)rv_is_upper(t)) * cells);
}

double rv_checked_sum(const double *weight, size_t count)
{
    double sum[8] = {0}, size[8] = {0}, total = 0;
    size_t i = 0;
    /* w - |w| is 0 for a valid weight, and keeps the loop free of branches. */
    for (; i + 8 <= count; i += 8)
        for (int j = 0; j < 8; j++) {
            sum[j] += weight[i + j];
            size[j] += weight[i + j] - fabs(weight[i + j]);
        }
    for (; i < count; i++) {
        sum[0] += weight[i];
        size[0] += weight[i] - fabs(weight[i]);
    }
    for (int j = 0; j < 8; j++)
        total += size[j] == 0 ? sum[j] : NAN;
    return total;
}

double rv_guided_build(const double *weight, double scale, size_t count, uint64_t *key,
                       uint32_t *guide, size_t cells)
{
    rv_sum all = {0, 0, 0}, below = all, above = all;
    size_t middle = 0;
    for (size_t i = 0; i < count; i++)
        rv_sum_add(&all, weight[i] * scale);
    const double total = all.value;

    /* Each half is summed from its own end. They meet at an item of positive weight, so rounding
     * cannot open a crack for one of weight zero. */
    memset(guide, 0, (cells + 2) * sizeof *guide);
    for (; middle + 1 < count; middle++) {
        double t = rv_sum_add(&below, weight[middle] * scale) / total;
        if (t > 0.5)
            break;
        key[middle] = key_of(t);
        guide[cell_of(t, (double)cells) + 1] = (uint32_t)middle + 1;
    }
    for (size_t i = count; i-- > middle;) {
        key[i] = key_of(-rv_min(above.value / total, 0.5));
        rv_sum_add(&above, weight[i] * scale);
    }
    for (size_t i = middle; i + 1 < count; i++)
        guide[cell_of(-rv_double(2 * HALF_KEY - key[i]), (double)cells) + 1] = (uint32_t)i + 1;
    for (size_t c = 1; c < cells + 2; c++)
        guide[c] = guide[c] > guide[c - 1] ? guide[c] : guide[c - 1];
    return total;
}

/* For a crowded cell. The answer lies in [first, last]. */
static size_t bisect(const uint64_t *key, size_t first, size_t last, uint64_t wanted)
{
    while (first < last) {
        size_t middle = (first + last) / 2;
        if (key[middle] < wanted)
            first = middle + 1;
        else
            last = middle;
    }
    return first;
}

void rv_guided_invert(const rv_kernel *self, const double *t, double *x, size_t n,
                      const rv_place *place)
{
    const rv_guided *law = (const rv_guided *)self;
    const uint64_t *key = law->key;
    const uint32_t *guide = law->guide;
    const double cells = (double)law->cells;
    uint32_t cell[RV_BLOCK], item[RV_BLOCK];
    uint16_t unanswered[RV_BLOCK];
    size_t count = 0;
    (void)place;

    /* One pass for each dependent load, so that the cache misses of a block overlap. */
    for (size_t i = 0; i < n; i++) {
        cell[i] = (uint32_t)cell_of(t[i], cells);
        PREFETCH(guide + cell[i]);
    }
    for (size_t i = 0; i < n; i++) {
        item[i] = guide[cell[i]];
        PREFETCH(key + item[i]);
    }
    for (size_t i = 0; i < n; i++) {
        /* The last key is the largest there is, so no step passes the end. */
        uint64_t wanted = key_of(t[i]);
        size_t k = item[i];
        k += key[k] < wanted;
        k += key[k] < wanted;
        if (key[k] < wanted)
            k = bisect(key, k, guide[cell[i] + 1], wanted);
        item[i] = (uint32_t)k;
    }
    if (!law->value) {
        for (size_t i = 0; i < n; i++)
            x[i] = item[i];
        return;
    }
    for (size_t i = 0; i < n; i++)
        x[i] = law->value[item[i]];
    for (size_t i = 0; law->fallback && i < n; i++) {
        unanswered[count] = (uint16_t)i;
        count += x[i] != x[i];
    }
    rv_apply_to_some(law->fallback, t, x, unanswered, count);
}
