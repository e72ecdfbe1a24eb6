"""From a generator, through a kernel, to an array, a number or compiled code."""

include "draw/recurrences.pxi"
include "draw/driver.pxi"
include "draw/drawer.pxi"
include "draw/scalars.pxi"
include "draw/export.pxi"
