"""Draws from an array of laws with no temporary the size of the output."""

import math
from typing import Any

import numpy as np

from rvcore._base.types import Array, Floats, Indices, Parameter
from rvcore._core import driver
from rvcore._core.kernels import Kernel
from rvcore._engine import drawing
from rvcore._engine.threads import run_blocks
from rvcore._laws.law import Law
from rvcore._laws.varying.by_entry import fill_by_entry, fitting_parts

# Enough draws to hide the cost of numpy's calls, and few enough to stay in the cache.
_BLOCK = 4 * drawing.BLOCK


def fill_in_blocks(
    law: Law, out: Array, bits: Any, workers: int, partial: Kernel | None = None
) -> None:
    """`Law.fill`. Where `partial` is not NaN it must give the law's quantile."""
    if fitting_parts(law):
        fill_by_entry(law, out, bits, workers)
        return
    if not law.shape or (
        out.dtype != np.float32 or not (np.ndim(law.low) or np.ndim(law.high))
        if law.kernel
        else not partial and math.prod(law.shape) <= drawing.BLOCK
    ):
        Law.fill(law, out, bits, workers)
        return
    # An integer has no NaN.
    kernel = law.kernel or (None if out.dtype.kind == "i" else partial)
    sink, flat = driver.Sink(kernel, out, -math.inf, math.inf), out.reshape(-1)
    waiting: list[tuple[Indices, Floats]] = []

    def draw(block: tuple[int, Floats]) -> tuple[Indices, Floats]:
        start, tails = block
        if kernel is None:
            return np.arange(start, start + len(tails)), tails
        sink.map(tails, start)
        span = slice(start, start + len(tails))
        # The store into float32 turns a NaN into one of the sink's infinite bounds.
        (left,) = (~np.isfinite(flat[span])).nonzero()
        if out.dtype == np.float32:
            ends = (_flat_part(end, out, span) for end in (law.low, law.high))
            flat[span] = np.clip(flat[span], *drawing.float32_bounds(*ends))
        return start + left, tails[left]

    def keep(left: tuple[Indices, Floats]) -> None:
        waiting.append(left)
        if sum(len(places) for places, _ in waiting) >= drawing.BLOCK:
            finish()

    def finish() -> None:
        places, tails = map(np.concatenate, zip(*waiting, strict=True))
        waiting.clear()
        for start in range(0, len(places), drawing.BLOCK):
            some = slice(start, start + drawing.BLOCK)
            part = law.select(out.shape, np.unravel_index(places[some], out.shape))
            draws = np.empty(len(tails[some]), out.dtype)
            with np.errstate(all="ignore"):
                part.store(draws, part.quantile(tails[some]))
            flat[places[some]] = draws

    threads, step = (min(workers, out.size // _BLOCK), _BLOCK) if kernel else (1, drawing.BLOCK)
    run_blocks(draw, drawing.tail_blocks(bits, out.size, step), threads, keep)
    if waiting:
        finish()


def check_range_in_blocks(law: Law, dtype: np.dtype[Any]) -> None:
    """`Law.check_range`, for a law that `fill_in_blocks` draws from."""
    for part in (parts := fitting_parts(law)):
        part.check_range(part.out_dtypes[0])
    if all(part.looks_ahead for part in parts):
        Law.check_range(law, dtype)
    else:
        law.require_float32(dtype)


def _flat_part(value: Parameter, out: Array, span: slice) -> Any:
    return np.broadcast_to(value, out.shape).flat[span] if np.ndim(value) else value
