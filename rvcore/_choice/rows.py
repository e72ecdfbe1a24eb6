"""Draws from rows of weights that are used once."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from rvcore._base.types import Array, Floats
from rvcore._core import draw
from rvcore._core import weights as core
from rvcore._engine import drawing
from rvcore._engine.compiler import compiled
from rvcore._families.gumbel import Gumbel
from rvcore._laws.empirical.weights import by_position

# A matrix is read this many weights at a time.
_BLOCK = 1 << 15
# With more draws than one for this many weights, a guide table repays its set-up.
_WEIGHTS_A_DRAW = 16
# With fewer draws than one for this many weights, most arrival times are not worth computing.
_SPARSE = 4
# The horizon is solved for in a few steps on a sample of the weights, whose prime size keeps it
# out of step with any pattern in them.
_SAMPLE, _HORIZON_STEPS = 4093, 6
# It aims past `wanted` by the error of that sample, and by the chance spread of the count.
_SPARE_SHARE, _SPARE_DEVIATIONS = 1.08, 5


class WeightRows:
    """The user's weights, converted a block of rows at a time so that no copy is made."""

    def __init__(self, name: str, weights: Array, check: Callable[..., None]) -> None:
        """`check(name, weights, log, first_row)` raises the error for a bad weight."""
        self.name, self.log, self.check = name, name == "logp", check
        self.shape, self.rows = weights.shape, weights.reshape(-1, weights.shape[-1])

    def blocks(self) -> Iterator[tuple[slice, Floats]]:
        step = max(_BLOCK // self.shape[-1], 1)
        for start in range(0, len(self.rows), step):
            rows = slice(start, min(start + step, len(self.rows)))
            yield rows, np.require(self.rows[rows], float, ["C", "A"])

    def refuse(self, rows: slice, block: Floats) -> None:
        self.check(self.name, block if len(self.shape) > 1 else block[0], self.log, rows.start)

    def plain(self, block: Floats) -> Floats:
        """The weights themselves, rather than their logs."""
        if not self.log:
            return block
        with np.errstate(all="ignore"):
            return np.asarray(np.exp(block - block.max(axis=1, keepdims=True)))


def with_replacement(matrix: WeightRows, wanted: int, bits: Any) -> Array:
    chosen = np.empty((len(matrix.rows), wanted), np.int64)
    if len(matrix.shape) == 1 and _WEIGHTS_A_DRAW * wanted > matrix.shape[0]:
        weights = np.require(matrix.rows[0], float, ["C", "A"])
        try:
            law = by_position(weights, matrix.log)
        except ValueError:
            matrix.refuse(slice(0, 1), weights[None])
            raise
        law.fill(chosen, bits, 1)
        return chosen
    # Checking first would read the matrix twice, so a bad row gives the uniforms back instead.
    before = getattr(bits, "state", None)
    drawing.fill(None, chosen.view(float), bits, 1)
    after = getattr(bits, "state", None)
    for rows, block in matrix.blocks():
        if not core.choose_from_rows(matrix.plain(block), chosen[rows]):
            if before is not None and repr(bits.state) == repr(after):
                bits.state = before
            matrix.refuse(rows, block)
    return chosen


def without_replacement(matrix: WeightRows, wanted: int, bits: Any) -> Array:
    """Items come in order of arrival, each after an exponential time with its weight as rate."""
    for rows, block in matrix.blocks():
        positive = core.count_weighted(block, matrix.log)
        if not (fewest := positive.min()):
            matrix.refuse(rows, block)
        if fewest < wanted:
            where = f"[{rows.start + positive.argmin()}]" if len(matrix.shape) > 1 else ""
            raise ValueError(
                f"size asks for {wanted} items without replacement, but only {fewest} "
                f"entries of {matrix.name}{where} have weight"
            )
    chosen = np.empty((len(matrix.rows), wanted), np.int64)
    for rows, block in matrix.blocks():
        items, early = chosen[rows], 0
        if block.size > _BLOCK and _SPARSE * wanted < block.size:
            early = _early_arrivals(matrix.plain(block)[0], items[0], bits)
        if early < wanted:
            # Exponential times have no memory, so the rest may start afresh.
            with np.errstate(divide="ignore"):
                logs = block.copy() if matrix.log else np.log(block)
            logs[0, items[0, :early]] = -math.inf
            noise = np.empty(logs.shape)
            Gumbel().fill(noise, bits, 1)
            core.earliest_by_logs(logs, noise, items[:, early:])
    return chosen


def _early_arrivals(weights: Floats, items: Array, bits: Any) -> int:
    """Fills `items` with those that arrive by a time when enough should have. Returns how many."""
    wanted = len(items)
    sample, aim = (
        weights[:: len(weights) // _SAMPLE],
        _SPARE_SHARE * wanted + _SPARE_DEVIATIONS * math.sqrt(wanted),
    )
    with np.errstate(all="ignore"):
        horizon = aim / len(weights) / sample.mean()
        for _ in range(_HORIZON_STEPS):
            horizon *= aim / len(weights) / -np.expm1(-horizon * sample).mean()
    # Beyond these, arrival times could overflow or lose digits.
    if not (1e-250 < horizon < 1e250 and weights.max() < 1e250):
        return 0
    early = core.EarlyArrivals(weights, horizon, compiled(np.log1p))
    early.draw_from(draw.open_stream(bits, len(weights)))
    return early.write_earliest(items)
