"""What set-up learns about a target in one dimension, by the same search as `from_pdf`."""

import math
from typing import NamedTuple

import numpy as np

from rvcore._base.floats import between
from rvcore._base.types import Array, Floats
from rvcore._callables.function import Function
from rvcore._fit.bad_values import NEGATIVE_ROUNDING
from rvcore._fit.density_fit import fit_density
from rvcore._fit.survey import Survey, sorted_inside
from rvcore._rejection.target import Target

# The fit only guides the envelope and gives the acceptance rate; it does not bias the draws.
_TOLERANCE = 1e-7
_MOST_PIECES = 4096
# Several probes for each turn that a piece's polynomial can make.
_POINTS_A_PIECE = 17


class TargetFit(NamedTuple):
    target: Target
    survey: Survey
    pieces: Array
    anchors: Floats
    """The points given, and the poles found."""
    log_total: float
    """The log of the integral of f."""
    x: Floats
    """Points that resolve every feature found, in increasing order."""
    logs: Floats
    """log f at `x`."""


def fit_target(
    function: Function, log: bool, support: tuple[float, float], points: Floats
) -> TargetFit:
    fit = fit_density(function, log, support, points, _TOLERANCE, most_pieces=_MOST_PIECES)
    pieces = fit.refined.pieces
    body = float(pieces["low"][0]), float(pieces["high"][-1])
    rounding = 0 if log else NEGATIVE_ROUNDING * math.exp(fit.survey.log_typical)
    target = Target(function, log, *support, body, rounding)
    finite = pieces[np.isfinite(pieces["high"] - pieces["low"])]
    x = np.append(between(finite["low"], finite["high"], _POINTS_A_PIECE), fit.survey.x)
    x = sorted_inside(x, *support)
    return TargetFit(target, fit.survey, pieces, fit.anchors, sum(fit.log_total), x, target.logs(x))
