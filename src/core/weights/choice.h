/* Draws from weights that are used once, and so do not repay a guide table. */
#ifndef RV_CHOICE_H
#define RV_CHOICE_H

#include "weights/guide.h"

enum { RV_CHUNK = 8 };

/* Inverts a row of weights at n signed tails, which may share their memory with `item`. Returns 0
 * if the weights are not valid. `scratch` has room for count / RV_CHUNK + 2 values. */
int rv_choose_from_row(const double *weight, size_t count, const void *tails, int64_t *item,
                       size_t n, double *scratch);

#endif
