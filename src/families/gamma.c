/* The gamma law with unit scale. */
#include "families/family.h"

#include "math/incomplete_gamma.h"

RV_VECTOR_ROUTINE(log_tail, v_log_gamma_tail(ARGUMENT(1), ARGUMENT(0), v_sign_set(ARGUMENT(2))))

RV_ROUTINES(gamma, {"gamma_log_tail", 3, log_tail})
