/* The stretches over which many fitted densities are bounded. */
#ifndef RV_SCAN_CELLS_H
#define RV_SCAN_CELLS_H

#include "base/floats.h"

/* A fitted cell: those of an entry are adjacent, in order, and touch. What lies between them and
 * the ends of the support was taken to have no mass that draws can reach. */
typedef struct {
    double entry, low, high;
    /* The log of the function at its ends, and the highest that was seen in it. */
    double left, right, top;
} rv_scan_cell;

/* A stretch runs from its `low` to that of the next. A run of them ends in one of no length. */
typedef struct {
    double low, high, entry, anchor;
    /* The highest log density that the fit saw around the stretch. */
    double top;
    /* The most that the fit allows for the log of density times distance from the anchor. */
    double cap;
    /* How much the bound on the slope may change the log density: NaN until the ends have been
     * seen, negative outside the fit. */
    double limit;
} rv_stretch;

/* The caller frees `row`, which is NULL if memory ran out. */
typedef struct {
    rv_stretch *row;
    ptrdiff_t count;
} rv_stretches;

/* From each entry's support and mass, and the share of that mass which is faint. `in_logs` says
 * that the bounds will be on the log of the density. */
rv_stretches rv_first_stretches(const rv_scan_cell *cell, ptrdiff_t count, const double *start,
                                const double *stop, const double *log_total, double log_faint,
                                int in_logs);

/* A run of parts for each stretch. */
rv_stretches rv_stretch_parts(const rv_stretch *row, ptrdiff_t count);

/* Leaves out a NaN. */
RV_INLINE double rv_larger(double a, double b) { return a > b || b != b ? a : b; }

#endif
