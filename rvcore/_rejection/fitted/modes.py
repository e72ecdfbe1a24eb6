"""Finds the modes of a target, with a shape and a mass for each."""

import math
from typing import NamedTuple

import numpy as np

from rvcore._base.types import Floats
from rvcore._core.reject import Axis
from rvcore._rejection.fitted.charted import ChartedTarget
from rvcore._rejection.fitted.climbing import Climbers, climb
from rvcore._rejection.fitted.mixture import StudentMixture, triangular

# The first probes are normal at each of these scales. Larger rounds follow if they find no mass.
_SCALES = 10.0 ** np.append(np.arange(-3, 4.1, 0.25), [-9, -6, -4, 5, 6, 9, 12])
_PROBES = 1 << 12, 1 << 17, 1 << 20
# A wave of climbs costs about so many values a round, with its starts kept within these limits.
_WAVE_VALUES, _STARTS = 2000, (24, 144)
# Later waves start from shells around the known modes, at these multiples of a typical distance.
_SHELLS = np.geomspace(2, 300, 12)
_SHELL_PROBES, _SHELL_VALUES = 1 << 12, 1 << 18
_MOST_WAVES, _MOST_MODES = 8, 64
# Wide differences give the shape of the bulk, and not that of a kink at the top.
_SPAN, _ROUNDS, _PATIENCE = 0.5, 60, 4
# A first frame is this share of the size of its start.
_FIRST_FRAME = 0.1
# Two tops are one mode if the density at these shares of the way is no lower than this below both.
_ON_THE_WAY, _VALLEY = np.array([0.03, 0.15, 0.35, 0.5, 0.65, 0.85, 0.97]), 0.1
# A mode this far below the largest in log mass needs no component: the Cauchy tier covers it.
_FAINT = 25
# A shape is tested on so many draws, and is poor if they count for under this share.
_TEST_DRAWS, _POOR_SHAPE = 512, 0.2
# Walkers then find a better one. They stop once a stage adds less than this to the log of each
# axis's scale, and to their mean log density for each axis.
_WALKERS, _STAGES, _STAGE_STEPS, _STILL = 256, 30, 20, 0.05
# A frame is at least so many ulps thick.
_LEAST_ULPS = 16


class Mode(NamedTuple):
    top: Floats
    height: float
    centre: Floats
    frame: Floats
    log_mass: float


