/* Interval arithmetic on arrays. An infinite bound may be a value, or stand for any large one. */
#ifndef RV_BOUNDS_H
#define RV_BOUNDS_H

#include <stddef.h>
#include <stdint.h>

/* RV_WIDEN gives its first operand. */
typedef enum { RV_WIDEN, RV_ADD, RV_SUBTRACT, RV_MULTIPLY, RV_DIVIDE } rv_bounds_operation;

/* With a step of 0, one number is repeated. Otherwise the step is 1. */
typedef struct {
    const double *data;
    size_t step;
} rv_bounds_end;

/* `ends` are the low and the high ends of one operand, and then of the other. The results are
 * rounded outwards by `ulps`, and `undefined` says where they may also be NaN. Returns whether any
 * may. */
int rv_bounds_combine(rv_bounds_operation operation, const rv_bounds_end *ends, size_t count,
                      double ulps, double *low, double *high, uint8_t *undefined);

#endif
