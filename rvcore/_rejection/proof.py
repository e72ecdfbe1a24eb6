"""Proves envelopes by interval arithmetic. Each function raises `OpaqueError` if it cannot."""

import math
from typing import Any

import numpy as np

from rvcore._base.floats import LEAST_SOUND_LOG
from rvcore._base.types import Array, Floats
from rvcore._core.formula import Tape
from rvcore._fit.survey import sorted_inside
from rvcore._formula.enclose import Enclosure, enclose, enclose_tightly
from rvcore._formula.recorder.record import traced
from rvcore._formula.recorder.steps import OpaqueError
from rvcore._laws.law import Density, Law, density_of
from rvcore._rejection.box_tree import BoxTree, halves
from rvcore._rejection.boxes import Boxes, log_volumes
from rvcore._rejection.envelope import LEAST_TAIL, SQUEEZE_ROUNDING
from rvcore._rejection.loop import Findings
from rvcore._rejection.steps import reachable_powers, refined_cells, step_envelope
from rvcore._rejection.target import Target
from rvcore._rejection.target_fit import TargetFit

# The budget of a proof. The rounds could halve a cell down to one ulp; the limit on its parts keeps
# one wild bound from spending all the cells.
_MOST_CELLS = 400_000
_MOST_ROUNDS = 64
_MOST_PARTS = 32
# The squeeze under a proposal has this many bins, each widened by what its quantile may be off.
# They fit the first cache, and still leave few candidates undecided.
_BINS = 512
_BIN_OVERLAP = 1e-6
# A cell is cut a little finer than its overshoot predicts, to close in one round, and into a
# middling number of parts if there is no prediction.
_SPARE_PARTS = 1.3
_BLIND_PARTS = 8
# Outward rounding alone is about this wide, so no cutting proves a bound so near a value.
_LEAST_ROOM = 1e-11
# A slight preference for the widest axis, which decides where no halving lowers the bound.
_WIDTH_WEIGHT = 0.1
# Cells of each kind that a proof which fails passes on to the search that follows it.
_LEADS = 2048
# The share of the mass that may lie beyond the farthest draws of a proposal.
OUT_OF_REACH = 1e-10


class HigherPeakError(Exception):
    """The proof met a point above the bound. Its arguments are the ends of the cell."""


def _log_tape(target: Target, obstacle: str | None, less: Density | None = None) -> Tape:
    """Of log f, or of the log of its ratio to a density."""
    if obstacle:
        raise OpaqueError(obstacle)

    def formula(x: Any) -> Any:
        value = target.function.at_symbol(x)
        # A negative value is as undefined as a NaN, and the log says so.
        logs = value if target.log else np.log(value)
        return logs if less is None else logs - less.formula(x)

    tape = traced(formula, *target.event)
    if not tape.is_bounded:
        raise OpaqueError("a proposal whose density has no rule for intervals")
    return tape


def _obstacle(fit: TargetFit) -> str | None:
    return fit.survey.obstacle or (fit.survey.gave_up and "a search that ran out of budget")


def prove_under(fit: TargetFit, proposal: Law, log_bound: float) -> Floats:
    """Branch and bound over all that the proposal can produce. Returns the squeeze for each bin."""
    target = fit.target
    density = density_of(proposal)
    log_ratio = _log_tape(target, _obstacle(fit), density)
    first, last = Law.extremes(proposal)
    start, stop = max(float(first), target.low), min(float(last), target.high)
    if not stop - start < math.inf:
        raise OpaqueError("a proposal whose draws pass the range of a float")
    if not fit.survey.complete:
        _rule_out_mass(fit, _log_tape(target, None), start, stop)
    edges = (np.arange(_BINS + 2) - 0.5) / _BINS
    u = np.clip([edges[:-1] - _BIN_OVERLAP, edges[1:] + _BIN_OVERLAP], LEAST_TAIL, 1 - 2.0**-53)
    bins = proposal.quantile(u - (u >= 0.5))
    ends = np.clip(bins, start, stop)
    # The density may jump at a breakpoint, so no cell may straddle one.
    cuts = np.concatenate([ends[0], [start, stop], density.breakpoints()])
    cuts = sorted_inside(cuts, start, stop)
    low, high, spent = cuts[:-1], cuts[1:], 0

    # One call bounds the bins and the first cells, since most of its cost is fixed.
    both = enclose_tightly(log_ratio, np.append(ends[0], low), np.append(ends[1], high))
    on_bins, bounds = (
        Enclosure(both.low[part], both.high[part], both.undefined[part])
        for part in (slice(_BINS + 1), slice(_BINS + 1, None))
    )
    partly_outside = (bins[0] < target.low) | (bins[1] > target.high)
    squeeze = _squeeze(on_bins, log_bound, partly_outside)
    squeeze[(bins[1] < target.low) | (bins[0] > target.high)] = 0

    for _ in range(_MOST_ROUNDS):
        middle = low / 2 + high / 2
        logs = target.logs(middle)
        # A value that has underflowed to few digits says nothing of the ratio.
        sound = logs > (-math.inf if target.log else LEAST_SOUND_LOG)
        values = np.where(sound, logs - density.logpdf(middle), -math.inf)
        if values.max() > log_bound:
            if target.is_blurred(middle[values > log_bound]).any():
                raise OpaqueError(
                    f"a formula that cancels near x = {float(middle[values.argmax()])!r}"
                )
            raise HigherPeakError(low[values.argmax()], high[values.argmax()])
        unproved = bounds.high > log_bound
        if not unproved.any():
            return squeeze
        low, high = low[unproved], high[unproved]
        # The overshoot falls with the square of the width.
        overshoot = (bounds.high - values)[unproved] / (log_bound - values[unproved])
        parts = np.clip(
            np.nan_to_num(_SPARE_PARTS * np.sqrt(overshoot), nan=_BLIND_PARTS) + 1, 2, _MOST_PARTS
        ).astype(np.intp)
        spent += int(parts.sum())
        no_room = values.max() > log_bound - _LEAST_ROOM
        if spent > _MOST_CELLS or no_room or (np.nextafter(low, high) >= high).any():
            break
        owner = np.arange(len(low)).repeat(parts)
        step = np.arange(len(owner)) - (parts.cumsum() - parts)[owner]
        cuts = np.minimum(low[owner] + (high - low)[owner] * (step / parts[owner]), high[owner])
        low, high = cuts, np.where(step + 1 == parts[owner], high[owner], np.roll(cuts, -1))
        bounds = enclose_tightly(log_ratio, low, high)
    raise OpaqueError(f"bounds that stay too loose near x = {float(low[0])!r}")


