/* numpy's MT19937 and SFC64 streams, which cannot jump, run on a copy of their state. */
#ifndef RV_RECURRENCE_H
#define RV_RECURRENCE_H

#include "base/floats.h"

enum { RV_MT_WORDS = 624 };

typedef struct {
    uint32_t key[RV_MT_WORDS];
    size_t used; /* numpy's `pos`, at most RV_MT_WORDS */
} rv_mt19937;

typedef struct {
    uint64_t a, b, c, counter;
} rv_sfc64;

#endif
