#include "compose/window.h"

/* A stretch holds this share of the tail at its bound, so errors in tails grow by the inverse. An
 * exact law may try the second if the first has a kink in it. */
static const double STRETCH_SHARES[] = {1. / 16, 1. / 256};
/* The least mass of a window, whose tails must stay clear of underflow. */
static const double LEAST_MASS = 1e-200;
/* A tail beyond a bound that is under this share of the mass moves no draw. */
static const double NEGLIGIBLE = RV_LEAST_UNIFORM * 0x1p-42;
/* An ulp of z may be at most this many ulps of a stretch's mass. Four are then 1.4e-11 of it. */
static const double MOST_CONDITION = 16000;
/* What the last two Chebyshev terms may add up to, as a share of the least density in a stretch. */
static const double LAST_TERMS = 1e-12;
/* The integral over a stretch must agree with the tails to this. */
static const double AGREEMENT = 1e-11;
/* Within these multiples of the density at the bound, Newton's method converges from a line. */
static const double LEAST_HEIGHT = 0.25, MOST_HEIGHT = 4;
enum { MOST_STEPS = 12 };
/* Newton's method squares the relative error, so a step this small leaves 2^-54. */
static const double LAST_STEP = 0x1p-27;
/* A quantile that misses its tail by a larger share is limited by the floats, and is left as is. */
static const double MOST_MISS = 1e-8;

static double signed_tail(const rv_window *window, double z)
{
    const double below = rv_apply_to_one(window->cdf, z);
    return below <= 0.5 ? below : -rv_apply_to_one(window->sf, z);
}

/* Fits the stretch of that length, and returns whether the density is smooth there. */
static int fit_stretch(const rv_window *window, rv_window_edge *edge, double length)
{
    enum { N = RV_ROW_POINTS };
    RV_ALIGNED double z[RV_PAD], f[RV_PAD];
    double *c = edge->c, least = INFINITY, total = 0;
    for (int k = 0; k < RV_PAD; k++)
        z[k] = edge->z + length * RV_LOBATTO[k < N ? k : 0];
    window->pdf->apply(window->pdf, z, f, N, NULL);
    for (int k = 0; k < N; k++) {
        c[k] = f[k] / f[0], least = rv_min(least, c[k]);
        if (!(c[k] > LEAST_HEIGHT && c[k] < MOST_HEIGHT))
            return 0;
    }
    for (int order = 1; order < N; order++)
        for (int k = N - 1; k >= order; k--)
            c[k] = (c[k] - c[k - 1]) / (RV_LOBATTO[k] - RV_LOBATTO[k - order]);
    for (int node = N - 2; node > 0; node--)
        for (int k = node; k < N - 1; k++)
            c[k] -= RV_LOBATTO[node] * c[k + 1];
    /* On [0, 1], the Chebyshev polynomial of degree n begins 2^(2n - 1) (s^n - n s^(n - 1) / 2). */
    const double last = fabs(c[N - 1]) / 4 + fabs(c[N - 2] + c[N - 1] * ((N - 1) / 2));
    for (int k = N - 1; k >= 0; k--)
        total += c[k] /= k + 1;
    edge->length = length, edge->unit = f[0] * fabs(length), edge->mass = edge->unit * total;
    return f[0] > LEAST_MASS && ldexp(last, 1 - 2 * (N - 2)) < LAST_TERMS * least;
}

/* `way` is 1 from the lower bound, and -1 from the upper. */
static int open_edge(const rv_window *window, rv_window_edge *edge, double way)
{
    if (fabs(edge->tail) < NEGLIGIBLE * window->mass) {
        edge->tail = 0 * way;
        return 1;
    }
    for (int k = 0; k <= window->exact; k++) {
        const double tail = rv_folded(edge->tail + way * STRETCH_SHARES[k] * fabs(edge->tail));
        const double z = rv_apply_to_one(window->quantile, tail), found = signed_tail(window, z);
        const double mass =
            way > 0 ? rv_mass_between(edge->tail, found) : rv_mass_between(found, edge->tail);
        if (fit_stretch(window, edge, z - edge->z) && fabs(edge->mass - mass) < AGREEMENT * mass &&
            fabs(edge->z) < MOST_CONDITION * fabs(edge->length))
            return 1;
    }
    return 0;
}

