"""Chooses a chart, fits a mixture in it, and settles the bound."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rvcore._base.types import Floats
from rvcore._rejection.fitted.chart import FARTHEST, Chart
from rvcore._rejection.fitted.charted import ChartedTarget, NoFitError
from rvcore._rejection.fitted.mixture import StudentMixture
from rvcore._rejection.fitted.modes import Mode, ModeSearch
from rvcore._rejection.fitted.ratio_search import MixtureRatioSearch, RatioSurvey
from rvcore._rejection.fitted.tuning import tuned
from rvcore._rejection.fitted.under_mixture import PartialTarget, UnderMixture
from rvcore._rejection.loop import Findings, RejectionLoop
from rvcore._rejection.target import Target

# The bound lies this far above the highest peak, for others like it that were not climbed. Tuning
# levels the peaks, and so leaves more of those.
_HEADROOM, _TUNED_HEADROOM = math.log(1.1), math.log(1.2)
# Acceptance rates: one that needs no tuning, one that needs no other chart, one that needs no
# squashing, and one at which the mixture is too unlike the target for its bound to be believed.
_GOOD_RATE, _FAIR_RATE, _POOR_RATE, _LEAST_RATE = 0.4, 0.15, 0.1, 0.015
# An envelope that finds less than this share of the mass that another found has missed a mode.
SAME_MASS = math.log(0.8)
# Draws and climbs in the first search, in one between tunings, and in one that tests the result.
_FIRST_DRAWS, _DRAWS, _TEST_DRAWS = 1 << 13, 1 << 12, 1 << 15
_STARTS, _TEST_STARTS = 16, 32
# Tuning ends after so many rounds in a row that lower the bound by less than this.
_MOST_TUNINGS, _PATIENCE, _PROGRESS = 12, 3, math.log(1.15)
# Points to tune on, over the number of components, but within these limits.
_TUNING_WORK, _TUNING_POINTS = 12_000, (1500, 6000)
# From this round on, a peak that remains gets a component with this share of the frame and weight.
_FIRST_PATCH, _PATCH_FRAME, _PATCH_WEIGHT = 1, 0.6, 0.1
# Of the peaks, so many are also followed up the density itself, in case they are new modes.
_LEADS = 4
# The bound has settled once so many tests in a row raise it by less than this.
_MOST_TESTS, _QUIET_TESTS, _QUIET = 10, 2, 0.03
# Beyond this many typical distances, a peak so far above the mass is a tail that no t can cover.
_FAR, _HOPELESS = 1e6, math.log(1e6)
# An axis on which the mass spans less than this after mapping gains nothing from it.
_NARROW = 0.3
# Draws that are seen to stay under the first size are taken to fit in a float32.
_SMALL, _FLOAT32_REACH = 1e20, 1e38
# A candidate with under this share of the usual chance does not count as seen.
_RARE = 1e-4


class _Fit(NamedTuple):
    envelope: UnderMixture
    findings: Findings
    x: Floats
    """Draws from the mixture."""
    chances: Floats
    """Of accepting each."""


class _Fitting:
    """In one chart."""

    def __init__(self, target: Target, chart: Chart) -> None:
        self.charted = ChartedTarget(target, chart)
        self.modes, self.search = ModeSearch(self.charted), MixtureRatioSearch(self.charted)

    def run(self, points: Floats, seen: Floats) -> _Fit:
        """Climbs start from `points`. The bound must also cover those `seen` in other charts."""
        chart, mixture = self.charted.chart, self.modes.run(points)
        self.search.include(np.vstack([self.modes.tops, chart.clipped(chart.coordinates(seen))]))
        survey = self._survey(mixture, _FIRST_DRAWS, _STARTS)
        if _log_rate(survey) - _HEADROOM > math.log(_GOOD_RATE):
            return self._finished(mixture, [survey], _HEADROOM)
        return self._settled(self._improved(mixture, survey))

    def seen(self) -> Floats:
        return self.charted.chart.points(np.vstack([self.modes.tops, self.search.y]))[0]

    def _survey(self, mixture: StudentMixture, draws: int, starts: int) -> RatioSurvey:
        survey = self.search.run(mixture, draws, starts)
        peak = survey.peaks.y[0]
        if not _log_rate(survey) > -_HOPELESS and not mixture.nearest(peak[None])[1][0] < _FAR:
            raise self.charted.too_heavy(peak)
        self.charted.require_room(self.search.y, self.search.logs)
        self.charted.require_resolved(survey.pilot, survey.ratios)
        return survey

    def _improved(self, mixture: StudentMixture, survey: RatioSurvey) -> StudentMixture:
        """Tune and search in turns. Returns the best mixture on all the points seen."""
        tried, least, stalls = [mixture], _height(survey), 0
        for turn in range(_MOST_TUNINGS):
            y, _, frames = (part[:_LEADS] for part in survey.peaks)
            if new := self.modes.climb_from(y, frames):
                mixture = mixture.joined(self.modes.mixture(new))
            elif turn >= _FIRST_PATCH:
                frame = mixture.frames[mixture.nearest(y[:1])[0]] * _PATCH_FRAME
                patch = StudentMixture.around(y[:1], frame, np.array([_PATCH_WEIGHT]))
                mixture = mixture.joined(patch)
            count = int(np.clip(_TUNING_WORK // len(mixture.centres), *_TUNING_POINTS))
            self.search.include(mixture.draw(_DRAWS, self.charted.rng))
            mixture = tuned(mixture, *self.search.telling_points(mixture, count))
            survey = self._survey(mixture, _DRAWS, _STARTS)
            tried.append(mixture)
            if _log_rate(survey) > math.log(_GOOD_RATE):
                return mixture
            height = _height(survey)
            stalls = 0 if new or height < least - _PROGRESS else stalls + 1
            least = height if new else min(least, height)
            # A fair rate needs no more effort, and one far too low will not repay it.
            log_rate = survey.log_mass - least
            fair = log_rate > math.log(2 * _FAIR_RATE)
            hopeless = turn >= _PATIENCE and log_rate < -_HOPELESS
            if hopeless or stalls >= (1 if fair else _PATIENCE):
                break
        return min(tried, key=lambda mixture: self.search.ratios(mixture).max())

    def _settled(self, mixture: StudentMixture) -> _Fit:
        """Search afresh until no higher peak turns up."""
        surveys, quiet, highest = [], 0, -math.inf
        for _ in range(_MOST_TESTS):
            surveys.append(self._survey(mixture, _TEST_DRAWS, _TEST_STARTS))
            fit, height = self._finished(mixture, surveys, _TUNED_HEADROOM), _height(surveys[-1])
            quiet, highest = (quiet + 1) * (height < highest + _QUIET), max(height, highest)
            if quiet == _QUIET_TESTS:
                return fit
        raise self.charted.unsettled(
            surveys[-1].peaks.y[0], "higher peaks of f / g kept turning up"
        )

    def _finished(
        self, mixture: StudentMixture, surveys: list[RatioSurvey], headroom: float
    ) -> _Fit:
        chart, best = self.charted.chart, max(surveys, key=_height)
        peak, log_bound = best.peaks.y[0], _height(best) + headroom
        chances = np.exp(np.concatenate([survey.ratios for survey in surveys]) - log_bound)
        if not (rate := float(chances.mean())) > _LEAST_RATE:
            symptom = f"f / g has peaks that leave an acceptance rate of {rate:.2g}"
            raise self.charted.unsettled(peak, symptom)
        x = chart.points(chart.clipped(np.vstack([survey.pilot for survey in surveys])))[0]
        small = abs(x[chances > rate * _RARE]).max() < _SMALL
        envelope = UnderMixture(chart, mixture, log_bound, _FLOAT32_REACH if small else FARTHEST)
        return _Fit(envelope, Findings(log_bound, self.charted.place(peak), rate), x, chances)


def _height(survey: RatioSurvey) -> float:
    return float(survey.peaks.heights[0])


def _log_rate(survey: RatioSurvey) -> float:
    return survey.log_mass - _height(survey)


def _other_charts(chart: Chart, modes: list[Mode]) -> Iterator[tuple[Chart, float]]:
    """Each with the rate at which it is not needed.

    A map bends straight ridges, so it may be better left out. Heavy tails need one more.
    """
    if not modes:
        return
    main = max(modes, key=lambda mode: mode.log_mass)
    narrow = chart.mapped & (np.linalg.norm(main.frame, axis=1) < _NARROW)
    if narrow.any():
        yield chart.unmapped(narrow), _FAIR_RATE
    if (narrow != chart.mapped).any():
        yield chart.unmapped(chart.mapped), _FAIR_RATE
    if not chart.mapped.all():
        yield chart.squashed(main.centre, np.linalg.norm(main.frame, axis=1)), _POOR_RATE


def under_mixture(given: Target, points: Floats) -> RejectionLoop:
    target = PartialTarget.from_state(given.state())
    fits: list[_Fit] = []
    failures: list[NoFitError] = []

    def attempt(chart: Chart, points: Floats, seen: Floats) -> _Fitting:
        fitting = _Fitting(target, chart)
        try:
            fits.append(fitting.run(points, seen))
        except NoFitError as failure:
            failures.append(failure)
        return fitting

    first = latest = attempt(Chart.of(target.low, target.high), points, points)
    modes = first.modes.modes
    points = np.vstack([points, *(first.charted.place(mode.top) for mode in modes)])
    for chart, enough in _other_charts(first.charted.chart, modes):
        if all(fit.findings.rate < enough for fit in fits):
            latest = attempt(chart, points, latest.seen())
    if not fits:
        raise failures[0].for_user()
    most = max(fit.findings.log_mass for fit in fits)
    whole = [fit for fit in fits if fit.findings.log_mass > most + SAME_MASS]
    best = max(whole, key=lambda fit: fit.findings.rate)
    target.remember(best.x, best.chances)
    return RejectionLoop(target, best.envelope, best.findings)
