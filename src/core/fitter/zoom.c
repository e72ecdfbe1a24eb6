/* Closes in on each peak among the probes, until they show its height and its width. */
#include "fitter/state.h"

/* A peak is unresolved while the level drops by more than this within two probes both ways. A bell
 * passes once its probes are 1.4 standard deviations apart. */
static const double STEEP = 4;
/* A zoom narrows the gaps at a peak sixteenfold, so 13 reach from an octave down to one float.
 * There are rounds for three such descents, since a zoom can reveal other peaks. A sparse survey
 * takes shorter steps, which waste fewer probes. */
enum { ZOOM_PARTS = 32, ZOOM_ROUNDS = 40, SPARSE_PARTS = 12, SPARSE_ROUNDS = 80 };
/* Only the highest peaks get a zoom, so that on noise a round costs about one first survey. */
enum { MOST_PEAKS = 256 };
/* Noise around zero is all steep peaks. Of more than this many that are this far below a typical
 * level, a few get a trial zoom. It shows noise if most have this many peaks again. */
enum { MANY_FAINT = 16, TRIAL_ZOOMS = 8, PEAKS_IN_NOISE = 3 };
static const double FAINT = -11.5;

static int is_cut_after(const rv_fit *fit, size_t i)
{
    const size_t k = rv_count_below(fit->cuts.at, fit->cuts.count, fit->probes.at[i].x);
    return k < fit->cuts.count && fit->cuts.at[k] == fit->probes.at[i].x;
}

/* The probe up to `steps` away on the same side of every cut. */
RV_INLINE size_t neighbour(const rv_fit *fit, size_t i, int steps)
{
    for (; steps > 0 && i + 1 < fit->probes.count; steps--, i++)
        if (fit->cuts.count && is_cut_after(fit, i))
            break;
    for (; steps < 0 && i > 0; steps++, i--)
        if (fit->cuts.count && is_cut_after(fit, i - 1))
            break;
    return i;
}

RV_INLINE double level_beside(const rv_fit *fit, size_t i, int steps)
{
    const size_t k = neighbour(fit, i, steps);
    return k == i ? -INFINITY : fit->probes.at[k].level;
}

RV_INLINE int is_steep_peak(const rv_fit *fit, size_t i)
{
    const double level = fit->probes.at[i].level;
    return level > level_beside(fit, i, -1) && level >= level_beside(fit, i, 1) &&
           level - rv_max(level_beside(fit, i, -2), level_beside(fit, i, 2)) > STEEP;
}

/* The highest level in the bracket of a zoom, and the steep peaks that it now has. */
static double top_of_bracket(const rv_fit *fit, const rv_sample *zoomed, int *peaks)
{
    double top = -INFINITY;
    *peaks = 0;
    for (size_t i = rv_probes_below(&fit->probes, zoomed->x);
         i < fit->probes.count && fit->probes.at[i].x <= zoomed->value; i++)
        top = rv_max(fit->probes.at[i].level, top), *peaks += is_steep_peak(fit, i);
    return top;
}

static void judge_trial(rv_fit *fit)
{
    rv_survey *survey = &fit->survey;
    double ceiling = -INFINITY, highest = -INFINITY;
    size_t noisy = 0;
    for (const rv_sample *z = survey->zoomed.at; z < survey->zoomed.at + survey->zoomed.count;
         z++) {
        int peaks;
        highest = rv_max(top_of_bracket(fit, z, &peaks), highest);
        if (peaks >= PEAKS_IN_NOISE)
            noisy++, ceiling = rv_max(z->level + RV_RISE, ceiling);
    }
    if (2 * noisy > survey->zoomed.count &&
        highest <= rv_max(ceiling, survey->highest_faint) + RV_RISE)
        survey->noise_level = ceiling;
    else
        survey->faint_are_real = 1;
    survey->on_trial = 0;
}

static void report_rising(rv_fit *fit)
{
    const rv_samples *zoomed = &fit->survey.zoomed;
    rv_locate_bulk(fit);
    for (const rv_sample *z = zoomed->at; z < zoomed->at + zoomed->count; z++) {
        int peaks;
        const double top = top_of_bracket(fit, z, &peaks);
        const double log_mass = top + rv_log((z->value - z->x) / ZOOM_PARTS);
        if (top > z->level + RV_RISE && log_mass > fit->survey.log_heaviest + RV_LOG_LEAST_FIND)
            fit->findings.more_peaks = z->x;
    }
}

/* Lists the steep peaks by rising level, as a level and an index. Returns how many are faint. */
static size_t list_peaks(rv_fit *fit, rv_samples *peaks)
{
    size_t faint = 0;
    peaks->count = 0;
    for (size_t i = 0; i < fit->probes.count; i++)
        if (is_steep_peak(fit, i) && fit->probes.at[i].level > fit->survey.noise_level)
            RV_PUSH(fit, *peaks) = (rv_sample){fit->probes.at[i].level, (double)i, 0, 0};
    rv_sort_samples(peaks);
    if (peaks->count <= MANY_FAINT || fit->survey.faint_are_real)
        return 0;
    rv_locate_bulk(fit);
    while (faint < peaks->count && peaks->at[faint].x < fit->findings.log_typical + FAINT)
        faint++;
    return faint;
}

static void want_zoom(rv_fit *fit, size_t i, int parts)
{
    const rv_sample *probe = fit->probes.at;
    double low = probe[neighbour(fit, i, -1)].x, high = probe[neighbour(fit, i, 1)].x;
    /* The least probe stands for zero, so that steps can be taken in ratios. */
    if (fabs(probe[i].x) < RV_SHORTEST_GAP && probe[i].x)
        *(probe[i].x > 0 ? &low : &high) = probe[i].x;
    /* What rises all the way to zero is a pole, and is dealt with as one. */
    if (!(high - low > RV_SHORTEST_GAP))
        return;
    RV_PUSH(fit, fit->survey.zoomed) = (rv_sample){low, high, 0, probe[i].level};
    for (int k = 1; k < parts; k++) {
        /* Even steps could fall in with the period of a rounding error. */
        const double root = sqrt(k + 0.3);
        const double share = fit->survey.on_trial ? root - floor(root) : (double)k / parts;
        RV_PUSH(fit, fit->wanted) = rv_between_by_ratio(low, high, share);
    }
}

void rv_zoom(rv_fit *fit)
{
    rv_survey *survey = &fit->survey;
    rv_samples *peaks = &fit->spare;
    const int sparse = fit->aim.search == RV_SPARSE;
    if (survey->on_trial)
        judge_trial(fit);
    const int spent = survey->zooms++ == (sparse ? SPARSE_ROUNDS : ZOOM_ROUNDS);
    if (spent) {
        report_rising(fit);
    } else {
        const size_t faint = list_peaks(fit, peaks);
        survey->zoomed.count = 0;
        survey->on_trial = faint > MANY_FAINT;
        if (survey->on_trial) {
            survey->highest_faint = peaks->at[faint - 1].x;
            for (size_t k = 0; k < faint; k += faint / TRIAL_ZOOMS)
                want_zoom(fit, (size_t)peaks->at[k].value, ZOOM_PARTS);
        }
        size_t k = peaks->count > MOST_PEAKS ? peaks->count - MOST_PEAKS : 0;
        for (; k < peaks->count && !survey->on_trial; k++)
            want_zoom(fit, (size_t)peaks->at[k].value, sparse ? SPARSE_PARTS : ZOOM_PARTS);
    }
    if (!rv_probe(fit, rv_zoom) && !survey->on_trial) {
        survey->resolved = 1, survey->zooms = 0;
        fit->next = rv_go_on_surveying;
    }
}
