"""The boxes for a density that cannot be bounded, and the search for spikes between them."""

import math

import numpy as np

from rvcore._base.types import Array, Floats
from rvcore._core import reject
from rvcore._rejection.box_tree import BoxTree
from rvcore._rejection.boxes import Boxes, log_volumes
from rvcore._rejection.loop import Findings
from rvcore._rejection.target import Target

# How far beyond its box a cell looks, as a share of its width; what is added to
# the highest value seen; and the share of candidates spread over the whole support, to test it all.
_MARGIN = 0.1
_HEADROOM = math.log(1.15)
_EVERYWHERE = 0.03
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
# Points in a sweep of the whole support. One spike suggests more, and brings two runs of so many
# sweeps. The search has settled if the second run finds none.
_SWEEP = 1 << 18
_SWEEPS = 16
# A spike is a point so far above its cell, which stands for at least this share of the mass.
_SPIKE = math.log(2)
_LEAST_SPIKE = math.log(1e-4)
# A first probe is one if f is as much lower all round it, at this share of the gap to the next.
_ISOLATION = 0.25


class SampledBoxTree(BoxTree):
    """Each cell is bounded by the highest value seen in it or near it."""

    # The headroom and the margin keep a rate much above this out of reach.
    enough_rate = 0.7
    # Sampled bounds are never wild, so the rate seldom grows faster than the cells.
    first_pace = math.log(4)

    def __init__(self, target: Target, points: Floats) -> None:
        super().__init__(target)
        self.x, self.values = np.empty((0, len(target.low))), np.empty(0)
        for count in _FIRST_PROBES:
            if not len(self.x):
                x = np.vstack([points, self.points_in(self.boxes, count)[0]])
                self._remember(x, self.logs(x))
        if not len(self.x):
            target.refuse_as_empty(len(x))
        self.doubt: str | None = None
        best = self.values.argmax()
        self.spiky = not (self.x[best] == points).all(axis=1).any() and self._is_isolated(
            self.x[best], self.values[best], len(x)
        )
        self.examine(np.zeros(1, np.int64))

    def _remember(self, x: Floats, logs: Floats) -> None:
        positive = logs > -math.inf
        self.x, self.values = (
            np.vstack([self.x, x[positive]]),
            np.append(self.values, logs[positive]),
        )

    def _update_bounds(self) -> Array:
        arguments = self.first_child, self.axis, self.boxes, _MARGIN, self.x, self.values
        self.log_upper, witnesses = reject.highest_nearby(*arguments)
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

    def _envelope(self) -> Boxes:
        self.grow()
        boxes, heights = self.boxes[self.leaves], self.log_upper[self.leaves] + _HEADROOM
        level = np.logaddexp.reduce(heights + log_volumes(boxes)) - log_volumes(self.boxes[0])
        return Boxes(boxes, np.maximum(heights, level + math.log(_EVERYWHERE)), False)

    def _raise(self, x: Floats, logs: Floats) -> None:
        if len(x):
            self._remember(x, logs + _HEADROOM)
            self._update_bounds()

    def _is_isolated(self, x: Floats, log: float, count: int) -> bool:
        """Whether f falls away on all sides of x, well within the gaps between so many probes."""
        target = self.target
        steps = np.diag(target.high - target.low) * _ISOLATION / count ** (1 / len(x))
        return bool(target.logs(np.vstack([x + steps, x - steps])).max() < log - _SPIKE)

    def _sweep(self, envelope: Boxes, sweeps: int) -> Floats:
        """Try points all over the support, and cover what they find. Returns the spikes."""
        even = Boxes(envelope.boxes, np.zeros(len(envelope.boxes)), False)
        count, spikes = self.target.affordable(_SWEEP), []
        for _ in range(sweeps):
            x, cells, _ = even.propose(self.rng.random((even.uniforms, count)) - 0.5)
            logs = self.logs(x)
            ratios = logs - envelope.log_height(x, cells)
            self._raise(x[ratios > 0], logs[ratios > 0])
            shares = logs + even.log_bound - math.log(count) - envelope.log_bound
            spikes.append(x[(ratios > _SPIKE) & (shares > _LEAST_SPIKE)])
        return np.vstack(spikes)

    def _piloted(self) -> tuple[Boxes, Floats, Floats]:
        """An envelope raised where pilots nearly broke it, and the last pilot's x and ratios."""
        for _ in range(_MOST_PILOTS):
            envelope = self._envelope()
            x, logs, ratios = self.pilot(envelope)
            self.spiky |= ratios.max() > math.log(len(x)) + _LEAST_SPIKE
            near_misses = ratios > -_HEADROOM / 2
            if not near_misses.any():
                break
            self._raise(x[near_misses], logs[near_misses])
        return envelope, x, ratios

    def envelope(self) -> tuple[Boxes, Findings]:
        self.spiky |= len(self._sweep(self._envelope(), 1)) > 0
        if not self.spiky:
            envelope, x, ratios = self._piloted()
        if self.spiky:
            self._sweep(self._envelope(), _SWEEPS)
            if len(spikes := self._sweep(self._envelope(), _SWEEPS)):
                self.doubt = self.target.unsettled(spikes[0])
            envelope, x, ratios = self._piloted()
        if ratios.max() > 0:
            self.doubt, envelope = self.target.unsettled(x[ratios.argmax()]), self._envelope()
            x, _, ratios = self.pilot(envelope)
        return envelope, self.findings(envelope, x, ratios, False)
