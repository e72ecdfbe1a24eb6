"""Decides when a formula needs bridges, puts them in, and counts them in the error."""

import math
from itertools import pairwise

import numpy as np

from rvcore._base.errors import DensityError
from rvcore._base.types import Array, Flags, Floats
from rvcore._core.fit import POLYNOMIAL
from rvcore._fit.bridge import Bridge
from rvcore._fit.checked_density import CheckedDensity
from rvcore._fit.cliffs import MOST_DOUBT
from rvcore._fit.lost_digits import bridges_around, noisiest_places
from rvcore._fit.refine import Refined
from rvcore._fit.scan import scan
from rvcore._fit.survey import Survey
from rvcore._fit.tolerance import FLOOR, PIECES_SHARE
from rvcore._fit.waves import wave_bridge

# Each place costs up to 7000 evaluations, so only this many of the user's points are tried.
_MOST_POINTS = 8
# An error in the exponent grows with each e-fold of the tail, and draws reach through 37 of them.
# The doubt gives only the order of that error, hence a margin of 4.
_TAIL_DEPTH = -4 * math.log(FLOOR)


def is_suspect(refined: Refined, tolerance: float) -> bool:
    """Whether the fit met noise, or went down to single floats, where it may have followed some."""
    if refined.relative > PIECES_SHARE * tolerance or refined.out_of_budget:
        return True
    pieces = refined.pieces
    finest = pieces["error"][pieces["kind"] != POLYNOMIAL]
    return bool(len(finest) and finest.sum() > FLOOR * pieces["mass"].sum())


def mend(survey: Survey, points: Floats, fit: Refined | None, waves: bool) -> bool:
    """Add the bridges that a fit, or its failure, calls for. Returns whether there were any."""
    density, ends = survey.density, (survey.low, survey.high)
    count, failed = len(density.bridges), fit is None
    for origin in 0.0, *filter(math.isfinite, ends), *points[:_MOST_POINTS].tolist():
        if origin not in density.examined:
            density.examined.add(origin)
            _add(survey, bridges_around(survey, origin, True, failed))
    if waves and not any(bridge.outwards for bridge in density.bridges):
        _add(survey, [bridge for end in ends if (bridge := wave_bridge(survey, end))])
    if len(density.bridges) == count:
        for origin in noisiest_places(survey, fit):
            _add(survey, bridges_around(survey, origin, False, failed))
    if len(density.bridges) == count:
        return False
    if survey.gave_up and not density.cell:
        _scan_again(survey)
    # The noise may have passed for the bulk of the mass.
    survey.search(points, np.array([bridge.edge for bridge in density.bridges]))
    survey.conclude()
    return True


def _add(survey: Survey, bridges: list[Bridge]) -> None:
    for bridge in bridges:
        survey.density.add_bridge(bridge)
        survey.density.mend(bridge, survey.x, survey.values)
        survey.logs[:] = survey.density.logs(survey.values)


def _scan_again(survey: Survey) -> None:
    """Scan between the bridges, since the first scan spent itself on the noise under them."""
    density = survey.density
    edges = [bridge.edge for bridge in density.bridges]
    survey.gave_up = None
    survey.obstacle = f"a formula that loses its digits past x = {edges[0]!r}"
    for low, high in pairwise(sorted([survey.low, *edges, survey.high])):
        part = Survey(density, math.nextafter(low, high), math.nextafter(high, low))
        inside = survey.x[(survey.x > low) & (survey.x < high)]
        if len(inside) > 1 and not density.bridged(inside)[len(inside) // 2]:
            part.probe(np.append(inside, [part.low, part.high]))
            scan(part)
            survey.probe(part.x)
            survey.gave_up = survey.gave_up or part.gave_up


def _on_bridges(pieces: Array, density: CheckedDensity) -> Flags:
    return density.bridged(pieces["low"] / 2 + pieces["high"] / 2)


def excused(pieces: Array, density: CheckedDensity) -> Array:
    """The pieces, with any misfit to the formula allowed in those on a bridge."""
    if density.bridges:
        pieces = pieces.copy()
        pieces["error"][_on_bridges(pieces, density)] = math.inf
    return pieces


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


def with_doubts(refined: Refined, density: CheckedDensity, floor: float) -> Refined:
    """Add to the error what the bridges, or the lack of one, may have made wrong.

    A piece on a bridge gets no `least` density, which marks that the formula may not match it.
    """
    if density.bridges:
        refined.pieces["least"][_on_bridges(refined.pieces, density)] = 0
    logs = [(bridge.edge, bridge.log_doubt) for bridge in density.bridges] + density.unbridged
    doubts = [(x, density.weight_of(log_doubt)) for x, log_doubt in logs]
    # A fit that ran out of budget with a larger error is judged for that, which is the true cause.
    most = max(MOST_DOUBT, refined.absolute if refined.out_of_budget else 0)
    for x, weight in doubts:
        if weight > most * refined.pieces["mass"].sum():
            raise DensityError(
                f"{density.function.name} cannot be followed past x = {x!r}, and too much of its "
                "mass is there. Give its log in a form that does not cancel, or a narrower support."
            )
    return with_losses(refined, doubts, floor)
