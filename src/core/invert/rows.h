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

#include "base/kernel.h"

enum {
    RV_ROW = 8,            /* coefficients: one cache line */
    RV_ROW_CHILDREN = 16,  /* a power of two, so that s is rescaled exactly */
    RV_MAX_ROWS = 1 << 14, /* 1 MiB, about a second-level cache */
    /* Within these, the offset of a row fits the 32 bits that the look-up compares. */
    RV_ROWS_MOST_BITS = 15,
    RV_ROWS_MOST_OCTAVES = 63
};

typedef struct {
    rv_kernel kernel;
    const rv_kernel *exact;
    const double *table;
    int bits, octaves;
} rv_rows;

/* The order of operations here is the one in the vector look-up. c[0] comes last, so that a cell
 * few ulps wide is rounded once, and stays monotonic. */
RV_INLINE double rv_row_value(const double *c, double s)
{
    double s2 = s * s;
    double low = c[1] * s + (c[2] + c[3] * s) * s2;
    double high = (c[4] + c[5] * s) + (c[6] + c[7] * s) * s2;
    return c[0] + (low + high * (s2 * s2));
}

#endif
