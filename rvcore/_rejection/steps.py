"""Builds a tight envelope from the density alone, in one dimension, where boxes are steps."""

import math
from collections.abc import Callable

import numpy as np

from rvcore._base.floats import between
from rvcore._base.types import Array, Floats
from rvcore._core.fit import POWER
from rvcore._rejection.blur import log_cap
from rvcore._rejection.boxes import Boxes
from rvcore._rejection.envelope import SQUEEZE_ROUNDING
from rvcore._rejection.loop import Findings
from rvcore._rejection.target_fit import TargetFit

# Cells are split until the gap between their upper and lower bounds holds this share of the mass.
_GAP = 0.01
# Room for some 40 peaks. Beyond it, only the acceptance rate suffers.
_MOST_CELLS = 1 << 15
# No draw could fall in a power-law piece with less than this share of the mass.
_UNREACHABLE = 1e-24

# A cell is cut at, and sampled at, this many points: its ends and quarters.
_POINTS = 5
# Each round quarters a cell, so this many pass the precision of a float with room to spare.
_MOST_ROUNDS = 40
# Gaps shrink with the square of the width, so a peak needs some 8 / _GAP cells.
_CELL_GAP = _GAP**2 / 8
# Between two of five points, a smooth curve rises by under a sixteenth of its range. Four times
# that is allowed, and a little more where f looks level.
_RANGE_SHARE = 0.25
_LEAST_MARGIN = 1e-4
# A piece's error in mass may all lie in one gap between its probes, a sixteenth of its width.
_ERROR_CROWDING = 16

# Lower and upper bounds on log f over each cell, from its ends.
Bounds = Callable[[Floats, Floats], tuple[Floats, Floats]]


def _log_of(fit: TargetFit, weights: Floats) -> Floats:
    """Fitted masses in the user's units."""
    return np.asarray(np.log(weights) + sum(fit.survey.log_of_mass(1.0)))


def sampled_bounds(fit: TargetFit) -> Bounds:
    """From five points a cell, the points of the fit, and the error of the fit there."""
    pieces = fit.pieces
    log_doubts = _log_of(fit, _ERROR_CROWDING * pieces["error"]) - np.log(
        pieces["high"] - pieces["low"]
    )
    seen = np.append(fit.logs, -math.inf)

    def bounds(low: Floats, high: Floats) -> tuple[Floats, Floats]:
        logs = fit.target.logs(between(low, high, _POINTS))
        within = np.column_stack([fit.x.searchsorted(low), fit.x.searchsorted(high)])
        known = np.where(
            within[:, 0] < within[:, 1], np.maximum.reduceat(seen, within.ravel())[::2], -math.inf
        )
        least, most = logs.min(axis=1), np.maximum(logs.max(axis=1), known)
        for ends in fit.target.blurred:
            inside = (low >= min(ends)) & (high <= max(ends))
            cap = log_cap(fit.target, *ends, np.array([low[inside], high[inside]])).max(axis=0)
            most[inside] = np.minimum(most[inside], cap)
            least[inside] = np.minimum(least[inside], cap)
        margin = np.log1p(np.nan_to_num(-np.expm1(least - most)) * _RANGE_SHARE) + _LEAST_MARGIN
        doubts = log_doubts[pieces["low"].searchsorted(low, "right") - 1]
        if fit.ceilings is None:
            return least, np.logaddexp(most + margin, doubts)
        # No cell crosses an edge of the ceilings. Under one, cutting would gain nothing.
        ceiling = fit.ceilings.at(low)
        covered = ceiling > -math.inf
        most = np.where(
            covered, np.maximum(most + margin, ceiling), np.logaddexp(most + margin, doubts)
        )
        return np.where(covered, most, least), most

    return bounds


def _first_cells(fit: TargetFit) -> tuple[Floats, Floats]:
    pieces = fit.pieces
    ordinary = pieces["kind"] != POWER
    if fit.ceilings is None:
        return pieces["low"][ordinary], pieces["high"][ordinary]
    ends = np.append(pieces["low"], pieces["high"][-1])
    edges = np.union1d(ends, fit.ceilings.edges)
    kept = np.pad(ordinary, 1, constant_values=True)[ends.searchsorted(edges[:-1], "right")]
    return edges[:-1][kept], edges[1:][kept]


def refined_cells(fit: TargetFit, bounds: Bounds) -> tuple[Floats, Floats, Floats]:
    """The cells as (low, high), and the lower and upper bound of log f on each."""
    done, edges, count = [], between(*_first_cells(fit), _POINTS), 0
    budget = _MOST_CELLS + 4 * len(edges)
    for rounds_left in reversed(range(_MOST_ROUNDS)):
        low, high = edges[:, :-1].ravel(), edges[:, 1:].ravel()
        low, high = low[low < high], high[low < high]
        least, most = bounds(low, high)
        widths = np.log(high - low) - fit.log_total
        gaps = np.exp(most + widths) - np.exp(least + widths)
        split = ~(gaps <= _CELL_GAP) & (high - low > 2 * np.spacing(abs(low)))
        count += len(low)
        if not rounds_left or count + 3 * split.sum() > budget:
            split[:] = False
        done.append(np.column_stack([low, high, least, most])[~split])
        count -= int(split.sum())
        if not split.any():
            break
        edges = between(low[split], high[split], _POINTS)
    cells = np.concatenate(done)
    cells = cells[cells[:, 0].argsort()]
    cells = cells[cells[:, 3] != -math.inf]
    return cells[:, :2], cells[:, 2], cells[:, 3]


def reachable_powers(fit: TargetFit) -> Array:
    pieces = fit.pieces
    return np.asarray(
        pieces[(pieces["kind"] == POWER) & (pieces["mass"] > _UNREACHABLE * pieces["mass"].sum())]
    )


def step_envelope(
    fit: TargetFit, cells: tuple[Floats, Floats, Floats], proved: bool
) -> tuple[Boxes, Findings]:
    ends, least, most = cells
    middles = ends[:, 0] / 2 + ends[:, 1] / 2
    argmax = float(middles[(fit.target.logs(middles) - most).argmax()])
    powers = reachable_powers(fit)
    # Each power-law piece gets a cell of length 1, with its mass for a height.
    boxes = np.concatenate([ends, np.tile([0.0, 1.0], (len(powers), 1))])[:, None]
    heights = np.append(most, _log_of(fit, powers["mass"]))
    squeeze = (
        np.column_stack([np.exp(least - most) * (1 - SQUEEZE_ROUNDING), np.ones(len(most))])
        if proved
        else None
    )
    envelope = Boxes(boxes, heights, True, squeeze, powers if len(powers) else None)
    rate = min(math.exp(fit.log_total - envelope.log_bound), 1)
    return envelope, Findings(envelope.log_bound, argmax, rate, proved)
