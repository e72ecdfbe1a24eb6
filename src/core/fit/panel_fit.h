/* Fits panels to one density in rounds, so that many such fits can share each call of it. */
#ifndef RV_PANEL_FIT_H
#define RV_PANEL_FIT_H

#include "fit/panel_law.h"
#include "fit/panel_split.h"

/* It begins as zeros, and may be started many times. The owner frees `draft`. A function that
 * returns an int gives 0 if memory ran out. */
typedef struct {
    rv_draft *draft;
    /* `waiting` of the drafts have not been evaluated. It is 0 once the fit has ended. */
    int count, waiting, room, rounds;
    rv_panel_aim aim;
} rv_panel_fit;

/* `points` are in order. */
int rv_panel_fit_start(rv_panel_fit *fit, double low, double high, const double *points,
                       size_t point_count, rv_panel_aim aim);

/* Starts as another fit has, before its first round. */
int rv_panel_fit_start_like(rv_panel_fit *fit, const rv_panel_fit *model);

/* Writes a row of nodes for each waiting draft. */
void rv_panel_fit_nodes(const rv_panel_fit *fit, double *x);

/* Takes the log density at those nodes. If that ends the fit well, it fills `law`, whose panels
 * go to `room`: at most fit->count of them. */
int rv_panel_fit_advance(rv_panel_fit *fit, const double *log_density, rv_panel_law *law,
                         rv_panel *room);

#endif
