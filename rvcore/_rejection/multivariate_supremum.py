"""The search for sup f / g under a proposal in several dimensions."""

import itertools
import math

import numpy as np

from rvcore._base.types import Floats
from rvcore._rejection.limits import RUNGS, STEP, limit, stops
from rvcore._rejection.supremum import Peak, log_ratios, missed, unbounded
from rvcore._rejection.target import Target
from rvcore._rejection.under_multivariate import UnderMultivariate

_PILOT = 1 << 16
_STRETCHED = 1024
_STARTS = 6


class MultivariateSearch:
    """Samples the proposal at every scale, and then optimises from the best points."""

    def __init__(self, target: Target, envelope: UnderMultivariate, points: Floats) -> None:
        self.target, self.envelope = target, envelope
        # A fixed seed: the same arguments must give the same sampler.
        self.pilot = envelope.draw(_PILOT, 0)
        self.pilot_ratios = target.checked_logs(self.pilot) - envelope.logpdf(self.pilot)
        self.centre = np.median(self.pilot, axis=0)
        self.scale = np.maximum(np.median(abs(self.pilot - self.centre), axis=0), 1e-300)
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
        return np.asarray(ratios - np.where(noise > 1e-7, noise, 0))

    def _probes(self) -> Floats:
        target, offsets = self.target, self.pilot[:_STRETCHED] - self.centre
        factors = np.exp2(np.concatenate([np.arange(-4, 8, 0.5), np.arange(8, 60, 4)]))
        stretched = (self.centre + factors[:, None, None] * offsets).reshape(-1, len(self.centre))
        probes = [self.pilot, stretched, self.points]
        if np.isfinite(target.high - target.low).all():
            shares = np.random.default_rng(0).random((_PILOT // 4, len(self.centre)))
            corners = list(
                itertools.islice(itertools.product((0, 1), repeat=len(self.centre)), 4096)
            )
            probes.append(target.low + np.vstack([shares, corners]) * (target.high - target.low))
        return np.clip(np.vstack(probes), target.low, target.high)

    def run(self) -> Peak:
        x = self._probes()
        log_f, log_g = self.target.logs(x), self.envelope.logpdf(x)
        if not (log_f > -math.inf).any():
            self.target.refuse_as_empty(len(x))
        uncovered = (log_g == -math.inf) & (log_f > log_f.max() - 75)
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
                reach = 0.5 + abs((start - self.centre) / self.scale).max() / 4
                scores[(abs(x - start) / self.scale).max(axis=1) < reach] = -math.inf
        if not peaks:
            raise missed(x[log_f.argmax()])
        return max(peaks, key=lambda peak: peak.log_ratio)

    def _optimised(self, start: Floats) -> Peak:
        """A random local search in shrinking steps. It needs no slope, and calls f on arrays."""
        rng, best = np.random.default_rng(1), start
        height, step = float(self.score(start[None])[0]), self.scale / 2
        shape = np.eye(len(start))
        for _ in range(400):
            moves = rng.standard_normal((48 + 8 * len(start), len(start))) @ shape
            moves *= np.exp2(rng.uniform(-2, 1, (len(moves), 1)))
            x = np.clip(best + moves * step, self.target.low, self.target.high)
            scores = self.score(x)
            order = scores.argsort()[::-1]
            gain = scores[order[0]] - height
            if gain > 0:
                best, height = x[order[0]], float(scores[order[0]])
                # Lean the next moves along the ones that worked, to follow a ridge or an edge.
                good = moves[order[: len(order) // 6]]
                covariance = (
                    0.7 * shape.T @ shape + 0.3 * len(start) * good.T @ good / (good**2).sum()
                )
                shape = np.linalg.cholesky(covariance + 1e-12 * np.eye(len(start))).T
            step = step * (1.2 if gain > 1e-11 else 0.4)
            if (step < 1e-10 * self.scale).all():
                break
        return Peak(height, best)

    def _outwards(self, point: Floats) -> Peak:
        """The limit along the ray from the centre through the point."""
        direction = (point - self.centre) / abs((point - self.centre) / self.scale).max()
        ray = self.centre + STEP ** np.arange(-RUNGS, 140.0)[:, None] * direction
        ratios, noise = self._ratios(ray)
        sound = np.flatnonzero((ratios > -math.inf) & (noise < 1e-9))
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
