/* The log of the probability of an interval, however short or far out it is. */
#ifndef RV_BETWEEN_H
#define RV_BETWEEN_H

#include "compose/subset.h"

/* The interval is (start, stop], and both are kernels of this one's argument. */
typedef struct {
    rv_kernel kernel;
    const rv_kernel *start, *stop;
    /* Of a law that has a density or lies on the integers. `height` is its log density or pmf. */
    const rv_kernel *logcdf, *logsf, *height;
    const rv_kernel *exp, *log, *log_complement; /* the last is log(1 - exp(x)) */
    int integer;
} rv_between;

rv_apply rv_between_apply;

#endif
