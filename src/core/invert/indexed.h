/* Kernels that ask another for the index of a record, and then work on the records in lanes. */
#ifndef RV_INDEXED_H
#define RV_INDEXED_H

#include "invert/piece.h"

/* The tail of a law in pieces at x, with the bits that `exact` gives. That answers for the pieces
 * which are not polynomials. */
typedef struct {
    rv_kernel kernel;
    const rv_kernel *search, *exact;
    const rv_piece *piece;
    size_t count;
    int upper;
} rv_polynomial_reader;

/* How a density runs between two points, and what its two parameters are. */
typedef enum {
    RV_FLAT,       /* none */
    RV_LINEAR,     /* the density at each end */
    RV_LOG_LINEAR, /* the rise of the log density */
    RV_LOG_LOG     /* the rise of log(x density), and that of log x */
} rv_segment_form;

/* All that a draw needs of its segment, in one cache line. */
typedef struct {
    double low, high, below, above, mass, parameter[2], unused;
} rv_segment;

/* The quantile of a density in segments. */
typedef struct {
    rv_kernel kernel;
    const rv_kernel *locate; /* from a signed tail to its segment */
    const rv_segment *segment;
    size_t count;
    rv_segment_form form;
} rv_segments;

#endif
