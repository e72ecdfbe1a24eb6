"""The global search for sup f / g in one dimension, in log space."""

import math
from typing import NamedTuple

import numpy as np

from rvcore._base.errors import EnvelopeError
from rvcore._base.floats import LEAST_SOUND_LOG, climb
from rvcore._base.types import Flags, Floats
from rvcore._fit.survey import sorted_inside
from rvcore._laws.law import Law, density_of
from rvcore._rejection.blur import BLUR_NOISE
from rvcore._rejection.limits import RUNGS, STEP, limit, stops
from rvcore._rejection.power_test import follows_power
from rvcore._rejection.target_fit import TargetFit

# Local maxima that are climbed, all in the same calls of f. The rest promise less.
_MOST_PEAKS = 48
# Past this, a log density has lost digits to its size.
_LARGEST_LOG = 1e5
# Where the proposal is probed: each octave of its tails, and evenly through its bulk.
_TAILS = np.append(np.exp2(np.arange(-54.0, -10)), np.arange(1, 257) / 512)
# Rounding in log f - log g, for each unit of their sizes: 4 ulps.
_LOG_ROUNDING = 2.0**-50
# Noise up to this stays in a score: the bound has room for it, and must not fall short.
HARMLESS_NOISE = 1e-7
# Depths below the typical log density. No draw would show mass below FAINT; a proposal may
# underflow to zero where the target is below _VANISHING.
FAINT = 75
_VANISHING = 600
# A density that is a numerical slope has about half a float's digits, and means little beyond
# this tail.
_SLOPE_NOISE = 1e-8
_TRUSTED_TAIL = 1e-7
# Breakpoints tested for a pole. The limit keeps a proposal with many bins cheap.
_MOST_ANCHORS = 64
# Rounding inside f or g acts as a shift in x of up to so many ulps.
_SHIFT_ULPS = 8
# A climb goes on until what it could gain is far under the bound's margin.
_CLIMB_TOLERANCE = 1e-12
# Distances for the power test, in ulps, and all beyond that shift. Beside zero the unit is one at
# which most powers are still floats; if f underflows even there, it is a steep zero.
_POWER_DISTANCES = np.array([16.0, 256, 4096])
_UNIT_AT_ZERO = 1e-40
_BESIDE_ZERO = 1e-30
# The last rung towards a point is, in ulps, ideally so far that rounding in x does not show, and
# never so near that it swamps the rises. As a share of the spread, it is ideally well past the
# bulk, and at worst such that the first rung is one spread away.
_IDEAL_ULPS, _LEAST_ULPS = 2.0**32, 2.0**12
_IDEAL_SHARE, _MOST_SHARE = 1 / 1024, 1 / 16
# Among more peaks than can be climbed, one that was not may pass the best by as much as that
# passes the one of this rank. Twice that is allowed, up to the second figure.
_RANK = 8
_MOST_HEADROOM = math.log(1.25)


class Peak(NamedTuple):
    log_ratio: float
    x: Floats | float
    headroom: float = 0.0
    """What a bound without a proof should add, for peaks like this one that were not climbed."""


def unbounded(x: object) -> EnvelopeError:
    return EnvelopeError(
        f"f / g is unbounded towards x = {np.asarray(x).tolist()!r}. Use a proposal with more mass "
        "there, or none. If the density merely underflows on the way, give logpdf."
    )


def missed(x: object) -> EnvelopeError:
    return EnvelopeError(
        f"the proposal has no mass at x = {np.asarray(x).tolist()!r}, where the target has. Widen "
        "the proposal, or narrow the support."
    )


def log_ratios(log_f: Floats, log_g: Floats, log: bool) -> tuple[Floats, Floats]:
    """log(f / g), or -inf where it means nothing, and how far rounding may have moved it."""
    sound = (log_f > (-math.inf if log else LEAST_SOUND_LOG)) & np.isfinite(log_g)
    noise = _LOG_ROUNDING * (abs(log_f) + abs(log_g))
    return np.where(sound, log_f - log_g, -math.inf), np.where(sound, noise, 0)


