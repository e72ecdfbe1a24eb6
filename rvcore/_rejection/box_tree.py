"""Builds `Boxes` in several dimensions, by halving the cells that waste the most candidates."""

import math
from abc import ABC, abstractmethod

import numpy as np

from rvcore._base.types import Array, Floats
from rvcore._core import tree
from rvcore._rejection.boxes import Boxes, log_volumes
from rvcore._rejection.loop import Findings
from rvcore._rejection.target import Target

# Each round goes one level deeper at most: this resolves four axes down to a few ulps.
_MOST_ROUNDS = 200
# Candidates that test an envelope, and give its acceptance rate to 1% if that is 0.1 or more.
_PILOT = 1 << 17
# Without a proof: how far beyond its box a cell looks, as a share of its width; what is added to
# the highest value seen; and the share of candidates spread over the whole support, to test it all.
_MARGIN = 0.1
_HEADROOM = math.log(1.15)
_EVERYWHERE = 0.03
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
# A cell this narrow, as a share of the support, is a few ulps wide.
_NARROWEST = 2.0**-48
# Points in the first search for mass, and in a second if that finds none.
_FIRST_PROBES = 1 << 15, 1 << 18
# Points in a new cell, which only pick the start of a climb. They stay just inside its margin, so
# that rounding cannot take them out.
_CELL_PROBES = 12
_WITHIN_MARGIN = np.array([-0.999, 0.999])
# A preference for the widest axis, lest a misleading climb cut a cell into slivers.
_WIDTH_WEIGHT = 0.3
# Times that a pilot may raise the cells it nearly broke. The check on every draw guards the rest.
_MOST_PILOTS = 8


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

    def grow(self) -> None:
        for _ in range(_MOST_ROUNDS):
            leaves = self.leaves
            volumes = log_volumes(self.boxes[leaves])
            above, below = self.log_upper[leaves] + volumes, self.log_mean[leaves] + volumes
            unit = above[above < math.inf].max(initial=-1e300)
            above, below = np.exp(above - unit), np.exp(below - unit)
            waste = np.maximum(above - below, above / _WASTE_ONE_IN)
            waste[self.relative_widths(self.boxes[leaves]).max(axis=1) < _NARROWEST] = 0
            room = self.most_cells - len(leaves)
            if (
                room <= 0
                or not waste.any()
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


def findings(envelope: Boxes, x: Floats, log_ratios: Floats, proved: bool) -> Findings:
    return Findings(
        envelope.log_bound, x[log_ratios.argmax()].copy(), float(np.exp(log_ratios).mean()), proved
    )


class SampledBoxTree(BoxTree):
    """Each cell is bounded by the highest value seen in it or near it."""

    # The headroom and the margin keep a rate much above this out of reach.
    enough_rate = 0.7

    def __init__(self, target: Target, points: Floats) -> None:
        super().__init__(target)
        self.x, self.values = np.empty((0, len(target.low))), np.empty(0)
        for count in _FIRST_PROBES:
            if not len(self.x):
                x = np.vstack([points, self.points_in(self.boxes, count)[0]])
                self._remember(x, self.logs(x))
        if not len(self.x):
            target.refuse_as_empty(len(x))
        self.examine(np.zeros(1, np.int64))

    def _remember(self, x: Floats, logs: Floats) -> None:
        positive = logs > -math.inf
        self.x, self.values = (
            np.vstack([self.x, x[positive]]),
            np.append(self.values, logs[positive]),
        )

    def _update_bounds(self) -> Array:
        arguments = self.first_child, self.axis, self.boxes, _MARGIN, self.x, self.values
        self.log_upper, witnesses = tree.highest_nearby(*arguments)
        return witnesses

    def examine(self, nodes: Array) -> None:
        target, boxes = self.target, self.boxes[nodes]
        reach = _MARGIN * (boxes[..., 1] - boxes[..., 0])[..., None] * _WITHIN_MARGIN
        wider = np.clip(boxes + reach, target.low[:, None], target.high[:, None])
        x = self.points_in(wider, _CELL_PROBES)
        logs, rows = self.logs(x), np.arange(len(nodes))
        best, height = x[rows, logs.argmax(axis=1)], logs.max(axis=1)
        witnesses = self._update_bounds()[nodes]
        known = self.log_upper[nodes] > height
        best[known], height[known] = self.x[witnesses[known]], self.log_upper[nodes][known]
        # Where f has an edge, all the points help to trace it.
        edged = (logs == -math.inf).any(axis=1)
        self._remember(x[edged], logs[edged])

        # Climb along each axis in turn, which also shows the axis along which f changes most.
        change = np.zeros(boxes.shape[:2])
        for axis in [*range(boxes.shape[1])] * 2:
            low, high = wider[:, axis, :1], wider[:, axis, 1:]
            shares = np.column_stack(
                [0 * rows, 1 + 0 * rows, (self.rng.random((len(rows), 2)) + np.arange(2)) / 2]
            )
            line = best[:, None].repeat(4, axis=1)
            line[..., axis] = np.minimum(low + shares * (high - low), high)
            logs = target.logs(line)
            better = logs.max(axis=1) > height
            best[better] = line[rows, logs.argmax(axis=1)][better]
            height = np.maximum(height, logs.max(axis=1))
            change[:, axis] = np.nan_to_num(-np.expm1(logs.min(axis=1) - height))
        self._remember(best, height)
        self._update_bounds()
        widths = self.relative_widths(boxes)
        self.axis[nodes] = (
            change + _WIDTH_WEIGHT * widths / widths.max(axis=1, keepdims=True)
        ).argmax(axis=1)
        self.sample_mean(nodes)

    def envelope(self) -> tuple[Boxes, Findings]:
        for _ in range(_MOST_PILOTS):
            self.grow()
            boxes, heights = self.boxes[self.leaves], self.log_upper[self.leaves] + _HEADROOM
            level = np.logaddexp.reduce(heights + log_volumes(boxes)) - log_volumes(self.boxes[0])
            envelope = Boxes(boxes, np.maximum(heights, level + math.log(_EVERYWHERE)), False)
            x, logs, ratios = self.pilot(envelope)
            near_misses = ratios > -_HEADROOM / 2
            if not near_misses.any():
                break
            self._remember(x[near_misses], logs[near_misses] + _HEADROOM)
            self._update_bounds()
        return envelope, findings(envelope, x, ratios, False)
