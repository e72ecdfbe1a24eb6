"""A density on a grid in several dimensions, drawn by inverting one conditional after another."""

import math
from collections.abc import Iterator
from typing import Any, Self

import numpy as np

from rvcore._base.types import Array, Floats
from rvcore._core.tables import MOST_DIMENSIONS as MOST_DIMENSIONS
from rvcore._core.tables import Conditionals
from rvcore._engine import drawing
from rvcore._engine.filling import Pace
from rvcore._laws.empirical.histogram import Counts
from rvcore._laws.empirical.interpolated import Linear
from rvcore._laws.joint.joint_law import JointLaw
from rvcore._laws.law import Law

# Points in one call of the core. In eight dimensions that is still well under a second.
_BLOCK = drawing.BLOCK
# Between nodes, densities are held relative to a flat one, and must not overflow.
NARROWEST_SHARE = 1e-300


def too_narrow(nodes: Floats) -> bool:
    """Whether some cell is less than NARROWEST_SHARE of its rising axis."""
    least = nodes[-1] * NARROWEST_SHARE - nodes[0] * NARROWEST_SHARE
    with np.errstate(over="ignore"):
        return bool(np.diff(nodes).min() < least)


def _blocks(count: int) -> Iterator[slice]:
    return (slice(start, start + _BLOCK) for start in range(0, count, _BLOCK))


class Grid(JointLaw, tag="grid"):
    """`table` holds what `holds` names: "counts" or "heights" of cells, or "values" at nodes."""

    fields = ("holds", "axes", "table")
    pace = Pace(_BLOCK, threaded=True)

    def __init__(self, holds: str, axes: tuple[Floats, ...], table: Floats) -> None:
        self.holds, self.axes, self.table = holds, axes, table
        self.event = (len(axes),)
        self._conditionals = Conditionals(holds, axes, table.reshape(-1))
        self.low, self.high = np.array(self._conditionals.support()).T

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> Self:
        axes, table, nodes = state["axes"], state["table"], state["holds"] == "values"
        if table.shape != tuple(len(x) - (not nodes) for x in axes):
            raise ValueError("the grid's table does not match its axes")
        if not (table.min() >= 0 and table.max() < math.inf):
            raise ValueError("the grid's table is negative or not finite")
        for x in axes:
            if not (np.isfinite(x).all() and (x[1:] > x[:-1]).all()):
                raise ValueError("an axis of the grid does not rise")
            if nodes and len(axes) > 1 and too_narrow(x):
                raise ValueError("a cell of the grid is too narrow")
        return super().from_state(state)

    def describe(self) -> str:
        return f"grid({' x '.join(map(str, self.table.shape))} {self.holds})"

    def extremes(self) -> tuple[Floats, Floats]:
        return self.low, self.high

    def write(self, out: Array, tails: Floats) -> None:
        out, tails = out.reshape(-1, *self.event), tails.reshape(-1, *self.event)
        if out.dtype == float:
            self._conditionals.invert(tails, out, tails=True)
        else:
            draws = np.empty(out.shape)
            self._conditionals.invert(tails, draws, tails=True, for_float32=True)
            self.store(out, draws)

    def quantile(self, t: Floats) -> Floats:
        return self._inverted(t, tails=True)

    def ppf(self, u: Floats) -> Floats:
        # The core reads uniforms itself, which saves several passes over them.
        return self._inverted(u, tails=False)

    def _inverted(self, u: Floats, tails: bool) -> Floats:
        out = np.empty(u.shape)
        rows, points = u.reshape(-1, *self.event), out.reshape(-1, *self.event)
        for block in _blocks(len(rows)):
            self._conditionals.invert(
                np.require(rows[block], float, ["C", "A"]), points[block], tails
            )
        return out

    def density(self, x: Floats, log: bool) -> Floats:
        points = x.reshape(-1, *self.event)
        out = np.empty(len(points))
        for block in _blocks(len(points)):
            self._conditionals.densities(
                np.require(points[block], float, ["C", "A"]), out[block], log
            )
        return out.reshape(x.shape[:-1])

    def marginal(self, axis: int) -> Law:
        kind = Linear if self.holds == "values" else Counts
        with np.errstate(all="ignore"):
            return kind(self.axes[axis], self._conditionals.marginal(axis))
