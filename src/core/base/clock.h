/* A clock for deciding when to look for Ctrl-C. No draw depends on it. */
#ifndef RV_CLOCK_H
#define RV_CLOCK_H

#include <time.h>

static inline double rv_seconds(void)
{
    struct timespec now = {0, 0};
#ifdef _WIN32
    timespec_get(&now, TIME_UTC);
#else
    clock_gettime(CLOCK_MONOTONIC, &now);
#endif
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

#endif
