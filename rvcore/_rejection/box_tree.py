"""Lays out `Boxes` in several dimensions, by halving the cells that waste the most candidates."""

import math
from abc import ABC, abstractmethod

import numpy as np

from rvcore._base.types import Array, Floats
from rvcore._rejection.boxes import Boxes, log_volumes
from rvcore._rejection.loop import Findings
from rvcore._rejection.target import Target

# Each round goes one level deeper at most: this resolves four axes down to a few ulps.
_MOST_ROUNDS = 200
# Candidates that test an envelope, and give its acceptance rate to 1% if that is 0.1 or more.
_PILOT = 1 << 17
# The budget of cells: fewer from three dimensions up, where each costs more to examine, and fewer
# again, as is the pilot, for a function that takes one point at a time.
_MOST_CELLS_IN_A_PLANE, _MOST_CELLS = 1 << 17, 1 << 16
_SLOW_CELLS_DIVISOR, _SLOW_PILOT_DIVISOR = 8, 4
# Points for a cell's mean. Few are needed, since only the sum over many cells must be good.
_MEAN_POINTS = 4
# A sample may flatter a cell, so each is taken to waste at least one candidate in so many, and the
# estimated rate is believed only from so many cells up.
_WASTE_ONE_IN = 50
_LEAST_CELLS = 256
# A round leaves alone the cells that waste less than this share of the mean.
_WORTH_SPLITTING = 0.25
# But it splits the loosest one in so many, if each could hold more than all the mass seen.
_LOOSE_ONE_IN = 32
# A cell this narrow, as a share of the support, is a few ulps wide.
_NARROWEST = 2.0**-48
# A tree with a rival is judged at so many cells, and again each time that they grow by this factor.
_FIRST_STAGE, _STAGE = 1 << 10, 4
_LOOSEST = 1e300


def halves(boxes: Floats, axes: Array) -> Floats:
    """The two halves of each box, next to each other."""
    result, rows = boxes.repeat(2, axis=0), np.arange(len(boxes))
    ends = boxes[rows, axes]
    result[2 * rows, axes, 1] = result[2 * rows + 1, axes, 0] = ends[:, 0] / 2 + ends[:, 1] / 2
    return result


