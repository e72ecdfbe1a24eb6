#include "compose/solver.h"

enum {
    /* A guess from quantiles is often the very atom. For this long, look just before each point. */
    ATOM_ROUNDS = 6,
    /* From here on, every other cut halves the count of floats in the bracket, not its length. */
    PLAIN_ROUNDS = 12,
    /* From here on every cut does, so 64 more rounds end any search. */
    CLEVER_ROUNDS = 60,
    MOST_ROUNDS = CLEVER_ROUNDS + 68
};
/* With no slope to go by, each move is this many times the last, and the first this share of x. */
static const double GALLOP = 4, FIRST_MOVE = 0x1p-10;

/* A point this many tolerances before a solution falls short, unless the cdf is flat there. */
static const double PROBE = 4;

/* The quantile lies in (short_of, reached]. */
typedef struct {
    double short_of, reached, least, most;
    double last_x, last_tail;
    double last_miss; /* infinite unless Newton's method made the last move */
    int probing;      /* last_x is close enough, unless it lies just past a gap */
} search;

RV_INLINE int64_t ordinal(double x)
{
    const int64_t size = (int64_t)rv_bits(fabs(x));
    return x < 0 ? -size : size;
}

static double middle_float(double a, double b)
{
    const int64_t middle = ordinal(a) / 2 + ordinal(b) / 2;
    return middle < 0 ? -rv_double((uint64_t)-middle) : rv_double((uint64_t)middle);
}

/* A point strictly inside the bracket, if it has one. A NaN becomes the first. */
RV_INLINE double inside(const search *s, double x, int integer)
{
    x = integer ? floor(x) : x;
    if (x > s->short_of && x < s->reached)
        return x;
    return x >= s->reached ? rv_before(s->reached, integer) : rv_after(s->short_of, integer);
}

/* Stops a move at a likely bound that has not been tried. */
RV_INLINE double within_reason(const search *s, double x)
{
    x = s->most > s->short_of && x > s->most ? s->most : x;
    return s->least < s->reached && x < s->least ? s->least : x;
}

static double without_slope(const search *s, double x, int round, int integer)
{
    if (round >= CLEVER_ROUNDS || (round >= PLAIN_ROUNDS && round % 2))
        return middle_float(s->short_of, s->reached);
    const double middle = s->short_of / 2 + s->reached / 2, span = s->most - s->least;
    double move = GALLOP * fabs(x - s->last_x);
    if (!(move > 0))
        move = integer ? 1 : FIRST_MOVE * fabs(x) + 0x1p-1022;
    if (span < INFINITY && x >= s->least && x <= s->most)
        move = rv_max(span / 2, move);
    return within_reason(s, x == s->reached ? rv_max(middle, x - move) : rv_min(middle, x + move));
}

/* `miss` is log(tail / |t|), and `slope` the density, or NaN. */
RV_INLINE double next_point(const rv_solver *solver, search *s, double t, double x, double tail,
                            double miss, double slope, int round)
{
    const double last_miss = s->last_miss;
    s->last_miss = INFINITY;
    if (solver->atoms && round < ATOM_ROUNDS && round % 2 == 0 && x == s->reached)
        return x;
    if (slope > 0 && round < CLEVER_ROUNDS &&
        (last_miss == INFINITY || fabs(miss) < last_miss / 2)) {
        /* The log of a tail is the straighter, except beside an end of the support. */
        const double run = copysign(1, t) / slope;
        double y = within_reason(s, x - miss * tail * run);
        if (!(y >= s->short_of && y <= s->reached))
            y = within_reason(s, x - (tail - fabs(t)) * run);
        if (y >= s->short_of && y <= s->reached && fabs(y) < INFINITY) {
            s->last_miss = rv_min(fabs(miss), 0x1p1023);
            return y;
        }
    }
    return without_slope(s, x, round, solver->integer);
}

