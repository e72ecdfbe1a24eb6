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


class MultivariateSearch:
    """Samples the proposal at every scale, and then optimises from the best points."""

    def __init__(self, target: Target, envelope: UnderMultivariate, points: Floats) -> None:
        self.target, self.envelope = target, envelope
        # A fixed seed: the same arguments must give the same sampler.
        self.pilot = envelope.draw(_PILOT, 0)
        self.pilot_ratios = target.checked_logs(self.pilot) - envelope.logpdf(self.pilot)
        self.centre = np.median(self.pilot, axis=0)
        self.scale = np.maximum(np.median(abs(self.pilot - self.centre), axis=0), _LEAST_SCALE)
        self.points = points

    def log_total(self) -> float:
        """The log of the target's integral, by importance sampling."""
        peak = self.pilot_ratios.max()
        return (
            float(peak + np.log(np.exp(self.pilot_ratios - peak).mean()))
            if peak > -math.inf
            else peak
        )

    def _ratios(self, x: Floats) -> tuple[Floats, Floats]:
        return log_ratios(self.target.logs(x), self.envelope.logpdf(x), self.target.log)

    def score(self, x: Floats) -> Floats:
        ratios, noise = self._ratios(x)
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
        scores = self.score(x)
        peaks = []
        for _ in range(_STARTS):
            if scores.max() > -math.inf:
                start = x[scores.argmax()]
                peaks += [
                    self._outwards(start),
                    top := self._optimised(start),
                    self._outwards(np.asarray(top.x)),
                ]
                reach = (
                    _SAME_PEAK + abs((start - self.centre) / self.scale).max() * _SAME_PEAK_SHARE
                )
                scores[(abs(x - start) / self.scale).max(axis=1) < reach] = -math.inf
        if not peaks:
            raise missed(x[log_f.argmax()])
        return max(peaks, key=lambda peak: peak.log_ratio)

    def _optimised(self, start: Floats) -> Peak:
        """A random local search in shrinking steps. It needs no slope, and calls f on arrays."""
        rng, best = np.random.default_rng(1), start
        height, step = float(self.score(start[None])[0]), self.scale / 2
        shape = np.eye(len(start))
        for _ in range(_MOST_ROUNDS):
            moves = rng.standard_normal((_MOVES + _MOVES_AN_AXIS * len(start), len(start))) @ shape
            moves *= np.exp2(rng.uniform(*_OCTAVES, (len(moves), 1)))
            x = np.clip(best + moves * step, self.target.low, self.target.high)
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
            if (step < _LEAST_STEP * self.scale).all():
                break
        return Peak(height, best)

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