/* The draw with that mass between itself and the bound. */
static double in_stretch(const rv_window *window, const rv_window_edge *edge, double mass)
{
    const double wanted = mass / edge->unit;
    double s = mass / edge->mass;
    for (int round = 0; round < MOST_STEPS; round++) {
        double mean = 0, slope = 0;
        for (int k = RV_ROW_POINTS - 1; k >= 0; k--)
            slope = slope * s + mean, mean = mean * s + edge->c[k];
        const double step = (s * mean - wanted) / (mean + s * slope);
        s = rv_min(rv_max(s - step, 0), 1);
        if (fabs(step) <= LAST_STEP * s)
            break;
    }
    return edge->x + s * (edge->length * window->scale);
}

/* One step of Newton's method for the chosen z, whose tails are on the side of `way`. */
RV_COLD void polish(const rv_window *window, double way, const double *tail, double *z,
                    const uint16_t *which, size_t count)
{
    RV_ALIGNED double at[RV_BLOCK], found[RV_BLOCK], density[RV_BLOCK];
    const rv_kernel *reading = way > 0 ? window->cdf : window->sf;
    at[0] = z[which[0]];
    for (size_t k = 1; k < count; k++)
        at[k] = z[which[k]];
    rv_pad(at, count);
    reading->apply(reading, at, found, count, NULL);
    window->pdf->apply(window->pdf, at, density, count, NULL);
    for (size_t k = 0; k < count; k++) {
        const double wanted = tail[which[k]], miss = way * found[k] - wanted;
        if (fabs(miss) < MOST_MISS * fabs(wanted) && density[k] > LEAST_MASS)
            z[which[k]] -= miss / density[k];
    }
}

static void apply(const rv_kernel *self, const double *t, double *x, size_t n,
                  const rv_place *place)
{
    const rv_window *window = (const rv_window *)self;
    const double mass = copysign(window->mass, window->scale);
    RV_ALIGNED double tail[RV_BLOCK];
    uint16_t rough[2][RV_BLOCK];
    size_t counts[2] = {0, 0}, far = 0;
    (void)place;
    for (size_t i = 0; i < n; i++) {
        const double step = t[i] * mass;
        const rv_window_edge *edge = window->edge + rv_is_upper(step);
        const int is_far = fabs(step) > edge->mass;
        tail[i] = is_far ? rv_folded(edge->tail + step) : 0.25, far += is_far;
        if (is_far && edge->tail != 0 && !window->exact)
            rough[rv_is_upper(tail[i])][counts[rv_is_upper(tail[i])]++] = (uint16_t)i;
    }
    rv_pad(tail, n);
    if (far)
        window->quantile->apply(window->quantile, tail, x, n, NULL);
    for (int upper = 0; upper < 2; upper++)
        if (counts[upper])
            polish(window, upper ? -1 : 1, tail, x, rough[upper], counts[upper]);
    for (size_t i = 0; i < n; i++) {
        const double step = t[i] * mass;
        const rv_window_edge *edge = window->edge + rv_is_upper(step);
        const double found = fabs(step) > edge->mass ? x[i] * window->scale + window->loc
                                                     : in_stretch(window, edge, fabs(step));
        x[i] = rv_min(rv_max(found, window->least), window->most);
    }
}

int rv_window_open(rv_window *window, double low, double high)
{
    rv_window_edge *const first = window->edge, *const last = first + 1;
    const int mirrors = window->scale < 0;
    window->kernel.apply = apply;
    window->least = low, window->most = high;
    for (int upper = 0; upper < 2; upper++) {
        rv_window_edge *edge = window->edge + upper;
        edge->x = upper != mirrors ? high : low, edge->z = (edge->x - window->loc) / window->scale;
        edge->tail = isinf(edge->x) ? (upper ? -0.0 : 0.0) : signed_tail(window, edge->z);
        edge->mass = 0;
    }
    window->mass = rv_mass_between(first->tail, last->tail);
    if (window->mass > 2 * STRETCH_SHARES[0] * rv_max(fabs(first->tail), fabs(last->tail)))
        return window->mass > LEAST_MASS && open_edge(window, first, 1) &&
               open_edge(window, last, -1);
    /* So narrow that it is one stretch. */
    const double length = (high - low) / fabs(window->scale);
    if (!(fit_stretch(window, first, length) && fit_stretch(window, last, -length)))
        return 0;
    window->mass = first->mass;
    return window->mass > LEAST_MASS &&
           fabs(first->mass - last->mass) < AGREEMENT * window->mass;
}
