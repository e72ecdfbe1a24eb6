"""An array of laws from one density or pmf, with parameters and a support for each entry."""

import copy
import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np

from rvcore._base.caching import cached
from rvcore._base.errors import LostFunctionError
from rvcore._base.types import Array, Floats, Indices, Parameter, Shape
from rvcore._engine.by_entry import ENTRIES, blocks_of, by_blocks
from rvcore._engine.inverter import FitsEntries
from rvcore._fit.budgets import Effort
from rvcore._fit.entries.batch import Entries
from rvcore._fit.tolerance import Accuracy, working_tolerance
from rvcore._formula.adapt import recorded_afresh
from rvcore._formula.function import Parametric
from rvcore._laws.capabilities import CutsEach
from rvcore._laws.law import Atoms, Density, Law
from rvcore._laws.varying import full_fits
from rvcore._laws.varying.block import Block
from rvcore._laws.varying.witness import Witness

# The function is recorded for this many entries, at these tails of each.
_WITNESSES = 4
_WITNESS_TAILS = np.tile([0.03, 0.31, -0.37, -0.02], (_WITNESSES, 1))


class _Kept(NamedTuple):
    block: Block
    # Which of the block's entries each of ours is.
    slots: Indices


class PerEntry(FitsEntries, Law, Density, Atoms):
    """Each of `args`, `low` and `high` is a number or an array, and at least one is an array.

    The constructor fits nothing: `prepared` does. Up to `ENTRIES` entries keep their fits. More are
    fitted block by block on each call.
    """

    fields = (
        *("function", "log", "integer", "low", "high", "args"),
        *("points", "tol", "scan", "witness"),
    )
    needs_functions = exact = True
    block_kind, full_kind = Block, full_fits.FullFits
    effort: Effort = "thorough"
    _is_rough = False

    def __init__(
        self,
        function: Parametric,
        log: bool,
        integer: bool,
        low: Parameter,
        high: Parameter,
        args: tuple[Any, ...],
        points: Floats,
        tol: float | None,
        scan: bool | None,
        witness: Witness | None = None,
    ) -> None:
        self.function, self.log, self.integer, self.args = function, log, integer, args
        self.low, self.high, self.points, self.tol, self.scan = low, high, points, tol, scan
        self.witness = witness
        shapes = {v.shape for v in (low, high, *args) if isinstance(v, np.ndarray)}
        # Errors name an entry by its index in the law that ours were selected from.
        self._whole_shape = self.shape = (
            shapes.pop() if len(shapes) == 1 else np.broadcast_shapes(*shapes)
        )
        self._full = self.full_kind(integer, tol, scan)

    def prepared(self) -> Self:
        """Makes the fits that are kept, so that their errors come now, and records the function."""
        size = math.prod(self.shape)
        if size and self._kept and (block := self._kept.block).full_fit_count:
            for _ in block.full_fits(np.arange(size), ~block.vouched):
                pass
        if size and self.witness is None and self.function.tape is None:
            self._record(np.array([k * (size - 1) // (_WITNESSES - 1) for k in range(_WITNESSES)]))
        return self

    def _record(self, some: Indices) -> None:
        if self._kept:
            block, slots = self._kept.block, some
        else:
            block, slots = self._part(self.shape, np.unravel_index(some, self.shape))._fits
        args = tuple([arg[slots] for arg in block.entries.args])
        with np.errstate(all="ignore"):
            x = block.quantile(slots.repeat(_WITNESS_TAILS.shape[1]), _WITNESS_TAILS.flatten())
            x = x.reshape(len(some), -1)
            self.witness = Witness(x, args, self.function.peek(x, args).copy())
        block.verify = self._verifier()

    def _verifier(self) -> Callable[[], None]:
        """It holds no reference to the law, whose fits are then freed as soon as it is."""
        return partial(self.witness.verify, self.function) if self.witness else lambda: None

    @cached
    def _places(self) -> Indices:
        return np.arange(math.prod(self.shape)).reshape(self.shape)

    @cached
    def _kept(self) -> _Kept | None:
        if (size := math.prod(self.shape)) > ENTRIES:
            return None
        low, high = self._flat(self.low), self._flat(self.high)
        args, tolerance = tuple(map(self._flat, self.args)), working_tolerance(self.tol)
        points = self._points_at(self.shape, ...)
        points = points.reshape(size, points.shape[-1]) if self.points.ndim > 1 else points
        effort = "unscanned" if self.scan is False else self.effort
        function = recorded_afresh(self.function, self.low, self.high, self.args)
        entries = Entries(function, self.log, low, high, args, points, tolerance, effort)
        block = self.block_kind(
            entries, self._full, self._places.ravel(), self._whole_shape, self._verifier()
        )
        return _Kept(block, np.arange(size).reshape(self.shape))

    def _points_at(self, shape: Shape, index: Any) -> Floats:
        """Points that move with the entries lie along a last axis, and have at least two."""
        if self.points.ndim == 1:
            return self.points
        points = np.broadcast_to(self.points, (*(shape or (1,)), self.points.shape[-1]))
        return np.atleast_2d(points[index])

    def _flat(self, value: Any) -> Array:
        if isinstance(value, np.ndarray) and value.shape == self.shape:
            return value.ravel()
        return np.full(self.shape, value).ravel()

    @property
    def _fits(self) -> _Kept:
        assert self._kept
        return self._kept

    def _blocks(self) -> Iterator[_Kept]:
        """Its entries in order."""
        if not self._kept:
            yield from (part._fits for _, part in blocks_of(self))
        elif self._kept.slots.size:
            yield _Kept(self._kept.block, self._kept.slots.ravel())

    @property
    def keeps_fits(self) -> bool:
        return self._kept is not None and self._kept.block.full_fit_count <= full_fits.KEPT

    def _part(self, shape: Shape, index: Any) -> Self:
        def picked(value: Any) -> Any:
            if not isinstance(value, np.ndarray):
                return value
            return np.asarray(np.broadcast_to(value, shape)[index])

        ends, args = map(picked, (self.low, self.high)), tuple(map(picked, self.args))
        rest = self._points_at(shape, index), self.tol, self.scan, self.witness
        part = type(self)(self.function, self.log, self.integer, *ends, args, *rest)  # type: ignore[call-arg]
        part._full, part._whole_shape, part._is_rough = (
            self._full,
            self._whole_shape,
            self._is_rough,
        )
        if self._kept:
            part._kept = _Kept(self._kept.block, picked(self._kept.slots))
        else:
            part._places = picked(self._places)
        return part

    def select(self, shape: Shape, index: Any) -> Law:
        """A single entry is the law of its full fit."""
        part = self._part(shape, index)
        if part.shape:
            return part
        block, slot = part._fits
        return next(block.full_fits(slot.reshape(1), np.ones(1, bool)))

    def rough(self) -> Self:
        _ = self._kept
        law = copy.copy(self)
        law._is_rough = True
        return law

    def describe(self) -> str:
        return f"from_{self.function.name}(...)"

    @property
    def density(self) -> Density | None:
        return None if self.integer else self

    @property
    def atoms(self) -> Atoms | None:
        return self if self.integer else None

    @cached
    def _verdict(self) -> tuple[Accuracy, str | None]:
        worst, reason = np.zeros(2), None
        with np.errstate(all="ignore"):
            for block, slots in self._blocks():
                accuracy, obstacle = block.verdict(np.unique(slots))
                worst, reason = np.maximum(worst, accuracy), reason or obstacle
        return Accuracy(*worst.tolist()), reason

    @property
    def accuracy(self) -> Accuracy:  # type: ignore[override]
        return self._verdict[0]

    @property
    def unscanned(self) -> str | None:
        return self._verdict[1]

    def check_range(self, dtype: np.dtype[Any]) -> None:
        if self.function.lost:
            raise LostFunctionError
        super().check_range(dtype)

    def reach(self) -> float:
        return self._kept.block.reach if self._kept else math.inf

    def extremes(self) -> tuple[Parameter, Parameter]:
        found = [block.extremes.take(slots, axis=1) for block, slots in self._blocks()]
        least, most = np.concatenate([np.empty((2, 0)), *found], axis=1).reshape(2, *self.shape)
        return least, most

    def _each(self, x: Floats, answer: Callable[[Block, Indices, Floats], Floats]) -> Floats:
        if not self._kept:
            return by_blocks(self, x, lambda part, at: part._each(at, answer))
        block, slots = self._kept
        if np.shape(x) != slots.shape:
            x, slots = np.broadcast_arrays(x, slots)
        if not x.size:
            return np.empty(x.shape)
        return answer(block, slots.flatten(), x.flatten()).reshape(x.shape)

    def quantile(self, t: Floats) -> Floats:
        return self._each(t, Block.quantile)

    def tail(self, x: Floats, upper: bool) -> Floats:
        return self._each(x, partial(Block.tail, upper=upper, rough=self._is_rough))

    def log_tail(self, x: Floats, upper: bool) -> Floats:
        return self._each(x, partial(Block.log_tail, upper=upper))

    def logpdf(self, x: Floats) -> Floats:
        return self._each(x, Block.log_height)

    logpmf = logpdf

    def listed(self) -> None:
        return None

    def nearest(self, x: Floats) -> Floats:
        return np.asarray(np.rint(x))

    def _moment(self, order: int) -> Floats:
        found = [block.moment(slots, order) for block, slots in self._blocks()]
        return np.concatenate([[], *found]).reshape(self.shape)

    def mean(self) -> Parameter:
        return self._moment(1)

    def var(self) -> Parameter:
        return self._moment(2)


class EntryDensities(PerEntry, CutsEach, tag="per_entry"):
    """From a user's density or pmf, which a truncation fits afresh between the bounds."""

    def cut_each(self, low: Parameter, high: Parameter) -> Law:
        self._verifier()()
        low, high = (end if np.ndim(end) else float(end) for end in (low, high))
        rest = self.args, self.points, self.tol, self.scan, self.witness
        return EntryDensities(self.function, self.log, self.integer, low, high, *rest).prepared()
