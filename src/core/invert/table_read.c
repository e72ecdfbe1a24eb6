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

RV_INLINE double tail_in(const rv_piece *p, double x, int upper)
{
    return rv_min(1, (upper ? p->above : p->below) + part_beyond(p, x, upper));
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
    for (size_t i = 0; i < n; i++)
        out[i] = tail_in(found[i], x[i], reader->upper);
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

/* A tail inside a block, while its quantile is in doubt. */
typedef struct {
    const rv_piece *piece;
    size_t index;
    double tail, step, room;
} doubt;

/* Tries the next step, unless that would pass the room. */
static int moves(const rv_block_reader *reader, doubt *d, double k, double *moved)
{
    if (d->step == 0) {
        const double allowed = reader->leeway * rv_min(d->tail, 1 - d->tail);
        d->room = rv_min(rv_piece_mass(d->piece, k - 1, k), allowed);
    }
    d->step = d->step == 0 ? rv_ulp(d->tail) : 2 * d->step;
    if (!(d->step <= 2 * d->room))
        return 0;
    *moved = reader->blocks->upper ? d->tail + d->step : d->tail - d->step;
    return 1;
}

/* Few enough to leave the stack to the kernels that it calls. */
enum { DOUBTS = 64 };

static void read_blocks(const rv_block_reader *reader, const double *x, double *out, size_t n)
{
    const int upper = reader->blocks->upper;
    RV_ALIGNED double t[DOUBTS], found[DOUBTS];
    doubt doubts[DOUBTS];
    size_t count = 0;
    for (size_t i = 0; i < n; i++) {
        const double k = floor(x[i]);
        const rv_piece *p = piece_at(reader->blocks, k);
        if (p->low < k && k < p->high && (out[i] = tail_in(p, k, upper)) > 0 && out[i] < 1)
            doubts[count++] = (doubt){p, i, out[i], 0, 0};
    }
    /* Each round doubles the steps, and the room is below 1. */
    for (size_t kept; count; count = kept) {
        for (size_t j = 0; j < count; j++) {
            const double v = out[doubts[j].index];
            t[j] = upper ? (v < 0.5 ? -v : 1 - v) : (v <= 0.5 ? v : v - 1);
        }
        rv_pad(t, count);
        reader->quantile->apply(reader->quantile, t, found, count, NULL);
        kept = 0;
        for (size_t j = 0; j < count; j++) {
            const size_t i = doubts[j].index;
            if (found[j] > floor(x[i]) && moves(reader, doubts + j, floor(x[i]), out + i))
                doubts[kept++] = doubts[j];
        }
    }
}

void rv_blocks_tail(const rv_kernel *self, const double *x, double *out, size_t n,
                    const rv_place *place)
{
    const rv_block_reader *reader = (const rv_block_reader *)self;
    reader->listed->apply(reader->listed, x, out, n, place);
    for (size_t i = 0; i < n; i += DOUBTS)
        read_blocks(reader, x + i, out + i, n - i < DOUBTS ? n - i : DOUBTS);
}
