"""An array of laws that are rows of one stack of tables."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, Self

import numpy as np

from rvcore._base.caching import cached
from rvcore._base.errors import NoMassError
from rvcore._base.storage import Storable
from rvcore._base.types import Array, Floats, Indices, Parameter, Shape
from rvcore._core.tables import taken
from rvcore._engine import drawing
from rvcore._laws.capabilities import CutsEach
from rvcore._laws.compiled_readings import read_surely, tail_name
from rvcore._laws.composed.interval_mass import just_before
from rvcore._laws.composed.truncation import Truncated, require_mass
from rvcore._laws.law import Law

# The laws of this many single rows are kept, for chains that come back to them. Each takes some kB.
_MOST_KEPT = 4096
# Bounds that differ by entry get a table each while all of those hold no more than this many items.
_MOST_CUT_ITEMS = 1 << 19
# An interval with less than this share of its tail would lose digits there. Such ones may fill this
# many times more.
_FAINT, _FAINT_ALLOWANCE = 1e-4, 4
# For no more than this, numpy's indexing is the quicker.
_FEW_INDICES = 1024


class Stack(Storable, ABC):
    """Tables of one length, one to a row, with all that is worked out once for each."""

    rows: int
    length: int
    # The ends of each row's support.
    lows: Floats
    highs: Floats

    @abstractmethod
    def law(self, rows: Floats) -> "Stacked":
        """The array of laws with these row numbers."""

    @abstractmethod
    def table(self, row: int) -> Law:
        """The law of one row."""

    @abstractmethod
    def between(self, rows: Indices, low: Floats, high: Floats) -> "Stack":
        """Those rows, each cut to its bounds, which are a column. Raises NoMassError."""

    @abstractmethod
    def parts(self) -> tuple[Floats, Floats, Parameter, Parameter]:
        """For each item: its probability, a place, its mean's offset from that, and its std."""

    def whole(self, shape: Shape) -> "Stacked":
        return self.law(np.arange(self.rows, dtype=float).reshape(shape))

    @cached
    def _kept(self) -> dict[int, Law]:
        return {}

    def single(self, row: int) -> Law:
        if (law := self._kept.get(row)) is None:
            with np.errstate(all="ignore"):
                law = self.table(row)
            if len(self._kept) < _MOST_KEPT:
                self._kept[row] = law
        return law

    @cached
    def hull(self) -> tuple[float, float]:
        return float(self.lows.min()), float(self.highs.max())

    @cached
    def moments(self) -> tuple[Floats, Floats]:
        """Each row's mean and std. Distances are from its heaviest item, to keep their digits."""
        masses, places, offsets, spreads = self.parts()
        places, held = np.broadcast_to(places, masses.shape), masses > 0
        origin = np.take_along_axis(places, masses.argmax(axis=1)[:, None], axis=1)
        # Halved, and then scaled, so that nothing overflows.
        halves = np.where(held, (places / 2 - origin / 2) + offsets / 2, 0)
        shift = (masses * halves).sum(axis=1, keepdims=True)
        sizes = np.where(held, np.sqrt(masses) * np.hypot(halves - shift, spreads / 2), 0)
        unit = np.maximum(sizes.max(axis=1), 5e-324)
        std = np.sqrt(np.square(sizes / unit[:, None]).sum(axis=1)) * unit * 2
        return (masses * np.where(held, places + offsets, 0)).sum(axis=1), std


class Shifted:
    """In a program, the items of an array from `start` on."""

    def __init__(self, array: Any, start: Any) -> None:
        self.array, self.start = array, start

    def __getitem__(self, index: Any) -> Any:
        return self.array[self.start + index]


def ends_of(has_mass: Array) -> tuple[Indices, Indices]:
    """The first and the last item with mass in each row. Raises NoMassError if a row has none."""
    if not (some := has_mass.any(axis=1)).all():
        raise NoMassError("a table has no mass", index=(int(some.argmin()),))
    return has_mass.argmax(axis=1), has_mass.shape[1] - 1 - has_mass[:, ::-1].argmax(axis=1)


