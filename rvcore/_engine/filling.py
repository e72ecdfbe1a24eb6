"""Fills an array from a source that has no kernel for all its draws, one block at a time."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from rvcore._base.types import Array, Floats, Indices, Parameter, Shape
from rvcore._core import draw as core
from rvcore._core.kernels import Kernel
from rvcore._engine import drawing
from rvcore._engine.source import Report
from rvcore._engine.threads import run_blocks

if TYPE_CHECKING:
    from rvcore._engine.inverter import Inverter

# Enough draws to hide the cost of numpy's calls, and few enough to stay in the cache.
LONG_BLOCK = 4 * drawing.BLOCK


class Pace(NamedTuple):
    draws: int
    """In one block."""
    threaded: bool
    """Whether blocks may be drawn in several threads."""


def in_blocks(
    source: "Inverter",
    out: Array,
    bits: Any,
    workers: int,
    report: Report,
    pace: Pace,
    write: Callable[[Any, Array, Floats], None],
) -> None:
    """`write(part, draws, tails)` for each block, where `part` holds the entries that it needs."""
    flat, event, width = out.reshape(-1), source.event, math.prod(source.event)
    row, step = drawing.row_blocks(out.shape, source.shape + event, pace.draws * width)
    # The source itself serves for whole rows of entries, and so keeps what it has cached.
    whole_rows = step <= pace.draws * width
    if not whole_rows:
        row, step = event, pace.draws * width
    shape = out.shape[: out.ndim - len(event)]

    def draw(block: tuple[int, Floats]) -> int:
        start, tails = block
        stop = start + len(tails)
        part = source if whole_rows else run_of(source, shape, slice(start // width, stop // width))
        write(part, flat[start:stop].reshape(-1, *row), tails.reshape(-1, *row))
        return len(tails) // width

    threads = min(workers, -(-out.size // step)) if pace.threaded else 1
    run_blocks(draw, drawing.tail_blocks(bits, out.size, step), threads, report)


def mostly_by(kernel: Kernel, source: "Inverter", out: Array, bits: Any, workers: int) -> None:
    """The draws at which the kernel gives NaN are gathered, and made by `source.quantile`."""
    sink, flat = core.Sink(kernel, out, -math.inf, math.inf), out.reshape(-1)
    waiting: list[tuple[Indices, Floats]] = []

    def draw(block: tuple[int, Floats]) -> tuple[Indices, Floats]:
        start, tails = block
        sink.map(tails, start)
        span = slice(start, start + len(tails))
        # The store into float32 turns a NaN into one of the sink's infinite bounds.
        (left,) = (~np.isfinite(flat[span])).nonzero()
        if out.dtype == np.float32:
            ends = (_flat_part(end, out, span) for end in (source.low, source.high))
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
            part = source.select(out.shape, np.unravel_index(places[some], out.shape))
            draws = np.empty(len(tails[some]), out.dtype)
            part.write(draws, tails[some])
            flat[places[some]] = draws

    threads = min(workers, out.size // LONG_BLOCK)
    run_blocks(draw, drawing.tail_blocks(bits, out.size, LONG_BLOCK), threads, keep)
    if waiting:
        finish()


def run_of(source: "Inverter", shape: Shape, span: slice) -> Any:
    """The entries at a run of flat positions in an array of that shape."""
    if len(shape) == 1:
        return source.select(shape, span)
    return source.select(shape, np.unravel_index(np.arange(span.start, span.stop), shape))


def _flat_part(value: Parameter, out: Array, span: slice) -> Any:
    return np.broadcast_to(value, out.shape).flat[span] if np.ndim(value) else value
