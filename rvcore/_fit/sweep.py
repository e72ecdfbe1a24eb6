"""Evaluates a pmf at consecutive integers, to find where it is too rough to interpolate.

Probes that skip integers take a pmf on a lattice for a smooth one, or for none at all.
"""

import math

import numpy as np

from rvcore._base.errors import AccuracyError
from rvcore._base.types import Flags, Floats
from rvcore._fit.refine import Refined
from rvcore._fit.survey import Survey

# A piece this short is listed integer by integer: a polynomial needs core.NARROW of them, and
# would save little on a few times that.
RUN = 256
# Each way from a centre a sweep covers at least the first figure, or the second if the mass is
# still alive there or ended abruptly. It evaluates at most the third, in a few seconds.
_REACH = 1 << 15, 1 << 20, 1 << 25
# The same for a function that takes one integer at a time.
_SCALAR_REACH = 1 << 11, 1 << 16, 1 << 20
# It goes on to this many times the distance of the last rough integer, as powers of ten need.
_BEYOND_ROUGH = 12
# Or to this many times, if rough integers have been common and have faded.
_BEYOND_FADED = 1.5
_CHUNK = 1 << 16
# Listing takes about 100 bytes for each integer, and 500 for each run.
_MOST_LISTED = 1 << 23
_MOST_RUNS = 1 << 17
# An integer is rough if the fourth difference of the logs exceeds the usual one nearby, which is
# noise, by this factor. It always is above the second figure, and never below the third.
_OVER_NOISE, _SURELY_ROUGH, _SURELY_SMOOTH = 100, 1e-5, 1e-9
_STENCIL = 2
# Values this far below the least error that matters, in logs, are negligible: thousands may add up.
_NEGLIGIBLE = 7
# Those within this much of that have faded. Denormals, below the last figure, are always rough.
_FADED = 10
_LOG_DENORMAL = -690
# The survey is shown this many of the rough places, about one more survey's worth.
_SHOWN = 2048
# Floats hold every integer up to here.
_EXACT = 2.0**53
# Mass that may lie beyond a sweep that gave up: over this share, a fit is not worth making.
_HOPELESS = 1e-6


