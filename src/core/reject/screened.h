/* What the steps in screening.h leave behind. */
#ifndef RV_SCREENED_H
#define RV_SCREENED_H

#include <stddef.h>

/* The candidates that a squeeze has not rejected. Those that it has not accepted either are open,
 * and each has three values: its index in `kept`, its uniform and its cell. */
typedef struct {
    double *kept, *open;
    size_t kept_count, open_count;
} rv_screened;

#endif
