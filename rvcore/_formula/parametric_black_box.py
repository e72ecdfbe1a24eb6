"""The adapter for a function of x and further parameters that could not be recorded."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from rvcore._base.storage import StoredFunction
from rvcore._base.types import Array, Flags, Floats, UserFunction
from rvcore._core.formula import call_flat, gives_alone, has_size, rows_of_entry
from rvcore._formula.black_box import CHUNK, UNRECORDED, BlackBox, IntegerBlackBox
from rvcore._formula.bound import Bound, widened
from rvcore._formula.function import Parametric

T = TypeVar("T")

# An entry is called by itself at up to this many of its points, to see that it gives what its block
# gave. That is done in two calls: a fit's first looks everywhere, and its second at the mass.
_CHECKED_POINTS, _CHECKS = 512, 2
# A density may differ by this share of itself, and by its square of a typical value. A log may
# differ by as much, and by the second share of its size.
_ROUNDING, _LOG_ROUNDING = 1e-7, 1e-12
_UNFIT = TypeError, ValueError, IndexError, AttributeError, ArithmeticError


class ParametricBlackBox(Parametric, tag="parametric_function"):
    """f(x, *args), called on blocks in which x and each parameter are flat and equally long.

    Columns of parameters would save some work, but numpy rounds `x**a` otherwise when `a` is
    broadcast, so that an entry's bits would depend on the shape of its block. A function that does
    not take such blocks is called an entry at a time.
    """

    fields = ("name", "raw")
    vectorised = None
    # Whether it turned out to mix its entries up after some of its values had been used.
    _misled = False

    def __init__(self, name: str, raw: UserFunction, obstacle: str = UNRECORDED) -> None:
        if type(raw).__name__ == "LowLevelCallable":
            raise TypeError(f"{name} takes no `args` if it is a LowLevelCallable")
        self._plain = BlackBox(name, raw)
        self.name, self.raw, self.obstacle = name, self._plain.raw, obstacle
        # For each parameter, the checks that it has yet to pass while it varies within a block.
        self._checks_left: list[int] | None = None

    @property
    def lost(self) -> bool:
        return type(self.raw) is StoredFunction and self.raw.lost

    def peek(self, x: Floats, args: tuple[Array, ...]) -> Floats:
        if not x.size:
            return np.empty(x.shape)
        args = _widened(args)
        if self.vectorised is False:
            return self._by_entry(x, args)
        try:
            values = self._flat(x, args) if x.size <= CHUNK else self._in_chunks(x, args)
        except Exception as error:
            # A function that has taken blocks before can fail on one only as scalar code does.
            if self.vectorised and not isinstance(error, _UNFIT):
                raise
            # If the error is the function's own, it comes again.
            values = self._by_entry(x, args)
            self.vectorised = bool(self.vectorised)
            return values
        if self._checks_left is not None and not any(self._checks_left):
            return values
        if self._keeps_entries_apart(x, args, values := values.copy()):
            return values
        self._misled |= bool(self.vectorised)
        self.vectorised = False
        return self._by_entry(x, args)

    def reliably(self, work: Callable[[], T]) -> T:
        misled, result = self._misled, work()
        return result if self._misled == misled else work()

    def bound(self, values: tuple[Any, ...]) -> BlackBox:
        kind = IntegerBlackBox if self.name.endswith("pmf") else BlackBox
        return kind(self.name, Bound(self.raw, values), obstacle=self.obstacle or UNRECORDED)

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
        values = self._plain.as_floats(call_flat(self.raw, x, args))
        return values.reshape(x.shape) if values.ndim else np.full(x.shape, values)

    def _by_entry(self, x: Floats, args: tuple[Array, ...]) -> Floats:
        return np.array([self._alone(points, args, row) for row, points in enumerate(x)])

    def _alone(self, points: Floats, args: tuple[Array, ...], row: int) -> Floats:
        return self.bound(tuple(arg[row] for arg in args))(points)

    def _keeps_entries_apart(self, x: Floats, args: tuple[Array, ...], values: Floats) -> bool:
        """Catches `np.max([a, b])`, a sum over x, and data that happened to broadcast."""
        left, varied, rows = self._checks_left or [_CHECKS] * len(args), set[int](), set[int]()
        for k, arg in enumerate(args):
            if left[k]:
                order = arg if arg.dtype.kind in "iuf" else arg != arg[0]
                least, most = int(order.argmin()), int(order.argmax())
                if order.item(least) != order.item(most):
                    varied.add(k)
                    rows.update((least, most))
        telling = True
        for row in rows or ([] if self.vectorised else [0]):
            own = rows_of_entry(args, row, len(x))
            points, together = x[own].ravel(), values[own].ravel()
            if (step := -(-len(points) // _CHECKED_POINTS)) > 1:
                points, together = points[::step], together[::step]
            # The first entry also shows whether it mixes its own points.
            is_first = self.vectorised is None and row == min(rows, default=0)
            if is_first or not gives_alone(self.raw, together, points, args, row):
                alone = self._alone(points, args, row)
                if not (self._is_near(together, alone) | np.isnan(alone)).all():
                    return False
                together = alone
            telling &= has_size(together)
        self.vectorised = True
        self._checks_left = [count - (telling and k in varied) for k, count in enumerate(left)]
        return True

    def _is_near(self, found: Floats, wanted: Floats) -> Flags:
        """No allowance comes from the largest value, which may be at a pole or far out in logs."""
        sizes = np.where(np.isfinite(wanted), abs(wanted), 0)
        if self.name.startswith("log"):
            allowed = _ROUNDING + _LOG_ROUNDING * sizes
        else:
            typical = np.median(sizes[sizes > 0]) if sizes.any() else 0
            allowed = _ROUNDING * (sizes + _ROUNDING * typical)
        return np.asarray((abs(found - wanted) <= allowed) | (found == wanted))


def _widened(args: tuple[Array, ...]) -> tuple[Array, ...]:
    return tuple(map(widened, args))
