"""`Symbol` and `SymbolArray`: what a function is given in place of a number and of an array.

Whatever is not understood here is refused. Nothing may be guessed: a wrong tape would give wrong
draws, and a false certificate. The other modules of this folder fill the tables of spellings.
"""

import math
import numbers
import operator
import sys
from collections.abc import Callable, Iterator
from functools import lru_cache, partial
from typing import Any, NoReturn

import numpy as np

from rvcore._base.types import Array, Shape
from rvcore._core.formula import OPERATIONS
from rvcore._engine import elementary
from rvcore._formula.recorder import cells as layout
from rvcore._formula.recorder.cells import STEP
from rvcore._formula.recorder.recording import Recording
from rvcore._formula.recorder.steps import CONSTANT

# Elementwise functions by the name of their ufunc. They take symbols only.
UFUNCS: dict[str, Callable[..., Any]] = {}
# The other functions of numpy's, which take whatever the user gave; and the methods of arrays.
FUNCTIONS: dict[Any, Callable[..., Any]] = {}
METHODS: dict[str, Callable[..., Any]] = {}

_DTYPES = {"f": np.dtype(float), "i": np.dtype(np.int64), "b": np.dtype(bool)}
# From scipy 1.18, and before.
_SCIPYS_NUMPY = "scipy._external.array_api_compat.numpy", "scipy._lib.array_api_compat.numpy"
# Integers of more bits than this are written as a product, so that they need not fit a float.
_MOST_BITS = 1000
_EXACT = 2**53
_UNARY = {name: OPERATIONS[name] for name in ("exp", "log", "log1p", "sqrt", "sin", "cos")}
_UNARY["negative"] = OPERATIONS["negate"]


class NeedsNumberError(TypeError, ValueError):
    """An array of points met code for one number, which a real array would fail in too."""


class DataArray(np.ndarray[Any, Any]):
    """A real array that a symbol can index."""

    def __getitem__(self, index: Any) -> Any:
        if symbol_in(index) is not None:
            return METHODS["look_up"](self, index)
        return super().__getitem__(index)

    def __array_wrap__(self, array: Any, *_: Any, **__: Any) -> Any:
        return array.view(DataArray) if array.ndim else array[()]

    def dot(self, other: Any, *rest: Any) -> Any:
        return np.dot(np.asarray(self), other, *rest)

    def searchsorted(self, *arguments: Any, **options: Any) -> Any:
        return np.searchsorted(np.asarray(self), *arguments, **options)


