"""The table of a law on the integers: items one by one, and blocks of them as pieces."""

from typing import Any, Literal, Self

import numpy as np

from rvcore._base.caching import cached
from rvcore._base.storage import Storable
from rvcore._base.types import Floats
from rvcore._core import fit as core
from rvcore._core.kernels import Guided, Kernel
from rvcore._core.tables import BlockReader, Search, TailAfter
from rvcore._engine import drawing
from rvcore._engine.compiler import compiled
from rvcore._fit.pmf_fit import PmfFit
from rvcore._fit.table import Table, rescaled
from rvcore._fit.tolerance import DEFAULT_TOL, ROWS_SHARE
from rvcore._laws.compiled_readings import in_turn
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
        values, weights, pieces = fit.values, fit.weights, fit.blocks
        guided = Guided(weights)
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

    def reader(self, name: Literal["cdf", "sf"]) -> Kernel:
        listed = compiled(in_turn, self.search, TailAfter(self.kernel, name == "sf"))
        if self.blocks is None:
            return listed
        return BlockReader(listed, self.blocks.reader(name), self.kernel, ROWS_SHARE * DEFAULT_TOL)

    def tail(self, x: Floats, upper: bool) -> Floats:
        return drawing.apply(self.reader("sf" if upper else "cdf"), x)

    def part(self, first: float, last: float) -> tuple["IntegerTable | None", float]:
        """The items from first to last, and their mass. None if there is none, or a block."""
        start, stop = self.values.searchsorted(first), self.values.searchsorted(last, "right")
        weights = self.weights[start:stop]
        # The next item may be a block that begins earlier.
        if not np.count_nonzero(weights) or (self.blocks and self.is_block[start : stop + 1].any()):
            return None, 0.0
        part = IntegerTable(self.values[start:stop], weights, None)
        own, whole = part.kernel, self.kernel
        return part, own.total / whole.total * (whole.scale / own.scale)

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
