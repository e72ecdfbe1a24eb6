/* The table of a user's family: tiles over the normal score of the tail and over one parameter.
 *
 * Both axes are cut into equal slots, and a tile covers a rectangle of them. Its polynomial is laid
 * out as in tile.h, in variables that run from -1 to 1. A tile of NaN marks where none fits.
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

typedef struct {
    rv_tile_axis score, parameter;
    const uint16_t *column; /* for each slot of the parameter */
    const uint16_t *index;  /* the tile for each column and each slot of the score */
    const double *frames;   /* RV_ROW values for each tile */
    const double *tiles;
    uint64_t plain; /* so many tiles at the start hold x itself */
    int trimmed;    /* whether every tile has an empty corner */
} rv_tile_table;

/* The routine "tile_table_quantile" takes this as its only input, so no program can run it. */
typedef struct {
    const double *score, *parameter, *low, *high; /* padded */
    const rv_tile_table *table;
} rv_tile_request;

#endif
