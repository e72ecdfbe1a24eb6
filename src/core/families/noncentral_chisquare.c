/* The noncentral chi-square law, as a Poisson mixture of gamma laws. */
#include "families/family.h"

#include "math/incomplete_gamma.h"

enum { IS_F = 0 };

#include "families/noncentral.h"

RV_COLD central central_at(const noncentral *law, const place *at, vd shape, vm upper)
{
    const gamma_shape gamma = v_gamma_shape(shape);
    const vd exponent = v_gamma_exponent(&gamma, at->p),
             side = v_select(upper, v_set(-1), v_set(1));
    central found = {v_log_gamma_tail_at(&gamma, at->p, exponent, side),
                     v_add(gamma.constant, exponent)};
    (void)law;
    return found;
}

RV_VECTOR_ROUTINE(quantile, noncentral_quantile(ARGUMENT(0), ARGUMENT(1), v_set(0), ARGUMENT(2)))
RV_VECTOR_ROUTINE(log_tail, noncentral_log_tail(ARGUMENT(0), ARGUMENT(1), v_set(0), ARGUMENT(2)))
RV_VECTOR_ROUTINE(log_density,
                  noncentral_log_density(ARGUMENT(0), ARGUMENT(1), v_set(0), ARGUMENT(2)))

RV_ROUTINES(noncentral_chisquare, {"noncentral_chisquare_quantile", 3, quantile},
            {"noncentral_chisquare_log_tail", 3, log_tail},
            {"noncentral_chisquare_log_density", 3, log_density})
