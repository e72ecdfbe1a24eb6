/* Fits pieces to values of a density, a cdf or a pmf at Chebyshev-Lobatto nodes. */
#ifndef RV_PIECE_FIT_H
#define RV_PIECE_FIT_H

#include "invert/piece.h"

typedef enum {
    RV_DENSITY,    /* values are the density times the length of the piece */
    RV_CUMULATIVE, /* values are the cdf, up to a constant */
    RV_LATTICE     /* as RV_DENSITY, for a pmf on the integers in (low, high] */
} rv_fit_mode;

/* A piece with fewer floats (or integers) than this cannot hold distinct nodes. */
enum { RV_NARROW = 32 };

/* Call once before the others. */
void rv_piece_fit_prepare(void);

void rv_piece_nodes(const rv_piece *piece, rv_fit_mode mode, double *x);

/* Given low and high, fills in all but below and above. */
void rv_piece_fit(rv_piece *piece, rv_fit_mode mode, const double *x, const double *value);

/* Raises the piece's error to cover the witnesses inside it: values at increasing x that the fit
 * did not use. Each is the density times its `span`, whose step is 0 if they share one. */
void rv_piece_witness(rv_piece *piece, rv_fit_mode mode, const double *x, const double *value,
                      const double *span, size_t span_step, size_t count);

#endif
