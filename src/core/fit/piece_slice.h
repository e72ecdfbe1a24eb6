/* The part of a law in pieces that lies between two bounds, as a law of its own. */
#ifndef RV_PIECE_SLICE_H
#define RV_PIECE_SLICE_H

#include "invert/piece.h"

typedef struct {
    size_t count;
    double mass;               /* that it had in the whole law */
    double absolute, relative; /* its u-errors, as in piece_error.h */
    double at_bounds; /* the relative error of the density there, which the least tails inherit */
} rv_slice_report;

/* `out` and the scratch `errors` have room for `count`. The pieces written total 1. */
rv_slice_report rv_pieces_slice(const rv_piece *piece, size_t count, double low, double high,
                                rv_piece *out, double *errors);

#endif
