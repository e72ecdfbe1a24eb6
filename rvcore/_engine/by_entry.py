"""Draws from arrays of laws whose entries cost a fit each, so that none is fitted twice."""

import math
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from rvcore._base.types import Array, Floats, Indices, Shape
from rvcore._core import draw as core
from rvcore._engine import drawing
from rvcore._engine.filling import Pace, in_blocks, run_of
from rvcore._engine.source import Report, past_range
from rvcore._engine.threads import run_blocks

if TYPE_CHECKING:
    from rvcore._engine.inverter import Inverter

# The entries that are fitted at once. A law that has no more keeps its fits.
ENTRIES = 4096
# The draws that are made at once: enough to hide the cost of selecting their laws.
_DRAWS = 8 * ENTRIES
# The range of each dtype. Floats from 2**63 on are no int64.
_LIMITS = {np.dtype(float): math.inf, np.dtype("f4"): 2.0**128 - 2.0**103, np.dtype("i8"): 2.0**63}


def write_checked(source: "Inverter", out: Array, tails: Floats) -> None:
    """`Inverter.write` for a block whose range could not be checked ahead."""
    with np.errstate(all="ignore"):
        draws = source.quantile(tails)
        if not (largest := abs(draws).max(initial=0)) < _LIMITS[out.dtype]:
            raise past_range(largest, out.dtype.name)
        source.store(out, draws)


def write_unkept(source: "Inverter", out: Array, tails: Floats) -> None:
    """The same, but it refuses a law that could leave the range, whatever the tails are."""
    source.check_range(out.dtype)
    write_checked(source, out, tails)


def blocks_of(law: "Inverter", step: int = ENTRIES) -> Iterator[tuple[slice, Any]]:
    """Its entries in order, as flat arrays of laws."""
    size = math.prod(law.shape)
    for start in range(0, size, step):
        span = slice(start, min(start + step, size))
        yield span, run_of(law, law.shape, span)


def by_blocks(
    law: "Inverter", x: Floats, answer: Callable[[Any, Floats], Floats], step: int = ENTRIES
) -> Floats:
    """`answer` of each flat block of the law at its points, which have a column for each entry."""
    x = np.broadcast_to(x, np.broadcast_shapes(np.shape(x), law.shape))
    result, (repeated, own) = np.empty(x.shape), _axes(x.shape, law.shape)
    if x.size:
        points = x.transpose(repeated + own).reshape(-1, math.prod(law.shape))
        found = np.empty(points.shape)
        for span, part in blocks_of(law, step):
            found[:, span] = answer(part, points[:, span])
        turned = result.transpose(repeated + own)
        turned[...] = found.reshape(turned.shape)
    return result


def fill(law: "Inverter", out: Array, bits: Any, workers: int, report: Report) -> None:
    """`Inverter.fill`, for a law that has `fitting_parts`."""
    if out.size <= ENTRIES or all(part.keeps_fits for part in law.fitting_parts()):
        in_blocks(law, out, bits, workers, report, Pace(_DRAWS, threaded=True), write_checked)
    elif math.prod(law.shape) < out.size:
        _fill_across(law, out, bits, workers, report)
    else:
        in_blocks(law, out, bits, workers, report, Pace(ENTRIES, threaded=True), write_unkept)


def _fill_across(law: "Inverter", out: Array, bits: Any, workers: int, report: Report) -> None:
    """Makes all the draws of an entry together, wherever they lie in `out`."""
    repeated, own = _axes(out.shape, law.shape)
    flat, repeats = out.reshape(-1), out.size // math.prod(law.shape)
    tails_at = _tails_by_position(flat, bits)

    def pieces() -> Iterator[tuple["Inverter", Indices, slice]]:
        for span, block in blocks_of(law):
            columns = _offsets(out.shape, own, span)
            for some, part in blocks_of(block, max(_DRAWS // repeats, 1)):
                for row in range(0, repeats, _DRAWS):
                    yield part, columns[some], slice(row, min(row + _DRAWS, repeats))

    def draw(piece: tuple["Inverter", Indices, slice]) -> int:
        part, columns, rows = piece
        places = _offsets(out.shape, repeated, rows)[:, None] + columns
        draws = np.empty(places.shape, out.dtype)
        write_unkept(part, draws, tails_at(places))
        flat[places] = draws
        return places.size

    run_blocks(draw, pieces(), min(workers, -(-out.size // ENTRIES)), report)


def _tails_by_position(flat: Array, bits: Any) -> Callable[[Indices], Floats]:
    """The tails wait in the output itself. Only a float32 one has no room for them, and then they
    need an array of their own unless the generator can jump."""
    if flat.itemsize == 8 or not (stream := core.reserve(bits, len(flat))):
        waiting = flat.view(float) if flat.itemsize == 8 else np.empty(len(flat))
        drawing.fill(None, waiting, bits, 1)
        return waiting.__getitem__

    def by_jumps(places: Indices) -> Floats:
        order = places.argsort(axis=None)
        wanted, found, tails = places.ravel()[order], np.empty(len(order)), np.empty(len(order))
        starts = np.flatnonzero(np.diff(wanted, prepend=-2) != 1).tolist()
        sink = core.Sink(None, found)
        for start, stop in zip(starts, [*starts[1:], len(order)], strict=True):
            stream.draw(sink, start, stop - start, int(wanted[start]))
        tails[order] = found
        return tails.reshape(places.shape)

    return by_jumps


def _axes(shape: Shape, parameters: Shape) -> tuple[list[int], list[int]]:
    """Those along which the same laws repeat, and those along which they differ."""
    lengths = (1,) * (len(shape) - len(parameters)) + parameters
    own = [axis for axis, length in enumerate(lengths) if length != 1]
    return [axis for axis in range(len(shape)) if axis not in own], own


def _offsets(shape: Shape, axes: list[int], span: slice) -> Indices:
    """The flat positions of a run of the items that lie along some of the axes."""
    left = np.arange(span.start, span.stop)
    offsets = np.zeros_like(left)
    for axis in reversed(axes):
        left, along = np.divmod(left, shape[axis])
        offsets += along * math.prod(shape[axis + 1 :])
    return offsets
