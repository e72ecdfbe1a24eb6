#include "invert/table_read.h"

#include "weights/guide.h"

/* The piece at or before x, or else the first. */
RV_INLINE const rv_piece *piece_at(const rv_piece_reader *reader, double x)
{
    const size_t count = rv_search_count(reader->lows, x);
    return reader->piece + (count - (count > 0));
}

/* The part of the piece's own mass that is in the tail. */
RV_INLINE double part_beyond(const rv_piece *p, double x, int upper)
{
    const int atom = p->kind == RV_ATOM;
    if ((atom ? p->origin : p->high) <= x)
        return upper ? 0 : p->mass;
    if (atom || x <= p->low)
        return upper ? p->mass : 0;
    return rv_min(p->mass, rv_piece_mass(p, upper ? x : p->low, upper ? p->high : x));
}

void rv_pieces_tail(const rv_kernel *self, const double *x, double *out, size_t n,
                    const rv_place *place)
{
    const rv_piece_reader *reader = (const rv_piece_reader *)self;
    const rv_piece *found[RV_BLOCK];
    (void)place;
    /* In two passes, so that a mispredicted search does not stall the polynomials. */
    for (size_t i = 0; i < n; i++)
        found[i] = piece_at(reader, x[i]);
    for (size_t i = 0; i < n; i++) {
        const double outside = reader->upper ? found[i]->above : found[i]->below;
        out[i] = rv_min(1, outside + part_beyond(found[i], x[i], reader->upper));
    }
}

void rv_pieces_density(const rv_kernel *self, const double *x, double *out, size_t n,
                       const rv_place *place)
{
    (void)place;
    for (size_t i = 0; i < n; i++) {
        const rv_piece *p = piece_at((const rv_piece_reader *)self, x[i]);
        out[i] = p->low <= x[i] && x[i] <= p->high ? rv_piece_density(p, x[i]) : 0;
    }
}

void rv_keys_tail(const rv_kernel *self, const double *item, double *out, size_t n,
                  const rv_place *place)
{
    const rv_key_reader *reader = (const rv_key_reader *)self;
    const double last = (double)(reader->count - 1);
    (void)place;
    for (size_t i = 0; i < n; i++) {
        const uint64_t key = item[i] >= 0 ? reader->key[(ptrdiff_t)rv_min(item[i], last)] : 0;
        const int past_half = key > RV_HALF_KEY;
        const double smaller = rv_double(past_half ? 2 * RV_HALF_KEY - key : key);
        out[i] = past_half == reader->upper ? smaller : 1 - smaller;
    }
}
