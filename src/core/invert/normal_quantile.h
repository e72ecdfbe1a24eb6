/* The quantile of the standard normal law, from coefficients few enough to stay in registers.
 * The tail of a result is within 4e-14 of the one asked for, relatively, down to 1e-10. */
#include "math/coefficients/normal_cells.h"

/* Adding 0.3 to the mantissa moves the ends of the cells to 1.5 and 2. */
#define NORMAL_SHIFT (MANTISSA_BITS * 3 / 10)
/* The least tails that the two sets of cells cover, to the last bit: below them the row wraps
 * around. */
#define NORMAL_INNER_END rv_double(rv_bits(0.75 / 256) - NORMAL_SHIFT)
#define NORMAL_OUTER_END rv_double(rv_bits(0.75 / 65536) - NORMAL_SHIFT)

/* How far from the mean the tail is v. */
RV_INLINE vd v_distance_in_cells(const double *cells, vd v)
{
    const vu row = u_right(u_add(v_bits(v), u_set(NORMAL_SHIFT)), 51);
    vd pair[2];
    v_pick_pair(cells, NORMAL_TERMS + 2, row, pair);
    const vd s = v_sub(v, pair[0]), first = pair[1];
    v_pick_pair(cells + NORMAL_TERMS, NORMAL_TERMS + 2, row, pair);
    vd sum = pair[0];
    RV_UNROLL(16)
    for (int k = NORMAL_TERMS - 2; k > 0; k -= 2) {
        v_pick_pair(cells + k, NORMAL_TERMS + 2, row, pair);
        sum = v_fma(v_fma(sum, s, pair[1]), s, pair[0]);
    }
    return v_fma(sum, s, first);
}

/* Corrects those of a vector of quantiles that lie past the inner cells. */
RV_COLD void normal_far_out(const double *t, double *x)
{
    vd tail = v_load(t), v = v_abs(tail);
    vd far = v_flip(v_distance_in_cells(NORMAL_OUTER, v), v_neg(tail));
    vm beyond = v_less(v, v_set(NORMAL_OUTER_END));
    if (v_any(beyond)) {
        vd exact = v_normal_between(tail, v_set(0), v_set(1), v_set(-INFINITY), v_set(INFINITY));
        far = v_select(beyond, exact, far);
    }
    v_store(x, v_select(v_less(v, v_set(NORMAL_INNER_END)), far, v_load(x)));
}

static void normal_quantile(const rv_kernel *self, const double *restrict t, double *restrict x,
                            size_t n, const rv_place *place)
{
    uint8_t far[RV_BLOCK / V_LANES + 1];
    size_t count = 0;
    (void)self, (void)place;
    for (size_t i = 0; i < n; i += V_LANES) {
        vd tail = v_load(t + i), v = v_abs(tail);
        v_store(x + i, v_flip(v_distance_in_cells(NORMAL_INNER, v), v_neg(tail)));
        far[count] = (uint8_t)i;
        count += (size_t)v_any(v_less(v, v_set(NORMAL_INNER_END)));
    }
    for (size_t k = 0; k < count; k++)
        normal_far_out(t + far[k], x + far[k]);
}
