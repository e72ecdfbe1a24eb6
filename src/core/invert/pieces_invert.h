/* The exact inverse of the law in pieces that piece.h describes. */
#include "invert/piece.h"

/* This many tails are solved side by side, which hides the latency of Horner's rule. */
enum { SOLVED = V_LANES < 4 ? 4 : V_LANES, SOLVED_VECTORS = SOLVED / V_LANES };
/* Bisection alone needs 53 halvings to reach a root 2^-53 of the way in, and 53 more for its bits.
 */
enum { MOST_STEPS = 120 };
/* The first guess trusts the density at the edge only within this factor of the piece's mean: at a
 * zero of the density it would start from the far end. Any start converges. */
static const double MOST_LEAN = 20;
/* Newton's method squares the relative error, so a step this small leaves 2^-54. */
static const double LAST_NEWTON_STEP = 0x1p-27;
/* Bisection goes on until the bracket is an ulp wide. */
static const double NARROWEST_BRACKET = 0x1p-52;

/* A polynomial piece, as seen from one end: G(start + way step) - G(start) = way step q(s). */
typedef struct {
    double edge, far, way, start, length, lean, q[RV_NODES];
} approach;

static approach approach_from(const rv_piece *p, int upper)
{
    approach from;
    from.edge = upper ? p->high : p->low, from.far = upper ? p->low : p->high;
    from.way = upper ? -1 : 1;
    from.start = rv_piece_s(p, from.edge), from.length = (p->high - p->low) / p->width * 2;
    double q = 0, density = 0;
    for (int k = RV_NODES - 1; k >= 0; k--) {
        from.q[k] = q = p->c[k] + from.start * q;
        density = q + from.start * density;
    }
    from.lean = rv_min(rv_max(density * from.length / p->mass, 1 / MOST_LEAN), MOST_LEAN);
    return from;
}

/* A root between `least` and `most`. `open` is 1 until `step` is final, and then 0. */
typedef struct {
    vd step, least, most, open;
} bracket;

/* Newton's step if it stays inside, or else bisection. */
RV_INLINE void narrow(bracket *b, vd excess, vd slope)
{
    vm short_of_root = v_less(excess, v_set(0));
    b->least = v_select(short_of_root, b->step, b->least);
    b->most = v_select(short_of_root, b->most, b->step);
    vd newton = v_sub(b->step, v_div(excess, slope));
    vm inside = v_equal(v_min(v_max(newton, b->least), b->most), newton);
    vd doubt = v_select(inside, v_abs(v_sub(newton, b->step)), v_sub(b->most, b->least));
    vd enough = v_select(inside, v_mul(b->step, v_set(LAST_NEWTON_STEP)),
                         v_mul(b->most, v_set(NARROWEST_BRACKET)));
    vd next = v_select(inside, newton, v_mul(v_add(b->least, b->most), v_set(0.5)));
    b->step = v_select(v_less(v_set(0), b->open), next, b->step);
    b->open = v_select(v_less(enough, doubt), b->open, v_set(0));
}

/* x[i] has mass[i] between itself and the edge. */
static void invert_polynomial(const rv_piece *p, const approach *from, const double *mass,
                              double *x)
{
    const vd way = v_set(from->way), length = v_set(from->length);
    bracket b[SOLVED_VECTORS];
    /* The first guess matches the density at the edge and the mass of the whole piece. */
    for (int i = 0; i < SOLVED_VECTORS; i++) {
        vd share = v_min(v_div(v_load(mass + i * V_LANES), v_set(p->mass)), v_set(1));
        vd bend = v_muladd(v_set(1 - from->lean), share, v_set(from->lean));
        b[i] = (bracket){v_div(v_mul(length, share), bend), v_set(0), length, v_set(1)};
    }
    for (int round = 0, open = 1; open && round < MOST_STEPS; round++) {
        vd s[SOLVED_VECTORS], q[SOLVED_VECTORS], slope[SOLVED_VECTORS];
        for (int i = 0; i < SOLVED_VECTORS; i++)
            s[i] = v_muladd(way, b[i].step, v_set(from->start)), q[i] = slope[i] = v_set(0);
        for (int k = RV_NODES - 1; k >= 0; k--)
            for (int i = 0; i < SOLVED_VECTORS; i++) {
                slope[i] = v_muladd(slope[i], s[i], q[i]);
                q[i] = v_muladd(q[i], s[i], v_set(from->q[k]));
            }
        open = 0;
        for (int i = 0; i < SOLVED_VECTORS; i++) {
            narrow(b + i, v_sub(v_mul(b[i].step, q[i]), v_load(mass + i * V_LANES)),
                   v_muladd(v_mul(way, b[i].step), slope[i], q[i]));
            open |= v_any(v_less(v_set(0), b[i].open));
        }
    }
    for (int i = 0; i < SOLVED_VECTORS; i++) {
        vd half = v_mul(v_mul(way, b[i].step), v_set(0.5));
        vd inside = v_muladd(half, v_set(p->width), v_set(from->edge));
        vm within = v_less(v_load(mass + i * V_LANES), v_set(p->mass));
        v_store(x + i * V_LANES, v_select(within, inside, v_set(from->far)));
    }
}

