"""Draws from rows of weights that are used once."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from rvcore._base.types import Array, Floats
from rvcore._core import choice as core
from rvcore._engine import drawing
from rvcore._families.gumbel import Gumbel
from rvcore._laws.empirical.weights import by_position

# A matrix is read this many weights at a time.
_BLOCK = 1 << 15
# With more draws than one for this many weights, a guide table repays its set-up.
_WEIGHTS_A_DRAW = 16
# With fewer draws than one for this many weights, most arrival times are not worth computing.
_SPARSE = 4
# Beside a log of this size, the noise that orders the items has lost four digits.
_HUGE_LOG = 1e4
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
        if not core.row_sums(matrix.plain(block)).min() > 0:
            matrix.refuse(rows, block)
        positive = np.count_nonzero(
            block > (-math.inf if matrix.log else 0), axis=1 if len(block) > 1 else None
        )
        if np.min(positive) < wanted:
            where = f"[{rows.start + np.argmin(positive)}]" if len(matrix.shape) > 1 else ""
            raise ValueError(
                f"size asks for {wanted} items without replacement, but only {np.min(positive)} "
                f"entries of {matrix.name}{where} have weight"
            )
    chosen = np.empty((len(matrix.rows), wanted), np.int64)
    for rows, block in matrix.blocks():
        early = np.empty(0, np.int64)
        if block.size > _BLOCK and _SPARSE * wanted < block.size:
            early = _early_arrivals(matrix.plain(block)[0], wanted, bits)
            chosen[rows, : len(early)] = early
        if len(early) < wanted:
            # Exponential times have no memory, so the rest may start afresh.
            with np.errstate(divide="ignore"):
                logs = block.copy() if matrix.log else np.log(block)
            logs[0, early] = -math.inf
            chosen[rows, len(early) :] = _first_arrivals(logs, wanted - len(early), bits)
    return chosen


def _first_arrivals(logs: Floats, wanted: int, bits: Any) -> Array:
    """By the log of every arrival time, which serves for weights of any size."""
    noise = np.empty(logs.shape)
    Gumbel().fill(noise, bits, 1)
    keys = logs + noise
    if (abs(keys[keys > -math.inf]) > _HUGE_LOG).any():
        # Huge logs round the noise away, and would leave ties to be broken by position.
        with np.errstate(invalid="ignore"):
            return np.lexsort([(keys - logs) - noise, -keys])[:, :wanted]
    if 2 * wanted > logs.shape[1]:
        return np.argsort(-keys)[:, :wanted]
    first = np.argpartition(-keys, wanted - 1)[:, :wanted]
    return np.take_along_axis(first, np.argsort(-np.take_along_axis(keys, first, 1)), 1)


def _early_arrivals(weights: Floats, wanted: int, bits: Any) -> Array:
    """Those that arrive by a time when about `wanted` should have. Most need no log for it."""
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
        return np.empty(0, np.int64)
    found = []
    for start, tails in drawing.tail_blocks(bits, len(weights)):
        items, uniforms = core.early_items(weights[start : start + len(tails)], tails, horizon)
        found.append((items + start, uniforms))
    items, uniforms = map(np.concatenate, zip(*found, strict=True))
    with np.errstate(all="ignore"):
        times = -np.log1p(-uniforms) / weights[items]
    order = times.argsort()[: min(wanted, np.count_nonzero(times < horizon))]
    return np.asarray(items[order])
