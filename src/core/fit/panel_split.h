/* Where to cut a panel that is not good enough. */
#ifndef RV_PANEL_SPLIT_H
#define RV_PANEL_SPLIT_H

#include "fit/panel.h"

enum { RV_MOST_PARTS = 24 };

/* Writes the edges of the parts, from low to high, and returns the number of parts: 1 if it cannot
 * be cut. Levels under `negligible` do not matter; it is NaN while no mass has been seen. */
int rv_draft_split(const rv_draft *draft, double negligible, double tolerance, double *edge);

#endif
