/* The running digest, and inputs that are the same on every platform. */
#ifndef RV_DIGEST_H
#define RV_DIGEST_H

#include "backends/dispatch.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#define COUNT(array) (sizeof(array) / sizeof *(array))

static const rv_backend *backend;
static uint64_t digest, seed;
static RV_ALIGNED double t[RV_BLOCK], x[RV_BLOCK];

static uint64_t mix(uint64_t word)
{
    word = (word ^ word >> 32) * RV_DXSM_MULTIPLIER;
    word = (word ^ word >> 29) * RV_DXSM_MULTIPLIER;
    return word ^ word >> 32;
}

static void absorb_word(uint64_t word) { digest = mix(digest + 1) ^ word; }

/* Processors differ in the sign and payload of a NaN. */
static void absorb(const double *values, size_t n)
{
    for (size_t i = 0; i < n; i++)
        absorb_word(values[i] != values[i] ? UINT64_MAX : rv_bits(values[i]));
}

static void report(const char *part)
{
    printf("%s %s %016" PRIx64 "\n", backend->name, part, mix(digest));
    digest = seed = 0;
}

static uint64_t random_word(void) { return mix(++seed); }
static double uniform(void) { return (double)(random_word() >> 11) * 0x1p-53; }

/* One tail in eight is far out. */
static void fill_tails(double *to)
{
    for (size_t i = 0; i < RV_BLOCK; i++) {
        to[i] = rv_tail_of_uniform(uniform());
        if (random_word() % 8 == 0)
            to[i] = ldexp(to[i], -(int)(random_word() % 60));
    }
}

/* Special values are mixed with usual ones, since some kernels branch on a whole vector. */
static double any_value(void)
{
    const double special[] = {0,   0x1p-1074, 0x1p-1022, 0x1p-54, 0.25,  0.5,      1,  40,
                              700, 709.9,     745.1,     0x1p52,  1e308, INFINITY, NAN};
    double sign = random_word() % 2 ? -1 : 1, u = uniform();
    switch (random_word() % 4) {
    case 0:
        /* Not a product, which may give a NaN either sign. */
        return copysign(special[random_word() % COUNT(special)], sign);
    case 1:
        return sign * rv_double(random_word() % rv_bits(INFINITY));
    default:
        return sign * ldexp(u, (int)(random_word() % 16) - 5);
    }
}

/* Whole blocks, and lengths that end inside a vector. */
static size_t any_length(void) { return random_word() % 2 ? RV_BLOCK : 1 + random_word() % 255; }

#endif