class Symbol:
    """A number. Its `kind` is that of its dtype: "f", "i" or "b".

    As a rule it is just a `step`, which serves for all the points. Otherwise that is -1.
    """

    __slots__ = ("_cells", "kind", "recording", "step")
    __hash__ = None  # type: ignore[assignment]
    # Above a DataFrame's, so that pandas leaves its operators to ours.
    __pandas_priority__ = 5000

    def __init__(self, recording: Recording, step: int, kind: str = "f", cells: Any = None) -> None:
        self.recording, self.step, self.kind, self._cells = recording, step, kind, cells

    @property
    def cells(self) -> Array:
        """To be read only."""
        return np.array(self.step, np.int64) if self.step >= 0 else self._cells

    @property
    def shape(self) -> Shape:
        return ()

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def dtype(self) -> np.dtype[Any]:
        return _DTYPES[self.kind]

    @property
    def literal(self) -> float | None:
        """Its value, if it is a plain number."""
        return self.recording.steps.literals.get(self.step)

    def constant(self, value: Any) -> Any:
        """Any operand as a symbol of the same recording."""
        return lift(self.recording, value)

    def as_kind(self, kind: str) -> Any:
        """A copy, with the same values."""
        cells = None if self.step >= 0 else self._cells.copy()
        return type(self)(self.recording, self.step, kind, cells)

    def copy(self, *_: Any, **__: Any) -> Any:
        return self.as_kind(self.kind)

    __copy__ = __deepcopy__ = copy

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        name = ufunc_name(ufunc) or self.recording.refuse(ufunc.__name__)
        if method == "__call__" and not options:
            return apply(self.recording, name, *inputs)
        return METHODS["ufunc"](self.recording, name, method, *inputs, **options)

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        if function in FUNCTIONS:
            return FUNCTIONS[function](self.recording, *arguments, **options)
        name = f"numpy.{function.__name__}"
        plain = [a.numbers(name) if isinstance(a, Symbol) else a for a in arguments]
        if symbol_in([plain, *options.values()]) is not None:
            self.recording.refuse(name)
        return function(*plain, **options)

    def __array_namespace__(self, api_version: str | None = None) -> Any:
        """The one that scipy gives real arrays, so that it calls its plain ufuncs."""
        return next((sys.modules[name] for name in _SCIPYS_NUMPY if name in sys.modules), np)

    def numbers(self, purpose: str) -> Array:
        """The real array that it stands for, if it holds nothing but constants."""
        recording, steps = self.recording, self.cells & STEP
        rows = recording.steps.rows()[steps]
        if (rows[..., 0] != CONSTANT).any() or np.isin(steps, list(recording.totals)).any():
            recording.refuse(purpose)
        values = np.array(np.take(recording.steps.constants, rows[..., 1]), self.dtype)
        values.flags.writeable = False
        return values

    def __array__(self, dtype: Any = None, copy: Any = None) -> Array:
        values = self.numbers("a function that needs real arrays, as compiled code does")
        return values.astype(dtype or values.dtype, copy=bool(copy))

    def item(self) -> Any:
        if type(self) is Symbol:
            return self
        if self.size != 1:
            raise NeedsNumberError("only one number can be converted to a scalar")
        return of_cells(self, self.cells.reshape(()))

    def __float__(self) -> float:
        return float(
            self.item().numbers("a function that needs real floats, as compiled code does")
        )

    def __index__(self) -> int:
        number = self.item()
        # Each of the few values that an input takes is a branch.
        if not (choices := self.recording.few_values(int(number.cells & STEP))):
            return operator.index(number.numbers("a count or an index that varies")[()])
        return next((choice for choice in choices[:-1] if number == choice), choices[-1])

    def __int__(self) -> int:
        return int(float(self))

    def __bool__(self) -> bool:
        recording, condition = self.recording, self.item()
        condition = condition if condition.kind == "b" else condition != 0
        if (value := condition.literal) is not None:
            return bool(value)
        if condition.step < 0:
            recording.refuse("a branch on one of the points")
        if recording.may_branch:
            return recording.decide(condition.step)
        # It is the same for all the points, as in `if w.sum() > 0`.
        recording.branched_on_total |= bool(recording.totals)
        steps = recording.steps
        inputs = [math.nan] * (steps.coordinates + steps.parameters)
        return bool(steps.tape(condition.step).values(inputs))

    def __getitem__(self, index: Any) -> Any:
        return METHODS["get"](self, index)

    # Without this, Python would loop over a number by indexing it.
    __iter__: Any = None

    def __getattr__(self, name: str) -> Any:
        if name in ("T", "real"):
            return FUNCTIONS[np.transpose](self.recording, self) if name == "T" else self
        if name.startswith("_") or not hasattr(np.ndarray, name):
            raise AttributeError(name)
        if name not in METHODS:
            self.recording.refuse(f"the array attribute {name}")
        return partial(METHODS[name], self)

    def __repr__(self) -> str:
        return "<a symbol, while rvcore records the function>"

    def __format__(self, _: str) -> str:
        return repr(self)

    def __reduce__(self) -> NoReturn:
        self.recording.refuse("an argument that is sent to another process")

    def __round__(self, decimals: int | None = None) -> Any:
        rounded = FUNCTIONS[np.round](self.recording, self.item(), decimals or 0)
        return rounded.as_kind("i") if decimals is None else rounded

    def __pow__(self, other: Any) -> Any:
        if type(other) in (int, float) and self.kind == "f" and other not in (0.5, 1):
            return _multiply(self, self) if other == 2 else _power(self, other)
        return apply(self.recording, "power", self, other)


class SymbolArray(Symbol):
    """While it is just a `step`, it has the shape of the points."""

    __slots__ = ()

    @property
    def cells(self) -> Array:
        return layout.point_labels(self.recording) | self.step if self.step >= 0 else self._cells

    @property
    def memory(self) -> Array:
        """Its cells for good, which views share and assignments change."""
        self._cells, self.step = self.cells, -1
        return self._cells  # type: ignore[no-any-return]

    @property
    def shape(self) -> Shape:
        return (self.recording.points,) if self.step >= 0 else self._cells.shape

    def __len__(self) -> int:
        return self.recording.points if self.step >= 0 else len(self._cells)

    def __iter__(self) -> Iterator[Symbol]:
        return (self[k] for k in range(len(self)))

    def __setitem__(self, index: Any, value: Any) -> None:
        METHODS["set"](self, index, value)


def of_cells(like: Symbol, cells: Any, kind: str | None = None) -> Any:
    """As with numpy, a result with no axes is a number."""
    kind = kind or like.kind
    if np.ndim(cells):
        return SymbolArray(like.recording, -1, kind, cells)
    # A lone point needs no label.
    if cells >> layout.LABEL_SHIFT <= (like.recording.points == 1):
        return Symbol(like.recording, int(cells & STEP), kind)
    return Symbol(like.recording, -1, kind, np.array(cells))


def symbol_in(value: Any) -> Symbol | None:
    """The first one in a value, or in nested lists and tuples."""
    if isinstance(value, Symbol):
        return value
    if isinstance(value, list | tuple):
        for item in value:
            if type(item) is not float and (found := symbol_in(item)) is not None:
                return found
    return None


