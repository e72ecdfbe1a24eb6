#include "streams/recurrence.h"

#define RV_LEVEL 0
#define RV_MT19937_FILL rv_mt19937_fill
#define RV_SFC64_FILL rv_sfc64_fill
#include "streams/recurrence_fill.h"
