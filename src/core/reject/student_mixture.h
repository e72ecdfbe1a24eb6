/* A mixture of multivariate t laws, and the map from its coordinates to the support.
 *
 * Each component has a centre, a lower triangular frame and RV_TIERS tiers of different degrees of
 * freedom. Points are made by arithmetic and square roots alone, so their bits are the same on
 * every machine. All arrays are in C order. */
#ifndef RV_STUDENT_MIXTURE_H
#define RV_STUDENT_MIXTURE_H

#include <stddef.h>
#include <stdint.h>

enum { RV_TIERS = 4 };

static inline int rv_tier_degrees(ptrdiff_t tier) { return 1 << tier; }

typedef struct {
    ptrdiff_t components, dimension;
    /* A row for each component: its centre, and the width of each tier. */
    const double *centres, *widths;
} rv_student_mixture;

/* A row of y for each of the n `chosen` tiers, which are numbered through all components. It takes
 * a column of d + 1 normals and one of 4 exponentials, whose rows have the given lengths. */
void rv_student_spread(const rv_student_mixture *mixture, const double *frames,
                       const double *chosen, const double *normals, ptrdiff_t normals_length,
                       const double *exponentials, ptrdiff_t exponentials_length, double *y,
                       ptrdiff_t n);

/* In doubles. */
ptrdiff_t rv_student_scratch(const rv_student_mixture *mixture);

/* The log density at n rows of y. `whiteners` invert the frames. `log_peak` is the log of the
 * highest weighted tier at its centre, and `roots` are the ratios of all to that one, to the power
 * 2 / (d + 1). The scratch must start as zeros. */
void rv_student_log_density(const rv_student_mixture *mixture, const double *whiteners,
                            const double *roots, double log_peak, const double *y, double *logs,
                            ptrdiff_t n, double *scratch);

typedef enum rv_axis_kind {
    RV_AXIS_PLAIN,
    RV_AXIS_ABOVE,
    RV_AXIS_BELOW,
    RV_AXIS_BETWEEN,
    RV_AXIS_SQUASHED
} rv_axis_kind;

/* Writes the point x for the coordinates y, and returns log |dx / dy|. Each axis has a kind and
 * two anchors: its ends, or a centre and a scale. */
double rv_place_in_support(const double *y, const double *exp_y, const int64_t *kinds,
                           const double *anchors, ptrdiff_t d, double *x);

#endif
