/* A law made of fitted panels. */
#ifndef RV_PANEL_LAW_H
#define RV_PANEL_LAW_H

#include "fit/panel.h"

typedef struct {
    /* Errors are relative to the tail down to `deepest`. Smaller tails get NaN. */
    double tolerance, deepest;
    /* The log of the function has lost its digits under this. */
    double underflow;
} rv_panel_aim;

/* The share of the mass that a law may leave out on each side. */
static inline double rv_panel_left_out(rv_panel_aim aim)
{
    return aim.deepest * aim.tolerance / 16;
}

/* With no panels it gives NaN for everything. */
typedef struct {
    rv_panel *panel;
    int count;
    rv_panel_aim aim;
    double log_total;
    /* A bound on the mean square distance from `centre` of what the panels leave out. */
    double centre, square_left_out;
    /* Places below and above which no draw falls, or NaN. They may be much too far out. */
    double reach[2];
} rv_panel_law;

/* Copies the drafts that matter to `room`, or leaves `law` as it is if they make no law. */
void rv_panel_law_make(rv_panel_law *law, rv_panel *room, const rv_draft *draft, int count,
                       double log_total, rv_panel_aim aim);

/* At a signed tail. */
double rv_panel_law_quantile(const rv_panel_law *law, double t);
double rv_panel_law_tail(const rv_panel_law *law, double x, int upper);
void rv_panel_law_moments(const rv_panel_law *law, double *mean, double *variance);

#endif
