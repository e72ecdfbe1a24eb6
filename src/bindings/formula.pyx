"""Calls a user's function, and bounds it."""

cimport numpy as np

np.import_array()

include "formula/arrays.pxi"
include "formula/entry_calls.pxi"
include "formula/low_level.pxi"
include "formula/tape.pxi"