def lift(recording: Recording, value: Any) -> Any:
    """Any operand as a symbol."""
    if isinstance(value, Symbol):
        if value.recording is not recording:
            recording.refuse("an array kept from an earlier call")
        return value
    if isinstance(value, float):
        return Symbol(recording, recording.steps.constant(float(value)))
    if isinstance(value, int):
        if (excess := value.bit_length() - _MOST_BITS) > 0:
            return (lift(recording, value >> excess) * lift(recording, 2.0) ** excess).as_kind("i")
        kind = "b" if isinstance(value, bool) else "i"
        return Symbol(recording, recording.steps.constant(float(value)), kind)
    if symbol_in(value) is not None:
        return FUNCTIONS[np.stack](recording, value)
    if isinstance(value, numbers.Rational) and not isinstance(value, np.generic):
        return lift(recording, value.numerator) / value.denominator
    array = np.asarray(value)
    # Other kinds of array have units or masks, or operators with other meanings.
    is_odd = isinstance(value, np.ndarray) and type(value) not in (np.ndarray, DataArray, np.memmap)
    if is_odd or array.dtype.kind not in "fiub" or array.dtype.itemsize > 8:
        recording.refuse(f"a constant of type {type(value).__name__ if is_odd else array.dtype}")
    cells = recording.steps.constant_each(array.astype(float))
    return of_cells(Symbol(recording, 0), cells, array.dtype.kind.replace("u", "i"))


def apply(recording: Recording, name: str, *operands: Any) -> Any:
    first = operands[0]
    if len(operands) == 1 and name in _UNARY and isinstance(first, Symbol) and first.step >= 0:
        # As for arithmetic, the commonest steps take a short cut.
        steps = recording.steps
        if first.kind == "f" and first.recording is recording and first.step not in steps.literals:
            return type(first)(recording, steps.add(_UNARY[name], first.step))
    symbols = [lift(recording, operand) for operand in operands]
    return UFUNCS[name](*symbols) if name in UFUNCS else METHODS["call"](name, *symbols)


def primitive(code: int, kind: str, *operands: Symbol, tables: tuple[int, ...] = ()) -> Any:
    """One step of the tape, for each entry."""
    first = operands[0]
    recording, steps, form = first.recording, [], Symbol
    for operand in operands:
        if operand.step < 0:
            rest = [np.array(table) for table in tables]

            def write(*fields: Array, rest: Any = rest) -> Array:
                return recording.steps.add_each(code, *fields, *rest)

            cells = layout.combined(recording, write, *(each.cells for each in operands))
            return of_cells(first, cells, kind)
        steps.append(operand.step)
        form = form if type(operand) is Symbol else SymbolArray
    return form(recording, recording.steps.add(code, *steps, *tables), kind)


@lru_cache(maxsize=1024)
def ufunc_name(ufunc: np.ufunc) -> str | None:
    """Its name, if it is numpy's or scipy's or our own, and not a namesake."""
    for module in np, elementary, sys.modules.get("scipy.special"):
        known = getattr(module, ufunc.__name__, None)
        # Under SCIPY_ARRAY_API, scipy wraps its ufuncs.
        if known is ufunc or getattr(known, "__wrapped__", None) is ufunc:
            return str(ufunc.__name__)
    return None


def _operator(name: str, reflected: bool) -> Callable[..., Any]:
    if reflected:
        return lambda self, other: apply(self.recording, name, other, self)
    return lambda self, *other: apply(self.recording, name, self, *other)


def _arithmetic(name: str, reflected: bool) -> Callable[..., Any]:
    """Most steps of most formulas are these, so they take a short cut."""
    code, general = OPERATIONS[name], _operator(name, reflected)

    def method(self: Symbol, other: Any) -> Any:
        recording, a, form, given = self.recording, self.step, type(self), type(other)
        steps = recording.steps
        if a < 0 or self.kind != "f" or a in steps.literals:
            return general(self, other)
        if given is float or (given is int and -_EXACT < other < _EXACT):
            b = steps.constant(float(other))
        elif given is form and other.recording is recording and other.kind == "f":
            if (b := other.step) < 0:
                return general(self, other)
        else:
            return general(self, other)
        return form(recording, steps.add(code, b, a) if reflected else steps.add(code, a, b))

    return method


_power, _multiply = _arithmetic("power", False), _arithmetic("multiply", False)


def _in_place(name: str) -> Callable[..., Any]:
    return lambda self, other: METHODS["ufunc"](
        self.recording, name, "__call__", self, other, out=(self,)
    )


_ARITHMETIC = {"add": "add", "sub": "subtract", "mul": "multiply", "truediv": "divide"}
_BINARY = {
    **{"floordiv": "floor_divide", "mod": "remainder", "pow": "power", "divmod": "divmod"},
    **{"and": "bitwise_and", "or": "bitwise_or", "xor": "bitwise_xor", "matmul": "matmul"},
}
_OTHERS = {
    **{"lt": "less", "le": "less_equal", "gt": "greater", "ge": "greater_equal"},
    **{"eq": "equal", "ne": "not_equal"},
    **{"neg": "negative", "pos": "positive", "abs": "absolute", "invert": "invert"},
}
for _method, _name in (_ARITHMETIC | _BINARY | _OTHERS).items():
    _make = _arithmetic if _method in _ARITHMETIC else _operator
    if _method != "pow":
        setattr(Symbol, f"__{_method}__", _make(_name, False))
    if _method not in _OTHERS:
        setattr(Symbol, f"__r{_method}__", _make(_name, True))
        setattr(SymbolArray, f"__i{_method}__", _in_place(_name))
