"""The search for sup f / g under a fitted mixture. It keeps what it saw of f, for the next one."""

import math
from typing import NamedTuple

import numpy as np

from rvcore._base.types import Array, Floats
from rvcore._rejection.fitted.charted import ChartedTarget
from rvcore._rejection.fitted.climbing import Climbers, climb, polish
from rvcore._rejection.fitted.mixture import StudentMixture

# Rays are probed at these multiples of a typical distance, out to the rarest Cauchy draw.
_RADII = np.exp2([0.5, 1, 1.5, 2, 3, 4, 6, 8, 11, 15, 20, 28, 40, 54])
_RAYS = 192
# Shares of the way from the highest point to the middle of the mass.
_NECK_SHARES = np.linspace(0, 1.25, 41)
# Climbs start from the best probe at each of these radii, however low: a heavy ridge is thin.
_FAR_STARTS = [2, 4, 6, 8, 10]
# Other starts are the best among so many leading points, but not two within this share of their
# distance from the centre.
_LEADERS, _SAME_PEAK = 512, 0.5
# Short differences, since the height of a peak matters and its shape does not.
_SPAN, _ROUNDS, _PATIENCE = 0.05, 25, 2
# The better climbs are polished, unless they end further than this below the highest.
_WORTH_POLISHING = 2.0
# A point that is this far below the typical log(f / g) will never matter to the bound.
_IRRELEVANT = 30
_MOST_KEPT = 1 << 14


class RatioSurvey(NamedTuple):
    """What one search found."""

    peaks: Climbers
    """Of log(f / g), highest first."""
    pilot: Floats
    ratios: Floats
    """log(f / g) at the pilot, which are draws from g."""

    @property
    def log_mass(self) -> float:
        top = self.ratios.max()
        return float(top + np.log(np.exp(self.ratios - top).mean()) if top > -math.inf else top)


def _leading(scores: Floats, count: int) -> Array:
    """The indices of the highest, in order."""
    some = np.argpartition(-scores, min(count, len(scores) - 1))[:count]
    return some[np.argsort(-scores[some])]


class MixtureRatioSearch:
    def __init__(self, charted: ChartedTarget) -> None:
        self.charted, self.rng = charted, charted.rng
        # Points and log f there.
        self.y, self.logs = np.empty((0, charted.dimension)), np.empty(0)

    def include(self, y: Floats) -> None:
        self._keep(y, self.charted.logs(y))

    def _keep(self, y: Floats, logs: Floats) -> None:
        kept = logs > -math.inf
        self.y, self.logs = np.vstack([self.y, y[kept]]), np.append(self.logs, logs[kept])

    def ratios(self, mixture: StudentMixture) -> Floats:
        """log(f / g) at the points that were kept."""
        return self.logs - mixture.logpdf(self.y)

    def telling_points(self, mixture: StudentMixture, count: int) -> tuple[Floats, Floats]:
        """Points to tune on, and log f: the worst covered, and others that must stay covered."""
        ratios = self.ratios(mixture)
        order = np.argsort(-ratios)[: (ratios > np.median(ratios) - _IRRELEVANT).sum()]
        self.rng.shuffle(order[count // 4 :])
        # The rest are forgotten, or each round would be slower than the last.
        self.y, self.logs = self.y[order[:_MOST_KEPT]], self.logs[order[:_MOST_KEPT]]
        return self.y[:count], self.logs[:count]

    def _rays(self, mixture: StudentMixture) -> Floats:
        """With shape (radii, rays, d): along the axes, where products are heavy, and at random."""
        d, rays = mixture.dimension, []
        for centre, frame, whitener in zip(*mixture.held()[:2], mixture.whiteners, strict=True):
            random = self.rng.standard_normal((_RAYS // len(mixture.centres) + 1, d))
            axes = np.diag(math.sqrt(d) / np.linalg.norm(whitener, axis=0))
            steps = np.vstack([axes, -axes, random @ frame.T])
            rays.append(centre + _RADII[:, None, None] * steps)
        return self.charted.chart.clipped(np.concatenate(rays, axis=1))

    def _necks(self, mixture: StudentMixture, pilot: Floats) -> Floats:
        """Lines along each axis, from the highest point known to the far side of the mass.

        The neck of a funnel runs along one, and is too thin for any draw or ray to meet.
        """
        top, d = self.y[self.logs.argmax()], mixture.dimension
        middle = np.median(pilot[:_LEADERS], axis=0)
        steps = _NECK_SHARES[:, None, None] * np.diag(middle - top)
        return self.charted.chart.clipped(top + steps.reshape(-1, d))

    def _starts(self, mixture: StudentMixture, y: Floats, ratios: Floats, count: int) -> Floats:
        y = y[_leading(ratios, _LEADERS)]
        owners, distances = mixture.nearest(y)
        reach = _SAME_PEAK**2 * mixture.dimension * np.maximum(distances, 1) ** 2
        free, chosen = np.ones(len(y), bool), list[int]()
        while free.any() and len(chosen) < count:
            chosen.append(k := int(free.argmax()))
            gaps = (y - y[k]) @ mixture.whiteners[owners[k]].T
            free &= np.einsum("ij,ij->i", gaps, gaps) > reach[k]
        return y[chosen]

    def run(self, mixture: StudentMixture, draws: int, starts: int) -> RatioSurvey:
        """Fresh draws and rays, then climbs from the best of them and of all earlier points."""
        charted, clip = self.charted, self.charted.chart.clipped

        def score(y: Floats, logs: Floats | None = None) -> Floats:
            log_g = mixture.logpdf(y.reshape(-1, y.shape[-1])).reshape(y.shape[:-1])
            ratios = (charted.logs(y) if logs is None else logs) - log_g
            return np.where(ratios < math.inf, ratios, -math.inf)

        def frames_at(y: Floats) -> Floats:
            owners, distances = mixture.nearest(y)
            return np.asarray(mixture.frames[owners] * np.maximum(distances, 1)[:, None, None])

        pilot, rays = mixture.draw(draws, self.rng), self._rays(mixture)
        self.include(self._necks(mixture, pilot))
        pilot_logs, ray_logs = charted.logs(pilot, checked=True), charted.logs(rays)
        ratios, ray_ratios = score(pilot, pilot_logs), score(rays, ray_logs)
        far = rays[_FAR_STARTS, ray_ratios[_FAR_STARTS].argmax(axis=1)]
        rays = rays.reshape(-1, mixture.dimension)
        y = np.vstack(
            [
                self._starts(mixture, self.y, score(self.y, self.logs), starts // 4),
                self._starts(mixture, pilot, ratios, starts // 2),
                self._starts(mixture, rays, ray_ratios.ravel(), starts // 4),
                far,
            ]
        )
        y, heights, _ = climb(score, clip, y, frames_at(y), _SPAN, _ROUNDS, _PATIENCE)
        high = _leading(heights, starts // 2)
        high = high[heights[high] >= heights.max() - _WORTH_POLISHING]
        start = Climbers(y[high], heights[high], frames_at(y[high]))
        y[high], heights[high], _ = polish(score, clip, start, self.rng)
        logs = np.concatenate([pilot_logs, ray_logs.ravel(), charted.logs(y)])
        self._keep(np.vstack([pilot, rays, y]), logs)
        order = np.argsort(-heights)
        return RatioSurvey(Climbers(y[order], heights[order], frames_at(y[order])), pilot, ratios)
