"""The table of a law on the integers: items one by one, and blocks of them as pieces."""

from typing import Any, Self

import numpy as np

from rvcore._base.caching import cached
from rvcore._base.storage import Storable
from rvcore._base.types import Floats
from rvcore._core import pieces as core
from rvcore._core.kernels import Guided
from rvcore._core.readers import Search, TailAfter
from rvcore._engine import drawing
from rvcore._engine.compiler import compiled
from rvcore._fit.pmf_fit import PmfFit, is_listed
from rvcore._fit.table import Table, rescaled
from rvcore._fit.tolerance import DEFAULT_TOL, ROWS_SHARE
from rvcore._laws.empirical.weights import tails_after

# Blocks that fewer draws than this fall in do not repay a table of rows.
_RARE = 1e-3


def _rounded_up(t: Any, blocks: Any) -> Any:
    return np.ceil(blocks(t))


class IntegerTable(Storable, tag="integer_table"):
    """Items by increasing value. Those that end a piece of `blocks` stand for all its integers."""

    fields = ("values", "weights", "blocks")

    def __init__(self, values: Floats, weights: Floats, blocks: Table | None) -> None:
        self.values, self.weights, self.blocks = values, weights, blocks
        self.kernel = Guided(weights)
        if blocks is None:
            self.is_block = np.zeros(len(values), bool)
            self.kernel.set_values(values)
        else:
            self.is_block = np.isin(values, blocks.pieces["high"])
            fallback = compiled(_rounded_up, blocks.kernel)
            self.kernel.set_values(np.where(self.is_block, np.nan, values), fallback)

    @classmethod
    def from_fit(cls, fit: PmfFit) -> Self:
        values, weights, pieces = fit.values, fit.weights, fit.refined.pieces
        guided = Guided(weights)
        pieces = pieces[~is_listed(pieces)]
        pieces = rescaled(pieces, guided.total / guided.scale)
        if not len(pieces):
            return cls(values, weights, None)
        # The blocks take their places from the items, so that both agree on every boundary.
        items = values.searchsorted(pieces["high"])
        pieces["below"], pieces["above"] = (
            tails_after(guided, items - 1)[0],
            tails_after(guided, items)[1],
        )
        blocks = Table(pieces, open_ends=True)
        if pieces["mass"].sum() > _RARE:
            blocks.speed_up(ROWS_SHARE * DEFAULT_TOL)
        return cls(values, weights, blocks)

    @cached
    def search(self) -> Search:
        return Search(self.values, self.values[0], self.values[-1])

    def tail(self, x: Floats, upper: bool) -> Floats:
        k = np.floor(x)
        tail = drawing.apply(TailAfter(self.kernel, upper), drawing.apply(self.search, k))
        if self.blocks is not None:
            inside = self.blocks.covers(k)
            tail[inside] = self._invertible(k[inside], self.blocks.tail(k[inside], upper), upper)
        return tail

    def _invertible(self, k: Floats, tail: Floats, upper: bool) -> Floats:
        """Move each tail, within the tolerance, until its quantile is k and not the next one."""
        moved, wrong = tail.copy(), np.flatnonzero((tail > 0) & (tail < 1))
        step = np.spacing(tail)
        while len(wrong):
            v = moved[wrong]
            t = np.where(v < 0.5, -v, 1 - v) if upper else np.where(v <= 0.5, v, v - 1)
            wrong = wrong[drawing.apply(self.kernel, t) > k[wrong]]
            v = tail[wrong]
            room = np.minimum(ROWS_SHARE * DEFAULT_TOL * np.minimum(v, 1 - v), self.mass(k[wrong]))
            wrong = wrong[step[wrong] <= 2 * room]
            moved[wrong] = tail[wrong] + (step[wrong] if upper else -step[wrong])
            step[wrong] *= 2
        return moved

    def shares(self) -> Floats:
        return np.asarray(self.weights * self.kernel.scale / self.kernel.total)

    def mass(self, k: Floats) -> Floats:
        item = np.minimum(self.values.searchsorted(k), len(self.values) - 1)
        listed = np.where(self.values[item] == k, self.shares()[item], 0)
        if self.blocks is None:
            return listed
        pieces = self.blocks.pieces
        block = np.minimum(pieces["high"].searchsorted(k), len(pieces) - 1)
        inside = (k > pieces["low"][block]) & (k <= pieces["high"][block])
        listed[inside] = core.mass_between(pieces, block[inside], k[inside] - 1, k[inside])
        return listed
