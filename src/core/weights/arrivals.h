/* Drawing without replacement: items come in order of arrival, each after an exponential time with
 * its weight as rate. */
#ifndef RV_ARRIVALS_H
#define RV_ARRIVALS_H

#include "base/kernel.h"

typedef struct {
    double time; /* or anything that rises with it; never NaN */
    int64_t item;
} rv_arrival;

/* How many items have weight, or 0 if one is not valid. */
size_t rv_count_weighted(const double *weight, size_t count, int log);

/* Of n <= RV_BLOCK items from `first` on, with a signed tail each, writes those that arrive before
 * `horizon`, and returns how many. Most need no call of the kernel `log_1p` for that. */
size_t rv_early_arrivals(const double *weight, size_t first, const double *t, size_t n,
                         double horizon, const rv_kernel *log_1p, rv_arrival *arrival);

/* The bytes of scratch that either function below needs for `count` items. */
size_t rv_arrivals_scratch(size_t count);

/* Writes the first `wanted` <= count items to arrive. It reorders `arrival`. */
void rv_earliest(rv_arrival *arrival, size_t count, int64_t *item, size_t wanted, void *scratch);

/* The same from log weights and Gumbel noise, which serves for weights of any size. `arrival` has
 * room for `count`. Returns 0 if fewer than `wanted` have weight. */
int rv_earliest_by_logs(const double *log_weight, const double *noise, size_t count, int64_t *item,
                        size_t wanted, rv_arrival *arrival, void *scratch);

#endif
