/* One stretch of a density, fitted to its values at a few nodes. */
#ifndef RV_PANEL_H
#define RV_PANEL_H

#include "base/clones.h"
#include "base/floats.h"

#include <float.h>
#include <math.h>
#include <stddef.h>

enum { RV_PANEL_NODES = 21, RV_LAST = RV_PANEL_NODES - 1 };

/* A panel this many ulps wide is never split: x cannot be wrong by more inside it. */
#define RV_NARROWEST 4.0

/* An anchor is an end of the support, one of the user's points, or zero. */
typedef enum {
    RV_LINEAR,      /* A Chebyshev series in x. */
    RV_LOGARITHMIC, /* A Chebyshev series in the log of the distance from the anchor. */
    RV_OPEN_BELOW,  /* A power of that distance, from `high` down to the anchor or to infinity. */
    RV_OPEN_ABOVE   /* The same, from `low` up. */
} rv_panel_kind;

typedef struct {
    rv_panel_kind kind;
    /* The first and last nodes. An open panel reaches beyond one of them. */
    double low, high, anchor;
    /* The log of the ratio of the distances at high and low. */
    double span;
    /* How fast the log of the mass rises, from low to high, on average. */
    double rise;
    /* The log density at the ends, and its highest value. */
    double left, right, top;
    double mass, error, below, above;
    /* Of the share of the panel's mass that lies below a place. */
    double series[RV_PANEL_NODES + 1];
} rv_panel;

/* A panel, and what is needed only while it may still be split. */
typedef struct {
    int evaluated, has_bad_value, must_split;
    /* What the nodes show of the density, and a node beside which a peak may hide, or -1. */
    int has_maximum, rises_to_end, falls_from_start, peak;
    /* `level` is the log of the mass for each unit of place, less these two. They are kept apart
     * so that a large log density is never rounded again. */
    double height, log_unit;
    /* In units of exp(height + log_unit). `ulp_mass` is the least that one ulp of x holds. */
    double mass, error, ulp_mass;
    /* Open panels: the relative error down to a great depth, and the absolute error below that. */
    double drift, deep_error;
    /* As a share of the total mass. */
    double allowed;
    rv_panel panel;
    double x[RV_PANEL_NODES], log_density[RV_PANEL_NODES], level[RV_PANEL_NODES];
} rv_draft;

static inline int rv_panel_is_open(const rv_panel *panel) { return panel->kind >= RV_OPEN_BELOW; }

/* The gap between floats just under |x|, to within a factor of 2 and never more. */
static inline double rv_gap(double x) { return fabs(x) * (DBL_EPSILON / 2); }

/* To be called once, before all else. */
void rv_panels_prepare(void);

/* Where the nodes lie, as places from 0 at `low` to 1 at `high`. */
const double *rv_panel_places(const rv_panel *panel);
double rv_panel_x(const rv_panel *panel, double place);
double rv_panel_place(const rv_panel *panel, double x);
int rv_panel_is_narrow(const rv_panel *panel);

/* Lays out a panel and its nodes. Either closed kind stands for whichever of them suits. */
void rv_draft_start(rv_draft *draft, rv_panel_kind kind, double low, double high, double anchor);

/* Fits the logs of the density at the nodes. Logs under `underflow` have lost their digits. */
void rv_draft_fit(rv_draft *draft, const double *log_density, double underflow, double tolerance);

/* The weights of the quadrature rule on the places of a closed panel. */
const double *rv_panel_weights(void);

#endif
