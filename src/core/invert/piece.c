#include "invert/piece.h"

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

double rv_piece_mass(const rv_piece *p, double from, double to)
{
    if (p->kind == RV_ATOM)
        return from <= p->origin && p->origin <= to ? p->mass : 0;
    if (p->kind == RV_POWER)
        return fabs(rv_power_tail(p, to) - rv_power_tail(p, from));
    return (to - from) / p->width * 2 * mean_slope(p, rv_piece_s(p, from), rv_piece_s(p, to));
}

double rv_piece_density(const rv_piece *p, double x)
{
    if (p->kind == RV_ATOM)
        return 0;
    if (p->kind == RV_POWER)
        return x == p->origin ? INFINITY : fabs(p->c[1] * rv_power_tail(p, x) / (x - p->origin));
    return 2 * mean_slope(p, rv_piece_s(p, x), rv_piece_s(p, x)) / p->width;
}
