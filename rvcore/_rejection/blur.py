"""Finds the stretches beside an end where a formula cancels, as (1 - exp(-x)) / x does at zero."""

import math

import numpy as np

from rvcore._base.floats import SMALLEST
from rvcore._base.types import Floats
from rvcore._fit.survey import Survey
from rvcore._rejection.target import Target

# A stretch is at most this share of the spread. A longer one is no detail of an end.
_LONGEST = 1 / 64
# It is followed down to this many ulps of its anchor, or beside zero to this share of the spread.
_LEAST_ULPS = 64
_LEAST_SHARE = 2.0**-100
# Points in each octave of distance, offset so that none is a round number, which cancels exactly.
_OCTAVE = np.exp2(-(np.arange(17) + 0.382) / 16)
# Each order of differences doubles noise, and shrinks a smooth curve.
_LOW_ORDER, _HIGH_ORDER = 4, 8
# The root mean square of differences of that order, for noise of unit size.
_NOISE_GAIN = math.sqrt(math.comb(2 * _HIGH_ORDER, _HIGH_ORDER))
# Noise in log f from which a stretch begins: its extremes are still under the bound's margin.
BLUR_NOISE = 1e-8
# Cancellation grows over at least so many octaves, until under four digits are left. A real
# feature begins abruptly, or is smooth.
_LEAST_OCTAVES = 4
_BREAKDOWN = 1e-4
# Inside, f is taken to stay within this factor of the power law that it follows at the edge. If the
# survey shows this share of the mass above that, the stretch holds a feature, and is not blurred.
_ROOM = math.log(4)
_FEATURE = 1e-9


def blurred_stretches(
    target: Target, anchors: Floats, survey: Survey
) -> tuple[tuple[float, float], ...]:
    """Each as its anchor, and the point from which the values are sound."""
    spread = survey.spread
    sides = [
        (anchor, way, max(_LEAST_ULPS * math.ulp(anchor), _LEAST_SHARE * spread))
        for anchor in anchors.tolist()
        for way in (-1, 1)
        if target.low < anchor + way * spread * _LONGEST < target.high
    ]
    # What cancels gives 0 / 0 at the anchor, or loses its sign beside it.
    x = np.array([(anchor, anchor + way * least) for anchor, way, least in sides]).reshape(-1, 2)
    values = target(x)
    beside = values[:, 1] > (-math.inf if target.log else 0)
    suspect = ~((values < math.inf).all(axis=1) & beside)
    found = [
        (anchor, anchor + way * length)
        for (anchor, way, least), doubted in zip(sides, suspect, strict=True)
        if doubted and (length := _blurred_length(target, anchor, way * spread * _LONGEST, least))
    ]
    return tuple(ends for ends in found if not _holds_a_feature(target, survey, *ends))


def log_cap(target: Target, anchor: float, edge: float, x: Floats) -> Floats:
    """The most that log f is believed to be, at points of a blurred stretch."""
    near, far = target.logs(np.array([edge, 2 * edge - anchor]))
    octaves = np.log2(np.maximum(abs(x - anchor), SMALLEST)) - math.log2(abs(edge - anchor))
    return np.asarray(near + (far - near) * octaves + _ROOM)


def _holds_a_feature(target: Target, survey: Survey, anchor: float, edge: float) -> bool:
    inside = (survey.x > min(anchor, edge)) & (survey.x < max(anchor, edge))
    above = survey.logs[inside] > log_cap(target, anchor, edge, survey.x[inside])
    return bool(survey.weights[inside][above].sum() > _FEATURE * survey.weights.sum())


def _blurred_length(target: Target, anchor: float, reach: float, least: float) -> float:
    ideal = reach * np.exp2(-np.arange(math.floor(math.log2(abs(reach) / least))))[:, None]
    if len(ideal) <= _LEAST_OCTAVES:
        return 0.0
    x = anchor + ideal * _OCTAVE
    logs = target.logs(x)
    # Undo what rounding x does to a power of the distance.
    powers = (logs[:, :1] - logs[:, -1:]) / np.log((x[:, :1] - anchor) / (x[:, -1:] - anchor))
    logs = logs - powers * np.log((x - anchor) / (ideal * _OCTAVE))
    low, high = (np.sqrt((np.diff(logs, n) ** 2).mean(axis=1)) for n in (_LOW_ORDER, _HIGH_ORDER))
    noise = np.where(high > low, high / _NOISE_GAIN, 0)
    broken = np.flatnonzero(noise > _BREAKDOWN)
    if not len(broken):
        return 0.0
    # One octave may be quiet by chance.
    quiet = noise[: broken[0]] < BLUR_NOISE
    sound = np.flatnonzero(quiet[1:] & quiet[:-1])
    first = sound[-1] + 2 if len(sound) else 0
    return abs(float(ideal[first, 0])) if broken[0] - first >= _LEAST_OCTAVES else 0.0
