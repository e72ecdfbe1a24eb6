"""The search for sup f / g under a proposal in several dimensions."""

import itertools
import math

import numpy as np

from rvcore._base.types import Floats
from rvcore._rejection.limits import RUNGS, STEP, limit, stops
from rvcore._rejection.supremum import FAINT, HARMLESS_NOISE, Peak, log_ratios, missed, unbounded
from rvcore._rejection.target import Target
from rvcore._rejection.under_multivariate import UnderMultivariate

# Draws from the proposal. They give the acceptance rate to about 1% if it is 0.15 or more.
_PILOT = 1 << 16
# So many of them are also stretched about the centre: finely nearby, coarsely out to 2^56.
_STRETCHED = 1024
_STRETCHES = np.exp2(np.concatenate([np.arange(-4, 8, 0.5), np.arange(8, 60, 4)]))
# A finite support is probed evenly too, and at its corners: all of them up to 12 dimensions.
_EVEN_PROBES = _PILOT // 4
_MOST_CORNERS = 4096
# Keeps distances finite along an axis on which the proposal does not vary.
_LEAST_SCALE = 1e-300
# Separate peaks that are climbed. Probes near a start count as the same peak: within so many
# scales plus a share of its distance from the centre, since far probes are sparse.
_STARTS = 6
_SAME_PEAK, _SAME_PEAK_SHARE = 0.5, 0.25
# The climb's budget of rounds, and its moves in each: a base, and more for each axis. Their lengths
# span these octaves, so that a poor step size still finds a gain.
_MOST_ROUNDS = 400
_MOVES, _MOVES_AN_AXIS = 48, 8
_OCTAVES = -2, 1
# The best one in so many moves reshapes the next. The old shape weighs more, to average out luck,
# and a trace of the identity keeps it positive definite.
_ELITE = 6
_OLD_WEIGHT, _NEW_WEIGHT, _RIDGE = 0.7, 0.3, 1e-12
# Steps grow slowly after a gain above rounding, and otherwise shrink fast, down to a share of the
# scale at which even a kink has nothing left to give.
_LEAST_GAIN = 1e-11
_GROWTH, _SHRINKAGE = 1.2, 0.4
_LEAST_STEP = 1e-10
# A ray goes out to 2^70 scales, past every probe, but is read only while its noise is small.
_RAY_RUNGS = 140.0
_RAY_NOISE = 1e-9
# Fresh draws test the peak, in batches. They go on until the mass rests on so many of them. On
# under the second figure, or with a new peak in the second half, others have likely been missed.
_BATCH, _MOST_BATCHES = 1 << 17, 32
_ENOUGH_HITS, _LEAST_HITS = 1000, 100


def _height(peak: Peak) -> float:
    return peak.log_ratio + peak.headroom