class Stacked(CutsEach):
    """`rows` has at least one axis, and holds floats, as programs need. One entry alone is the
    plain law of its table."""

    fields = ("stack", "rows")

    def __init__(self, stack: Stack, rows: Floats) -> None:
        self.stack, self.rows, self.shape = stack, rows, rows.shape

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> Self:
        stack, rows = state["stack"], state["rows"]
        valid = (rows >= 0) & (rows < stack.rows) & (rows == np.floor(rows))
        law = stack.law(rows)
        if not (isinstance(law, cls) and rows.dtype == float and rows.ndim and valid.all()):
            raise ValueError("the row numbers do not fit the tables")
        return law

    def _at(self, rows: Any) -> Law:
        if rows.ndim:
            return self.stack.law(np.ascontiguousarray(rows))
        return self.stack.single(int(rows))

    def select(self, shape: Shape, index: Any) -> Law:
        return self._at(np.broadcast_to(self.rows, shape)[index])

    def take(self, indices: Any) -> Law:
        """`select` along the first axis, in one pass that also checks the indices."""
        if type(indices) is np.ndarray and indices.size > _FEW_INDICES and self.rows.ndim == 1:
            flat = np.require(indices, np.intp, ["C", "A"]).reshape(-1)
            return self._at(taken(self.rows, flat).reshape(indices.shape))
        return self._at(self.rows[indices])

    def of_rows(self, values: Floats) -> Floats:
        """Each entry's own, from one value a table."""
        return values.take(self.rows.astype(np.intp))

    def for_each_table(self, value: Callable[[Law], float]) -> Floats:
        """`value` of each entry's law, found once for each table that is in use."""
        values = np.empty(self.stack.rows)
        for row in np.unique(self.rows).astype(np.intp).tolist():
            values[row] = value(self.stack.single(row))
        return self.of_rows(values)

    def _end(self, ends: Floats) -> Parameter:
        return float(ends[0]) if (ends == ends[0]).all() else self.of_rows(ends)

    @cached
    def low(self) -> Parameter:
        return self._end(self.stack.lows)

    @cached
    def high(self) -> Parameter:
        return self._end(self.stack.highs)

    def reach(self) -> float:
        low, high = self.stack.hull
        return max(-low, high)

    def extremes(self) -> tuple[Parameter, Parameter]:
        return self.low, self.high

    def quantile(self, t: Floats) -> Floats:
        assert self.kernel is not None
        shape = np.broadcast_shapes(t.shape, self.shape)
        return drawing.apply(self.kernel, np.broadcast_to(t, shape))

    def tail(self, x: Floats, upper: bool) -> Floats:
        return read_surely(self, tail_name(upper), x)

    def log_tail(self, x: Floats, upper: bool) -> Floats:
        return read_surely(self, tail_name(upper, log=True), x)

    def mean(self) -> Floats:
        return self.of_rows(self.stack.moments[0])

    def std(self) -> Floats:
        return self.of_rows(self.stack.moments[1])

    def var(self) -> Floats:
        return np.square(self.std())

    def cut_each(self, low: Any, high: Any) -> Law | None:
        """By cutting the tables, which loses no digits however little mass is left."""
        shape = np.broadcast_shapes(self.shape, np.shape(low), np.shape(high))
        if not (size := math.prod(shape)):
            return self.stack.law(np.empty(shape))
        rows = np.broadcast_to(self.rows, shape).astype(np.intp).ravel()
        low, high = (np.broadcast_to(end, shape).ravel() for end in (low, high))
        # One entry for each table. It serves for all the others if they have its bounds.
        entry_of = np.full(self.stack.rows, -1)
        entry_of[rows] = np.arange(size)
        kept, alike = entry_of[entry_of >= 0], entry_of[rows]
        if (low == low[alike]).all() and (high == high[alike]).all():
            numbers = (np.cumsum(entry_of >= 0) - 1)[rows]
            return self._cut_tables(rows[kept], low[kept], high[kept], numbers.reshape(shape))
        most = max(_MOST_CUT_ITEMS // self.stack.length, 1)
        if size <= most:
            return self._cut_tables(rows, low, high, np.arange(size).reshape(shape))

        # Only the faintest intervals get tables. The others keep their row, and go by its tails.
        shares = _clear_share(self.stack.law(rows.astype(float)), low, high)
        faint = np.flatnonzero(shares < _FAINT)
        if not len(faint):
            return None
        faint = faint[shares[faint].argsort(kind="stable")[: _FAINT_ALLOWANCE * most]]
        stack, numbers = self.stack, rows.copy()
        numbers[faint] = stack.rows + np.arange(len(faint))
        inner = self._cut_tables(
            np.append(np.arange(stack.rows), rows[faint]),
            np.append(stack.lows, low[faint]),
            np.append(stack.highs, high[faint]),
            numbers.reshape(shape),
        )
        low, high = low.reshape(shape), high.reshape(shape)
        law = Truncated(inner, np.maximum(low, inner.low), np.minimum(high, inner.high))
        require_mass(law.has_mass(), shape)
        return law

    def _cut_tables(self, rows: Indices, low: Floats, high: Floats, numbers: Indices) -> Law:
        """The law whose entries have those `numbers` among the rows, each cut to its bounds."""
        try:
            stack = self.stack.between(rows, low[:, None], high[:, None])
        except NoMassError as error:
            require_mass(numbers != error.index[0], numbers.shape)
            raise
        return stack.law(numbers.astype(float))


def _clear_share(law: Law, low: Floats, high: Floats) -> Floats:
    """The mass of each interval, over the nearer tail that holds it."""
    before = np.asarray(just_before(law, low))
    held = law.tail(high, False), law.tail(before, True)
    outside = np.where(held[0] < held[1], law.tail(before, False), law.tail(high, True))
    return np.nan_to_num(1 - outside / np.minimum(*held))
