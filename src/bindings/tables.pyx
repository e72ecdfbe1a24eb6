"""Kernels that read a table, or steer other kernels."""

include "tables/readers.pxi"
include "tables/segments.pxi"
include "tables/stacked.pxi"
include "tables/tiled.pxi"
include "tables/on_demand.pxi"
include "tables/composed.pxi"
include "tables/grids.pxi"
