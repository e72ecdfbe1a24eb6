"""The one driver behind every draw: it feeds a kernel with signed tails, block by block."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from rvcore._base.types import Array, Floats, Shape
from rvcore._core import draw
from rvcore._core.kernels import Kernel
from rvcore._engine.threads import run_blocks

# Uniforms that wait in memory come this many at a time: 64 kB, which stays in the cache.
BLOCK = 1 << 13
# A thread with fewer draws than this saves less time than it takes to start.
_LEAST_PER_THREAD = 8 * BLOCK


def float32_bounds(low: Any, high: Any) -> tuple[Any, Any]:
    """The support, rounded inwards to float32."""
    with np.errstate(all="ignore"):
        least, most = np.asarray(low).astype(np.float32), np.asarray(high).astype(np.float32)
        infinity = np.float32(np.inf)
        return (
            np.where(least.astype(float) < low, np.nextafter(least, infinity), least),
            np.where(most.astype(float) > high, np.nextafter(most, -infinity), most),
        )


def holds_float32(low: Any, high: Any) -> bool:
    """Whether a float32 lies in each of the supports."""
    blocks = np.nditer([low, high], ["external_loop", "buffered", "zerosize_ok"], buffersize=BLOCK)
    return not any(np.greater(*float32_bounds(*ends)).any() for ends in blocks)


def fill(
    kernel: Kernel | None, out: Array, bits: Any, workers: int, bounds: tuple[Any, Any] = (0, 0)
) -> None:
    """Fill `out` with the kernel's draws. `bounds` keep float32 ones inside the support."""
    total, sink = out.size, draw.Sink(kernel, out, *bounds)
    workers = min(workers, total // _LEAST_PER_THREAD)
    if workers <= 1:
        sink.fill_from(bits)
        return

    stream = draw.open_stream(bits, total)
    step = min(draw.CHUNK, total // workers // BLOCK * BLOCK)
    if isinstance(stream, draw.ReservedStream):
        run_blocks(
            lambda start: stream.draw(sink, start, min(step, total - start), start),
            range(0, total, step),
            workers,
            abandon=sink.abandon,
        )
    else:
        roomy = out.itemsize == 8
        blocks = _read_into(out, stream, step) if roomy else _read(stream, total, BLOCK)
        run_blocks(lambda block: sink.map(block[1], block[0]), blocks, workers, None, sink.abandon)


def tail_blocks(bits: Any, total: int, step: int = BLOCK) -> Iterator[tuple[int, Floats]]:
    """The next `total` signed tails in blocks, each with its position. No lock is held between."""
    yield from _read(draw.open_stream(bits, total), total, step)


def _read(stream: Any, total: int, step: int) -> Iterator[tuple[int, Floats]]:
    for start in range(0, total, step):
        tails = np.empty(min(step, total - start))
        stream.draw(draw.Sink(None, tails), 0, len(tails), start)
        yield start, tails


def _read_into(out: Array, stream: Any, step: int) -> Iterator[tuple[int, Floats]]:
    """Tails wait where their draws will go, so blocks can be long enough to run a stream inline."""
    tails = np.frombuffer(out)
    sink = draw.Sink(None, tails)
    for start in range(0, len(tails), step):
        block = tails[start : start + step]
        stream.draw(sink, start, len(block), start)
        yield start, block


def apply(kernel: Kernel, tails: Floats) -> Floats:
    """The kernel's quantiles. `tails` has the full shape of the result."""
    out, flat = np.empty(tails.shape), tails.ravel()
    sink = draw.Sink(kernel, out)
    for start in range(0, out.size, draw.CHUNK):
        sink.map(flat[start : start + draw.CHUNK], start)
    return out


def row_blocks(shape: Shape, parameters: Shape, block: int = BLOCK) -> tuple[Shape, int]:
    """The trailing axes that the parameters span, and how many draws to take at once."""
    row = shape[len(shape) - len(parameters) :]
    length = max(math.prod(row), 1)
    return row, max(block // length, 1) * length
