/* Tiles in front of an exact routine of (t, parameter), each fitted when a draw first lands in it.
 * A tile depends on the routine and its cell alone, so no draw depends on those before it.
 *
 *     RV_TILES(TILES, exact, 2e-11, 3, 12, 3, 20, 0x1p-4)
 *     static void quantile(const double *const *in, double *out, size_t n)
 *     {
 *         rv_tiles_look_up(&TILES, in, out, n);
 *         rv_answer_missing(exact, in, out, n);
 *     }
 *
 * Tiles converge best on a quantile that grows slowly. So they may hold a transform of it, such as
 * its log, that is undone between the two calls.
 */
#ifndef RV_TILES_H
#define RV_TILES_H

#include "base/published.h"
#include "fit/tile_fit.h"
#include "invert/tiles_lookup.h"

typedef struct {
    rv_run *exact;
    double tolerance; /* of the tail, relative to itself, at a tile's checks */
    rv_tile_grid grid;
    void **fitted; /* a tile for each cell, or NULL; they last as long as the process */
} rv_tiles;

#define RV_TILES(name, exact, tolerance, tail_bits, tail_octaves, parameter_bits,                  \
                 parameter_octaves, least)                                                         \
    static void                                                                                    \
        *name##_fitted[RV_TILE_CELLS(tail_bits, tail_octaves, parameter_bits, parameter_octaves)]; \
    static const rv_tiles name = {                                                                 \
        exact,                                                                                     \
        tolerance,                                                                                 \
        {tail_bits, tail_octaves, parameter_bits, parameter_octaves, least},                       \
        name##_fitted};

/* One NaN is enough to make every value NaN. */
static RV_ALIGNED double NO_TILE[RV_TILE] = {NAN};

/* Fits the tile into `spare`, which serves even if there is no memory to keep a copy. */
RV_COLD const double *fit_and_keep(const rv_tiles *tiles, const rv_tile_cell *cell, void **slot,
                                   double *spare)
{
    enum { LINE = RV_ROW * sizeof(double) };
    RV_ALIGNED double t[RV_TILE_POINTS], parameter[RV_TILE_POINTS], x[RV_TILE_POINTS];
    const double *const in[RV_ARGUMENTS] = {t, parameter, t, t};
    rv_tile_points(cell, t, parameter);
    tiles->exact(in, x, RV_TILE_POINTS);
    if (rv_tile_fit(cell, x, spare) > tiles->tolerance) {
        rv_publish(slot, NO_TILE);
        return NO_TILE;
    }
    char *room = malloc(sizeof NO_TILE + LINE);
    if (room &&
        !rv_publish(slot, memcpy(room + (0 - (uintptr_t)room) % LINE, spare, sizeof NO_TILE)))
        free(room);
    return spare;
}

RV_COLD double from_new_tile(const rv_tiles *tiles, uint64_t index, double s, double r)
{
    double spare[RV_TILE];
    rv_tile_cell cell;
    const double *tile = rv_published(tiles->fitted + index);
    if (!tile && !rv_tile_cell_at(&tiles->grid, index, &cell))
        rv_publish(tiles->fitted + index, NO_TILE);
    else if (!tile)
        tile = fit_and_keep(tiles, &cell, tiles->fitted + index, spare);
    return tile ? rv_tile_value(tile, s, r) : NAN;
}

/* As a routine, but it leaves NaN where there is no tile, and `out` may be an input. */
RV_COLD void rv_tiles_look_up(const rv_tiles *tiles, const double *const *in, double *out, size_t n)
{
    rv_tile_places places;
    const double *tile[RV_BLOCK + TILES_AHEAD];
    uint16_t unfitted[RV_BLOCK];
    size_t count = 0;
    void *const *fitted = tiles->fitted;
    rv_tiles_locate(&tiles->grid, in[0], in[1], rv_padded(n), &places);
    for (size_t i = 0; i < n; i++)
        if (!(tile[i] = rv_published(fitted + places.cell[i])))
            tile[i] = NO_TILE, unfitted[count++] = (uint16_t)i;
    for (size_t i = n; i < rv_padded(n) + TILES_AHEAD; i++)
        tile[i] = NO_TILE;
    rv_tiles_evaluate(tile, &places, out, n);
    for (size_t k = 0; k < count; k++) {
        const size_t i = unfitted[k];
        out[i] = from_new_tile(tiles, places.cell[i], places.s[i], places.r[i]);
    }
}

/* Replaces each NaN in `out` with the answer of a routine of (t, parameter), run on them together.
 */
RV_COLD void rv_answer_missing(rv_run *exact, const double *const *in, double *out, size_t n)
{
    RV_ALIGNED double t[RV_BLOCK], parameter[RV_BLOCK], x[RV_BLOCK];
    const double *const some[RV_ARGUMENTS] = {t, parameter, t, t};
    uint16_t which[RV_BLOCK];
    size_t count = 0;
    for (size_t start = 0; start < n; start += V_LANES)
        for (uint64_t missing = v_mask_bits(v_is_nan(v_load(out + start))); missing;
             missing &= missing - 1) {
            const size_t i = start + rv_lowest_set_bit(missing);
            if (i < n)
                t[count] = in[0][i], parameter[count] = in[1][i], which[count++] = (uint16_t)i;
        }
    if (count == 0)
        return;
    for (size_t k = count; k < rv_padded(count); k++)
        t[k] = t[0], parameter[k] = parameter[0];
    exact(some, x, count);
    for (size_t k = 0; k < count; k++)
        out[which[k]] = x[k];
}

#endif