class BoxTree(ABC):
    """A k-d tree. For each node: its box, a bound on log f there, and the log of f's mean."""

    # The estimated acceptance rate at which it stops growing.
    enough_rate: float
    # The most that a stage is taken to add to the log of the rate, before any has been measured.
    first_pace = math.inf

    def __init__(self, target: Target) -> None:
        self.target = target
        # A fixed seed: the same arguments must give the same sampler.
        self.rng = np.random.default_rng(0)
        self.boxes = np.column_stack([target.low, target.high])[None]
        self.first_child, self.axis = np.zeros(1, np.int64), np.zeros(1, np.int64)
        self.log_upper, self.log_mean = np.zeros(1), np.full(1, -math.inf)
        self.most_cells = _MOST_CELLS_IN_A_PLANE if len(target.low) < 3 else _MOST_CELLS
        if not target.function.vectorised:
            self.most_cells //= _SLOW_CELLS_DIVISOR

    @abstractmethod
    def examine(self, nodes: Array) -> None:
        """Set `log_upper`, `log_mean` and the best `axis` to split, for new nodes."""

    @property
    def leaves(self) -> Array:
        return np.flatnonzero(self.first_child == 0)

    def relative_widths(self, boxes: Floats) -> Floats:
        return np.asarray((boxes[..., 1] - boxes[..., 0]) / (self.target.high - self.target.low))

    def points_in(self, boxes: Floats, count: int) -> Floats:
        low, high = boxes[:, None, :, 0], boxes[:, None, :, 1]
        return np.asarray(low + self.rng.random((len(boxes), count, boxes.shape[1])) * (high - low))

    def logs(self, x: Floats) -> Floats:
        return self.target.checked_logs(x.reshape(-1, x.shape[-1])).reshape(x.shape[:-1])

    def sample_mean(self, nodes: Array) -> None:
        logs = self.logs(self.points_in(self.boxes[nodes], _MEAN_POINTS))
        self.log_mean[nodes] = np.logaddexp.reduce(logs, axis=1) - math.log(_MEAN_POINTS)

    def may_reach(self, rate: float, log_mass: float) -> bool:
        """Grow in stages while, at the pace of the last, the budget would bring that rate."""
        cells, before = _FIRST_STAGE, -math.inf
        while cells < self.most_cells:
            self.grow(cells)
            leaves = self.leaves
            logs = np.array([self.log_mean, self.log_upper])[:, leaves]
            below, above = np.logaddexp.reduce(logs + log_volumes(self.boxes[leaves]), axis=1)
            # An infinite bound may yet be split away, so it counts as very loose.
            now = max(max(log_mass, below) - above, -_LOOSEST)
            stages = math.log(self.most_cells / cells, _STAGE)
            pace = max(now - before, 0) if cells > _FIRST_STAGE else self.first_pace
            if now + pace * stages < math.log(rate):
                return False
            cells, before = cells * _STAGE, now
        return True

    def grow(self, pause: float = math.inf) -> None:
        """Until it is good enough or out of budget, or has as many cells as `pause`."""
        for _ in range(_MOST_ROUNDS):
            leaves = self.leaves
            if len(leaves) >= pause:
                return
            volumes = log_volumes(self.boxes[leaves])
            above, below = self.log_upper[leaves] + volumes, self.log_mean[leaves] + volumes
            unit = max(above[above < math.inf].max(initial=-1e300), below.max())
            loosest = above.argsort()[::-1][: len(leaves) // _LOOSE_ONE_IN]
            loosest = loosest[above[loosest] > np.logaddexp.reduce(below)]
            above, below = np.exp(above - unit), np.exp(below - unit)
            waste = np.maximum(above - below, above / _WASTE_ONE_IN)
            # Wild bounds differ by so many decades that one alone would take a whole round.
            waste[loosest] = np.maximum(waste[loosest], 1)
            waste[self.relative_widths(self.boxes[leaves]).max(axis=1) < _NARROWEST] = 0
            room = self.most_cells - len(leaves)
            if (
                room <= 0
                or not waste.any()
                or np.isinf(above[waste == 0]).any()
                or (len(leaves) >= _LEAST_CELLS and below.sum() > self.enough_rate * above.sum())
            ):
                return
            worst = waste.argsort()[::-1][: min(len(leaves) // 2 + 1, room)]
            self._split(leaves[worst[waste[worst] >= waste.mean() * _WORTH_SPLITTING]])

    def _split(self, nodes: Array) -> None:
        first, count = len(self.boxes), 2 * len(nodes)
        self.first_child[nodes] = first + 2 * np.arange(len(nodes))
        self.boxes = np.concatenate([self.boxes, halves(self.boxes[nodes], self.axis[nodes])])
        for name in "first_child", "axis", "log_upper", "log_mean":
            setattr(
                self,
                name,
                np.append(getattr(self, name), np.zeros(count, getattr(self, name).dtype)),
            )
        self.examine(np.arange(first, first + count))

    def pilot(self, envelope: Boxes) -> tuple[Floats, Floats, Floats]:
        """Candidates from the envelope, with log f and log(f / (c g)) at each."""
        count = _PILOT if self.target.function.vectorised else _PILOT // _SLOW_PILOT_DIVISOR
        x, cells, _ = envelope.propose(self.rng.random((envelope.uniforms, count)) - 0.5)
        logs = self.logs(x)
        return x, logs, logs - envelope.log_height(x, cells)

    def findings(self, envelope: Boxes, x: Floats, log_ratios: Floats, proved: bool) -> Findings:
        """From a pilot, which also supplies the points at which the function is remembered."""
        ratios = np.exp(log_ratios)
        self.target.remember(x, ratios)
        return Findings(envelope.log_bound, x[ratios.argmax()].copy(), float(ratios.mean()), proved)
