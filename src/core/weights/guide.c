#include "weights/guide.h"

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

static double fill_keys(const double *weight, double scale, size_t count, uint64_t *key)
{
    rv_sum all = {0, 0, 0}, below = all, above = all;
    size_t middle = 0;
    for (size_t i = 0; i < count; i += 2)
        rv_sum_add(&all, weight[i] * scale + (i + 1 < count ? weight[i + 1] * scale : 0));

    /* Each half is summed from its own end. They meet at an item of positive weight, so rounding
     * cannot open a crack for one of weight zero. */
    for (; middle + 1 < count; middle++) {
        double t = rv_sum_add(&below, weight[middle] * scale) / all.value;
        if (t > 0.5)
            break;
        key[middle] = rv_bits(t);
    }
    for (size_t i = count; i-- > middle;) {
        key[i] = 2 * RV_HALF_KEY - rv_bits(rv_min(above.value / all.value, 0.5));
        rv_sum_add(&above, weight[i] * scale);
    }
    return all.value;
}

static void fill_guide(const rv_guided *law, uint32_t *guide)
{
    const int bits = law->fraction_bits;
    const uint32_t fraction = ((uint32_t)1 << bits) - 1, crowded = fraction + 1;
    const double positions = law->positions;
    uint64_t later_cell = UINT64_MAX;
    memset(guide, 0xff, (law->cells + 2) * sizeof *guide);
    for (size_t i = law->count - 1; i-- > 0;) {
        uint64_t key = law->key[i];
        double u = key <= RV_HALF_KEY ? rv_double(key) : 1 - rv_double(2 * RV_HALF_KEY - key);
        uint64_t position = rv_position_of(u, positions), cell = position >> bits;
        guide[cell] = (uint32_t)(i << (bits + 1) | (uint64_t)(cell == later_cell) << bits |
                                 (position & fraction));
        later_cell = cell;
    }
    /* A cell in which no item ends belongs whole to the next one that does. */
    uint32_t next = (uint32_t)(law->count - 1) << (bits + 1) | fraction;
    for (size_t cell = law->cells + 2; cell-- > 0;) {
        uint32_t entry = guide[cell], whole = (entry | fraction) & ~crowded;
        guide[cell] = entry < next ? entry : next;
        next = whole < next ? whole : next;
    }
}

double rv_guided_build(rv_guided *law, const double *weight, double scale, uint64_t *key,
                       uint32_t *guide)
{
    double total = fill_keys(weight, scale, law->count, key);
    for (law->fraction_bits = 16; law->count >> (31 - law->fraction_bits);)
        law->fraction_bits--;
    law->positions = (double)((uint64_t)law->cells << law->fraction_bits);
    law->key = key, law->guide = guide;
    fill_guide(law, guide);
    return total;
}