class MultivariateSearch:
    """Samples the proposal at every scale, and then optimises from the best points."""

    def __init__(self, target: Target, envelope: UnderMultivariate, points: Floats) -> None:
        self.target, self.envelope = target, envelope
        # A fixed seed: the same arguments must give the same sampler.
        self.pilot = envelope.draw(_PILOT, 0)
        self.pilot_ratios = target.checked_logs(self.pilot) - envelope.logpdf(self.pilot)
        self.centre = np.median(self.pilot, axis=0)
        self.scale = np.maximum(self._scale(), _LEAST_SCALE)
        self.points = points
        self.doubt: str | None = None
        # The number of draws, and the logs of the sums of their ratios and of their squares.
        self._count, self._sums = 0, np.full(2, -math.inf)
        self._tally(self.pilot, self.pilot_ratios)

    def _scale(self) -> Floats:
        return np.asarray(np.median(abs(self.pilot - self.centre), axis=0))

    def _tally(self, x: Floats, ratios: Floats) -> None:
        self._count += len(x)
        if (peak := ratios.max()) > -math.inf:
            weights = np.exp(ratios - peak)
            if self._sums[0] == -math.inf:
                self.target.remember(x, weights)
            sums = np.log([weights.sum(), (weights**2).sum()]) + peak * np.array([1, 2])
            self._sums = np.logaddexp(self._sums, sums)

    def log_total(self) -> float:
        """The log of the target's integral, by importance sampling."""
        return float(self._sums[0] - math.log(self._count))

    def confirmed(self, peak: Peak) -> Peak:
        """The peak, or a higher one that fresh draws lead to. Sets `doubt` if that goes on."""
        surprised = False
        for batch in range(1, _MOST_BATCHES + 1):
            x = self.envelope.draw(self.target.affordable(_BATCH), batch)
            log_f, log_g = self.target.checked_logs(x), self.envelope.logpdf(x)
            self._tally(x, log_f - log_g)
            scores = self._scores(log_f, log_g)
            if scores.max() > peak.log_ratio + HARMLESS_NOISE:
                peak, surprised = max(self._peaks(x[scores.argmax()]), key=_height), True
                if batch > _MOST_BATCHES // 2:
                    self.doubt = self.target.unsettled(peak.x)
            hits = np.exp(2 * self._sums[0] - self._sums[1])
            if hits > _ENOUGH_HITS and not surprised:
                break
        if not hits > _LEAST_HITS:
            self.doubt = self.target.unsettled(peak.x)
        return peak

    def _ratios(self, x: Floats) -> tuple[Floats, Floats]:
        return log_ratios(self.target.logs(x), self.envelope.logpdf(x), self.target.log)

    def score(self, x: Floats) -> Floats:
        return self._scores(self.target.logs(x), self.envelope.logpdf(x))

    def _scores(self, log_f: Floats, log_g: Floats) -> Floats:
        ratios, noise = log_ratios(log_f, log_g, self.target.log)
        return np.asarray(ratios - np.where(noise > HARMLESS_NOISE, noise, 0))

    def _probes(self) -> Floats:
        target, offsets = self.target, self.pilot[:_STRETCHED] - self.centre
        stretched = (self.centre + _STRETCHES[:, None, None] * offsets).reshape(
            -1, len(self.centre)
        )
        probes = [self.pilot, stretched, self.points]
        if np.isfinite(target.high - target.low).all():
            shares = np.random.default_rng(0).random((_EVEN_PROBES, len(self.centre)))
            corners = list(
                itertools.islice(itertools.product((0, 1), repeat=len(self.centre)), _MOST_CORNERS)
            )
            probes.append(target.low + np.vstack([shares, corners]) * (target.high - target.low))
        return np.clip(np.vstack(probes), target.low, target.high)

    def run(self) -> Peak:
        x = self._probes()
        log_f, log_g = self.target.logs(x), self.envelope.logpdf(x)
        if not (log_f > -math.inf).any():
            self.target.refuse_as_empty(len(x))
        uncovered = (log_g == -math.inf) & (log_f > log_f.max() - FAINT)
        if uncovered.any():
            raise missed(x[uncovered][0])
        scores = self._scores(log_f, log_g)
        peaks = []
        for _ in range(_STARTS):
            if scores.max() > -math.inf:
                start = x[scores.argmax()]
                peaks += self._peaks(start)
                reach = (
                    _SAME_PEAK + abs((start - self.centre) / self.scale).max() * _SAME_PEAK_SHARE
                )
                scores[(abs(x - start) / self.scale).max(axis=1) < reach] = -math.inf
        if not peaks:
            raise missed(x[log_f.argmax()])
        return max(peaks, key=_height)

    def _peaks(self, start: Floats) -> list[Peak]:
        return [
            self._outwards(start),
            top := self._optimised(start),
            self._outwards(np.asarray(top.x)),
        ]

    def _moved(self, point: Floats, moves: Floats) -> Floats:
        """The moves are in units of the proposal's scale."""
        return np.clip(point + moves * self.scale, self.target.low, self.target.high)

    def _optimised(self, start: Floats) -> Peak:
        """A random local search in shrinking steps. It needs no slope, and calls f on arrays."""
        rng, best = np.random.default_rng(1), start
        height, step = float(self.score(start[None])[0]), 0.5
        shape, heights = np.eye(len(start)), []
        for _ in range(_MOST_ROUNDS):
            moves = rng.standard_normal((_MOVES + _MOVES_AN_AXIS * len(start), len(start))) @ shape
            moves *= np.exp2(rng.uniform(*_OCTAVES, (len(moves), 1)))
            x = self._moved(best, moves * step)
            scores = self.score(x)
            order = scores.argsort()[::-1]
            gain = scores[order[0]] - height
            if gain > 0:
                best, height = x[order[0]], float(scores[order[0]])
                # Lean the next moves along the ones that worked, to follow a ridge or an edge.
                good = moves[order[: len(order) // _ELITE]]
                covariance = (
                    _OLD_WEIGHT * shape.T @ shape
                    + _NEW_WEIGHT * len(start) * good.T @ good / (good**2).sum()
                )
                shape = np.linalg.cholesky(covariance + _RIDGE * np.eye(len(start))).T
            step = step * (_GROWTH if gain > _LEAST_GAIN else _SHRINKAGE)
            heights.append(height)
            if step < _LEAST_STEP:
                return Peak(height, best)
        # Out of rounds: it may go on rising by as much again as it did in their second half.
        return Peak(height, best, 2 * (height - heights[_MOST_ROUNDS // 2]))

    def _outwards(self, point: Floats) -> Peak:
        """The limit along the ray from the centre through the point."""
        direction = (point - self.centre) / abs((point - self.centre) / self.scale).max()
        ray = self.centre + STEP ** np.arange(-RUNGS, _RAY_RUNGS)[:, None] * direction
        ratios, noise = self._ratios(ray)
        sound = np.flatnonzero((ratios > -math.inf) & (noise < _RAY_NOISE))
        if not len(sound) or sound[-1] < RUNGS - 1:
            return Peak(-math.inf, point)
        rungs = slice(sound[-1] - RUNGS + 1, sound[-1] + 1)
        last, following = self.target.logs(ray.take([sound[-1], sound[-1] + 1], 0, mode="clip"))
        if stops(last, following, self.target.logs(self.pilot[:_STRETCHED]).max()):
            return Peak(-math.inf, point)
        height = limit(ratios[rungs], float(noise[rungs].max()))
        if height == math.inf:
            raise unbounded(ray[sound[-1]])
        return Peak(height, ray[sound[-1]])
