"""The rejection loop, and the numerics of its envelopes."""

cimport numpy as np

np.import_array()

include "reject/arrays.pxi"
include "reject/caller.pxi"
include "reject/screening.pxi"
include "reject/rounds.pxi"
include "reject/kd_tree.pxi"
include "reject/newton.pxi"
include "reject/student_mixture.pxi"
