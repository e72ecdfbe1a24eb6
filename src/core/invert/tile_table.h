/* The table of a user's family: tiles over the normal score of the tail and over one parameter.
 *
 * Both axes are cut into equal slots, and a tile covers a rectangle of them. Its polynomial is laid
 * out as in tile.h, in variables that run from -1 to 1. A tile of NaN marks where none fits.
 *
 * A density with kinks or jumps is cut at those breaks into stretches. Each has tiles of its own,
 * over the score of the tail within it, and curves give the mass at each break.
 */
#ifndef RV_TILE_TABLE_H
#define RV_TILE_TABLE_H

#include "invert/tile.h"

/* A frame places a tile, and says how its value y gives x: from an origin, x lies y away if the
 * scale is 0, and otherwise scale * exp(y). The origin is 0, or an end of the support if that is
 * finite: the lower one for a negative RV_FRAME_END, and the upper one for a positive. */
enum {
    RV_FRAME_SCORE,
    RV_FRAME_PER_SCORE,
    RV_FRAME_PARAMETER,
    RV_FRAME_PER_PARAMETER,
    RV_FRAME_SCALE,
    RV_FRAME_END
};

/* The corner of a tile: this power of the parameter and higher, times the upper half of the powers
 * of the score. Such terms add little, and narrow registers save time by leaving them out. */
enum { RV_TILE_CORNER = 4 };

typedef struct {
    double start, end;
    uint64_t slots;
} rv_tile_axis;

/* Functions of the parameter, in pieces. A piece has 1 + count rows of RV_ROW values. The first
 * begins with its middle and the inverse of its radius, and each other is a polynomial, or NaN. */
typedef struct {
    rv_tile_axis axis;
    const uint16_t *piece; /* for each slot */
    const double *rows;
    uint64_t count;
} rv_curves;

typedef struct {
    rv_tile_axis score, parameter;
    const uint16_t *column; /* for each slot of the parameter */
    const uint16_t *index;  /* the tile for each column, stretch and slot of the score */
    const double *frames;   /* RV_ROW values for each tile */
    const double *tiles;
    uint64_t plain; /* so many tiles at the start hold x itself */
    int trimmed;    /* whether every tile has an empty corner */
    rv_curves totals;       /* the log of the density's integral */
    rv_curves odds, places; /* of each break: the log odds of the mass below it, and its x */
    double guard;           /* a tail nearer than this to that of a break has no quantile here */
} rv_tile_table;

RV_INLINE uint64_t rv_column_height(const rv_tile_table *table)
{
    return table->score.slots * (table->odds.count + 1);
}

/* The routines of the table take this as their only input, so no program can run them. */
typedef struct {
    const double *value; /* a tail, a score or an x; padded, as are the rest */
    const double *parameter, *low, *high;
    double *stretch;
    const rv_tile_table *table;
} rv_tile_request;

#endif
