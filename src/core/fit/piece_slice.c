#include "fit/piece_slice.h"

#include "fit/piece_error.h"

/* The inverse of the factor by which a fit turns a misfit of the density into one of mass. */
static const double MISFIT_PER_ERROR = 8;

/* Returns the relative error of its density. A power law is only known to have the right mass. */
static double shorten(rv_piece *p, double low, double high)
{
    const double misfit = p->kind == RV_POLYNOMIAL ? MISFIT_PER_ERROR * p->error / p->least
                          : p->kind == RV_ATOM     ? 0
                                                   : INFINITY;
    p->low = rv_max(p->low, low), p->high = rv_min(p->high, high);
    const double mass = rv_piece_mass(p, p->low, p->high);
    p->error *= mass / p->mass, p->least *= mass / p->mass, p->mass = mass;
    return mass > 0 ? rv_min(misfit, INFINITY) : 0;
}

static void rescale(rv_piece *p, double total)
{
    p->below /= total, p->above /= total, p->mass /= total, p->error /= total, p->least /= total;
    /* The second coefficient of a power law is its exponent. */
    const int scaled = p->kind == RV_POWER ? 1 : RV_NODES;
    for (int k = 0; k < scaled; k++)
        p->c[k] /= total;
}

rv_slice_report rv_pieces_slice(const rv_piece *piece, size_t count, double low, double high,
                                rv_piece *out, double *errors)
{
    rv_slice_report report = {0, 0, INFINITY, INFINITY, 0};
    for (size_t k = 0; k < count && piece[k].low <= high; k++) {
        if (piece[k].high < low)
            continue;
        rv_piece *p = out + report.count;
        *p = piece[k];
        if (p->low < low || p->high > high)
            report.at_bounds = rv_max(report.at_bounds, shorten(p, low, high));
        report.count += p->mass > 0;
    }
    if (report.count == 0)
        return report;
    report.mass = rv_pieces_accumulate(out, report.count);
    for (size_t k = 0; k < report.count; k++)
        rescale(out + k, report.mass), errors[k] = out[k].error;
    const rv_error_model model = {RV_LEAST_UNIFORM, 1};
    rv_pieces_u_error(out, report.count, model, errors, &report.absolute, &report.relative);
    return report;
}
