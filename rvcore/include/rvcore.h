/* Draws from an rvcore Distribution in compiled code, with no GIL and nothing to link.
 *
 * Get the struct from the capsule `distribution.capsule`, whose name is RVCORE_CAPSULE_NAME. It is
 * valid while the capsule lives, and any number of threads may use it at once. The bitgen_t is
 * numpy's: hold the BitGenerator's lock, or do not share it.
 *
 * Later versions only append members, so code built for version 1 works whenever `version` >= 1.
 */
#ifndef RVCORE_H
#define RVCORE_H

#include <stddef.h>
#include <stdint.h>

#include <numpy/random/bitgen.h>

#define RVCORE_API_VERSION 1
#define RVCORE_CAPSULE_NAME "rvcore.Distribution"

typedef struct rvcore_distribution {
    uint32_t version;
    /* The first argument of each function. */
    const void *state;
    /* One draw from one uniform, the same as `sample` gives. Integers come as doubles. */
    double (*draw)(const void *state, bitgen_t *bitgen);
    /* The same for n draws, and several times as fast. */
    void (*fill)(const void *state, bitgen_t *bitgen, double *out, size_t n);
    /* The draw that the uniform u gives: ppf(u), with u kept within [2^-54, 1 - 2^-53].
     * NaN outside [0, 1]. */
    double (*from_uniform)(const void *state, double u);
} rvcore_distribution;

#endif
