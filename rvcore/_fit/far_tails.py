"""Continues a pmf as a power law where its formula cancels, as differences of gammaln do.

A far tail is a row: where it starts, the log of the pmf there, its exponent, how far that may be
off as a share of the tail, how much more with each e-fold of the tail, and the last place at which
the formula has any digits.
"""

import math
from collections.abc import Callable

import numpy as np

from rvcore._base.types import Floats
from rvcore._engine import elementary
from rvcore._formula.function import Function

# A rung an octave, from where seven neighbours are distinct integers to where no float has a
# fraction. The factor keeps clear of round numbers, at which a formula may be exact.
_RUNGS = np.ldexp(1.2345, np.arange(14, 62))
# Over so short a stretch, a fourth difference of a power law's logs is below rounding.
_NEIGHBOURS = 1 + 1.1e-4 * np.arange(7)
# Independent errors of size 1 have fourth differences of about this size.
_NOISE_GAIN = 8
# Noise in the logs above this leaves too few digits.
_LOST = 1e-3
# Cancellation grows by degrees, unlike the roughness of a lattice: so many rungs before the loss
# must have noise above this.
_GROWING_RUNGS, _VISIBLE = 4, 1e-9
# Exponents are taken across this many rungs.
_STRIDE = 2
# The formula is off by at most this many times its noise, and where it exceeds the power law by
# the second figure, in logs, it has a feature of its own.
_NOISE_MARGIN, _FEATURE = 4, 0.05
# A tail whose log has fallen by this much underflows, and needs no help.
_UNDERFLOW = 700
NO_FAR_TAILS = np.empty((0, 6))


def find_far_tails(function: Function, log: bool, low: float, high: float) -> Floats:
    tails = []
    for way in -1, 1:
        k = np.rint(way * _RUNGS[:, None] * _NEIGHBOURS)
        k = k[((k >= low) & (k <= high)).all(axis=1)]
        if len(k) > _GROWING_RUNGS + _STRIDE:
            values = function(k)
            tails.append(_far_tail(k, values if log else elementary.log(values)))
    return np.array([tail for tail in tails if tail]).reshape(-1, 6)


def _far_tail(k: Floats, logs: Floats) -> tuple[float, ...] | None:
    octaves = elementary.log(abs(k))
    # Rounding the places to integers must not pass for noise.
    slope = (logs[:, -1:] - logs[:, :1]) / (octaves[:, -1:] - octaves[:, :1])
    noise = abs(np.diff(logs - slope * (octaves - octaves[:, :1]), 4)).max(axis=1) / _NOISE_GAIN
    # Neighbours that are all equal are one step of the rounding.
    lost = ~(noise < _LOST) | (slope[:, 0] == 0)
    sound = int(lost.argmax())
    noise = np.maximum.accumulate(noise[:sound])
    if sound <= 2 * _STRIDE or (noise > _VISIBLE).sum() < _GROWING_RUNGS:
        return None
    k, logs, octaves = k[:sound, 0], logs[:sound, 0], octaves[:sound, 0]
    if logs[-1] < logs.max() - _UNDERFLOW:
        return None
    exponents = (logs[_STRIDE:] - logs[:-_STRIDE]) / (octaves[_STRIDE:] - octaves[:-_STRIDE])
    change = abs(exponents[_STRIDE:] - exponents[:-_STRIDE])
    limit, limit_doubt = _limit(exponents, noise[_STRIDE:])
    k, logs, octaves, noise = (row[2 * _STRIDE :] for row in (k, logs, octaves, noise))
    exponents = exponents[_STRIDE:]
    # Each rung may go on with its own exponent, or with the limit, which is less noisy.
    change = np.array([change, abs(exponents - limit) + limit_doubt])
    exponents = np.array([exponents, np.full(len(k), limit)])
    # How far each rung's power law misses the rungs beyond it, over and above their noise.
    along = octaves - octaves[:, None]
    misses = abs(logs - logs[:, None] - exponents[..., None] * along) - _NOISE_MARGIN * noise
    miss = np.where(along > 0, misses, 0).max(axis=-1)
    harm = np.where(exponents < -1, np.maximum(1, -1 / (exponents + 1)), math.inf)
    doubt = (change + _NOISE_MARGIN * noise + miss) * harm
    drift = np.array([doubt[0], (limit_doubt + miss[1]) * harm[1]])
    score = np.where(harm < math.inf, doubt + drift, math.inf)
    best = np.unravel_index(score.argmin(), score.shape)
    if score[best] == math.inf:
        return None
    return k[best[1]], logs[best[1]], exponents[best], doubt[best], drift[best], k[-1]


def _limit(exponents: Floats, noise: Floats) -> tuple[float, float]:
    """The exponent at infinity, if it is approached as 1 / k, and how far that may be off."""
    limits = exponents[_STRIDE:] + (exponents[_STRIDE:] - exponents[:-_STRIDE]) / (2**_STRIDE - 1)
    doubts = abs(limits[_STRIDE:] - limits[:-_STRIDE]) + _NOISE_MARGIN * noise[2 * _STRIDE :]
    if not len(doubts):
        return float(limits[-1]), math.inf
    return float(limits[_STRIDE + doubts.argmin()]), float(doubts.min())


def with_far_tails(
    function: Callable[[Floats], Floats], log: bool, far_tails: Floats, k: Floats
) -> Floats:
    """The function's values at a flat array of integers, and beyond them its far tails'."""
    if not len(far_tails):
        return function(k)
    values, asked = np.zeros(len(k)), np.ones(len(k), bool)
    for *_, last in far_tails:
        asked &= k / last <= 1
    values[asked] = function(k[asked])
    for start, at_start, exponent, *_ in far_tails:
        far = k / start > 1
        logs = at_start + exponent * elementary.log(k[far] / start)
        given = values[far] if log else elementary.log(values[far])
        own = asked[far] & (given > logs + _FEATURE)
        values[far] = np.where(own, values[far], logs if log else elementary.exp(logs))
    return values


def far_tail_errors(far_tails: Floats, log_total: float, floor: float) -> tuple[float, float]:
    """The absolute and relative u-error that the power laws may have."""
    absolute = relative = 0.0
    for start, at_start, exponent, doubt, drift, _ in far_tails.tolist():
        log_length = float(elementary.log(start / math.copysign(exponent + 1, start)))
        mass = float(elementary.exp(min(at_start + log_length - log_total, 0)))
        absolute += mass * doubt
        # A wrong exponent does harm in proportion to the e-folds from the start.
        folds = max(float(elementary.log(max(mass, floor) / floor)), 1)
        relative += (doubt + drift * (folds - 1)) * min(mass / floor, 1)
    return absolute, relative
