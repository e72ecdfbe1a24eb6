/* The state of a fit, and the steps that its files share. */
#ifndef RV_FITTER_STATE_H
#define RV_FITTER_STATE_H

#include "fit/piece_error.h"
#include "fitter/fitter.h"
#include "math/scalar_functions.h"

#include <float.h>
#include <setjmp.h>

/* A growing array. The fit frees it, and running out of memory ends the step. */
typedef struct rv_memory {
    void *block;
    size_t room;
    struct rv_memory *next;
} rv_memory;

#define RV_LIST(type)                                                                              \
    struct {                                                                                       \
        type *at;                                                                                  \
        size_t count;                                                                              \
        rv_memory memory;                                                                          \
    }

void *rv_grow(rv_fit *fit, rv_memory *memory, size_t bytes);

#define RV_RESERVE(fit, list, n)                                                                   \
    ((n) * sizeof *(list).at > (list).memory.room                                                  \
         ? (void)((list).at = rv_grow(fit, &(list).memory, (n) * sizeof *(list).at))               \
         : (void)0)
#define RV_RESIZE(fit, list, n) (RV_RESERVE(fit, list, n), (list).count = (n))
/* The new last item. It moves the list, so what is assigned to it must not read the list. */
#define RV_PUSH(fit, list) (*(RV_RESERVE(fit, list, (list).count + 1), (list).at + (list).count++))

typedef RV_LIST(double) rv_numbers;
typedef RV_LIST(rv_sample) rv_samples;
typedef RV_LIST(rv_piece) rv_piece_list;

#define RV_TOTAL 0x1p200
/* Floats hold every integer up to here. */
#define RV_EXACT 0x1p53
/* No gap this short is probed: it is at zero, where probes stop at 2^-1000 to avoid subnormals. */
#define RV_SHORTEST_GAP 0x1p-990
/* Mass that may be lost to overflow, as a share of the total: 1e-8 of a tail of 2^-53. */
#define RV_HARMLESS 1e-24
/* An error below this share of a piece's mass may be rounding: eight ulps of a float32. */
#define RV_SINGLE_ROUNDING 1e-6
/* Noise that moves less than this share of the mass is rounding, or lies only in the far tails. */
#define RV_NOTICEABLE_NOISE 1e-11
/* Rounding may move a cdf by this many of its steps, and an error, which compares two, by twice
 * that. */
#define RV_ROUNDING_STEPS 2
/* A new probe is a find if its level is this far above what was seen around it, and the log of its
 * share of the mass is above that of the least `tol`. */
#define RV_RISE 1.0
#define RV_LOG_LEAST_FIND (-30.0)

typedef void rv_step(rv_fit *fit);

/* The nodes of a piece, kept as witnesses for its descendants: one may have hit a spike. */
typedef struct {
    double x[RV_NODES], weight[RV_NODES], width;
    ptrdiff_t parent;
} rv_nodes;

/* What refinement knows of a piece. */
typedef struct {
    ptrdiff_t
        record; /* its rv_nodes, or its first listed weight; before it is fitted, its parent's */
    int depth;
    /* It is to be split no more; that is only because its steps are as small as rounding's. */
    unsigned char settled, rounded;
    /* Of a new child: it is noise; it seems to hold a jump or a staircase; splitting did not help.
     */
    unsigned char noise, steps, stuck;
} rv_note;

typedef struct {
    rv_piece_list pieces;
    RV_LIST(rv_note) notes;
} rv_ledger;

/* A piece that is being split. */
typedef struct {
    size_t index, first_child, children;
    double excess, noise_level;
    ptrdiff_t lens; /* the first of its lenses, or -1 */
    int flat;
} rv_split;

/* Where two straight stretches of the function seem to meet, and their slopes. */
typedef struct {
    double x, before, after;
} rv_kink;

/* A stretch that the scan has yet to cut. `crowd` is the product, over it and its ancestors, of how
 * many siblings were suspect, and `known` the highest level that earlier probes saw around it. */
