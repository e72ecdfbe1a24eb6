/* The look-up in the table that cubics.h describes. */
#include "invert/cubics.h"

RV_COLD void answer_beyond_cubics(const rv_cubics *cubics, const double *t, double *x, size_t n,
                                  const rv_place *place)
{
    uint16_t unanswered[RV_BLOCK];
    size_t count = 0;
    for (size_t i = 0; i < n; i++) {
        unanswered[count] = (uint16_t)i;
        count += x[i] != x[i];
    }
    rv_apply_to_some(cubics->exact, t, x, unanswered, count, place);
}

static void cubics_lookup(const rv_kernel *self, const double *restrict t, double *restrict x,
                          size_t n, const rv_place *place)
{
    const rv_cubics *cubics = (const rv_cubics *)self;
    const double *table = cubics->table;
    const vu cell_bits = u_set((((uint64_t)1 << (11 + RV_CUBIC_BITS)) - 1) * RV_CUBIC);
    const vd cells = v_set(1 << RV_CUBIC_BITS);
    RV_ALIGNED uint64_t offset[RV_BLOCK];
    RV_ALIGNED double argument[RV_BLOCK];
    vd total = v_set(0); /* the cheapest way to notice a NaN */

    for (size_t i = 0; i < n; i += V_LANES) {
        const vu depth = u_sub(v_bits(v_set(0.5)), v_bits(v_load(t + i)));
        const vu cell = u_and(u_right(depth, 50 - RV_CUBIC_BITS), cell_bits);
        const vu fraction = u_and(depth, u_set(MANTISSA_BITS >> RV_CUBIC_BITS));
        /* The clamp keeps every offset inside the table, whatever t holds. */
        u_store(offset + i, u_min(cell, u_set(RV_CUBIC_CELLS * RV_CUBIC)));
        v_store(argument + i, v_sub(v_from_bits(u_or(fraction, v_bits(cells))), cells));
    }
    RV_UNROLL(2)
    for (size_t i = 0; i < n; i += V_LANES) {
        vd c[8], s = v_load(argument + i); /* The compiler drops the loads of the last four. */
        v_load_rows(table, offset + i, c);
        const vd distance = v_muladd(v_muladd(v_muladd(c[3], s, c[2]), s, c[1]), s, c[0]);
        v_store(x + i, v_flip(distance, v_neg(v_load(t + i))));
        total = v_add(total, distance);
    }
    if (v_any(v_is_nan(total)))
        answer_beyond_cubics(cubics, t, x, n, place);
}