class ModeSearch:
    def __init__(self, charted: ChartedTarget) -> None:
        self.charted, self.rng, d = charted, charted.rng, charted.dimension
        self.starts = int(np.clip(2 * _WAVE_VALUES // (d * (d + 3)), *_STARTS))
        self.modes: list[Mode] = []
        # The end of every climb. A bound must cover these, even those that get no component.
        self.tops = np.empty((0, d))

    def run(self, points: Floats) -> StudentMixture:
        """`points` are in the target's own coordinates."""
        chart = self.charted.chart
        y = self._first_starts(chart.clipped(chart.coordinates(points)))
        sizes = np.maximum(abs(y), np.median(abs(y), axis=1, keepdims=True))
        sizes = np.where(chart.mapped | (sizes == 0), 1, np.minimum(sizes, chart.high - chart.low))
        self.climb_from(y, _FIRST_FRAME * sizes[:, None] * np.eye(y.shape[1]))
        for _ in range(_MOST_WAVES):
            if not self.climb_from(*self._shell_starts()):
                return self.mixture(self.modes)
        raise self.charted.unsettled(self.modes[-1].top, "new modes kept turning up")

    def mixture(self, modes: list[Mode]) -> StudentMixture:
        """Components for some of the modes, each weighted by its share of them all."""
        _, _, centres, frames, log_masses = map(np.array, zip(*modes, strict=True))
        total = np.logaddexp.reduce([mode.log_mass for mode in self.modes])
        return StudentMixture.around(centres, frames, np.exp(np.fmax(log_masses - total, -_FAINT)))

    def _probes(self, count: int) -> Floats:
        """With shape (scales, probes, d)."""
        chart, scales = self.charted.chart, _SCALES[:, None, None]
        z = self.rng.standard_normal((len(_SCALES), count // len(_SCALES), len(chart.maps)))
        # Some lie on the diagonal, or have one sign throughout, as places that people choose do.
        some = z.shape[1] // 8
        z[:, :some] = z[:, :some, :1] * (1 + z[:, :some] / 100)
        z[:, some : 2 * some] = abs(z[:, some : 2 * some])
        y = z * scales
        if (half := np.isin(chart.maps, [Axis.ABOVE, Axis.BELOW])).any():
            y[..., half] = np.log(abs(y[..., half]))
        if (squashed := chart.maps == Axis.SQUASHED).any():
            y[..., squashed] = np.arcsinh(y[..., squashed])
        if (boxed := np.isfinite(chart.anchors).all(axis=1) & ~squashed).any():
            # Half of the scales are given over to an even spread. The rest look near zero.
            low, high = chart.anchors.T
            x, even = z * scales, low + (high - low) * self.rng.random(z.shape)
            x = np.where((low < x) & (x < high), x, even)
            x[1::2] = even[1::2]
            y[..., boxed] = chart.coordinates(x)[..., boxed]
        return chart.clipped(y)

    def _first_starts(self, given: Floats) -> Floats:
        """The given points, and the best probes at each scale."""
        charted = self.charted
        given = given[charted.logs(given) > -math.inf]
        for count in _PROBES:
            y = self._probes(min(count, max(charted.target.affordable(count), _PROBES[0])))
            best = self._best_of_each(y, charted.logs(y))
            if len(best) + len(given):
                return np.vstack([given, best])
        charted.target.refuse_as_empty(y[..., 0].size)

    def _best_of_each(self, y: Floats, scores: Floats) -> Floats:
        """As many as there are starts, from the groups along the first axis."""
        parts = -(-self.starts // len(y))
        size = y.shape[1] // parts
        y = y[:, : parts * size].reshape(-1, size, y.shape[2])
        scores = scores[:, : parts * size].reshape(-1, size)
        rows = np.flatnonzero(scores.max(axis=1) > -math.inf)
        return np.asarray(y[rows, scores[rows].argmax(axis=1)])

    def _shell_starts(self) -> tuple[Floats, Floats]:
        """The probes on each shell that are highest for their distance from the known modes."""
        charted, mixture, d = self.charted, self.mixture(self.modes), self.charted.dimension
        # In few dimensions probes are cheap, and can hit even a narrow mode.
        count = max(_SHELL_PROBES, charted.target.affordable(_SHELL_VALUES) // d**2) // len(_SHELLS)
        z = self.rng.standard_normal((len(_SHELLS), count, d)) * _SHELLS[:, None, None]
        for k, mode in enumerate(self.modes):
            own = np.s_[:, k :: len(self.modes)]
            z[own] = mode.centre + z[own] @ mode.frame.T
        y = z.reshape(-1, d)
        logs, scores = charted.logs(y), np.full(len(y), math.inf)
        for mode, whitener in zip(self.modes, mixture.whiteners, strict=True):
            white = (y - mode.centre) @ whitener.T
            scores = np.fmin(
                scores, (logs - mode.height) / (d + np.einsum("ij,ij->i", white, white))
            )
        y = self._best_of_each(z, np.where(logs > -math.inf, scores, logs).reshape(z.shape[:2]))
        return y, mixture.frames[mixture.nearest(y)[0]]

    def climb_from(self, y: Floats, frames: Floats) -> list[Mode]:
        """Returns the new modes that the starts lead to."""
        charted = self.charted
        found = climb(charted.logs, charted.chart.clipped, y, frames, _SPAN, _ROUNDS, _PATIENCE)
        self.tops = np.vstack([self.tops, found.y])
        order = np.argsort(-found.heights)[: (found.heights > -math.inf).sum()]
        left, new = Climbers(*(part[order] for part in found)), []
        for mode in self.modes:
            left = self._apart_from(mode, left)
        while len(left.y):
            top, height, frame = left.y[0], float(left.heights[0]), left.frames[0]
            left = Climbers(*(part[1:] for part in left))
            least = max((mode.log_mass for mode in self.modes), default=-math.inf) - _FAINT
            # Where a climb ended at an edge its frame says nothing, but its height still does.
            tall = all(height > mode.height - _FAINT for mode in self.modes)
            if tall or height + np.linalg.slogdet(frame)[1] + len(top) > least:
                mode = self._shaped(top, height, frame)
                left = self._apart_from(mode, left)
                if mode.log_mass > least or not self.modes:
                    self.modes.append(mode)
                    new.append(mode)
            if len(self.modes) > _MOST_MODES:
                raise charted.unsettled(top, f"there are more than {_MOST_MODES} modes")
        return new

    def _apart_from(self, mode: Mode, tops: Climbers) -> Climbers:
        """Those that lie outside the mode's bulk, and beyond a valley."""
        offsets = tops.y - mode.top
        way = self.charted.logs(mode.top + offsets[:, None] * _ON_THE_WAY[:, None])
        valley = way.min(axis=1) < np.minimum(tops.heights, mode.height) - _VALLEY
        outside = (np.linalg.solve(mode.frame, offsets.T) ** 2).sum(axis=0) > 1
        return Climbers(
            *(part[(valley & outside) | (tops.heights > mode.height + 1)] for part in tops)
        )

    def _shaped(self, top: Floats, height: float, frame: Floats) -> Mode:
        """By the curvature at the top or, if that describes the mode poorly, by walkers."""
        quality, mode = self._tested(top, height, top, frame)
        if quality > _POOR_SHAPE:
            return mode
        walked_quality, walked = self._tested(top, height, *self._walked(top, mode.frame))
        # A frame that is far too small can pass the test by luck, but then it finds little mass.
        return walked if walked_quality > quality or walked.log_mass > mode.log_mass + 1 else mode

    def _tested(
        self, top: Floats, height: float, centre: Floats, frame: Floats
    ) -> tuple[float, Mode]:
        """The share of draws that count in an importance sample, and the mode with its mass."""
        frame = triangular(np.hstack([frame, np.diag(_LEAST_ULPS * np.spacing(abs(centre)))]))
        if not (np.isfinite(frame).all() and (frame.diagonal() > 0).all()):
            raise self.charted.too_heavy(top)
        alone = StudentMixture.around(centre[None], frame[None], np.ones(1))
        y = alone.draw(_TEST_DRAWS, self.rng)
        ratios = np.nan_to_num(self.charted.logs(y) - alone.logpdf(y), nan=-math.inf)
        # The few highest may have landed on another mode.
        ratios = np.minimum(ratios, np.sort(ratios)[-3])
        weights = np.exp(ratios - ratios.max())
        mode = Mode(top, height, centre, frame, float(ratios.max() + np.log(weights.mean())))
        return float(weights.mean() ** 2 / (weights**2).mean()), mode

    def _walked(self, top: Floats, frame: Floats) -> tuple[Floats, Floats]:
        """The mean and frame of Metropolis walkers, which step by differences of one another."""
        rng, d = self.rng, len(top)
        y = top + rng.standard_normal((_WALKERS, d)) @ frame.T
        logs, before = self.charted.logs(y), np.full(2, math.inf)
        lost = ~(logs > self.charted.logs(top) - _FAINT)
        spare = y[lost] - top
        y[lost], logs[lost] = top, self.charted.logs(top)
        for stage in range(_STAGES):
            for _ in range(_STAGE_STEPS):
                moves = y[rng.permutation(_WALKERS)] - y[rng.permutation(_WALKERS)]
                if not stage and len(spare):
                    # Walkers that all begin at the top have no differences yet.
                    moves += rng.choice(spare, _WALKERS) * rng.uniform(-1, 1, (_WALKERS, 1)) ** 5
                tried = y + moves * np.exp2(rng.uniform(-2, 1.5, (_WALKERS, 1))) / math.sqrt(d)
                tried_logs = self.charted.logs(tried)
                taken = tried_logs - logs > -rng.standard_exponential(_WALKERS)
                y[taken], logs[taken] = tried[taken], tried_logs[taken]
            frame = triangular((y - y.mean(axis=0)).T / math.sqrt(_WALKERS))
            now = np.array([np.log(frame.diagonal()).mean(), logs.mean() / d])
            if (abs(now - before) < _STILL).all():
                break
            before = now
        return y.mean(axis=0), frame