typedef struct {
    double low, high, left, right, log_mass, crowd, known;
    int switches;
} rv_cell;

typedef struct {
    int stage, resolved, zooms, dense_searches;
    /* Peaks up to this level are noise. Faint peaks have been tried, and are not. */
    double noise_level, highest_faint;
    int faint_are_real, on_trial;
    rv_samples zoomed; /* each is a peak's level, with its bracket as `x` and `value` */
    size_t heaviest;
    double log_heaviest, log_span;
} rv_survey;

typedef struct {
    RV_LIST(rv_cell) heap;
    rv_samples found;
    size_t spent, found_after;
    double found_at;
} rv_scan;

typedef struct {
    int leg;
    double centre, way, room, done, count, least_reach, beyond, seen[2];
    double peak, log_seen, evaluated, listed, log_missed, stopped_at;
    rv_numbers levels, bends, rough_masses;
    rv_samples found;
} rv_sweep;

typedef struct {
    int rounds, has_true_steps;
    double strictness, drowned_error;
    size_t children_seen;
    int sampled;
    rv_numbers allowed, errors, heard, steps;
    RV_LIST(rv_split) splits;
    rv_ledger children, lenses, sides;
    RV_LIST(rv_kink) kinks;
    rv_step *after_kinks, *after_sample;
} rv_refinement;

struct rv_fit {
    rv_aim aim;
    rv_problem problem;
    rv_findings findings;

    /* The points that are wanted, of which so many have values; what takes them in; what follows.
     */
    rv_numbers x, value, exponent;
    size_t answered;
    rv_step *digest, *next;

    rv_samples probes, fresh, bad, spare;
    size_t bad_judged;
    rv_numbers wanted, sorting, anchors, cuts, span, weight, probe_x, scratch;
    RV_LIST(rv_column) columns;
    /* The level, or the exponent, that is taken from a value before it is weighed. */
    double peak;

    rv_ledger ledger, *fitting;
    RV_LIST(rv_nodes) nodes;
    rv_numbers listed, edges, required, cliffs;
    rv_piece_list powers;
    rv_samples holes, slivers, ladder, climbs;
    int attempts, looks, climb_rounds;
    const rv_piece *given;
    size_t given_count;

    rv_survey survey;
    rv_scan scan;
    rv_sweep sweep;
    rv_refinement refinement;

    rv_memory *memory;
    jmp_buf out_of_memory;
};

RV_INLINE int rv_on_integers(const rv_fit *fit) { return fit->aim.mode == RV_LATTICE; }
RV_INLINE int rv_is_summed(const rv_fit *fit) { return fit->aim.mode != RV_CUMULATIVE; }
RV_INLINE double rv_snapped(const rv_fit *fit, double x)
{
    return rv_on_integers(fit) ? rint(x) + 0.0 : x;
}
RV_INLINE double rv_piece_ulp(const rv_piece *p)
{
    return rv_ulp(rv_max(fabs(p->low), fabs(p->high)));
}
RV_INLINE double rv_least_step(const rv_fit *fit, const rv_piece *p)
{
    return rv_max(rv_piece_ulp(p), rv_on_integers(fit));
}
RV_INLINE int rv_is_listed(const rv_fit *fit, const rv_piece *p)
{
    return rv_on_integers(fit) && p->high - p->low <= fit->aim.run && p->low >= -RV_EXACT &&
           p->high <= RV_EXACT;
}
RV_INLINE int rv_is_final(const rv_fit *fit, const rv_piece *p)
{
    return p->kind != RV_POLYNOMIAL ||
           (rv_on_integers(fit) && (rv_is_listed(fit, p) || p->width <= rv_least_step(fit, p)));
}
RV_INLINE void rv_give_up(rv_fit *fit, rv_fit_status status, double place, double value)
{
    fit->findings.status = status, fit->findings.place = place, fit->findings.value = value;
    fit->next = NULL;
}

