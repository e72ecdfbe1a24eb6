"""Reading and writing parts of arrays of symbols, and looking symbols up in tables."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from rvcore._base.types import Array
from rvcore._core.formula import OPERATIONS
from rvcore._formula.recorder import cells as layout
from rvcore._formula.recorder.cells import STEP
from rvcore._formula.recorder.elementary import common_kind, truth, where
from rvcore._formula.recorder.recording import Recording
from rvcore._formula.recorder.symbol import (
    FUNCTIONS,
    METHODS,
    UFUNCS,
    Symbol,
    SymbolArray,
    lift,
    of_cells,
    primitive,
    symbol_in,
)


class Positions:
    """What `np.nonzero(mask)` gives: of use only as an index, where it stands for the mask."""

    def __init__(self, mask: Symbol) -> None:
        if mask.ndim != 1:
            mask.recording.refuse("numpy.nonzero of a matrix")
        self.mask = truth(mask).copy()


def converted(a: Symbol, dtype: Any) -> Any:
    """A copy with the values that `astype` gives."""
    dtype = np.dtype(dtype)
    if dtype.kind == "b":
        return truth(a).copy()
    if dtype.kind not in "fi" or dtype.itemsize < (8 if dtype.kind == "f" else 4):
        a.recording.refuse(f"a conversion to {dtype}")
    return (UFUNCS["trunc"](a) if dtype.kind == "i" and a.kind == "f" else a).as_kind(dtype.kind)


def _memory(a: Symbol) -> Array:
    return a.memory if isinstance(a, SymbolArray) else a.cells.copy()


def as_array(a: Symbol) -> SymbolArray:
    return a if isinstance(a, SymbolArray) else SymbolArray(a.recording, -1, a.kind, _memory(a))


def _moved(like: Symbol, cells: Any, kind: str | None = None) -> Any:
    if isinstance(cells, list | tuple):
        return type(cells)(_moved(like, part, kind) for part in cells)
    if isinstance(cells, np.ndarray):
        return SymbolArray(like.recording, -1, kind or like.kind, cells)
    return of_cells(like, cells, kind)


def _split(a: Symbol, index: Any) -> tuple[Any, tuple[Any, ...]]:
    """The mask that an index starts with, if it does, and the rest of it."""
    parts = index if isinstance(index, tuple) else (index,)
    mask = parts[0].mask if parts and isinstance(parts[0], Positions) else next(iter(parts), None)
    if not (isinstance(mask, Symbol) and mask.kind == "b"):
        return None, parts
    if lift(a.recording, mask).shape != a.shape[: mask.ndim]:
        raise IndexError(f"a mask of shape {mask.shape} for an array of shape {a.shape}")
    return mask, parts[1:]


def _by_row(a: Symbol, mask: Symbol) -> tuple[Array, Array, Array]:
    """The cells of both with one row for each of the mask's, and the label of each picked row."""
    rows = a.cells.reshape(-1, *a.shape[mask.ndim :])
    masks = mask.cells.reshape(-1, *[1] * (rows.ndim - 1))
    labels = rows & ~STEP
    if ((labels != masks & ~STEP) & (labels != 0) & (masks > STEP)).any():
        a.recording.refuse(layout.MixingError())
    return rows, masks, layout.picked_labels(a.recording, masks)


def _get(a: Symbol, index: Any) -> Any:
    """Which points a mask keeps is not known, so all of them come along, under new labels."""
    mask, rest = _split(a, index)
    if mask is None:
        return _moved(a, _memory(a)[rest])
    rows, _, labels = _by_row(a, mask)
    return of_cells(a, (rows & STEP | labels)[:, *rest])


def _set(a: SymbolArray, index: Any, value: Any) -> None:
    recording, (mask, rest) = a.recording, _split(a, index)
    value = converted(lift(recording, value), a.dtype)
    if mask is None:
        if a.step >= 0 and type(value) is SymbolArray and value.step >= 0 and index is Ellipsis:
            a.step = value.step
        else:
            a.memory[rest] = value.cells
        return
    rows, masks, labels = _by_row(a, mask)
    picked = rows & STEP | labels
    picked[:, *rest] = value.cells
    if ((picked & ~STEP != labels) & (picked > STEP)).any():
        recording.refuse(layout.MixingError())
    chosen = where(of_cells(mask, masks), of_cells(a, picked & STEP), of_cells(a, rows))
    a.memory[...] = chosen.cells.reshape(a.shape)


