"""Builds the fitter's parts from a plain function."""

import math

import numpy as np

from rvcore._fit.checked_density import CheckedDensity
from rvcore._fit.density_fit import DensityFitter
from rvcore._fit.survey import Survey
from rvcore._fit.tolerance import FLOOR
from rvcore._formula.adapt import adapted

NONE = np.empty(0)


def checked(pdf, low=-math.inf, high=math.inf):
    return CheckedDensity(adapted("pdf", pdf, low, high), False)


def surveyed(pdf, low=-math.inf, high=math.inf):
    """A finished survey, made without the scan."""
    survey = Survey(checked(pdf, low, high), low, high)
    survey.search(NONE, NONE)
    survey.conclude()
    return survey


def fitter_for(pdf, low, high):
    return DensityFitter(surveyed(pdf, low, high), FLOOR)


def in_user_units(density, weight):
    return math.exp(sum(density.log_of_mass(float(weight))))