class RatioSearch:
    def __init__(self, fit: TargetFit, proposal: Law) -> None:
        self.fit, self.target, self.proposal = fit, fit.target, proposal
        survey = fit.survey
        self.centre, self.spread = survey.median, survey.spread
        self.trusted = (-math.inf, math.inf)
        self.density = density_of(proposal)
        if not self.density.exact:
            low, high = proposal.quantile(np.array([_TRUSTED_TAIL, -_TRUSTED_TAIL])).tolist()
            self.trusted = (
                low if proposal.low == -math.inf else -math.inf,
                high if proposal.high == math.inf else math.inf,
            )
        ends = [self.target.low, self.target.high, proposal.low, proposal.high, 0.0]
        anchors = np.concatenate([ends, fit.anchors, self.density.breakpoints()[:_MOST_ANCHORS]])
        self.singular = self._singular(sorted_inside(anchors, self.target.low, self.target.high))

    def run(self) -> Peak:
        fit, target = self.fit, self.target
        quantiles = self.proposal.quantile(np.append(_TAILS, -_TAILS))
        extra = np.concatenate([quantiles, self.density.breakpoints()])
        extra = np.setdiff1d(sorted_inside(extra, target.low, target.high), fit.x)
        order = np.append(fit.x, extra).argsort(kind="stable")
        x, log_f = (
            np.append(fit.x, extra)[order],
            np.append(fit.logs, target.logs(extra))[order],
        )
        log_g = self.density.logpdf(x)

        uncovered = (log_g == -math.inf) & (log_f > fit.survey.log_typical - _VANISHING)
        uncovered &= (
            (x > self.trusted[0]) & (x < self.trusted[1]) & ~self._underflowed(x, quantiles)
        )
        uncovered = (
            uncovered[1:] & uncovered[:-1] & (np.diff(x) > _SHIFT_ULPS * np.spacing(abs(x[1:])))
        )
        uncovered &= ~target.is_blurred(x[1:])
        if uncovered.any():
            raise missed(x[np.where(uncovered, log_f[:-1], -math.inf).argmax()])

        scores = self._scores(x, log_f, log_g)
        peaks = [self.highest(x, scores)]
        if peaks[0].log_ratio == -math.inf:
            raise missed(self.centre)
        for anchor, way in self.singular + self._singular(np.array([peaks[0].x])):
            if not target.is_blurred(np.nextafter([anchor], way * math.inf)):
                peaks.append(self._towards_point(anchor, way, x, scores, log_g))
        peaks += [self._across_blur(*ends) for ends in target.blurred]
        peaks += [
            self._towards_infinity(end, x, scores, log_g)
            for end in (target.low, target.high)
            if math.isinf(end)
        ]
        peak = max(peaks, key=lambda peak: peak.log_ratio)
        if peak.log_ratio == math.inf:
            raise unbounded(peak.x)
        return peak

    def _underflowed(self, x: Floats, quantiles: Floats) -> Flags:
        """Far out in an infinite tail of the proposal, where its ratio to the target decides."""
        below = (x < quantiles.min()) & (self.proposal.low == -math.inf)
        above = (x > quantiles.max()) & (self.proposal.high == math.inf)
        faint = self.target.logs(x[below | above]) < self.fit.survey.log_typical - FAINT
        result = below | above
        result[result] = faint
        return np.asarray(result)

    def score(self, x: Floats) -> Floats:
        """log(f / g), less what rounding may have added."""
        return self._scores(x, self.target.logs(x), self.density.logpdf(x))

    def _scores(self, x: Floats, log_f: Floats, log_g: Floats) -> Floats:
        ratios, noise = log_ratios(log_f, log_g, self.target.log)
        # Beside a pole or a zero, rounding inside f acts as a shift in x.
        for anchor in {anchor for anchor, _ in self.singular if anchor}:
            noise = noise + _SHIFT_ULPS * math.ulp(anchor) / abs(x - anchor)
        scores = ratios - np.where(noise > HARMLESS_NOISE, noise, 0)
        if self.target.blurred:
            scores[self.target.is_blurred(x)] = -math.inf
        return np.where((x >= self.trusted[0]) & (x <= self.trusted[1]), scores, -math.inf)

    def highest(self, x: Floats, scores: Floats) -> Peak:
        """Climb from the local maxima among the points that could hide the most."""
        padded = np.concatenate([[-math.inf], scores, [-math.inf]])
        peaks = np.flatnonzero((scores > padded[:-2]) & (scores >= padded[2:]))
        drop = scores[peaks] - np.minimum(padded[peaks], padded[peaks + 2])
        peaks = peaks[(scores[peaks] + np.minimum(drop, 1)).argsort()[-_MOST_PEAKS:]]
        peaks = np.append(peaks, scores.argmax())
        tops = climb(
            self.score,
            x.take(peaks - 1, mode="clip"),
            x.take(peaks + 1, mode="clip"),
            _CLIMB_TOLERANCE,
        )
        places, heights = np.append(x[peaks], tops), np.append(scores[peaks], self.score(tops))
        best = Peak(float(heights.max()), float(places[heights.argmax()]))
        if self.fit.ceilings is None or self.fit.ceilings.at(np.array(best.x)) == -math.inf:
            return best
        rival = np.sort(heights.reshape(2, -1).max(axis=0))[-_RANK:][0]
        return best._replace(headroom=float(np.fmin(2 * (best.log_ratio - rival), _MOST_HEADROOM)))

    def _singular(self, anchors: Floats) -> list[tuple[float, int]]:
        """The sides of these points on which f or g follows a power of the distance."""
        sides = [(anchor, way) for anchor in anchors.tolist() for way in (-1, 1)]
        x = np.array(
            [a + way * max(math.ulp(a), _UNIT_AT_ZERO) * _POWER_DISTANCES for a, way in sides]
        )
        found = np.zeros(len(sides), bool)
        for logs in self.target.logs(x), self.density.logpdf(x):
            found |= follows_power(logs)
            found |= (logs[:, 0] < LEAST_SOUND_LOG) & (abs(x[:, 0]) < _BESIDE_ZERO)
        inside = (x[:, -1] > self.target.low) & (x[:, -1] < self.target.high)
        return [side for side, singular in zip(sides, found & inside, strict=True) if singular]

    def _sound(self, scores: Floats, log_g: Floats) -> Flags:
        largest = _LARGEST_LOG + abs(self.fit.survey.log_typical)
        return np.asarray(
            (scores > -math.inf) & (abs(log_g) < largest) & (abs(log_g + scores) < largest)
        )

    def _towards_point(
        self, anchor: float, way: int, x: Floats, scores: Floats, log_g: Floats
    ) -> Peak:
        distances = (way * (x - anchor))[self._sound(scores, log_g)]
        nearest = distances[distances > 0].min(initial=math.inf)
        nearest = max(
            nearest,
            min(_IDEAL_ULPS * math.ulp(anchor), self.spread * _IDEAL_SHARE),
            _LEAST_ULPS * math.ulp(anchor),
        )
        if nearest > self.spread * _MOST_SHARE:
            return Peak(-math.inf, anchor)
        ladder = anchor + way * nearest * STEP ** np.arange(RUNGS)[::-1]
        return Peak(self._limit(ladder, math.ulp(anchor) / nearest), anchor)

    def _across_blur(self, anchor: float, edge: float) -> Peak:
        """The limit at the anchor, from the values that are still sound."""
        ladder = anchor + (edge - anchor) * STEP ** np.arange(RUNGS)[::-1]
        return Peak(self._limit(ladder, 2 * BLUR_NOISE), anchor)

    def _towards_infinity(self, end: float, x: Floats, scores: Floats, log_g: Floats) -> Peak:
        way = math.copysign(1, end)
        sound = np.flatnonzero(self._sound(scores, log_g)[:: int(way)])
        if not len(sound):
            return Peak(-math.inf, end)
        ordered, last = x[:: int(way)], sound[-1]
        logs = self.target.logs(ordered.take([last, last + 1], mode="clip"))
        if (
            stops(logs[0], logs[1], self.fit.survey.log_typical)
            or way * (ordered[last] - self.centre) <= 0
        ):
            return Peak(-math.inf, end)
        ladder = self.centre + (ordered[last] - self.centre) / STEP ** np.arange(RUNGS)[::-1]
        ladder[-1] = ordered[last]
        return Peak(self._limit(ladder, 0 if self.density.exact else _SLOPE_NOISE), end)

    def _limit(self, ladder: Floats, noise: float) -> float:
        ratios, noises = log_ratios(
            self.target.logs(ladder), self.density.logpdf(ladder), self.target.log
        )
        return limit(ratios, noise + float(noises.max()))
