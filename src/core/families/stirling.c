/* The functions of math/stirling.h, for the programs of log densities. */
#include "families/family.h"

RV_VECTOR_ROUTINE(log_less_tangent, v_log_less_tangent(ARGUMENT(0), ARGUMENT(1)))
RV_VECTOR_ROUTINE(stirling, v_stirling(ARGUMENT(0)))

RV_ROUTINES(stirling, {"log_less_tangent", 2, log_less_tangent}, {"stirling", 1, stirling})
