/* The kernels that read a table the other way: from x to a tail probability or a density. */
#ifndef RV_TABLE_READ_H
#define RV_TABLE_READ_H

#include "invert/piece.h"
#include "invert/search.h"

typedef struct {
    rv_kernel kernel;
    const rv_piece *piece;
    const rv_search *lows; /* over the lower end of each piece */
    int upper;             /* a tail is P(X > x), and not P(X <= x) */
} rv_piece_reader;

rv_apply rv_pieces_tail, rv_pieces_density;

/* Takes an item of weights/guide.h in place of x. It may be any number. */
typedef struct {
    rv_kernel kernel;
    const uint64_t *key;
    size_t count;
    int upper;
} rv_key_reader;

rv_apply rv_keys_tail;

/* A law on the integers, of which those strictly inside a piece are not listed. Their tails are
 * moved, by at most a share `leeway`, until the quantile is that integer and not the next. */
typedef struct {
    rv_kernel kernel;
    const rv_kernel *listed, *quantile; /* the tail at a listed integer, and the law's inverse */
    const rv_piece_reader *blocks;
    double leeway;
} rv_block_reader;

rv_apply rv_blocks_tail;

#endif
