"""Decides when a formula needs bridges, puts them in, and counts them in the error."""

import math

import numpy as np

from rvcore._base.errors import DensityError
from rvcore._core.fit import POLYNOMIAL
from rvcore._fit.cliffs import MOST_DOUBT
from rvcore._fit.lost_digits import bridges_around, noisiest_places
from rvcore._fit.refined import Refined
from rvcore._fit.survey import Survey
from rvcore._fit.tolerance import FLOOR, PIECES_SHARE
from rvcore._fit.waves import wave_bridge

# Each place costs up to 7000 evaluations, so only this many of the user's points are tried.
_MOST_POINTS = 8
# An error in the exponent grows with each e-fold of the tail, and draws reach through 37 of them.
# The doubt gives only the order of that error, hence a margin of 4.
_TAIL_DEPTH = 4 * 37.43


def is_suspect(refined: Refined, tolerance: float) -> bool:
    """Whether the fit met noise, or went down to single floats, where it may have followed some."""
    if refined.relative > PIECES_SHARE * tolerance or refined.out_of_budget:
        return True
    pieces = refined.pieces
    finest = pieces["error"][pieces["kind"] != POLYNOMIAL]
    return bool(len(finest) and finest.sum() > FLOOR * pieces["mass"].sum())


def mend(survey: Survey, fit: Refined | None, waves: bool) -> bool:
    """Add the bridges that a fit, or its failure, calls for. Returns whether there were any.

    With `waves`, a fit that ran out of budget may have met a tail that oscillates for ever.
    """
    problem, ends = survey.problem, (survey.low, survey.high)
    bridges, count, failed = problem.bridges, len(problem.bridges), fit is None
    if not survey.logs.max(initial=-math.inf) > -math.inf:
        return False
    with np.errstate(all="ignore"):
        for origin in 0.0, *filter(math.isfinite, ends), *problem.points[:_MOST_POINTS].tolist():
            if origin not in problem.examined:
                problem.examined.add(origin)
                bridges += bridges_around(survey, origin, True, failed)
        if waves and fit and fit.out_of_budget and not any(bridge.outwards for bridge in bridges):
            bridges += [bridge for end in ends if (bridge := wave_bridge(survey, end))]
        if len(bridges) == count:
            for origin in noisiest_places(survey, fit):
                bridges += bridges_around(survey, origin, False, failed)
    problem.places = np.append(problem.places, [bridge.edge for bridge in bridges[count:]])
    return len(bridges) > count


def with_losses(refined: Refined, losses: list[tuple[float, float]], floor: float) -> Refined:
    """Add to the error a weight that may be wrong at each of some places."""
    pieces, absolute, relative = refined.pieces, refined.absolute, refined.relative
    total = float(pieces["mass"].sum()) if losses else 0
    if not total:
        return refined
    for x, weight in losses:
        piece = pieces.take(pieces["high"].searchsorted(x), mode="clip")
        tail = min(piece["below"] + piece["mass"], piece["above"]) / _TAIL_DEPTH
        absolute += weight / total
        relative += weight / max(float(tail), floor * total)
    return refined._replace(absolute=absolute, relative=relative)


def with_doubts(refined: Refined, survey: Survey, floor: float) -> Refined:
    """Add to the error what the bridges, or the lack of one, may have made wrong.

    A piece on a bridge gets no `least` density, which marks that the formula may not match it.
    """
    problem, pieces = survey.problem, refined.pieces
    if not (problem.bridges or problem.unbridged):
        return refined
    with np.errstate(all="ignore"):
        pieces["least"][problem.bridged(pieces["low"] / 2 + pieces["high"] / 2)] = 0
    logs = [(bridge.edge, bridge.log_doubt) for bridge in problem.bridges] + problem.unbridged
    doubts = [(x, survey.weight_of(log_doubt)) for x, log_doubt in logs]
    # A fit that ran out of budget with a larger error is judged for that, which is the true cause.
    most = max(MOST_DOUBT, refined.absolute if refined.out_of_budget else 0)
    for x, weight in doubts:
        if weight > most * refined.pieces["mass"].sum():
            raise DensityError(
                f"{problem.function.name} cannot be followed past x = {x!r}, and too much of its "
                "mass is there. Give its log in a form that does not cancel, or a narrower support."
            )
    return with_losses(refined, doubts, floor)