/* Solves for the lanes of `open`, which are all on the side of `tails`. x holds their guesses. */
static void solve_side(const rv_solver *solver, const rv_kernel *tails, const double *t, double *x,
                       search *searches, rv_subset *open)
{
    RV_ALIGNED double at[RV_BLOCK], tail[RV_BLOCK], slope[RV_BLOCK], miss[RV_BLOCK];
    const int integer = solver->integer;
    for (int round = 0; open->count && round < MOST_ROUNDS; round++) {
        const size_t count = open->count;
        for (size_t i = 0; i < count; i++)
            at[i] = x[open->lane[i]];
        rv_apply_packed(tails, at, tail, open);
        if (solver->pdf)
            rv_apply_packed(solver->pdf, at, slope, open);
        for (size_t i = 0; i < count; i++)
            at[i] = tail[i] / fabs(t[open->lane[i]]);
        rv_apply_packed(solver->log, at, miss, open);

        open->count = 0;
        for (size_t i = 0; i < count; i++) {
            const uint16_t lane = open->lane[i];
            const double here = x[lane], wanted = t[lane];
            search *s = searches + lane;
            const int reached = (tail[i] - fabs(wanted)) * copysign(1, wanted) >= 0;
            const int probed = s->probing;
            s->probing = 0;
            if (probed && !reached) {
                x[lane] = s->last_x;
                continue;
            }
            if (!solver->pdf)
                slope[i] =
                    solver->atoms ? NAN : fabs((tail[i] - s->last_tail) / (here - s->last_x));
            else if (fabs(miss[i]) <= solver->tolerance && slope[i] > 0) {
                const double back = here - PROBE * solver->tolerance * tail[i] / slope[i];
                if (!solver->gaps || round >= CLEVER_ROUNDS || !(back > s->short_of))
                    continue;
                s->probing = 1, s->last_x = here, x[lane] = rv_min(back, rv_before(here, 0));
                open->lane[open->count++] = lane;
                continue;
            }
            *(reached ? &s->reached : &s->short_of) = here;
            if (rv_after(s->short_of, integer) >= s->reached) {
                x[lane] = s->reached + 0.0;
                continue;
            }
            const double y = next_point(solver, s, wanted, here, tail[i], miss[i], slope[i], round);
            s->last_x = here, s->last_tail = tail[i];
            x[lane] = inside(s, y, integer);
            open->lane[open->count++] = lane;
        }
    }
}

void rv_solver_apply(const rv_kernel *self, const double *t, double *x, size_t n,
                     const rv_place *place)
{
    const rv_solver *solver = (const rv_solver *)self;
    search searches[RV_BLOCK];
    rv_subset open;

    solver->low->apply(solver->low, t, x, n, place);
    for (size_t i = 0; i < n; i++) {
        const search fresh = {rv_before(x[i], solver->integer), 0, 0, 0, NAN, NAN, INFINITY, 0};
        searches[i] = fresh;
    }
    solver->high->apply(solver->high, t, x, n, place);
    for (size_t i = 0; i < n; i++)
        searches[i].reached = x[i];
    solver->least->apply(solver->least, t, x, n, place);
    for (size_t i = 0; i < n; i++)
        searches[i].least = x[i];
    solver->most->apply(solver->most, t, x, n, place);
    for (size_t i = 0; i < n; i++) {
        const double bounds[2][2] = {{searches[i].least, x[i]}, {-x[i], -searches[i].least}};
        searches[i].least = bounds[rv_is_upper(t[i])][0];
        searches[i].most = bounds[rv_is_upper(t[i])][1];
    }
    solver->guess->apply(solver->guess, t, x, n, place);
    for (size_t i = 0; i < n; i++) {
        const search *s = searches + i;
        x[i] = within_reason(s, x[i] == x[i] ? x[i] : s->most);
        /* The end of the support is as good a start as any other point. */
        x[i] = x[i] >= s->reached && s->reached < INFINITY ? s->reached
                                                           : inside(s, x[i], solver->integer);
    }

    open.block = place;
    for (int upper = 0; upper < 2; upper++) {
        open.count = 0;
        for (size_t i = 0; i < n; i++) {
            open.lane[open.count] = (uint16_t)i;
            open.count += rv_is_upper(t[i]) == upper;
        }
        solve_side(solver, upper ? solver->sf : solver->cdf, t, x, searches, &open);
    }
}

void rv_otherwise_apply(const rv_kernel *self, const double *t, double *x, size_t n,
                        const rv_place *place)
{
    const rv_otherwise *both = (const rv_otherwise *)self;
    uint16_t which[RV_BLOCK];
    size_t count = 0;
    both->first->apply(both->first, t, x, n, place);
    for (size_t i = 0; i < n; i++) {
        which[count] = (uint16_t)i;
        count += x[i] != x[i];
    }
    rv_apply_to_some(both->second, t, x, which, count, place);
}
