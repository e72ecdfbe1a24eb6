"""The one driver behind every draw: blocks, threads and Ctrl-C."""

import math
import threading
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from rvcore._base.types import Array, Floats, Shape
from rvcore._core import driver
from rvcore._core.kernels import Kernel

# Uniforms that wait in memory come this many at a time.
BLOCK = 1 << 13


def float32_bounds(low: Any, high: Any) -> tuple[Any, Any]:
    """The support, rounded inwards to float32."""
    with np.errstate(over="ignore"):
        least, most = np.asarray(low).astype(np.float32), np.asarray(high).astype(np.float32)
        infinity = np.float32(np.inf)
        return (
            np.where(least.astype(float) < low, np.nextafter(least, infinity), least),
            np.where(most.astype(float) > high, np.nextafter(most, -infinity), most),
        )


def in_threads(work: Callable[[], bool], workers: int) -> None:
    """Call `work` from `workers` threads, this one included, until it returns False in each."""
    errors: list[BaseException] = []

    def run() -> None:
        try:
            while not errors and work():
                pass
        except BaseException as error:
            errors.append(error)

    # Threads are not kept between calls: a pool would not survive a fork.
    helpers = [threading.Thread(target=run, daemon=True) for _ in range(workers - 1)]
    try:
        for helper in helpers:
            helper.start()
        run()
        for helper in helpers:
            helper.join()
    except BaseException as error:
        errors.append(error)
        for helper in helpers:
            if helper.is_alive():
                helper.join()
    if errors:
        raise errors[0]


def fill(
    kernel: Kernel | None, out: Array, bits: Any, workers: int, bounds: tuple[Any, Any] = (0, 0)
) -> None:
    """Fill `out` with the kernel's draws. `bounds` keep float32 ones inside the support."""
    total, sink = out.size, driver.Sink(kernel, out, *bounds)
    workers = min(workers, total // (8 * BLOCK))
    if workers <= 1:
        sink.fill_from(bits)
        return

    stream = driver.open_stream(bits, total)
    reserved = isinstance(stream, driver.ReservedStream)
    step = min(driver.CHUNK, total // workers // BLOCK * BLOCK) if reserved else BLOCK
    starts, turn = iter(range(0, total, step)), threading.Lock()

    def work() -> bool:
        with turn:
            start = next(starts, total)
            count = min(step, total - start)
            if count and not reserved:
                tails = np.empty(count)
                stream.draw(driver.Sink(None, tails), 0, count, start)
        if count and reserved:
            stream.draw(sink, start, count, start)
        elif count:
            sink.map(tails, start)
        return count > 0

    in_threads(work, workers)


def tail_blocks(bits: Any, total: int, step: int = BLOCK) -> Iterator[tuple[int, Floats]]:
    """The next `total` signed tails in blocks, each with its position. No lock is held between."""
    stream = driver.open_stream(bits, total)
    for start in range(0, total, step):
        tails = np.empty(min(step, total - start))
        stream.draw(driver.Sink(None, tails), 0, len(tails), start)
        yield start, tails


def apply(kernel: Kernel, tails: Floats) -> Floats:
    """The kernel's quantiles. `tails` has the full shape of the result."""
    out, flat = np.empty(tails.shape), tails.ravel()
    sink = driver.Sink(kernel, out)
    for start in range(0, out.size, driver.CHUNK):
        sink.map(flat[start : start + driver.CHUNK], start)
    return out


def row_blocks(shape: Shape, parameters: Shape, block: int = BLOCK) -> tuple[Shape, int]:
    """The trailing axes that the parameters span, and how many draws to take at once."""
    row = shape[len(shape) - len(parameters) :]
    length = max(math.prod(row), 1)
    return row, max(block // length, 1) * length
