/* The gamma law with unit scale. */
#include "families/family.h"

#include "invert/tiles.h"
#include "math/gamma_quantile.h"

RV_INLINE vd v_log_density(vd x, vd a)
{
    const gamma_shape shape = v_gamma_shape(a);
    const vd scaled = v_add(v_gamma_exponent(&shape, x), shape.constant);
    const vd inside = v_add(scaled, v_sub(shape.log_a, v_log(x))), power = v_sub(a, v_set(1));
    const vd at_zero = v_select(v_equal(power, v_set(0)), power, v_flip(v_set(-INFINITY), power));
    return v_select(v_equal(x, v_set(0)), at_zero, inside);
}

RV_VECTOR_ROUTINE(log_density, v_log_density(ARGUMENT(0), ARGUMENT(1)))
RV_VECTOR_ROUTINE(log_tail, v_log_gamma_tail(ARGUMENT(1), ARGUMENT(0), v_sign_set(ARGUMENT(2))))
RV_VECTOR_ROUTINE(exact, v_gamma_quantile(ARGUMENT(0), ARGUMENT(1)))
RV_VECTOR_ROUTINE(log_quantile, v_gamma_log_quantile(ARGUMENT(0), ARGUMENT(1)))

/* Tiles hold log(x / a) against the spread 1 / sqrt(a), in which it is nearly linear for a large
 * shape and quadratic for a small one, and against the signed root of half the tail. Each change
 * halves the count of tiles, so that the likely ones stay in the second-level cache. */
RV_INLINE vd v_log_ratio(vd root, vd spread)
{
    const vd a = v_div(v_set(1), v_mul(spread, spread)), t = v_mul(v_add(root, root), v_abs(root));
    return v_log(v_div(v_gamma_quantile(t, a), a));
}

RV_VECTOR_ROUTINE(log_ratio, v_log_ratio(ARGUMENT(0), ARGUMENT(1)))

/* Tails down to 2^-15, good to 1e-11, which is twice the error of the root. Shapes from 2^-6, below
 * which those quantiles underflow, to 2^20, above which their rounding nears the tolerance. */
RV_TILES(TILES, log_ratio, 5e-12, 3, 7, 3, 13, 0x1p-10)

RV_COLD void look_up(const double *const *in, double *out, size_t n)
{
    RV_ALIGNED double spread[RV_BLOCK];
    const double *const place[RV_ARGUMENTS] = {out, spread};
    for (size_t i = 0; i < rv_padded(n); i += V_LANES) {
        v_store(out + i, v_flip(v_sqrt(v_mul(v_abs(ARGUMENT(0)), v_set(0.5))), ARGUMENT(0)));
        v_store(spread + i, v_div(v_set(1), v_sqrt(ARGUMENT(1))));
    }
    rv_tiles_look_up(&TILES, place, out, n);
}

static void quantile(const double *const *in, double *out, size_t n)
{
    look_up(in, out, n);
    for (size_t i = 0; i < n; i += V_LANES)
        v_store(out + i, v_mul(ARGUMENT(1), v_exp(v_load(out + i))));
    rv_answer_missing(exact, in, out, n);
}

RV_ROUTINES(gamma, {"gamma_quantile", 2, quantile}, {"gamma_exact_quantile", 2, exact},
            {"gamma_log_quantile", 2, log_quantile}, {"gamma_log_tail", 3, log_tail},
            {"gamma_log_density", 2, log_density})