def _look_up(table: Any, index: Any) -> Any:
    parts = index if isinstance(index, tuple) else (index,)
    first = symbol_in(parts)
    assert first is not None
    recording, values = first.recording, np.asarray(table)
    if first.kind == "b":
        return lift(recording, values)[index]
    if values.dtype.kind not in "fiub":
        return table[index.__index__()]
    if any(part is None or part is Ellipsis or isinstance(part, slice) for part in parts):
        if any(isinstance(part, Symbol) for part in parts[1:]):
            recording.refuse("a slice before an index that varies")
        return _look_up(values[:, *parts[1:]], parts[0])
    position: Any = lift(recording, 0)
    for part, length in zip(parts, values.shape, strict=False):
        k = lift(recording, part)
        inside = (k >= -length) & (k < length)
        position = position * length + where(inside, where(k < 0, k + length, k), np.nan)
    rest = values.shape[len(parts) :]
    if rest:
        offsets = np.arange(np.prod(rest)).reshape(rest)
        position = position[..., *[None] * len(rest)] * offsets.size + offsets
    tables = (recording.steps.table(values.astype(float).ravel()),)
    kind = values.dtype.kind.replace("u", "i")
    return primitive(OPERATIONS["take"], kind, position, tables=tables)


def _take(recording: Recording, a: Any, indices: Any, axis: Any = None) -> Any:
    if symbol_in(indices) is None:
        return _rearranged(np.take, recording, a, indices, axis)
    if axis not in (None, 0):
        recording.refuse("numpy.take along a later axis")
    return _look_up(np.ravel(a) if axis is None else a, lift(recording, indices))


def _rearranged(
    move: Callable[..., Any], recording: Recording, a: Any, *rest: Any, **options: Any
) -> Any:
    a = lift(recording, a)
    return _moved(a, move(_memory(a), *rest, **options))


def _joined(
    join: Callable[..., Any], recording: Recording, arrays: Any, *rest: Any, **options: Any
) -> Any:
    parts = [lift(recording, part) for part in arrays]
    if "out" in options or "dtype" in options:
        recording.refuse(f"numpy.{join.__name__} with out or dtype")
    cells = join([part.cells for part in parts], *rest, **options)
    return _moved(parts[0], cells, common_kind(*parts))


def _at_least(widen: Callable[..., Any], recording: Recording, *arrays: Any) -> Any:
    symbols = [lift(recording, a) for a in arrays]
    found = [
        a if a.ndim and widen is np.atleast_1d else _moved(a, widen(_memory(a))) for a in symbols
    ]
    return found[0] if len(found) == 1 else tuple(found)


def _broadcast(recording: Recording, *arrays: Any) -> Any:
    symbols = [lift(recording, a) for a in arrays]
    shape = np.broadcast_shapes(*(a.shape for a in symbols))
    return tuple(_moved(a, np.broadcast_to(_memory(a), shape)) for a in symbols)


def _method(name: str, a: Symbol, *arguments: Any, **options: Any) -> Any:
    return _moved(a, getattr(_memory(a), name)(*arguments, **options))


_MOVES = (
    *(np.expand_dims, np.squeeze, np.ravel, np.reshape, np.transpose, np.broadcast_to, np.moveaxis),
    *(np.swapaxes, np.flip, np.roll, np.tile, np.repeat, np.split, np.hsplit, np.diagonal),
)
JOINS = np.stack, np.column_stack, np.vstack, np.hstack, np.dstack, np.concatenate
FUNCTIONS.update(
    {move: partial(_rearranged, move) for move in _MOVES}
    | {join: partial(_joined, join) for join in JOINS}
    | {widen: partial(_at_least, widen) for widen in (np.atleast_1d, np.atleast_2d)}
)
FUNCTIONS[np.take], FUNCTIONS[np.broadcast_arrays] = _take, _broadcast
FUNCTIONS[np.nonzero] = lambda _, a: (Positions(a),)
FUNCTIONS[np.flatnonzero] = lambda _, a: Positions(a)
METHODS.update(
    {
        name: partial(_method, name)
        for name in ("reshape", "ravel", "flatten", "squeeze", "transpose", "swapaxes", "repeat")
    },
    get=_get,
    set=_set,
    look_up=_look_up,
    fill=lambda a, value: _set(a, ..., value),
    nonzero=lambda a: (Positions(a),),
    tolist=lambda a: [part.tolist() for part in a] if a.ndim else a.item(),
)
