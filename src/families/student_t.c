/* The quantile of Student's t, whose square is an F variable with 1 and df degrees of freedom. */
#include "families/family.h"

#include "math/variance_ratio.h"

/* From here on, and at infinity, the law is normal to the last bit. */
#define MOST_DF 1e30

RV_INLINE vd v_quantile(vd t, vd df)
{
    const vd half = v_set(0.5);
    vd beyond = v_mul(v_abs(t), v_set(2)), within = v_sub(v_set(1), beyond);
    vd tail = v_select(v_less(within, beyond), within, v_neg(beyond));
    vd d = v_ratio_quantile(tail, half, v_mul(v_min(df, v_set(MOST_DF)), half));
    return v_select(v_equal(within, v_set(0)), within, v_flip(v_exp(v_mul(d, half)), v_neg(t)));
}

RV_VECTOR_ROUTINE(quantile, v_quantile(ARGUMENT(0), ARGUMENT(1)))

RV_ROUTINES(student_t, {"student_t_quantile", 2, quantile})
