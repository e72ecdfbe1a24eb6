"""One-off weighted draws, with or without replacement, from one row of weights or many."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rvcore._api import checks
from rvcore._api.from_masses import by_position
from rvcore._base import arrays
from rvcore._base.types import Array, Floats, Size
from rvcore._core import choice as core
from rvcore._engine import drawing
from rvcore._families.on_the_line import Gumbel

# A matrix is read this many weights at a time.
_BLOCK = 1 << 15


def choice(
    a: Any,
    size: Size = None,
    *,
    p: ArrayLike | None = None,
    logp: ArrayLike | None = None,
    replace: bool = True,
    rng: Any = None,
) -> Any:
    """Draw items by weight. To draw often from the same weights, use `from_weights`.

    Parameters
    ----------
    a : int or sequence
        The items, or their count for 0, 1, 2, ...
    size : int or tuple of ints, optional
        The shape of the result. By default one item is returned.
    p, logp : array, optional
        Weights with any sum, or their logs; equal by default. With shape ``(rows, k)`` each row
        is drawn from, and the result has shape ``(rows, *size)``.
    replace : bool
        If False, items come in the order of drawing one at a time from what is left.
    rng : optional
        As for `Sampler.sample`.
    """
    items = None if np.isscalar(a) and not isinstance(a, str | bytes) else checks.items("a", a)
    count = checks.count("a", a, least=1) if items is None else len(items)
    if not count:
        raise ValueError("a is empty")
    shape = () if size is None else checks.size_of(size)
    wanted = math.prod(shape)
    if not replace and wanted > count:
        raise ValueError(f"size asks for {wanted} items without replacement, but a has {count}")
    if p is not None and logp is not None:
        raise TypeError("give p or logp, not both")
    bits = checks.bit_generator(rng)

    if p is None and logp is None:
        chosen = np.asarray(np.random.Generator(bits).choice(count, shape, bool(replace)))
    else:
        matrix = _Matrix("p" if logp is None else "logp", p if logp is None else logp, count)
        draw = _with_replacement if replace or wanted <= 1 else _without_replacement
        chosen = draw(matrix, wanted, bits).reshape(matrix.shape[:-1] + shape)
    if size is None and not chosen.ndim:
        return (
            int(chosen)
            if items is None
            else items[chosen]
            if items.ndim > 1
            else items.item(int(chosen))
        )
    return chosen if items is None else items.take(chosen, axis=0)


class _Matrix:
    """The user's weights, converted a block of rows at a time so that no copy is made."""

    def __init__(self, name: str, weights: Any, count: int) -> None:
        self.name, self.log = name, name == "logp"
        plain = type(weights) is np.ndarray and weights.dtype.kind in "fiub"
        array = weights if plain else arrays.floats(name, weights)
        if array.ndim not in (1, 2) or array.shape[-1] != count:
            raise ValueError(f"{name} has shape {array.shape}, but a has {count} items")
        self.shape, self.rows = array.shape, array.reshape(-1, count)

    def blocks(self) -> Iterator[tuple[slice, Floats]]:
        step = max(_BLOCK // self.shape[-1], 1)
        for start in range(0, len(self.rows), step):
            rows = slice(start, min(start + step, len(self.rows)))
            yield rows, np.require(self.rows[rows], float, ["C", "A"])

    def refuse(self, rows: slice, block: Floats) -> None:
        checks.weights(self.name, block if len(self.shape) > 1 else block[0], self.log, rows.start)

    def plain(self, block: Floats) -> Floats:
        """The weights themselves, rather than their logs."""
        if not self.log:
            return block
        with np.errstate(all="ignore"):
            return np.asarray(np.exp(block - block.max(axis=1, keepdims=True)))


def _with_replacement(matrix: _Matrix, wanted: int, bits: Any) -> Array:
    chosen = np.empty((len(matrix.rows), wanted), np.int64)
    if len(matrix.shape) == 1 and 16 * wanted > matrix.shape[0]:
        weights = np.require(matrix.rows[0], float, ["C", "A"])
        by_position(matrix.name, weights, matrix.log).fill(chosen, bits, 1)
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


def _without_replacement(matrix: _Matrix, wanted: int, bits: Any) -> Array:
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
        if block.size > _BLOCK and 4 * wanted < block.size:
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
    if (abs(keys[keys > -math.inf]) > 1e4).any():
        # Huge logs round the noise away, and would leave ties to be broken by position.
        with np.errstate(invalid="ignore"):
            return np.lexsort([(keys - logs) - noise, -keys])[:, :wanted]
    if 2 * wanted > logs.shape[1]:
        return np.argsort(-keys)[:, :wanted]
    first = np.argpartition(-keys, wanted - 1)[:, :wanted]
    return np.take_along_axis(first, np.argsort(-np.take_along_axis(keys, first, 1)), 1)


def _early_arrivals(weights: Floats, wanted: int, bits: Any) -> Array:
    """Those that arrive by a time when about `wanted` should have. Most need no log for it."""
    sample, aim = weights[:: len(weights) // 4093], 1.08 * wanted + 5 * math.sqrt(wanted)
    with np.errstate(all="ignore"):
        horizon = aim / len(weights) / sample.mean()
        for _ in range(6):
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
