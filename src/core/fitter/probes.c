/* The probes: points in increasing order, and the function's value at each. */
#include "fitter/state.h"

#include <stdlib.h>

static size_t end_of_run(const double *x, size_t start, size_t count)
{
    size_t stop = start + (start < count);
    while (stop < count && x[stop - 1] <= x[stop])
        stop++;
    return stop;
}

/* A merge sort, since the numbers come as a few rising runs. */
void rv_sort_numbers(rv_fit *fit, rv_numbers *numbers)
{
    const size_t count = numbers->count;
    RV_RESERVE(fit, fit->sorting, count);
    double *from = numbers->at, *to = fit->sorting.at;
    while (end_of_run(from, 0, count) < count) {
        for (size_t start = 0, stop; start < count; start = stop) {
            const size_t middle = end_of_run(from, start, count);
            stop = end_of_run(from, middle, count);
            for (size_t k = start, i = start, j = middle; k < stop; k++)
                to[k] = j == stop || (i < middle && from[i] <= from[j]) ? from[i++] : from[j++];
        }
        double *merged = to;
        to = from, from = merged;
    }
    numbers->count = 0;
    for (size_t i = 0; i < count; i++)
        if (!numbers->count || from[i] != numbers->at[numbers->count - 1])
            numbers->at[numbers->count++] = from[i];
}

/* Ties are broken, so that the order does not depend on the C library. */
static int by_place(const void *first, const void *second)
{
    const rv_sample *a = first, *b = second;
    if (a->x != b->x)
        return a->x < b->x ? -1 : 1;
    return (a->value > b->value) - (a->value < b->value);
}

void rv_sort_samples(rv_samples *samples)
{
    if (samples->count > 1)
        qsort(samples->at, samples->count, sizeof *samples->at, by_place);
}

size_t rv_count_below(const double *sorted, size_t count, double x)
{
    size_t below = 0;
    while (below < count) {
        const size_t middle = (below + count) / 2;
        if (sorted[middle] < x)
            below = middle + 1;
        else
            count = middle;
    }
    return below;
}

size_t rv_probes_below(const rv_samples *sorted, double x)
{
    size_t below = 0, count = sorted->count;
    while (below < count) {
        const size_t middle = (below + count) / 2;
        if (sorted->at[middle].x < x)
            below = middle + 1;
        else
            count = middle;
    }
    return below;
}

double rv_between(double low, double high, double share)
{
    /* The length may pass the range of a float. If not, rounding once lets every float be hit. */
    if (high - low < DBL_MAX)
        return rv_min(low + (high - low) * share, high);
    return rv_min((low / 4 + (high / 4 - low / 4) * share) * 4, high);
}

/* In equal ratios, which suit a power, if the ends differ by over this one. */
static const double WIDE_RATIO = 3;

double rv_between_by_ratio(double low, double high, double share)
{
    if (!(low > 0 ? high > WIDE_RATIO * low : high < 0 && low < WIDE_RATIO * high))
        return rv_between(low, high, share);
    const double octave = rv_log2(fabs(low));
    return copysign(rv_exp2(octave + (rv_log2(fabs(high)) - octave) * share), low);
}

void rv_merge_probes(rv_fit *fit, rv_samples *fresh)
{
    size_t old = fit->probes.count, left = fresh->count, to = old + left;
    RV_RESERVE(fit, fit->probes, to);
    rv_sample *probe = fit->probes.at;
    const size_t end = to;
    while (left) {
        const rv_sample *next = fresh->at + left - 1;
        if (old && probe[old - 1].x > next->x) {
            probe[--to] = probe[--old];
            continue;
        }
        if (!(old && probe[old - 1].x == next->x) && !(to < end && probe[to].x == next->x))
            probe[--to] = *next;
        left--;
    }
    if (to > old)
        memmove(probe + old, probe + to, (end - to) * sizeof *probe);
    fit->survey.resolved &= end == to;
    fit->probes.count = old + (end - to);
    fresh->count = fit->weight.count = 0;
}

static void take_probes(rv_fit *fit)
{
    rv_clean_values(fit, fit->x.at, fit->x.count, fit->value.at, fit->exponent.at, 1);
    fit->fresh.count = 0;
    rv_append_samples(fit, &fit->fresh, fit->x.at, fit->value.at, fit->exponent.at, fit->x.count);
    rv_merge_probes(fit, &fit->fresh);
}

size_t rv_probe(rv_fit *fit, rv_step *next)
{
    const double low = rv_max(fit->problem.low, -DBL_MAX),
                 high = rv_min(fit->problem.high, DBL_MAX);
    rv_numbers *wanted = &fit->wanted;
    size_t count = 0;
    for (size_t i = 0; i < wanted->count; i++) {
        const double x = rv_snapped(fit, wanted->at[i]) + 0.0;
        if (x >= low && x <= high)
            wanted->at[count++] = x;
    }
    wanted->count = count;
    rv_sort_numbers(fit, wanted);
    RV_RESERVE(fit, fit->x, wanted->count);
    for (size_t i = 0, k = 0; i < wanted->count; i++) {
        while (k < fit->probes.count && fit->probes.at[k].x < wanted->at[i])
            k++;
        if (k == fit->probes.count || fit->probes.at[k].x != wanted->at[i])
            fit->x.at[fit->x.count++] = wanted->at[i];
    }
    wanted->count = 0;
    rv_ask(fit, take_probes, next);
    return fit->x.count;
}
