"""Finds where a formula cancels, and bridges that stretch from the side where it is sound.

Towards such a place the noise in the values climbs from rounding by a few bits in each octave of
the distance. A jump brings it at once, and a wave in three octaves, so neither is taken for it.
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rvcore._base.floats import between
from rvcore._base.types import Floats
from rvcore._core.fit import POLYNOMIAL
from rvcore._engine import elementary
from rvcore._fit.bridge import TERMS, Bridge, terms
from rvcore._fit.least_squares import least_squares, misfits
from rvcore._fit.problem import FitProblem
from rvcore._fit.refined import Refined
from rvcore._fit.survey import Survey

# A rung is 12 points over an eighth of their distance, where degree 8 follows a power to 1e-14.
# They are Chebyshev's, (1 - cos(k pi / 11)) / 2, written out because cosines vary by processor.
_LOWER_NODES = np.array(
    [
        0,
        0.020253513192751305,
        0.07937323358440941,
        0.17256963302735748,
        0.2922924934990568,
        0.4288425808633574,
    ]
)
_NODES = np.append(_LOWER_NODES, 1 - _LOWER_NODES[::-1])
_RUNG_LENGTH, _DEGREE = 1 / 8, 8
# Rungs are an octave apart, over the range of physical units, and hold enough floats or integers.
_DISTANCES = np.ldexp(1.1, np.arange(-150, 151))
_LEAST_STEPS = 128
# Noise in the log density: a climb starts under the first, and has lost its digits at the second.
# The steps and kinks of a table, which also grow towards a zero, do not start so low.
_SOUND, _LOST = 1e-12, 1e-3
# It gains this many bits an octave, from a square root that cancels to a sixth order, and keeps
# within these bits of a line, which allows for the luck of a dozen roundings.
_LEAST_CLIMB, _MOST_CLIMB, _SCATTER = 0.4, 6.5, 6
_LEAST_RUNGS = 5
# Noise fades if its mass falls by this many e-folds an octave, as in 1 + cos(x) near pi.
_FADES = 0.5
# A smaller exponent is a finite limit. A pole's place would have to be known to the last bit.
_LEVEL = 0.01
# A bridge is fitted to between these many rungs. More terms reach further, but amplify noise.
_WINDOW, _LONGEST_WINDOW = 5, 10
_TERM_COUNTS = 3, 5, TERMS
_FITS_AS_WELL = 1.5
# Bridges are tried from this many rungs ahead of the climb.
_LEAD = 12
# The longest leaves the least noise in the far tail. It is taken from those within this factor of
# the best, or with a doubt under this share of the mass.
_AS_GOOD, _GOOD_ENOUGH = 1.5, 1e-13
# A value this many times its noise away from a bridge is the law's own.
_OUTLIER = 1000
# So is a peak that is concave over this many probes, which noise hardly ever is, and narrower than
# this share of its distance, which the curve between two steps of rounding is not.
_PEAK_PROBES, _PEAK_WIDTH = 11, 0.2

# A hunt cuts its bracket into this many rungs and keeps the roughest with this many on each side.
# That narrows it fivefold, and it must grow rougher in every two rounds.
_HUNT_RUNGS, _HUNT_KEPT, _HUNT_ROUNDS, _HUNT_GAIN = 25, 2, 24, 2
_MOST_HUNTS = 6
# The worst piece may be this many of its lengths from the place.
_HUNT_REACH = 1000
# Noise that adds less than this share of the mass to the error is not worth a hunt.
_LEAST_HUNTED = 1e-15
# Nor, among this many rough pieces, is noise within this factor of that on half of their length.
_MANY_ROUGH, _ABOVE_USUAL = 32, 16


def _rungs(problem: FitProblem, start: Floats, length: Floats) -> tuple[Floats, Floats, Floats]:
    """The points of each rung, the log density there, and its noise: infinite at any zero."""
    x = start[:, None] + length[:, None] * _NODES
    x = np.rint(x) if problem.cell else x
    logs = problem.logs(x)
    s = (x - start[:, None]) / length[:, None] * 2 - 1
    misfit = misfits(np.polynomial.chebyshev.chebvander(s, _DEGREE), logs - logs[:, :1])
    noise = np.sqrt((misfit**2).mean(axis=1))
    return x, logs, np.where(np.isfinite(noise), noise, math.inf)


def bridges_around(survey: Survey, origin: float, exact: bool, failed: bool) -> list[Bridge]:
    """Those that lead in to `origin`, and out from it if it is zero. It may not be `exact`.

    Unless a fit has `failed`, noise is left alone where the mass vanishes faster than it grows.
    """
    problem, found = survey.problem, []
    positive = survey.x[survey.logs > -math.inf]
    usable = _DISTANCES[_LEAST_STEPS * max(math.ulp(origin), problem.cell) <= _DISTANCES]
    for way in -1, 1:
        limits = sorted(max(way * (end - origin), 0) for end in (survey.low, survey.high))
        furthest = max(way * (positive[[0, -1]] - origin))
        inside = (usable > limits[0]) & (usable * (1 + _RUNG_LENGTH) < limits[1])
        reaches = way * usable[inside & (usable < 2 * furthest)]
        if len(reaches) < _WINDOW + _LEAST_RUNGS:
            continue
        x, logs, noise = _rungs(problem, origin + reaches, reaches * _RUNG_LENGTH)
        for outwards in (False, True) if origin == 0 else (False,):
            order = slice(None, None, 1 if outwards else -1)
            envelope = _climb(noise[order])
            if envelope is None or problem.bridged(x[order][len(envelope) - 1])[0]:
                continue
            masses = logs[:, 0] + elementary.log(abs(reaches))
            weights = masses[order][: len(envelope)] + elementary.log(envelope)
            fading = (weights[-_LEAST_RUNGS] - weights[-1]) / (_LEAST_RUNGS - 1) > _FADES
            if fading and not (failed or outwards):
                continue
            rungs = reaches[order], x[order], logs[order]
            bridge = _best_bridge(origin, outwards, limits[outwards], envelope, *rungs)
            if not bridge or not (exact or failed or abs(bridge.exponent) < _LEVEL):
                continue
            if _hides_a_feature(survey, bridge, x[order][:, 0], envelope):
                # The formula has to stay, and all the mass past its last digits is in doubt.
                lost = float(weights[-1] - elementary.log(envelope[-1]))
                problem.unbridged.append((float(x[order][len(envelope) - 1, 0]), lost))
            else:
                found.append(bridge)
    return found


def _climb(noise: Floats) -> Floats | None:
    """The trend of the noise, up to the rung where a steady climb has lost its digits."""
    lost = np.append(noise > _LOST, True)
    for stop in np.flatnonzero(lost[1:] & ~lost[:-1]) + 1:
        sound = np.flatnonzero(noise[:stop] < _SOUND)
        if not len(sound) or stop - sound[-1] <= _LEAST_RUNGS:
            continue
        rungs = np.arange(sound[-1], stop)
        bits = elementary.log2(np.maximum(noise[rungs], _SOUND / 2**_SCATTER))
        level, slope = least_squares(np.stack([np.ones(len(rungs)), rungs], -1), bits)
        trend = level + slope * np.arange(stop + 1)
        # One that is cut short by a jump is left to the fit.
        arrives = stop == len(noise) or trend[-1] > elementary.log2(_LOST) - _SCATTER
        steady = abs(bits - trend[rungs]).max() < _SCATTER
        if arrives and steady and _LEAST_CLIMB < slope < _MOST_CLIMB:
            return np.asarray(elementary.exp2(trend[:-1]) + np.finfo(float).eps)
    return None


def _best_bridge(
    origin: float,
    outwards: bool,
    limit: float,
    envelope: Floats,
    reaches: Floats,
    x: Floats,
    logs: Floats,
) -> Bridge | None:
    """The one for which its own doubt and the noise that it leaves outside add up to least."""
    stop = len(envelope)
    unusable = np.flatnonzero(~np.isfinite(logs[:stop]).all(axis=1))
    first = max(int(envelope.searchsorted(_SOUND)) - _LEAD, unusable.max(initial=-1) + 1)
    masses = logs[first:stop, 0] + elementary.log(abs(reaches[first:stop]))
    left = elementary.logaddexp.accumulate(masses + elementary.log(envelope[first:]))
    fits: list[list[Bridge]] = []
    for k in range(first, stop - _WINDOW + 1):
        window = slice(k, min(k + _LONGEST_WINDOW, stop))
        bridge = Bridge(origin, float(reaches[k]), outwards, np.empty(0))
        trust = 1 / envelope[window].repeat(x.shape[1])
        design = terms(bridge.depths(x[window].ravel())) * trust[:, None]
        wanted = (logs[window].ravel() - logs[k, 0]) * trust
        solutions = np.zeros((len(_TERM_COUNTS), TERMS))
        for solution, count in zip(solutions, _TERM_COUNTS, strict=True):
            solution[:count] = _solve(design[:, :count], wanted)
        solutions[:, 0] += logs[k, 0]
        fits.append([bridge._replace(coefficients=solution) for solution in solutions])
    # The next one on is noisier, which is the margin. The one after guards against a chance match.
    climb = elementary.log(envelope[-1] / envelope[-2])
    judged = []
    for row in zip(fits, fits[1:], fits[2:], strict=False):
        doubts = [
            np.maximum(fit.log_gap([near], limit), fit.log_gap([far], limit) - climb)
            for fit, near, far in zip(*row, strict=True)
        ]
        judged.append(row[0][int(np.argmin(doubts))]._replace(log_doubt=float(np.min(doubts))))
    harm = elementary.logaddexp([bridge.log_doubt for bridge in judged], left[: len(judged)])
    if not (harm < math.inf).any():
        return None
    enough = max(
        np.nanmin(harm) + elementary.log(_AS_GOOD), masses.max() + elementary.log(_GOOD_ENOUGH)
    )
    return judged[int((harm <= enough).argmax())]


def _solve(design: Floats, wanted: Floats) -> Floats:
    """Least squares. The exponent is a multiple of 1/2 if that fits as well, which saves digits."""
    free = least_squares(design, wanted)
    exponent = np.rint(2 * free[1]) / 2
    rest = least_squares(np.delete(design, 1, 1), wanted - exponent * design[:, 1])
    pinned = np.insert(rest, 1, exponent)
    misses = (elementary.dot(design, solution) - wanted for solution in (free, pinned))
    norms = [math.sqrt(elementary.dot(miss, miss)) for miss in misses]
    return np.asarray(pinned if norms[1] < _FITS_AS_WELL * norms[0] else free, float)


def _hides_a_feature(survey: Survey, bridge: Bridge, rungs: Floats, envelope: Floats) -> bool:
    covered = bridge.covers(survey.x) & (survey.x != bridge.origin)
    x, logs = survey.x[covered], survey.logs[covered]
    excess = logs - bridge.logs(x)
    places = bridge.depths(rungs[: len(envelope)])
    noise = np.interp(bridge.depths(x), places, envelope, right=math.inf)
    # The bridge has a misfit of its own, which its doubt counts.
    if ((abs(excess) > _OUTLIER * noise + _LOST) & (_OUTLIER * noise < 1)).any():
        return True
    if len(x) < _PEAK_PROBES:
        return False
    slopes, top = np.diff(logs) / np.diff(x), _PEAK_PROBES // 2
    runs = sliding_window_view(slopes, _PEAK_PROBES - 1)
    bends = -2 * np.diff(slopes) / (x[2:] - x[:-2]) * (_PEAK_WIDTH * (x[1:-1] - bridge.origin)) ** 2
    peaks = sliding_window_view(bends > 1, _PEAK_PROBES - 2).all(axis=1)
    peaks &= (runs[:, top - 2] > 0) & (runs[:, top + 1] < 0)
    return bool((excess[np.flatnonzero(peaks) + top] > 1).any())


def noisiest_places(survey: Survey, fit: Refined | None) -> list[float]:
    """Where noise rises to a point: near the worst pieces of a fit, or else near bad values."""
    if survey.problem.cell:
        return []
    if fit is None:
        bad = survey.fit.bad_points()
        gaps = survey.x.searchsorted(bad[:: len(bad) // _MOST_HUNTS + 1])
        low, high = (survey.x.take(np.unique(gaps) + step, mode="clip") for step in (-2, 2))
    else:
        pieces = fit.pieces
        least = _LEAST_HUNTED * pieces["mass"].sum()
        rough = pieces[(pieces["kind"] == POLYNOMIAL) & (pieces["error"] > least)]
        level = np.concatenate([[0], rough["error"] / rough["width"], [0]])
        peaks = (level[1:-1] > level[:-2]) & (level[1:-1] >= level[2:])
        if fit.noisy and len(rough) > _MANY_ROUGH:
            below = rough["width"][level[1:-1].argsort(kind="stable")].cumsum()
            usual = np.sort(level[1:-1])[below.searchsorted(below[-1] / 2)]
            peaks &= level[1:-1] > _ABOVE_USUAL * usual
        rough = rough[peaks]
        # The default sort breaks ties by the processor.
        rough = rough[rough["error"].argsort(kind="stable")[-_MOST_HUNTS:]]
        reach = np.clip(survey.spread / _HUNT_RUNGS, rough["width"], _HUNT_REACH * rough["width"])
        low, high = rough["low"] - reach, rough["high"] + reach
    brackets = np.clip([low, high], survey.low, survey.high).T.tolist()
    found = (_hunt(survey.problem, *bracket) for bracket in brackets)
    return [place for place in found if place is not None]


def _hunt(problem: FitProblem, low: float, high: float) -> float | None:
    seen = [0.0, 0.0]
    for _ in range(_HUNT_ROUNDS):
        if not _HUNT_RUNGS * _LEAST_STEPS * math.ulp(low) < high - low < math.inf:
            break
        edges = between(np.array([low]), np.array([high]), _HUNT_RUNGS + 1)[0]
        noise = _rungs(problem, edges[:-1], np.diff(edges))[2]
        worst = np.flatnonzero(noise == noise.max())
        if len(worst) > _HUNT_KEPT or not noise.max() > _HUNT_GAIN * seen[-2]:
            if not seen[-1] or max(noise.max(), *seen) < _LOST:
                return None
            break
        seen.append(min(noise.max(), _LOST / _HUNT_GAIN**2) if noise.max() > _LOST else noise.max())
        low = edges[max(worst[0] - _HUNT_KEPT, 0)]
        high = edges[min(worst[-1] + 1 + _HUNT_KEPT, _HUNT_RUNGS)]
    # The place itself is most likely the shortest decimal there.
    decimals = (float(f"{low / 2 + high / 2:.{digits}e}") for digits in range(17))
    return 0.0 if low <= 0 <= high else next((x for x in decimals if low <= x <= high), None)