class Sweep:
    """Sweeps outwards from the origin and the median, for as long as it finds rough integers."""

    def __init__(self, survey: Survey, least_error: float) -> None:
        self._survey = survey
        self._depth = _NEGLIGIBLE - math.log(max(least_error, 1e-300))
        self._peak = float(survey.logs.max())
        self._runs: list[Floats] = []
        self._listed = self._evaluated = 0
        self._log_missed, self._stopped_at = -math.inf, math.nan
        self._log_seen = -math.inf
        # The ends of the stretches that must be listed, and whether it saw the whole support.
        self.edges: Floats = np.empty(0)
        self.complete = False

    def run(self, origin: float) -> None:
        survey = self._survey
        low, high = (self._outwards(origin, way) for way in (-1, 1))
        if survey.found_mass and not low <= survey.median <= high:
            for way in -1, 1:
                self._outwards(survey.median, way)
        self.complete = low <= survey.low + 1 and high >= survey.high
        if not self._runs:
            return
        first, last, heaviest, logs = np.hstack(self._runs)
        self.edges = np.unique([first - 1, last])
        shown = np.append(heaviest[:: len(logs) // _SHOWN + 1], heaviest[logs.argsort()[-RUN:]])
        shown = np.append(shown, [heaviest.min(), heaviest.max()])
        survey.probe((shown[:, None] + np.arange(-1, 2)).ravel())
        if self._missed() > _HOPELESS:
            raise AccuracyError(
                f"{survey.density.function.name} has more detail than the budget allows: it is "
                f"still rough from one integer to the next at x = {self._stopped_at!r}, with mass "
                "beyond. Narrow the support or, for a lattice, give the pmf of j and use a * d + b."
            )

    def admitted(self, fit: Refined) -> Refined:
        """The fit, with the error that a sweep which gave up may have left in it."""
        if not (missed := self._missed()):
            return fit
        relative = max(fit.relative, missed / 2.0**-53)
        return fit._replace(absolute=fit.absolute + missed, relative=relative, out_of_budget=True)

    def _missed(self) -> float:
        if self._log_missed == -math.inf:
            return 0.0
        return math.exp(min(self._log_missed - self._log_seen, 0))

    def _outwards(self, centre: float, way: int) -> float:
        """Returns the last integer that was seen."""
        survey, function = self._survey, self._survey.density.function
        least, wide, most = _REACH if function.vectorised else _SCALAR_REACH
        end = min(survey.high, _EXACT) if way > 0 else max(survey.low + 1, -_EXACT)
        room, done = way * (end - centre) + 1, 0
        least_reach, beyond = least, 0.0
        rough_masses: list[tuple[int, float]] = []
        while done < min(max(least_reach, beyond), room):
            if (
                self._evaluated > most
                or self._listed > _MOST_LISTED
                or sum(runs.shape[1] for runs in self._runs) > _MOST_RUNS
            ):
                self._give_up(centre + way * done, done, rough_masses)
                break
            count = int(min(_CHUNK, max(least, done), room - done))
            k = centre + way * np.arange(done - _STENCIL, done + count + _STENCIL, dtype=float)
            logs = self._logs(k)
            rough = self._rough(logs)
            k, logs = k[_STENCIL:-_STENCIL], logs[_STENCIL:-_STENCIL]
            done += count
            cutoff = self._peak - self._depth
            positive = logs[logs > -math.inf]
            # The mass is alive here, or it stopped before it had faded.
            alive = len(positive) and positive[-1] > cutoff + _FADED * (logs[-1] == -math.inf)
            if alive and not function.needs_integers:
                least_reach = wide
            if rough.any():
                self._keep(k[rough][::way], logs[rough][::way])
                rough_masses.append((done, _log_sum(logs[rough])))
                faded = logs[rough][-RUN // 8 :].max() < cutoff + _FADED
                last = abs(k[rough][-1] - centre)
                beyond = last * (_BEYOND_FADED if faded else _BEYOND_ROUGH)
        return centre + way * (done - 1)

    def _logs(self, k: Floats) -> Floats:
        """Bad values count as zero. That is rough where it matters, so the fit will meet them."""
        survey = self._survey
        inside = (k > survey.low) & (k <= survey.high)
        logs = np.full(len(k), -math.inf)
        logs[inside] = survey.density.logs(survey.density.function(k[inside]))
        logs[~(logs < math.inf)] = -math.inf
        self._evaluated += len(k)
        self._peak = max(self._peak, float(logs.max()))
        self._log_seen = float(np.logaddexp(self._log_seen, _log_sum(logs)))
        # The end of the support is not roughness.
        logs[~inside] = math.nan
        return logs

    def _rough(self, logs: Floats) -> Flags:
        """For all but the integers at each end that only complete the stencil."""
        cutoff = self._peak - self._depth
        if not self._survey.density.log:
            cutoff = max(cutoff, _LOG_DENORMAL)
        matters = logs[_STENCIL:-_STENCIL] > cutoff
        holes = logs == -math.inf
        # A zero matters beside mass, or it would be interpolated over.
        matters |= holes[_STENCIL:-_STENCIL] & (np.fmax(logs[1:-3], logs[3:-1]) > cutoff)
        if not matters.any():
            return matters
        bend = abs(np.diff(np.maximum(logs, cutoff - self._depth), 2 * _STENCIL))
        usual = np.median(np.nan_to_num(bend[matters][:: int(matters.sum()) // RUN + 1]))
        limit = np.clip(_OVER_NOISE * usual, _SURELY_SMOOTH, _SURELY_ROUGH)
        return np.asarray(matters & (bend > limit))

    def _keep(self, k: Floats, logs: Floats) -> None:
        """Note the first, last and heaviest of the rough integers in each run. They increase."""
        run = np.floor((k - 1) / RUN)
        starts = np.flatnonzero(np.append(True, run[1:] != run[:-1]))
        stops = np.append(starts[1:], len(k)) - 1
        heaviest = np.lexsort([logs, run])[stops]
        self._runs.append(np.array([k[starts], k[stops], k[heaviest], logs[heaviest]]))
        self._listed += int((k[stops] - k[starts]).sum())

    def _give_up(self, k: float, done: int, rough_masses: list[tuple[int, float]]) -> None:
        """Take the rough mass to go on falling as it did from one doubling to the next."""
        earlier, latest = (
            _log_sum(np.array([mass for at, mass in rough_masses if done / 2 < at * n <= done]))
            for n in (2, 1)
        )
        if latest > -math.inf:
            ratio = math.exp(min(latest - earlier, 0))
            # Twice the sum of the series, as the zeros between may be interpolated over.
            missed = latest + math.log(2 / (1 - ratio)) if ratio < 1 else math.inf
            self._log_missed, self._stopped_at = float(np.logaddexp(self._log_missed, missed)), k


def _log_sum(logs: Floats) -> float:
    top = float(logs.max(initial=-math.inf))
    return top + math.log(np.exp(logs - top).sum()) if top > -math.inf else top
