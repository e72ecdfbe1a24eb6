/* A law made of fitted panels. */
#ifndef RV_PANEL_LAW_H
#define RV_PANEL_LAW_H

#include "fit/panel.h"

/* Errors are relative to the tail down to this. Smaller tails get NaN. */
#define RV_DEEPEST_TAIL 0x1p-54

/* With no panels it gives NaN for everything. The owner frees `panel`. */
typedef struct {
    rv_panel *panel;
    int count;
    double log_total, tolerance;
    /* A bound on the mean square distance from `centre` of what the panels leave out. */
    double centre, square_left_out;
} rv_panel_law;

/* Keeps the drafts that matter. Returns 0 if memory ran out. */
int rv_panel_law_make(rv_panel_law *law, const rv_draft *draft, int count, double log_total,
                      double tolerance);

/* At a signed tail. */
double rv_panel_law_quantile(const rv_panel_law *law, double t);
double rv_panel_law_tail(const rv_panel_law *law, double x, int upper);
void rv_panel_law_moments(const rv_panel_law *law, double *mean, double *variance);

#endif