static double power_tail_by_libm(const rv_piece *p, double x)
{
    return p->c[0] * exp(p->c[1] * (log(fabs(x - p->origin)) - log(fabs(p->width))));
}

static double invert_power(const rv_piece *p, int upper, double mass, int by_libm)
{
    int tail_grows_with_x = (p->width > 0) == (p->c[1] > 0);
    const double edge = upper ? p->high : p->low;
    double tail = by_libm ? power_tail_by_libm(p, edge) : rv_power_tail(p, edge);
    tail = rv_max(tail_grows_with_x != upper ? tail + mass : tail - mass, 0);
    /* In two halves, as the factor alone may pass the range of a double. */
    const double share = tail / p->c[0], power = 0.5 / p->c[1];
    const double root = by_libm ? pow(share, power) : rv_pow(share, power);
    return p->origin + p->width * root * root;
}

/* Whether inf{x : F(x) >= u} lies after the start of the piece. */
static int reaches(const rv_pieces *law, size_t k, double t)
{
    return k == 0 || (rv_is_upper(t) ? law->piece[k - 1].above > -t : law->piece[k].below < t);
}

static size_t locate_piece(const rv_pieces *law, double t)
{
    size_t k = 0;
    for (size_t past = law->count; past - k > 1;) {
        size_t middle = (k + past) / 2;
        if (reaches(law, middle, t))
            k = middle;
        else
            past = middle;
    }
    return k;
}

static int holds(const rv_pieces *law, size_t k, double t)
{
    return reaches(law, k, t) && (k + 1 == law->count || !reaches(law, k + 1, t));
}

static void clamp(const rv_pieces *law, size_t k, double *x, size_t n)
{
    const rv_piece *p = law->piece + k;
    double low = p->low, high = p->high;
    if (law->open && p->kind != RV_ATOM) {
        if ((k == 0 || p[-1].high < low) && isfinite(low))
            low = nextafter(low, high);
        if ((k + 1 == law->count || p[1].low > high) && isfinite(high))
            high = nextafter(high, low);
    }
    for (size_t i = 0; i < n; i++)
        x[i] = rv_min(rv_max(x[i], low), high);
}

/* The quantiles of tails that all lie in one piece, and on one side. */
static void invert_run(const rv_piece *p, const double *t, double *x, size_t n, int by_libm)
{
    const int upper = rv_is_upper(t[0]);
    const double outside = upper ? p->above : p->below;
    if (p->kind != RV_POLYNOMIAL) {
        for (size_t i = 0; i < n; i++)
            x[i] = p->kind == RV_ATOM
                       ? p->origin
                       : invert_power(p, upper, rv_max(fabs(t[i]) - outside, 0), by_libm);
        return;
    }
    const approach from = approach_from(p, upper);
    for (size_t i = 0; i < n; i += SOLVED) {
        double mass[SOLVED], found[SOLVED];
        for (size_t j = 0; j < SOLVED; j++)
            mass[j] = rv_max(fabs(t[i + j < n ? i + j : i]) - outside, 0);
        invert_polynomial(p, &from, mass, found);
        for (size_t j = 0; j < SOLVED && i + j < n; j++)
            x[i + j] = found[j];
    }
}

static void pieces_invert(const rv_kernel *self, const double *t, double *x, size_t n,
                          const rv_place *place)
{
    const rv_pieces *law = (const rv_pieces *)self;
    (void)place;
    for (size_t i = 0, run; i < n; i += run) {
        const size_t k = locate_piece(law, t[i]);
        for (run = 1; i + run < n; run++)
            if (rv_is_upper(t[i + run]) != rv_is_upper(t[i]) || !holds(law, k, t[i + run]))
                break;
        invert_run(law->piece + k, t + i, x + i, run, law->by_libm);
        clamp(law, k, x + i, run);
    }
}
