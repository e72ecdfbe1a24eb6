/* Look-ups in a stack of tables of one length, where each draw has the number of its own row. */
#ifndef RV_STACKED_H
#define RV_STACKED_H

#include "invert/program.h"
#include "weights/guide.h"

/* Each row has the keys and the guide that guide.h describes. */
typedef struct {
    rv_guided first; /* the other rows follow its keys and its guide in memory */
    size_t rows;
} rv_guides;

/* Gives the item's value, or else its index plus `stride` for each row before its own. */
typedef struct {
    rv_kernel kernel;
    rv_input row;
    const rv_guides *guides;
    const double *value;
    size_t stride;
} rv_stacked_pick;

/* Gives the index, in the whole stack, of the row's segment that holds x or is nearest to it. That
 * is never one of no length, if the row has any other. */
typedef struct {
    rv_kernel kernel;
    rv_input row;
    const double *point;
    size_t rows, count; /* count >= 2 */
} rv_stacked_search;

/* Given guides->rows and the count and cells of guides->first, does rv_guided_build for each row
 * and stores its scale and total. Returns 0 unless all weights are valid, with mass in each row. */
int rv_guides_build(rv_guides *guides, const double *weight, uint64_t *key, uint32_t *guide,
                    double *scale, double *total);

rv_apply rv_stacked_segment;

#endif
