#include "fit/piece_error.h"

/* A quantile may be off by 4 ulps. The table in front takes 2 (ROUNDING_ULPS in rows_fit.c), and
 * rounding the exact quantile to a double takes a half. This is the rest. */
static const double SLACK_ULPS = 1.5;

double rv_pieces_accumulate(rv_piece *piece, size_t count)
{
    rv_sum below = {0, 0, 0}, above = below;
    for (size_t k = 0, back = count - 1; k < count; k++, back--) {
        piece[k].below = below.value;
        piece[back].above = above.value;
        rv_sum_add(&below, piece[k].mass);
        rv_sum_add(&above, piece[back].mass);
    }
    return below.value;
}

static double total_mass(const rv_piece *piece)
{
    return piece->below + piece->mass + piece->above;
}

static double tail(const rv_piece *p, double floor)
{
    return rv_max(rv_min(p->below, p->above), floor);
}

static double mass_per_ulp(const rv_piece *p)
{
    double length = p->high - p->low;
    if (!(length > 0 && length < INFINITY))
        return 0;
    return p->least * rv_min(rv_ulp(rv_max(fabs(p->low), fabs(p->high))) / length, 1);
}

/* Pieces before this one are in the lower half. */
static size_t middle(const rv_piece *piece, size_t count)
{
    size_t k = 0;
    while (k < count && piece[k].below <= piece[k].above)
        k++;
    return k;
}

void rv_pieces_allowance(const rv_piece *piece, size_t count, rv_error_model model, double share,
                         double ulps, double *allowed)
{
    const double total = total_mass(piece), floor = model.floor * total;
    const size_t half = middle(piece, count);
    for (int upper = 0; upper < 2; upper++) {
        /* Outwards from the median: a piece's error is carried by all those further in. */
        double inherited = share * total;
        for (size_t step = 0; step < (upper ? count - half : half); step++) {
            size_t k = upper ? half + step : half - 1 - step;
            double own = share * tail(piece + k, floor) + ulps * mass_per_ulp(piece + k);
            inherited = model.summed ? rv_min(inherited, own) : own;
            allowed[k] = rv_max(inherited, share * piece[k].least);
        }
    }
}

size_t rv_pieces_u_error(const rv_piece *piece, size_t count, rv_error_model model,
                         const double *error, double *absolute, double *relative)
{
    const double total = total_mass(piece), floor = model.floor * total;
    const size_t half = middle(piece, count);
    double all = 0;
    size_t worst = 0;
    for (size_t k = 0; model.summed && k < count; k++)
        all += error[k] / total;
    *absolute = *relative = 0;
    for (int upper = 0; upper < 2; upper++) {
        double outer = 0;
        for (size_t step = 0; step < (upper ? count - half : half); step++) {
            size_t k = upper ? count - 1 - step : step;
            const rv_piece *p = piece + k;
            double v = tail(p, floor), carried = outer - SLACK_ULPS * mass_per_ulp(p);
            outer += model.summed ? error[k] : 0;
            if (p->mass == 0 || rv_min(p->below, p->above) + p->mass < floor)
                continue;
            /* Near its outer end, a piece has built up only part of its error. */
            double own = p->least > v ? error[k] * (v / p->least) : error[k];
            double ratio = (carried + own) / v + all;
            *absolute = rv_max(*absolute, (carried + error[k] + (v + p->mass) * all) / total);
            if (ratio > *relative)
                *relative = ratio, worst = k;
        }
    }
    /* The ulps at the outer end of a wide piece can cover all of its ratio, but not its middle. */
    *relative = rv_max(*relative, *absolute);
    return worst;
}
