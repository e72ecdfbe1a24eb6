/* Every family's routines. The build defines RV_FAMILIES as X(name) for each .c file here. */
#include "invert/routine.h"

#define X(family)                                                                                  \
    extern const rv_listed_routine rv_##family##_routines_0[], rv_##family##_routines_1[],         \
        rv_##family##_routines_2[];
RV_FAMILIES
#undef X

#define X(family) {rv_##family##_routines_0, rv_##family##_routines_1, rv_##family##_routines_2},
static const rv_listed_routine *const RV_REGISTRY[][RV_LEVELS] = {RV_FAMILIES};
#undef X

enum { RV_FAMILY_COUNT = sizeof RV_REGISTRY / sizeof *RV_REGISTRY };
