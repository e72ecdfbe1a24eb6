"""Draws by weights that change, or that are used once."""

import numpy as np

from rvcore._core.draw import own_generator

cdef object generator_type = np.random.Generator

include "weights/urn.pxi"
include "weights/choice.pxi"
include "weights/arrivals.pxi"
