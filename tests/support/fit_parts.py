"""Runs the fitter on a plain function, below the public API."""

import math

import numpy as np

from rvcore._fit.density_fit import fit_density
from rvcore._formula.adapt import adapted


def fitted(pdf, low=-math.inf, high=math.inf, *, log=False, tolerance=1e-10, **options):
    """`options` are those of `fit_density`."""
    low, high = float(low), float(high)
    function = adapted("logpdf" if log else "pdf", pdf, low, high)
    with np.errstate(all="ignore"):
        return fit_density(function, log, (low, high), np.empty(0), tolerance, **options)


def surveyed(pdf, low=-math.inf, high=math.inf):
    """A wide survey, made without the scan or the closer look."""
    return fitted(pdf, low, high, effort="unscanned", wide=True).survey


def in_user_units(survey, weight):
    return math.exp(sum(survey.log_of_mass(float(weight))))
