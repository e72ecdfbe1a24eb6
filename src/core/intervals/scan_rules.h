/* Whether the bounds on a stretch of a fitted density leave room for hidden mass. */
#ifndef RV_SCAN_RULES_H
#define RV_SCAN_RULES_H

#include "intervals/scan_cells.h"

typedef enum rv_verdict { RV_SCAN_CLEAR, RV_SCAN_SUSPECT, RV_SCAN_FAILED } rv_verdict;

typedef struct {
    rv_stretch *row;
    ptrdiff_t count;
    /* For each stretch: the log density at `low`, its upper bound, and the bounds on the slope. */
    const double *logs, *ceiling, *least, *most;
    /* The density at each `low`, or NULL if those slopes are of its log. */
    const double *values;
    /* The log of each entry's mass. */
    const double *log_total;
    /* The logs of the shares of that mass that are faint, negligible, and tolerated by a jump. */
    double faint, negligible, beside_jump;
    /* How often the first stretches have been cut into parts. */
    int depth;
} rv_scan;

/* Writes the verdict on each stretch, and sets each limit that was still open. The scratch has room
 * for 2 * count doubles. */
void rv_scan_judge(const rv_scan *scan, uint8_t *verdict, double *scratch);

#endif
