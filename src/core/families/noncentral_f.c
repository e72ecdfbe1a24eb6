/* The noncentral F law, as a Poisson mixture of beta laws. */
#include "families/family.h"

#include "math/incomplete_beta.h"

enum { IS_F = 1 };

#include "families/noncentral.h"

RV_COLD central central_at(const noncentral *law, const place *at, vd shape, vm upper)
{
    const beta_shapes shapes = v_beta_shapes(shape, law->b);
    const beta_point point = v_beta_point(at->q, at->y);
    const beta_reading beta = v_beta_reading(
        &shapes, &point, v_beta_shortfall(shape, law->b, at->q, at->y), upper, BETA_EXACT);
    central found = {beta.log_tail, v_sub(beta.log_height, v_log(shape))};
    return found;
}

RV_VECTOR_ROUTINE(quantile, noncentral_quantile(ARGUMENT(0), ARGUMENT(1), ARGUMENT(2), ARGUMENT(3)))
RV_VECTOR_ROUTINE(log_tail, noncentral_log_tail(ARGUMENT(0), ARGUMENT(1), ARGUMENT(2), ARGUMENT(3)))
RV_VECTOR_ROUTINE(log_density,
                  noncentral_log_density(ARGUMENT(0), ARGUMENT(1), ARGUMENT(2), ARGUMENT(3)))

RV_ROUTINES(noncentral_f, {"noncentral_f_quantile", 4, quantile},
            {"noncentral_f_log_tail", 4, log_tail}, {"noncentral_f_log_density", 4, log_density})
