"""Fits one density: runs the core's fitter, repairs what it can, and refuses what it cannot."""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from rvcore._base.types import Floats
from rvcore._core import fit as core
from rvcore._fit.budgets import Effort, aim_for, needs_few_probes
from rvcore._fit.cliffs import bridges_overflow, lost_at_cliffs
from rvcore._fit.mending import is_suspect, mend, with_doubts, with_losses
from rvcore._fit.problem import NO_POINTS, FitProblem, refuse_value
from rvcore._fit.refined import Refined
from rvcore._fit.survey import Survey
from rvcore._fit.tolerance import FLOOR
from rvcore._formula.function import Function
from rvcore._formula.terms import other_terms

# Bridges at the ends may reveal a need for some inside, and those for one over a waving tail.
_MOST_MENDS = 3
# Mass behind a NaN is weighed to this tolerance. It matters if the log of its share is above that
# of the least `tol`.
_ROUGH, _LOG_LEAST_MASS = 1e-3, -30.0


class DensityFit(NamedTuple):
    refined: Refined
    log_total: tuple[float, float]
    """The log of the density's integral, as two terms."""
    anchors: Floats
    """The points given, and the poles found."""
    survey: Survey


def fit_density(
    function: Function,
    log: bool,
    support: tuple[float, float],
    points: Floats,
    tolerance: float,
    *,
    places: Floats = NO_POINTS,
    floor: float = FLOOR,
    effort: Effort = "thorough",
    known_poles: Mapping[float, float] | None = None,
    wide: bool = False,
    **options: Any,
) -> DensityFit:
    """Fit the density on `support`. `places` are probed, and `points` examined closely.

    `wide` and `options` are as for `aim_for`.
    """
    aim = partial(aim_for, function, log, tolerance, floor, effort, **options)
    problem = FitProblem(function, log, support, aim, points, places)
    if known_poles:
        problem.powers = [known_poles.get(end, math.nan) for end in support]
    wide = wide or not needs_few_probes(function, log, effort)
    mends = 0 if effort == "frugal" else _MOST_MENDS
    refined, survey = mended_fit(problem, tolerance, floor, wide, mends, waves=not options)
    anchors = survey.fit.anchors()
    anchors = anchors[(anchors > support[0]) & (anchors < support[1]) & (anchors != 0)]
    return DensityFit(refined, survey.log_of_mass(survey.findings["total"]), anchors, survey)


def _is_clean(survey: Survey, tolerance: float) -> bool:
    found = survey.findings
    sound = found["status"] == "fitted" and math.isnan(found["loose"]) and not found["has_cliff"]
    sound = sound and found["more_relative"] <= tolerance
    return sound and not is_suspect(survey.refined, tolerance)


def mended_fit(
    problem: FitProblem,
    tolerance: float,
    floor: float,
    wide: bool,
    mends: int = _MOST_MENDS,
    waves: bool = True,
) -> tuple[Refined, Survey]:
    """The fit, made again whenever it shows a stretch where the function has to be bridged."""
    survey = Survey(problem, wide)
    # Repairs are judged by many probes.
    if not wide and not _is_clean(survey, tolerance):
        survey = Survey(problem, wide=True)
    if bridges_overflow(survey):
        survey = Survey(problem, wide=True)
    for _ in range(mends):
        try:
            refined = _judged(survey, floor)
        except (ValueError, ArithmeticError):
            # Scalar code raises its own error where an array would hold a bad value.
            if not mend(survey, None, waves=False):
                raise
        else:
            if not (is_suspect(refined, tolerance) and mend(survey, refined, waves)):
                break
        survey = Survey(problem, wide=True)
    else:
        refined = _judged(survey, floor)
    return with_doubts(refined, survey, floor), survey


def _refuse_other_terms(survey: Survey) -> None:
    """Where one term of a formula is undefined, the others must have no mass."""
    problem, holes = survey.problem, survey.fit.holes()
    if not holes or (others := other_terms(problem.function, problem.log)) is None:
        return
    mode = core.LATTICE if problem.cell else core.DENSITY
    aim = partial(aim_for, others, problem.log, _ROUGH, _ROUGH, "thorough", mode=mode)
    log_total = sum(survey.log_of_mass(survey.findings["total"]))
    for low, high, _ in holes:
        hole = Survey(FitProblem(others, problem.log, (low, high), aim), wide=True)
        if hole.findings["status"] in ("no mass", "isolated points"):
            continue
        has_mass = hole.findings["status"] != "fitted" or (
            sum(hole.log_of_mass(hole.findings["total"])) > log_total + _LOG_LEAST_MASS
        )
        if has_mass and math.isnan(value := problem.function(np.array([hole.median]))[0]):
            refuse_value(problem.function, problem.log, hole.median, value)


def _judged(survey: Survey, floor: float) -> Refined:
    survey.require_fitted()
    _refuse_other_terms(survey)
    return with_losses(survey.refined, lost_at_cliffs(survey), floor)
