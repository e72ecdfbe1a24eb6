/* A quantile table with no search, in front of an exact but slow kernel.
 *
 * The bits of v = |t| pick a cell: each octave below 1/2 is cut into 2^bits of them, so cells
 * shrink with the tail and the error stays relative to it. A cell is one 64-byte row: a polynomial
 * in s, which runs from 0 at the cell's largest v towards 1. Rows for the two sides alternate.
 *
 * A cell that no polynomial fits has NaN for its first coefficient. Its second is the index of
 * RV_ROW_CHILDREN finer rows, or 0 to send the draw to the exact kernel, as the two rows after the
 * last octave do.
 */
#ifndef RV_ROWS_H
#define RV_ROWS_H

#include "kernel.h"

enum { RV_ROW = 8, RV_ROW_CHILDREN = 16, RV_MAX_ROWS = 1 << 14 };

typedef struct {
    rv_kernel kernel;
    const rv_kernel *exact;
    const double *table;
    int bits, octaves;
} rv_rows;

/* Known points of the quantile function on one side, by increasing v. A repeated v is a gap. */
typedef struct {
    const double *v, *x;
    size_t count;
} rv_knots;

typedef struct {
    size_t rows;
    double absolute, relative; /* the largest u-errors seen at the check points */
} rv_rows_report;

/* The order of operations here is the one in the vector look-up. c[0] comes last, so that a cell
 * few ulps wide is rounded once, and stays monotonic. */
RV_INLINE double rv_row_value(const double *c, double s)
{
    double s2 = s * s;
    double low = c[1] * s + (c[2] + c[3] * s) * s2;
    double high = (c[4] + c[5] * s) + (c[6] + c[7] * s) * s2;
    return c[0] + (low + high * (s2 * s2));
}

/* Fills `table`, which has room for RV_MAX_ROWS rows, and chooses bits and octaves.
 * Returns 0, or -1 if memory ran out. */
int rv_rows_fit(rv_rows *rows, double *table, const rv_knots knots[2], double tolerance,
                rv_rows_report *report);

#endif
