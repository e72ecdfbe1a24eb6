#include "piece.h"

enum { LANES = 8, MAX_STEPS = 120 };

static double to_s(const rv_piece *p, double x) { return (x - p->origin) / p->width * 2 - 1; }

/* q such that G(s) - G(start) = (s - start) q(s). */
static void deflate(const rv_piece *p, double start, double *q)
{
    q[RV_NODES - 1] = p->c[RV_NODES - 1];
    for (int k = RV_NODES - 2; k >= 0; k--)
        q[k] = p->c[k] + start * q[k + 1];
}

/* (G(b) - G(a)) / (b - a), and G'(a) if they are equal. */
static double mean_slope(const rv_piece *p, double a, double b)
{
    double q = 0, sum = 0;
    for (int k = RV_NODES - 1; k >= 0; k--) {
        q = p->c[k] + a * q;
        sum = q + b * sum;
    }
    return rv_max(sum, 0);
}

static double power_tail(const rv_piece *p, double x)
{
    return p->c[0] * exp(p->c[1] * (log(fabs(x - p->origin)) - log(fabs(p->width))));
}

double rv_piece_mass(const rv_piece *p, double from, double to)
{
    if (p->kind == RV_ATOM)
        return from <= p->origin && p->origin <= to ? p->mass : 0;
    if (p->kind == RV_POWER)
        return fabs(power_tail(p, to) - power_tail(p, from));
    return (to - from) / p->width * 2 * mean_slope(p, to_s(p, from), to_s(p, to));
}

double rv_piece_density(const rv_piece *p, double x)
{
    if (p->kind == RV_ATOM)
        return 0;
    if (p->kind == RV_POWER)
        return x == p->origin ? INFINITY : fabs(p->c[1] * power_tail(p, x) / (x - p->origin));
    return 2 * mean_slope(p, to_s(p, x), to_s(p, x)) / p->width;
}

/* x[i] has mass[i] between itself and the low end of the piece, or the high end if `upper`.
 * The lanes share their loops, which hides the latency of Horner's rule, but not their results. */
static void invert_polynomial(const rv_piece *p, int upper, const double *mass, double *x)
{
    const double edge = upper ? p->high : p->low, way = upper ? -1 : 1, start = to_s(p, edge);
    const double length = (p->high - p->low) / p->width * 2;
    double q[RV_NODES], step[LANES], least[LANES], most[LANES];
    int done[LANES], left = LANES;

    deflate(p, start, q);
    /* The first guess matches the density at the edge and the mass of the whole piece. */
    double lean = rv_min(rv_max(mean_slope(p, start, start) * length / p->mass, 0.05), 20);
    for (int i = 0; i < LANES; i++) {
        double share = rv_min(mass[i] / p->mass, 1);
        step[i] = length * share / (lean + (1 - lean) * share);
        least[i] = 0, most[i] = length, done[i] = 0;
    }
    for (int round = 0; left && round < MAX_STEPS; round++) {
        double s[LANES], value[LANES], slope[LANES];
        for (int i = 0; i < LANES; i++)
            s[i] = start + way * step[i], value[i] = slope[i] = 0;
        for (int k = RV_NODES - 1; k >= 0; k--)
            for (int i = 0; i < LANES; i++) {
                slope[i] = slope[i] * s[i] + value[i];
                value[i] = value[i] * s[i] + q[k];
            }
        for (int i = 0; i < LANES; i++) {
            if (done[i])
                continue;
            double excess = step[i] * value[i] - mass[i];
            double next = step[i] - excess / (value[i] + way * step[i] * slope[i]);
            least[i] = excess < 0 ? step[i] : least[i];
            most[i] = excess < 0 ? most[i] : step[i];
            if (next >= least[i] && next <= most[i]) {
                done[i] = fabs(next - step[i]) <= 0x1p-27 * step[i];
            } else {
                next = (least[i] + most[i]) / 2;
                done[i] = most[i] - least[i] <= 0x1p-52 * most[i];
            }
            step[i] = next;
            left -= done[i];
        }
    }
    for (int i = 0; i < LANES; i++)
        x[i] =
            mass[i] >= p->mass ? (upper ? p->low : p->high) : edge + way * step[i] / 2 * p->width;
}

static double invert_power(const rv_piece *p, int upper, double mass)
{
    int tail_grows_with_x = (p->width > 0) == (p->c[1] > 0);
    double tail = power_tail(p, upper ? p->high : p->low);
    tail = rv_max(tail_grows_with_x != upper ? tail + mass : tail - mass, 0);
    /* In two halves, as the factor alone may pass the range of a double. */
    double root = pow(tail / p->c[0], 0.5 / p->c[1]);
    return p->origin + p->width * root * root;
}

/* Whether inf{x : F(x) >= u} lies after the start of the piece. */
static int reaches(const rv_pieces *law, size_t k, double t)
{
    return k == 0 || (rv_is_upper(t) ? law->piece[k - 1].above > -t : law->piece[k].below < t);
}

static size_t locate(const rv_pieces *law, double t)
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

void rv_pieces_invert(const rv_kernel *self, const double *t, double *x, size_t n,
                      const rv_place *place)
{
    const rv_pieces *law = (const rv_pieces *)self;
    (void)place;
    for (size_t i = 0, run; i < n; i += run) {
        const size_t k = locate(law, t[i]);
        const rv_piece *p = law->piece + k;
        const int upper = rv_is_upper(t[i]);
        double mass[LANES], found[LANES];

        for (run = 1; run < LANES && i + run < n; run++)
            if (rv_is_upper(t[i + run]) != upper || !holds(law, k, t[i + run]))
                break;
        for (size_t j = 0; j < LANES; j++)
            mass[j] = rv_max(fabs(t[j < run ? i + j : i]) - (upper ? p->above : p->below), 0);
        if (p->kind == RV_POLYNOMIAL)
            invert_polynomial(p, upper, mass, found);
        else
            for (size_t j = 0; j < run; j++)
                found[j] = p->kind == RV_ATOM ? p->origin : invert_power(p, upper, mass[j]);
        clamp(law, k, found, run);
        memcpy(x + i, found, run * sizeof *x);
    }
}
