/* A function of a few arguments that is too long to be one operation of a program, such as the
 * inverse of the incomplete gamma function. Those of the families are in families/. */
#ifndef RV_ROUTINE_H
#define RV_ROUTINE_H

#include "base/kernel.h"

enum {
    RV_ARGUMENTS = 4,
    RV_LEVELS = 3 /* scalar; AVX2 or NEON; AVX-512 */
};

/* out[i] = f(in[0][i], in[1][i], ...) for i < n <= RV_BLOCK, whatever the other entries are.
 * All have room for rv_padded(n) values, and those past n may hold anything. `out` is distinct. */
typedef void rv_run(const double *const *in, double *out, size_t n);

/* An entry of a family's list, which ends with a NULL name. */
typedef struct {
    const char *name;
    int arguments;
    rv_run *run;
} rv_listed_routine;

/* One routine, as it was compiled for each level. */
typedef struct {
    int arguments;
    rv_run *run[RV_LEVELS];
} rv_routine;

#endif