/* values.c */
void rv_ask(rv_fit *fit, rv_step *digest, rv_step *next);
void rv_evaluate_tape(rv_fit *fit, const double *x, size_t n, double *value, double *exponent);
void rv_apply_patches(const rv_aim *aim, const double *x, size_t n, double *value,
                      double *exponent);
int rv_may_cancel(const rv_fit *fit);
/* As a density: twice the bound on the tape's rounding at x, and so the most that it may be where
 * it reads as zero. */
rv_sample rv_rounding_at(rv_fit *fit, double x);
/* Patches the answers, and sets bad ones to zero. `noted` keeps those to be judged. */
void rv_clean_values(rv_fit *fit, const double *x, size_t n, double *value, double *exponent,
                     int noted);
void rv_append_samples(rv_fit *fit, rv_samples *to, const double *x, const double *value,
                       const double *exponent, size_t n);
/* The mass of n values, each over its span. `weight` may be `span`. */
void rv_weigh(const rv_fit *fit, const double *value, const double *exponent, const double *span,
              size_t n, double *weight);
double rv_weight_of(const rv_fit *fit, const rv_sample *sample, double span);
void rv_bound_cell(rv_fit *fit, double low, double high, rv_cell_bounds *bounds);
int rv_is_patched(const rv_aim *aim, double x);

/* probes.c */
void rv_sort_numbers(rv_fit *fit, rv_numbers *numbers); /* and drops repeats */
void rv_sort_samples(rv_samples *samples);
size_t rv_count_below(const double *sorted, size_t count, double x);
size_t rv_probes_below(const rv_samples *sorted, double x);
double rv_between(double low, double high, double share);
double rv_between_by_ratio(double low, double high, double share);
/* Probes those of `wanted` that are new, and empties it. Returns how many. */
size_t rv_probe(rv_fit *fit, rv_step *next);
void rv_merge_probes(rv_fit *fit, rv_samples *fresh);

/* Of the samples from `first` on, keeps only the highest. */
void rv_keep_heaviest(rv_samples *samples, size_t first);

/* bad_values.c */
int rv_is_bad(const rv_fit *fit, double x);
double rv_unscaled(const rv_sample *sample);

/* The steps, in the order in which they come. */
void rv_begin_survey(rv_fit *fit);
void rv_go_on_surveying(rv_fit *fit);
void rv_survey_again(rv_fit *fit); /* at `wanted`, and around any new anchors */
void rv_want_around(rv_fit *fit, double point);
void rv_locate_bulk(rv_fit *fit);
void rv_zoom(rv_fit *fit);
void rv_begin_scan(rv_fit *fit);
void rv_begin_sweep(rv_fit *fit);
void rv_lay_first_pieces(rv_fit *fit);
int rv_fit_power_ends(rv_fit *fit);
int rv_judge_bad_values(rv_fit *fit);
void rv_find_cliffs(rv_fit *fit);
void rv_begin_refining(rv_fit *fit);
void rv_review(rv_fit *fit);
void rv_look_for_poles(rv_fit *fit);
void rv_look_closer(rv_fit *fit);
void rv_finish(rv_fit *fit);

/* pieces.c */
void rv_clear_ledger(rv_ledger *ledger);
void rv_add_blank(rv_fit *fit, rv_ledger *ledger, double low, double high, ptrdiff_t parent);
/* Fits those of its pieces that are blank. */
void rv_fit_blanks(rv_fit *fit, rv_ledger *ledger, rv_step *next);

/* kinks.c: sets refinement.kinks, with one for each of the pieces. */
void rv_find_kinks(rv_fit *fit, const rv_ledger *ledger, const rv_split *some, size_t count,
                   rv_step *next);

/* noise.c */
void rv_judge_children(rv_fit *fit);
void rv_replace_parents(rv_fit *fit);
int rv_sample_noise(rv_fit *fit, rv_step *next);
void rv_hear_children(rv_fit *fit);
void rv_drown_splits(rv_fit *fit);

#endif
