"""Draws from arrays of laws whose entries cost a fit each, so that none is fitted twice."""

import math
from abc import abstractmethod
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from rvcore._base.types import Array, Floats, Indices, Shape
from rvcore._core import driver
from rvcore._engine import drawing
from rvcore._engine.source import past_range
from rvcore._engine.threads import run_blocks
from rvcore._laws.law import Law

# The entries that are fitted at once. A law that has no more keeps its fits.
ENTRIES = 4096
# The draws that are made at once: enough to hide the cost of selecting their laws.
_DRAWS = 8 * ENTRIES
# The range of each dtype. Floats from 2**63 on are no int64.
_LIMITS = {np.dtype(float): math.inf, np.dtype("f4"): 2.0**128 - 2.0**103, np.dtype("i8"): 2.0**63}

Report = Callable[[int], object] | None


class FitsEntries(Law):
    """An array of laws that are fitted when they are needed. A selection of up to `ENTRIES` keeps
    its fits, and shares them with its own selections."""

    reports_progress = True

    @property
    @abstractmethod
    def keeps_fits(self) -> bool:
        """Whether its entries can be asked for in any order, with no fit made twice."""

    def rough(self) -> Law:
        """The same law, whose tails may be read as zero beyond the reach of any draw."""
        return self

    @property
    def looks_ahead(self) -> bool:
        """Whether its `extremes` are cheap. If not, each block is checked as it is drawn."""
        return False

    def check_range(self, dtype: np.dtype[Any]) -> None:
        if self.looks_ahead:
            super().check_range(dtype)
        else:
            self.require_float32(dtype)

    def fill(self, out: Array, bits: Any, workers: int, report: Report = None) -> None:
        fill_by_entry(self, out, bits, workers, report)


def fitting_parts(law: Law) -> list[FitsEntries]:
    """The law, or those that it is composed of, whose entries cost a fit each."""
    if isinstance(law, FitsEntries):
        return [law]
    if not law.shape or law.kernel is not None:
        return []
    return [part for held in law.held() if isinstance(held, Law) for part in fitting_parts(held)]


def checked_draws(law: Law, tails: Floats, dtype: np.dtype[Any]) -> Array:
    with np.errstate(all="ignore"):
        draws, stored = law.quantile(tails), np.empty(tails.shape, dtype)
        if not (largest := abs(draws).max(initial=0)) < _LIMITS[dtype]:
            raise past_range(largest, dtype.name)
        law.store(stored, draws)
    return stored


def blocks_of(law: Law, step: int = ENTRIES) -> Iterator[tuple[slice, Law]]:
    """Its entries in order, as flat arrays of laws."""
    size = math.prod(law.shape)
    for start in range(0, size, step):
        span = slice(start, min(start + step, size))
        yield span, _at(law, law.shape, span)


def by_blocks(
    law: Law, x: Floats, answer: Callable[[Any, Floats], Floats], step: int = ENTRIES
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


def fill_by_entry(law: Law, out: Array, bits: Any, workers: int, report: Report = None) -> None:
    """`Law.fill`, for a law that has `fitting_parts`."""
    size, flat = math.prod(law.shape), out.reshape(-1)
    if size <= ENTRIES and out.size <= ENTRIES:
        _, tails = next(drawing.tail_blocks(bits, out.size, out.size))
        out[...] = checked_draws(law, tails.reshape(out.shape), out.dtype)
        if report:
            report(out.size)
        return
    kept = all(part.keeps_fits for part in fitting_parts(law))
    if not kept and size < out.size:
        _fill_across(law, out, bits, workers, report)
        return

    def draw(block: tuple[int, Floats]) -> int:
        start, tails = block
        span = slice(start, start + len(tails))
        part = _at(law, out.shape, span)
        if not kept:
            part.check_range(out.dtype)
        flat[span] = checked_draws(part, tails, out.dtype)
        return len(tails)

    step = _DRAWS if kept else ENTRIES
    threads = min(workers, -(-out.size // step))
    run_blocks(draw, drawing.tail_blocks(bits, out.size, step), threads, report)


def _fill_across(law: Law, out: Array, bits: Any, workers: int, report: Report) -> None:
    """Makes all the draws of an entry together, wherever they lie in `out`."""
    repeated, own = _axes(out.shape, law.shape)
    flat, repeats = out.reshape(-1), out.size // math.prod(law.shape)
    tails_at = _tails_by_position(flat, bits)

    def pieces() -> Iterator[tuple[Law, Indices, slice]]:
        for span, block in blocks_of(law):
            columns = _offsets(out.shape, own, span)
            for some, part in blocks_of(block, max(_DRAWS // repeats, 1)):
                for row in range(0, repeats, _DRAWS):
                    yield part, columns[some], slice(row, min(row + _DRAWS, repeats))

    def draw(piece: tuple[Law, Indices, slice]) -> int:
        part, columns, rows = piece
        part.check_range(out.dtype)
        places = _offsets(out.shape, repeated, rows)[:, None] + columns
        flat[places] = checked_draws(part, tails_at(places), out.dtype)
        return places.size

    run_blocks(draw, pieces(), min(workers, -(-out.size // ENTRIES)), report)


def _tails_by_position(flat: Array, bits: Any) -> Callable[[Indices], Floats]:
    """The tails wait in the output itself. Only a float32 one has no room for them, and then they
    need an array of their own unless the generator can jump."""
    if flat.itemsize == 8 or not (stream := driver.reserve(bits, len(flat))):
        waiting = flat.view(float) if flat.itemsize == 8 else np.empty(len(flat))
        drawing.fill(None, waiting, bits, 1)
        return waiting.__getitem__

    def by_jumps(places: Indices) -> Floats:
        order = places.argsort(axis=None)
        wanted, found, tails = places.ravel()[order], np.empty(len(order)), np.empty(len(order))
        starts = np.flatnonzero(np.diff(wanted, prepend=-2) != 1).tolist()
        sink = driver.Sink(None, found)
        for start, stop in zip(starts, [*starts[1:], len(order)], strict=True):
            stream.draw(sink, start, stop - start, int(wanted[start]))
        tails[order] = found
        return tails.reshape(places.shape)

    return by_jumps


def _at(law: Law, shape: Shape, span: slice) -> Law:
    """The laws at a run of flat positions in an array of that shape."""
    if len(shape) == 1:
        return law.select(shape, span)
    return law.select(shape, np.unravel_index(np.arange(span.start, span.stop), shape))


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
