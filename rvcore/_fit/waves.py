"""Bridges a power tail that oscillates for ever, as sinc² does, by its mean."""

import math

import numpy as np

from rvcore._base.types import Floats
from rvcore._engine import elementary
from rvcore._fit.bridge import Bridge, terms
from rvcore._fit.least_squares import least_squares
from rvcore._fit.survey import Survey

# The bridge starts where the octave before it has this many crests. The fit then follows up to
# 4000 waves a side, in about half of its budget.
_CRESTS = 1000
# Crests are counted on 8 to 16 points each, and averaged on twice as many over three octaves more.
_COUNTING_POINTS, _AVERAGING_POINTS = 1 << 14, 1 << 18
_MOST_OCTAVES = 40
# Means are taken under bells of this width in log distance, which leave nothing of a wave unless it
# is 30 times longer than the shortest. Their centres, in e-folds, are seven widths from the ends.
_BELL = 0.06
_CENTRES = np.linspace(-0.9, 0.9, 13)
_FIRST, _LAST = 1 / 4, 4
# A bell's mean of a power is not its value at the centre. Each round gains three digits on that.
_ROUNDS = 4
_TERMS = 4
# Further out, this many points in each e-fold must average within this factor of the bridge, for
# these e-folds. No probe may be this factor above the highest crest.
_GROUP, _LEEWAY, _CHECKED_DEPTH = 256, 2, 20
# Zeros at more than this share of the points are gaps, where no draw may fall.
_MOST_ZEROS = 1e-3


def wave_bridge(survey: Survey, end: float) -> Bridge | None:
    origin = survey.median
    reach = _reach(survey, end)
    if reach is None:
        return None
    bridge = Bridge(origin, reach, True, np.empty(0), averages=True)
    x = origin + reach * np.linspace(_FIRST, _LAST, _AVERAGING_POINTS)
    logs, depths = survey.problem.logs(x), bridge.depths(x)
    if np.mean(logs == -math.inf) > _MOST_ZEROS:
        return None
    every = slice(None)
    # The rivals have half of the points, which shows aliasing, or lack the means at one end.
    choices = (every, every), (slice(None, None, 2), slice(2, None)), (slice(1, None, 2), slice(-2))
    bridge, *rivals = (
        bridge._replace(coefficients=_mean_law(depths[some], logs[some], _CENTRES[centres]))
        for some, centres in choices
    )
    beyond = depths > 0
    mean = bridge.logs(x[beyond])
    if not _goes_on(survey, bridge, float((logs[beyond] - mean).max())):
        return None
    waves = elementary.exp(logs[beyond] - mean[0]) - elementary.exp(mean - mean[0])
    swing = np.ptp(np.cumsum(waves))
    log_swing = mean[0] + elementary.log(swing * abs(x[1] - x[0]))
    log_doubt = float(elementary.logaddexp(log_swing, bridge.log_gap(rivals, abs(end - origin))))
    return bridge._replace(log_doubt=log_doubt) if log_doubt < math.inf else None


def _reach(survey: Survey, end: float) -> float | None:
    reach, before = math.copysign(survey.spread, end - survey.median), 0
    for _ in range(_MOST_OCTAVES):
        reach *= 2
        if not _LAST * abs(reach) < abs(end - survey.median):
            break
        values = survey.problem.logs(survey.median + reach * np.linspace(0.5, 1, _COUNTING_POINTS))
        crests = np.count_nonzero((values[1:-1] > values[:-2]) & (values[1:-1] > values[2:]))
        if crests >= _CRESTS:
            # Noise has a crest at every third point, and none in the octave before or as many.
            return reach if before > _CRESTS / 8 and crests < 4 * _CRESTS else None
        before = int(crests)
    return None


def _mean_law(depths: Floats, logs: Floats, centres: Floats) -> Floats:
    bells = elementary.exp(-(((depths - centres[:, None]) / _BELL) ** 2) / 2)
    bells /= bells.sum(axis=1, keepdims=True)
    design = terms(depths)
    averaged = elementary.matmul(bells, design)
    coefficients = np.zeros(design.shape[1])
    coefficients[0] = logs.max()
    for _ in range(_ROUNDS):
        ratios = elementary.exp(logs - elementary.dot(design, coefficients))
        excess = elementary.log(elementary.dot(bells, ratios))
        if not np.isfinite(excess).all():
            return np.full_like(coefficients, math.nan)
        # So far out, higher orders of the smooth factor would only fit noise.
        coefficients[:_TERMS] += least_squares(averaged[:, :_TERMS], excess)
    return coefficients


def _goes_on(survey: Survey, bridge: Bridge, log_crest: float) -> bool:
    """Whether the probes further out show the same waves, with no peak and no end to them."""
    x = bridge.origin + bridge.reach * elementary.exp(
        np.linspace(0, _CHECKED_DEPTH, _CHECKED_DEPTH * _GROUP)
    )
    x = x[(x > survey.low) & (x < survey.high)]
    ratios = elementary.exp(survey.problem.logs(x) - bridge.logs(x))
    groups = np.array_split(ratios, len(ratios) // _GROUP)
    covered = bridge.covers(survey.x) & (bridge.depths(survey.x) < _CHECKED_DEPTH)
    highest = (survey.logs[covered] - bridge.logs(survey.x[covered])).max(initial=-math.inf)
    alike = all(1 / _LEEWAY < group.mean() < _LEEWAY for group in groups)
    return alike and bool(highest < log_crest + elementary.log(_LEEWAY))
