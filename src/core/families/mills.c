/* The Mills ratio sf(z) / pdf(z) of the normal law, for z >= 0. */
#include "families/family.h"

RV_VECTOR_ROUTINE(mills, v_mills(ARGUMENT(0)))

RV_ROUTINES(mills, {"mills_ratio", 1, mills})
