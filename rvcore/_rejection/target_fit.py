"""What set-up learns about a target in one dimension, by the same search as `from_pdf`."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from rvcore._base.errors import AccuracyError, NoMassError
from rvcore._base.floats import between
from rvcore._base.types import Array, Floats
from rvcore._fit.density_fit import fit_density
from rvcore._fit.survey import Survey, sorted_inside
from rvcore._formula.formula import Formula
from rvcore._formula.function import Function
from rvcore._formula.in_range import LOG_MODEST, as_log
from rvcore._rejection.blur import blurred_stretches
from rvcore._rejection.sweep import Ceilings, RatioSweep
from rvcore._rejection.target import Target

# The fit only guides the envelope and gives the acceptance rate; it does not bias the draws.
_TOLERANCE = 1e-7
_MOST_PIECES = 4096
# Several probes for each turn that a piece's polynomial can make.
_POINTS_A_PIECE = 17
# Given points at which cancellation is looked for. The limit keeps a long list cheap.
_MOST_ANCHORS = 64
# A negative value below this share of a typical density is rounding, as it is in a fit.
_NEGATIVE_ROUNDING = 1e-12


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
    ceilings: Ceilings | None = None
    """Over the detail that the pieces do not resolve, if there is any."""
    doubt: str | None = None
    """Why the search for mass may have missed some, if it stopped unfinished."""


def fit_target(
    function: Function, log: bool, support: tuple[float, float], points: Floats
) -> TargetFit:
    # The search for a bound starts from the probes, so it needs many.
    fitted = partial(fit_density, function, log, support, points, _TOLERANCE, wide=True)
    try:
        fit = fitted(most_pieces=_MOST_PIECES)
    except (NoMassError, AccuracyError):
        # Among many narrow pulses, the pieces may run out before any of their nodes is on one.
        fit = fitted()
    if not log and isinstance(function, Formula) and abs(fit.survey.log_typical) > LOG_MODEST:
        function, log = as_log(function), True
    pieces = fit.refined.pieces
    body = float(pieces["low"][0]), float(pieces["high"][-1])
    rounding = 0 if log else _NEGATIVE_ROUNDING * math.exp(fit.survey.log_typical)
    target = Target(function, log, *support, body, rounding)
    survey, ran_out = fit.survey, fit.refined.out_of_budget
    origins = [0.0, *(bridge.origin for bridge in survey.problem.bridges)]
    anchors = np.concatenate([support, origins, fit.anchors[:_MOST_ANCHORS]])
    anchors = sorted_inside(anchors, *support)
    target.blurred = blurred_stretches(target, anchors, survey)
    target.remember(survey.x, survey.weights)
    finite = pieces[np.isfinite(pieces["high"] - pieces["low"])]
    x = np.append(between(finite["low"], finite["high"], _POINTS_A_PIECE), survey.x)
    x = sorted_inside(x, *support)
    found = TargetFit(target, survey, pieces, fit.anchors, sum(fit.log_total), x, target.logs(x))
    found = found._replace(doubt=survey.gave_up)
    return found if survey.complete and not ran_out else _swept(found, ran_out)


def _swept(fit: TargetFit, ran_out: bool) -> TargetFit:
    target = fit.target
    sweep = RatioSweep(target, fit.survey, fit.pieces, fit.x, fit.logs, ran_out)
    if not sweep.run():
        return fit
    x = sorted_inside(
        np.append(fit.x, sweep.tops[sweep.highest > -math.inf]), target.low, target.high
    )
    # The sweep has taken up the search where the survey left off, so its verdict stands.
    doubt = None if sweep.settled else target.unsettled(sweep.tops[sweep.highest.argmax(), 1])
    return fit._replace(
        log_total=sweep.log_total(),
        x=x,
        logs=target.logs(x),
        ceilings=sweep.ceilings(),
        doubt=doubt,
    )
