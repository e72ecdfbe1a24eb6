/* The kernel of rv_stacked_pick, from the steps of guided_lookup.h. */
#include "weights/stacked.h"

static void stacked_lookup(const rv_kernel *self, const double *t, double *x, size_t n,
                           const rv_place *place)
{
    const rv_stacked_pick *pick = (const rv_stacked_pick *)self;
    const rv_guided law = pick->guides->first;
    const int bits = law.fraction_bits;
    const vd last_row = v_set((double)(pick->guides->rows - 1));
    RV_ALIGNED double row[RV_BLOCK];
    RV_ALIGNED uint64_t position[RV_BLOCK], cell[RV_BLOCK], item[RV_BLOCK];
    const double *number = rv_input_block(&pick->row, place, n, row);
    uint16_t unanswered[RV_BLOCK];

    for (size_t i = 0; i < n; i += V_LANES) {
        /* The clamp keeps it inside the guides, whatever the row numbers hold. */
        vd own = v_floor(v_min(v_max(v_load(number + i), v_set(0)), last_row));
        vu at = u_position(&law, v_load(t + i));
        vu first_cell = u_nearest(v_mul(own, v_set((double)(law.cells + 2))));
        v_store(row + i, own);
        u_store(position + i, at);
        u_store(cell + i, u_add(first_cell, u_right(at, bits)));
    }
    /* A loop of its own, so that the cache misses of a block overlap. */
    RV_UNROLL(4)
    for (size_t i = 0; i < (n + V_LANES - 1) / V_LANES * V_LANES; i++)
        item[i] = law.guide[cell[i]];
    const size_t count = settle_entries(position, item, n, bits, unanswered);
    for (size_t k = 0; k < count; k++)
        RV_PREFETCH(law.key + (size_t)(int64_t)row[unanswered[k]] * law.count +
                    item[unanswered[k]]);
    for (size_t k = 0; k < count; k++) {
        const size_t i = unanswered[k];
        const uint64_t *key = law.key + (size_t)(int64_t)row[i] * law.count;
        item[i] = search_keys(key, item[i], law.guide[cell[i] + 1] >> (bits + 1), t[i]);
    }

    for (size_t i = 0; pick->value && i < n; i++)
        x[i] = pick->value[item[i]];
    for (size_t i = 0; !pick->value && i < n; i += V_LANES) {
        vd index = v_of_integer(u_load(item + i));
        v_store(x + i, v_muladd(v_load(row + i), v_set((double)pick->stride), index));
    }
}
