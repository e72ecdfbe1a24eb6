"""The fitter, for one law or many, and loops over the pieces that it makes."""

import numpy as np

cimport numpy as np
from cpython.exc cimport PyErr_CheckSignals, PyErr_Clear
from libc.math cimport NAN
from libc.stdlib cimport calloc, free
from libc.string cimport memcpy

cimport declarations.fitter as fitter
from declarations.fitter cimport rv_fit, rv_fitted_law
from declarations.piece cimport rv_piece
from rvcore._core.formula cimport Tape

np.import_array()

include "fit/pieces.pxi"
include "fit/aim.pxi"
include "fit/one_law.pxi"
include "fit/many_laws.pxi"
