/* One step of Newton's method for a climber in d dimensions, from differences in its own frame. */
#ifndef RV_NEWTON_H
#define RV_NEWTON_H

#include <stddef.h>

/* In doubles. */
static inline ptrdiff_t rv_newton_scratch(ptrdiff_t d) { return 2 * d * (d + 1); }

/* Writes the step and the new d x d frame, both in the old frame, and returns how much the frames
 * differ. `change` is the score's change over `span` along each axis, then against each, and then
 * along each pair i < j. It is -inf beyond an edge. */
double rv_newton_step(const double *change, double span, ptrdiff_t d, double *step, double *frame,
                      double *scratch);

#endif
