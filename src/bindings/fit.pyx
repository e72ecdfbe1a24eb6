"""From the values of a function to pieces and panels, and the scan for mass that they miss."""

include "fit/probes.pxi"
include "fit/pieces.pxi"
include "fit/splits.pxi"
include "fit/panels.pxi"
include "fit/scan_cells.pxi"
include "fit/scan_rules.pxi"
