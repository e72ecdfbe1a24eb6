#include "compose/between.h"

/* Tails whose logs differ by less than this lose over 50 ulps in their difference. */
static const double CLOSE_TAILS = 0.02;
/* Two Gauss rules that agree to this are as good as the density that they integrate. */
static const double RULES_AGREE = 1e-13;
/* The Gauss-Legendre rules of 7 points and of 4 on [0, 1]. */
enum { FINE = 7, NODES = 11 };
static const double NODE[NODES] = {
    0.0254460438286207,  0.12923440720030277, 0.2970774243113014, 0.5,
    0.7029225756886985,  0.8707655927996972,  0.9745539561713793, 0.06943184420297371,
    0.33000947820757187, 0.6699905217924281,  0.9305681557970262};
static const double WEIGHT[NODES] = {0.06474248308443487, 0.13985269574463843, 0.19091502525255935,
                                     0.20897959183673465, 0.19091502525255935, 0.13985269574463843,
                                     0.06474248308443487, 0.17392742256872679, 0.3260725774312732,
                                     0.3260725774312732,  0.17392742256872679};
/* So many integers are summed. For more, joining the pmf by lines errs by under 1e-11 wherever the
 * tails would do worse. */
enum { MOST_TERMS = 32 };

/* Short intervals, side by side. */
typedef struct {
    rv_subset lanes;
    double first[RV_BLOCK], last[RV_BLOCK];
    double unit[RV_BLOCK]; /* the log of a height that the others are measured in */
} intervals;

/* Replaces each point by the height there. */
static void heights(const rv_between *self, const intervals *all, double *x)
{
    RV_ALIGNED double logs[RV_BLOCK];
    rv_apply_packed(self->height, x, logs, &all->lanes);
    for (size_t i = 0; i < all->lanes.count; i++)
        logs[i] -= all->unit[i];
    rv_apply_packed(self->exp, logs, x, &all->lanes);
}

/* Adds the terms of a short run of integers, or half of each end of a long one: the rest of that
 * sum is the integral of the lines that join the terms. */
static void add_terms(const rv_between *self, const intervals *all, double *sum)
{
    RV_ALIGNED double x[RV_BLOCK];
    for (int k = 0, more = 1; more; k++) {
        more = 0;
        for (size_t i = 0; i < all->lanes.count; i++)
            x[i] = k ? rv_min(all->first[i] + (k - 1), all->last[i]) : all->last[i];
        heights(self, all, x);
        for (size_t i = 0; i < all->lanes.count; i++) {
            const double length = all->last[i] - all->first[i];
            const int is_long = length >= MOST_TERMS, terms = is_long ? 2 : (int)length + 1;
            sum[i] += k >= terms ? 0 : is_long ? x[i] / 2 : x[i];
            more |= k + 1 < terms;
        }
    }
}

static void add_integrals(const rv_between *self, const intervals *all, double *fine, double *rough)
{
    RV_ALIGNED double x[RV_BLOCK];
    for (int k = 0; k < NODES; k++) {
        for (int side = 0; side <= self->integer; side++) {
            for (size_t i = 0; i < all->lanes.count; i++) {
                const double offset = (all->last[i] - all->first[i]) * NODE[k];
                x[i] = all->first[i] + (self->integer ? floor(offset) + side : offset);
            }
            heights(self, all, x);
            for (size_t i = 0; i < all->lanes.count; i++) {
                const double length = all->last[i] - all->first[i], offset = length * NODE[k];
                const double share = self->integer ? fabs(offset - floor(offset) - !side) : 1;
                if (!self->integer || length >= MOST_TERMS)
                    (k < FINE ? fine : rough)[i] += WEIGHT[k] * share * x[i] * length;
            }
        }
    }
}

/* Replaces a result by the integral of the density, where that is off by less than its `doubt`. */
RV_COLD void integrate(const rv_between *self, intervals *all, const double *doubt, double *result)
{
    RV_ALIGNED double fine[RV_BLOCK], rough[RV_BLOCK];
    const size_t count = all->lanes.count;
    int any_long = !self->integer;
    for (size_t i = 0; i < count; i++) {
        const double half = (all->last[i] - all->first[i]) / 2;
        fine[i] = all->first[i] + (self->integer ? floor(half) : half);
        any_long |= 2 * half >= MOST_TERMS;
    }
    rv_apply_packed(self->height, fine, rough, &all->lanes);
    for (size_t i = 0; i < count; i++)
        all->unit[i] = rough[i] > -INFINITY ? rough[i] : 0, fine[i] = 0;
    if (self->integer)
        add_terms(self, all, fine);
    memcpy(rough, fine, count * sizeof *fine);
    if (any_long)
        add_integrals(self, all, fine, rough);
    for (size_t i = 0; i < count; i++)
        if (!(fabs(rough[i] / fine[i] - 1) < doubt[all->lanes.lane[i]] + RULES_AGREE))
            fine[i] = NAN;
    rv_apply_packed(self->log, fine, rough, &all->lanes);
    for (size_t i = 0; i < count; i++)
        if (fine[i] == fine[i])
            result[all->lanes.lane[i]] = all->unit[i] + rough[i];
}

/* Takes the difference of the nearer tails, and lists the intervals where that cancels. */
RV_COLD void from_tails(const rv_between *self, const double *t, double *result, size_t n,
                        intervals *all, double *doubt)
{
    RV_ALIGNED double start[RV_BLOCK], stop[RV_BLOCK], holding[RV_BLOCK], gap[RV_BLOCK];
    const rv_place *place = all->lanes.block;
    uint16_t lower[RV_BLOCK];
    size_t lower_count = 0;
    self->start->apply(self->start, t, start, n, place);
    self->stop->apply(self->stop, t, stop, n, place);
    rv_pad(start, n), rv_pad(stop, n);
    self->logsf->apply(self->logsf, start, holding, n, place);
    self->logsf->apply(self->logsf, stop, gap, n, place);
    for (size_t i = 0; i < n; i++) {
        /* The upper tails serve unless both are above one half. */
        lower[lower_count] = (uint16_t)i;
        lower_count += gap[i] > -0.693;
    }
    rv_apply_to_some(self->logcdf, stop, holding, lower, lower_count, place);
    rv_apply_to_some(self->logcdf, start, gap, lower, lower_count, place);
    for (size_t i = 0; i < n; i++)
        gap[i] = rv_min(gap[i] - holding[i], 0);
    rv_pad(gap, n);
    self->log_complement->apply(self->log_complement, gap, result, n, place);

    for (size_t i = 0; i < n; i++) {
        const double first = self->integer ? floor(start[i]) + 1 : start[i];
        const double last = self->integer ? floor(stop[i]) : stop[i];
        const int holds = start[i] < stop[i] && first <= last && holding[i] > -INFINITY;
        result[i] = holds ? result[i] + holding[i] : -INFINITY;
        if (holds && gap[i] > -CLOSE_TAILS && last - first < INFINITY) {
            const size_t k = all->lanes.count++;
            all->lanes.lane[k] = (uint16_t)i, all->first[k] = first, all->last[k] = last;
            doubt[i] = 0x1p-52 * (1 + fabs(holding[i])) / fabs(gap[i]);
        }
    }
}

void rv_between_apply(const rv_kernel *self, const double *t, double *x, size_t n,
                      const rv_place *place)
{
    double doubt[RV_BLOCK];
    intervals all;
    all.lanes.count = 0, all.lanes.block = place;
    from_tails((const rv_between *)self, t, x, n, &all, doubt);
    if (all.lanes.count)
        integrate((const rv_between *)self, &all, doubt, x);
}
