/* The first include of each .c file here, which is compiled once for each RV_LEVEL. It brings the
 * vector operations and functions of that level. The file's last line lists its routines:
 *
 *     RV_ROUTINES(gamma, {"gamma_quantile", 2, quantile}, {"gamma_logsf", 2, logsf})
 *
 * where the first word is the file's own name.
 */
#include "invert/routine.h"

#include <float.h>
#include <stdlib.h>

#ifndef RV_LEVEL
#define RV_LEVEL 0
#endif
#include "simd/level.h"

#include "math/elementary.h"
#include "math/logarithm.h"
#include "math/normal_between.h"
#include "math/stirling.h"

#define RV_LIST_AT(family, level) rv_##family##_routines_##level
#define RV_LIST(family, level) RV_LIST_AT(family, level)
#define RV_ROUTINES(family, ...)                                                                   \
    RV_END_LEVEL const rv_listed_routine RV_LIST(family, RV_LEVEL)[] = {__VA_ARGS__,               \
                                                                        {NULL, 0, NULL}};

/* Defines the routine `name` as a vector expression in the arguments ARGUMENT(0), ARGUMENT(1)... */
#define RV_VECTOR_ROUTINE(name, result)                                                            \
    static void name(const double *const *in, double *out, size_t n)                               \
    {                                                                                              \
        for (size_t i = 0; i < n; i += V_LANES)                                                    \
            v_store(out + i, result);                                                              \
    }
#define ARGUMENT(k) v_load(in[k] + i)
