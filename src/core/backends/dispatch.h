/* The choice among the back ends. */
#ifndef RV_DISPATCH_H
#define RV_DISPATCH_H

#include "backends/backend.h"

/* The back ends that this processor can run, slowest first. NULL past the last. */
const rv_backend *rv_usable_backend(int index);

/* One for the process, so the library leaves it to be defined by the one module that links this
 * file. Code that other modules link must be given its back end as an argument. */
extern const rv_backend *rv_chosen_backend;

/* rv_NAME runs the kernel NAME of whichever back end is chosen. */
#define X(name) rv_apply rv_##name;
#include "backends/kernel_list.h"

#endif
