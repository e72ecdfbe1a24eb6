"""The adapter for a user's function of x and further parameters."""

import math
from typing import Any

import numpy as np

from rvcore._base.storage import Storable, StoredFunction
from rvcore._base.types import Array, Floats, UserFunction
from rvcore._callables.bound import Bound
from rvcore._callables.function import CHUNK, Function, IntegerFunction
from rvcore._callables.intervals.buffers import call_on_intervals

# An entry is called by itself at about this many points, to see that it gives what its block gave.
_CHECKED_POINTS = 16
# They may differ by this share of the value, and by its square of the largest value.
_ROUNDING = 1e-7


class Parametric(Storable, tag="parametric_function"):
    """f(x, *args), called on blocks in which x and each parameter are flat and equally long.

    Columns of parameters would save some work, but numpy rounds `x**a` otherwise when `a` is
    broadcast, so that an entry's bits would depend on the shape of its block. A function that does
    not take such blocks is called an entry at a time.
    """

    fields = ("name", "raw")
    # Whether it takes blocks, once that is known.
    vectorised: bool | None = None

    def __init__(self, name: str, raw: UserFunction) -> None:
        if type(raw).__name__ == "LowLevelCallable":
            raise TypeError(f"{name} takes no `args` if it is a LowLevelCallable")
        self._plain = Function(name, raw)
        self.name, self.raw = name, self._plain.raw
        # The parameters that have varied within a block without leaking between its entries.
        self._checked: set[int] = set()

    @property
    def lost(self) -> bool:
        return type(self.raw) is StoredFunction and self.raw.lost

    def __call__(self, x: Floats, args: tuple[Array, ...]) -> Floats:
        """The values at x, of shape (m, k), for parameters of shape (m,)."""
        with np.errstate(all="ignore"):
            return self.peek(x, args).copy()

    def peek(self, x: Floats, args: tuple[Array, ...]) -> Floats:
        """For a hot loop that has silenced numpy. The values may be the function's own buffer."""
        if not x.size:
            return np.empty(x.shape)
        args = _widened(args)
        if self.vectorised is False:
            return self._by_entry(x, args)
        try:
            values = self._flat(x, args) if x.size <= CHUNK else self._in_chunks(x, args)
        except Exception:
            # If the error is the function's own, it comes again.
            values = self._by_entry(x, args)
            self.vectorised = bool(self.vectorised)
            return values
        if self.vectorised and len(self._checked) == len(args):
            return values
        if self._keeps_entries_apart(x, args, values := values.copy()):
            return values
        self.vectorised = False
        return self._by_entry(x, args)

    def on_intervals(self, x: Any, args: tuple[Array, ...]) -> Any:
        """Its bounds on flat intervals, with a value of each parameter for each of them."""
        if self.vectorised is False:
            x.context.refuse("a function that takes one entry at a time")
        return call_on_intervals(self.raw, x, _widened(args))

    def bound(self, values: tuple[Any, ...]) -> Function:
        """The function of one entry."""
        kind = IntegerFunction if self.name.endswith("pmf") else Function
        return kind(self.name, Bound(self.raw, values))

    def _in_chunks(self, x: Floats, args: tuple[Array, ...]) -> Floats:
        values, rows = np.empty(x.shape), max(CHUNK // x.shape[1], 1)
        for row in range(0, len(x), rows):
            for column in range(0, x.shape[1], CHUNK):
                part = slice(row, row + rows), slice(column, column + CHUNK)
                values[part] = self._flat(x[part], tuple(arg[part[0]] for arg in args))
        return values

    def _flat(self, x: Floats, args: tuple[Array, ...]) -> Floats:
        if x.size == 1:
            # A lone point would pass for a scalar, with `if` and in numpy's own loops.
            return self._flat(x.repeat(2, axis=1), args)[:, :1]
        result = self.raw(x.flatten(), *[arg.repeat(x.shape[1]) for arg in args])
        values = self._plain.as_floats(result)
        return values.reshape(x.shape) if values.ndim else np.full(x.shape, values)

    def _by_entry(self, x: Floats, args: tuple[Array, ...]) -> Floats:
        return np.array([self._alone(points, args, row) for row, points in enumerate(x)])

    def _alone(self, points: Floats, args: tuple[Array, ...], row: int) -> Floats:
        return self.bound(tuple(arg[row] for arg in args))(points)

    def _gives(self, values: Floats, points: Floats, args: tuple[Array, ...], row: int) -> bool:
        """Whether an entry by itself gives the very same bits, as most functions do."""
        try:
            alone = Bound(self.raw, tuple([arg.item(row) for arg in args]))(points)
        except Exception:
            return False
        return type(alone) is np.ndarray and alone.tobytes() == values.tobytes()

    def _keeps_entries_apart(self, x: Floats, args: tuple[Array, ...], values: Floats) -> bool:
        """Catches `np.max([a, b])`, a sum over x, and data that happened to broadcast."""
        varied, rows = set[int](), set[int]()
        for k, arg in enumerate(args):
            if k not in self._checked:
                order = arg if arg.dtype.kind in "iuf" else arg != arg[0]
                least, most = int(order.argmin()), int(order.argmax())
                if order.item(least) != order.item(most):
                    varied.add(k)
                    rows.update((least, most))
        some, telling = slice(None, None, max(x.shape[1] // _CHECKED_POINTS, 1)), True
        for row in rows or ([] if self.vectorised else [0]):
            together = values[row, some]
            if self._gives(together, x[row, some], args, row):
                telling &= _has_size(together)
                continue
            alone = self._alone(x[row, some], args, row)
            sizes = np.where(np.isfinite(alone), abs(alone), 0)
            same = abs(together - alone) <= _ROUNDING * (sizes + _ROUNDING * sizes.max())
            if not (same | (together == alone) | np.isnan(alone)).all():
                return False
            telling &= _has_size(alone)
        self.vectorised = True
        if telling:
            self._checked |= varied
        return True


def _has_size(values: Floats) -> bool:
    return 0 < abs(values.item(-1)) < math.inf or bool(values[np.isfinite(values)].any())


def _widened(args: tuple[Array, ...]) -> tuple[Array, ...]:
    """A narrow float would round whatever is computed from it alone."""
    for arg in args:
        if arg.dtype.char in "efg":
            return tuple(np.asarray(a, float) if a.dtype.kind == "f" else a for a in args)
    return args
