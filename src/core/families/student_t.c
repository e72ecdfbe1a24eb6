/* The quantile of Student's t, whose square is an F variable with 1 and df degrees of freedom. */
#include "families/family.h"

#include "invert/tiles.h"
#include "math/variance_ratio.h"

/* From here on, and at infinity, the law is normal to the last bit. */
#define MOST_DF 1e30

RV_COLD vd v_quantile(vd t, vd df)
{
    const vd half = v_set(0.5);
    vd beyond = v_mul(v_abs(t), v_set(2)), within = v_sub(v_set(1), beyond);
    vd tail = v_select(v_less(within, beyond), within, v_neg(beyond));
    vd d = v_ratio_quantile(tail, half, v_mul(v_min(df, v_set(MOST_DF)), half));
    return v_select(v_equal(within, v_set(0)), within, v_flip(v_exp(v_mul(d, half)), v_neg(t)));
}

RV_VECTOR_ROUTINE(exact, v_quantile(ARGUMENT(0), ARGUMENT(1)))

/* Tiles hold asinh(|x|) against the weight 1 / df + NORMAL_WEIGHT. It is nearly linear in that,
 * however heavy the tail, and keeps its digits at the median. */
#define NORMAL_WEIGHT 0.125

RV_INLINE vd v_tile_height(vd v, vd weight)
{
    const vd one = v_set(1);
    vd x = v_abs(v_quantile(v, v_div(one, v_sub(weight, v_set(NORMAL_WEIGHT)))));
    return v_log1p(v_add(x, v_div(v_mul(x, x), v_add(v_sqrt(v_muladd(x, x, one)), one))));
}

RV_VECTOR_ROUTINE(tile_height, v_tile_height(ARGUMENT(0), ARGUMENT(1)))

/* Tails down to 2^-15, and df from about 1/16 up. */
RV_TILES(TILES, tile_height, 1e-11, 3, 14, 3, 7, NORMAL_WEIGHT)

RV_COLD void look_up(const double *const *in, double *out, size_t n)
{
    RV_ALIGNED double v[RV_BLOCK], weight[RV_BLOCK];
    const double *const place[RV_ARGUMENTS] = {v, weight};
    for (size_t i = 0; i < rv_padded(n); i += V_LANES) {
        v_store(v + i, v_abs(ARGUMENT(0)));
        v_store(weight + i, v_add(v_div(v_set(1), ARGUMENT(1)), v_set(NORMAL_WEIGHT)));
    }
    rv_tiles_look_up(&TILES, place, out, n);
}

static void quantile(const double *const *in, double *out, size_t n)
{
    look_up(in, out, n);
    for (size_t i = 0; i < n; i += V_LANES) {
        vd grown = v_expm1(v_load(out + i));
        vd twice_sinh = v_add(grown, v_div(grown, v_add(grown, v_set(1))));
        /* Adding 0 makes the median +0 from either side. */
        v_store(out + i, v_muladd(twice_sinh, v_flip(v_set(-0.5), ARGUMENT(0)), v_set(0)));
    }
    rv_answer_missing(exact, in, out, n);
}

RV_ROUTINES(student_t, {"student_t_quantile", 2, quantile}, {"student_t_exact_quantile", 2, exact})