def _rule_out_mass(fit: TargetFit, log_f: Tape, start: float, stop: float) -> None:
    """Bound the mass outside [start, stop], which no candidate can reach."""
    x = np.union1d(fit.survey.x, [start, stop])
    beyond = (x[1:] <= start) | (x[:-1] >= stop)
    low, high = x[:-1][beyond], x[1:][beyond]
    if len(low):
        shares = np.exp(enclose(log_f, low, high).high + np.log(high - low) - fit.log_total)
        if not shares.sum() < OUT_OF_REACH:
            raise OpaqueError(
                "bounds too loose to rule out mass beyond the proposal's reach, near "
                f"x = {float(low[shares.argmax()])!r}"
            )


def _squeeze(bounds: Enclosure, log_height: Any, doubtful: Any = False) -> Floats:
    """Where the formula may fail, every candidate must reach it, so that the fault is seen."""
    least, most = (
        np.exp(bounds.low - log_height) * (1 - SQUEEZE_ROUNDING),
        np.exp(bounds.high - log_height) * (1 + SQUEEZE_ROUNDING),
    )
    least = np.where(bounds.undefined | doubtful, 0, np.fmin(least, 1))
    return np.column_stack([least, np.where(bounds.undefined, 1, np.fmin(most, 1))])


def proved_steps(fit: TargetFit) -> tuple[Boxes, Findings]:
    log_f = _log_tape(fit.target, _obstacle(fit))
    if len(powers := reachable_powers(fit)):
        raise OpaqueError(
            f"mass that floats cannot resolve, towards x = {float(powers['origin'][0])!r}"
        )
    if not fit.survey.complete:
        raise OpaqueError("bounds too loose to rule out mass beyond the envelope")

    def bounds(low: Floats, high: Floats) -> tuple[Floats, Floats]:
        found = enclose_tightly(log_f, low, high)
        return np.where(found.undefined, -math.inf, found.low), found.high

    cells = refined_cells(fit, bounds)
    unbounded = cells[2] == math.inf
    if unbounded.any():
        raise OpaqueError(
            f"bounds that stay infinite near x = {float(cells[0][unbounded][0, 0])!r}"
        )
    return step_envelope(fit, cells, proved=True)


class ProvedBoxTree(BoxTree):
    """Each cell is bounded by interval arithmetic, and is split where that helps most."""

    # Proved bounds need no headroom, so they can reach more than sampled ones.
    enough_rate = 0.9

    def __init__(self, target: Target) -> None:
        super().__init__(target)
        self.log_f = _log_tape(target, target.function.obstacle)
        self.examine(np.zeros(1, np.int64))

    def _bounds(self, boxes: Floats) -> Enclosure:
        return enclose(self.log_f, boxes[..., 0].copy(), boxes[..., 1].copy())

    def examine(self, nodes: Array) -> None:
        boxes = self.boxes[nodes]
        self.log_upper[nodes] = upper = self._bounds(boxes).high
        left = np.empty(boxes.shape[:2])
        for axis in range(boxes.shape[1]):
            after = self._bounds(halves(boxes, np.full(len(boxes), axis))).high.reshape(-1, 2)
            left[:, axis] = np.nan_to_num(np.exp(after - upper[:, None]), nan=1).mean(axis=1)
        widths = self.relative_widths(boxes)
        self.axis[nodes] = (
            _WIDTH_WEIGHT * widths / widths.max(axis=1, keepdims=True) - left
        ).argmax(axis=1)
        self.sample_mean(nodes)

    def leads(self) -> Floats:
        """The middles of the cells that hold the most mass, and of those that could."""
        boxes, logs = self.boxes[self.leaves], np.array([self.log_mean, self.log_upper])
        heaviest = (logs[:, self.leaves] + log_volumes(boxes)).argsort()[:, -_LEADS:]
        return np.asarray(boxes[np.unique(heaviest)].mean(axis=2))

    def envelope(self) -> tuple[Boxes, Findings]:
        self.grow()
        boxes = self.boxes[self.leaves][self.log_upper[self.leaves] > -math.inf]
        if not len(boxes):
            raise OpaqueError("a density that is zero throughout")
        bounds = self._bounds(boxes)
        if (bounds.high == math.inf).any():
            raise OpaqueError(
                f"bounds that stay infinite near x = {boxes[bounds.high.argmax(), :, 0].tolist()}"
            )
        envelope = Boxes(boxes, bounds.high, False, _squeeze(bounds, bounds.high))
        x, _, ratios = self.pilot(envelope)
        return envelope, self.findings(envelope, x, ratios, True)
