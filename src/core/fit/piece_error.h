/* How the errors of single pieces add up to the u-error of a law. */
#ifndef RV_PIECE_ERROR_H
#define RV_PIECE_ERROR_H

#include "invert/piece.h"

typedef struct {
    /* Errors are relative to the tail probability down to this, and absolute below it. */
    double floor;
    /* Set when below and above are sums of fitted masses, so that each inherits every error. */
    int summed;
} rv_error_model;

/* Sets below and above by summing each tail from its own end. Returns the total mass. */
double rv_pieces_accumulate(rv_piece *piece, size_t count);

/* The error each piece may have if it is to take only `share` of any tail that it affects, and
 * `ulps` of rounding in x. */
void rv_pieces_allowance(const rv_piece *piece, size_t count, rv_error_model model, double share,
                         double ulps, double *allowed);

/* The largest u-errors, given `error` for each piece. Returns the piece with the worst relative
 * one. */
size_t rv_pieces_u_error(const rv_piece *piece, size_t count, rv_error_model model,
                         const double *error, double *absolute, double *relative);

#endif
