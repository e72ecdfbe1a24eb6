"""Versions of the builtins and of library functions that take symbols as well as numbers.

They are for what numpy's protocols cannot reach: `math`, conversions, lists of symbols, new
arrays, and constants that leave the floats.
"""

import builtins
import math
import sys
from collections.abc import Callable
from functools import partial, reduce
from typing import Any

import numpy as np

from rvcore._base.floats import LARGEST
from rvcore._formula.recorder import cells as layout
from rvcore._formula.recorder import reductions, special
from rvcore._formula.recorder.array_functions import filled
from rvcore._formula.recorder.cells import STEP
from rvcore._formula.recorder.elementary import where
from rvcore._formula.recorder.indexing import JOINS, as_array, converted
from rvcore._formula.recorder.recording import ACTIVE, DomainError, Recording
from rvcore._formula.recorder.symbol import (
    FUNCTIONS,
    UFUNCS,
    DataArray,
    Symbol,
    SymbolArray,
    apply,
    lift,
    symbol_in,
    ufunc_name,
)

# A constant from one of these is written as steps if it nears the ends of the floats: there it
# would be lost in the next product, as in exp(-l) * l**k / factorial(k).
_GROWING = {
    *("exp", "exp2", "exp10", "expm1", "cosh", "sinh", "power", "float_power", "pow", "erfc"),
    *("gamma", "rgamma", "beta", "binom", "poch", "factorial", "comb", "perm", "ndtr"),
    *("i0", "i1", "iv", "k0", "k1", "kv", "kn"),
}
_VAST = 1e150


class Replacement:
    """Calls `spelled` if an argument holds a symbol, and otherwise the `original`."""

    def __init__(self, original: Any, spelled: Callable[..., Any], grows: bool = False) -> None:
        self.original, self.spelled, self.grows = original, spelled, grows

    def __call__(self, *given: Any, **named: Any) -> Any:
        if (given and isinstance(given[0], Symbol)) or symbol_in(
            [given, *named.values()]
        ) is not None:
            return self.spelled(*given, **named)
        if not self.grows or named:
            return _indexable(self.original(*given, **named))
        try:
            value = self.original(*given)
            if not _nears_the_ends(value):
                return _indexable(value)
        except OverflowError:
            pass
        return self.spelled(*(lift(ACTIVE.get(), number) for number in given))

    def __getattr__(self, name: str) -> Any:
        value = getattr(self.original, name)
        return Replacement(value, partial(_packed, value)) if name in ("reduce", "outer") else value


def _indexable(value: Any) -> Any:
    return value.view(DataArray) if type(value) is np.ndarray and value.ndim else value


def _nears_the_ends(value: Any) -> bool:
    if isinstance(value, float):
        return abs(value) > _VAST or abs(value) < 1 / _VAST
    # An array of weights may well hold some that underflow.
    is_floats = isinstance(value, np.ndarray) and value.dtype == float and value.size > 0
    return is_floats and not 1 / _VAST <= abs(value).max() <= LARGEST


class _Type(Replacement):
    """`float`, `int` or a numpy scalar type, which may also serve as a dtype or in `isinstance`."""

    def __init__(self, original: type) -> None:
        super().__init__(original, self._convert)
        self.dtype = np.dtype(original)

    def _convert(self, value: Any) -> Any:
        symbol = lift(ACTIVE.get(), value)
        return converted(symbol.item() if self.original in (float, int) else symbol, self.dtype)

    def __instancecheck__(self, value: Any) -> bool:
        return isinstance(_example(value), self.original)

    def __eq__(self, other: object) -> bool:
        return other is self or other is self.original

    def __hash__(self) -> int:
        return hash(self.original)

    def __or__(self, other: Any) -> Any:
        return self.original | (other.original if isinstance(other, _Type) else other)

    __ror__ = __or__


def _example(value: Any) -> Any:
    """A real value of the type that a symbol stands for."""
    if type(value) is SymbolArray:
        return np.zeros(value.shape, value.dtype)
    if type(value) is Symbol:
        return 0 if value.kind == "i" else value.dtype.type(0)
    return value


def _packed(function: Any, *given: Any, **named: Any) -> Any:
    """numpy looks for symbols only among the arguments, and not inside lists."""
    recording = ACTIVE.get()
    packed = [a if symbol_in(a) is None else lift(recording, a) for a in given]
    if function in FUNCTIONS:
        return FUNCTIONS[function](recording, *packed, **named)
    return function(*packed, **named)


def _as_float(symbol: Symbol) -> Any:
    return symbol if type(symbol) is Symbol and symbol.kind == "f" else symbol.item().as_kind("f")


def _of_numbers(name: str, *numbers: Any) -> Any:
    recording = ACTIVE.get()
    symbols = [_as_float(lift(recording, number)) for number in numbers]
    # Only a function that may catch the error needs it as a branch. In any other it is NaN.
    if recording.has_handlers and name in _OUTSIDE and _OUTSIDE[name](*symbols):
        raise DomainError("math domain error")
    return apply(recording, name, *symbols)


def _whole(name: str, number: Any) -> Any:
    return _of_numbers(name, number).as_kind("i")


def _counted(name: str, *counts: Any) -> Any:
    symbols = [lift(ACTIVE.get(), count).item() for count in counts]
    if any(symbol < 0 for symbol in symbols if symbol.recording.has_handlers):
        raise DomainError("not defined for negative values")
    result = special.WRAPPERS[name](*symbols)
    return reduce(lambda rest, symbol: where(symbol < 0, math.nan, rest), symbols, result)


def _log(x: Any, base: Any = None) -> Any:
    logs = _of_numbers("log", x)
    return logs if base is None else logs / _of_numbers("log", base)


def _isclose(a: Any, b: Any, *, rel_tol: float = 1e-9, abs_tol: float = 0.0) -> Any:
    return abs(a - b) <= np.maximum(rel_tol * np.maximum(abs(a), abs(b)), abs_tol)


def _extreme(original: Any, name: str, *given: Any, **named: Any) -> Any:
    if len(given) == 1 and isinstance(given[0], SymbolArray) and given[0].ndim == 1 and not named:
        return reductions.fold(name, ACTIVE.get(), given[0])
    items = list(given[0]) if len(given) == 1 else given
    if named or symbol_in(items) is None or any(isinstance(a, tuple | list) for a in items):
        return original(items, **named)
    best, *others = (lift(ACTIVE.get(), item).item() for item in items)
    for other in others:
        # Python keeps the earlier item unless the later one beats it, which a NaN never does.
        best = where(np.isnan(other), best, UFUNCS[name](best, other))
    return best


def _sum(terms: Any, /, start: Any = 0) -> Any:
    if isinstance(terms, SymbolArray):
        return start + terms.sum(0)
    return sum(terms, start)


def _fsum(terms: Any) -> Any:
    terms = terms if isinstance(terms, Symbol) else list(terms)
    return math.fsum(terms) if symbol_in(terms) is None else _sum(terms)


def _array(original: Any, copies: bool, a: Any, dtype: Any = None, **options: Any) -> Any:
    if symbol_in(a) is None:
        return _indexable(original(a, dtype, **options))
    symbol = as_array(lift(ACTIVE.get(), a))
    if options.get("copy", copies) or (dtype is not None and np.dtype(dtype) != symbol.dtype):
        symbol = as_array(converted(symbol, dtype or symbol.dtype))
    missing = options.get("ndmin", original is np.ascontiguousarray) - symbol.ndim
    return symbol[*[None] * missing] if missing > 0 else symbol


def _made(original: Any, *given: Any, **named: Any) -> Any:
    """A new array holds symbols if the function may write the points' values into it."""
    recording = ACTIVE.get()
    if symbol_in(given[0] if given else None) is not None and original in FUNCTIONS:
        return FUNCTIONS[original](recording, *given, **named)
    if original in (np.full, np.full_like) and symbol_in(given[1:2]) is not None:
        made = original(given[0], 0.0, *given[2:], **named)
        return filled(recording, made.shape, given[1], made.dtype)
    made = original(*given, **named)
    is_data = recording.points > 1 and all(length % recording.points for length in made.shape)
    if is_data or made.dtype not in (float, np.int64, bool):
        return made.view(DataArray)
    values = math.nan if original in (np.empty, np.empty_like) else made
    return filled(recording, made.shape, values, made.dtype)


def each_point(function: Callable[..., Any], *given: Any) -> Any:
    """What `np.vectorize` does: scalar code, which may branch, for each entry."""
    recording = ACTIVE.get()
    symbols = [lift(recording, argument) for argument in given]
    known: dict[tuple[int, ...], int] = {}

    def run(steps: tuple[int, ...]) -> int:
        numbers = (Symbol(recording, step, a.kind) for step, a in zip(steps, symbols, strict=True))
        return step_of(recording, function(*numbers))

    def write(*fields: Any) -> Any:
        each = np.broadcast(*fields)
        rows = [tuple(map(int, row)) for row in each]
        for row in rows:
            if row not in known:
                known[row] = recording.every_way(partial(run, row))
        return np.array([known[row] for row in rows], np.int64).reshape(each.shape)

    cells = layout.combined(recording, write, *(symbol.cells for symbol in symbols))
    return SymbolArray(recording, -1, "f", cells)


def step_of(recording: Recording, result: Any) -> int:
    """Of what scalar code returned. One that ran off its end is undefined there."""
    symbol = lift(recording, math.nan if result is None else result)
    if symbol.step >= 0 and (type(symbol) is Symbol or recording.points == 1):
        return int(symbol.step)
    if symbol.size != 1 or symbol.cells.max() >> layout.LABEL_SHIFT > (recording.points == 1):
        recording.refuse("a result that is not one number a point")
    return int(symbol.cells.item() & STEP)


def vectorized(function: Any, *_: Any, **options: Any) -> Any:
    real = np.vectorize(function, **options)
    if options.get("signature") or options.get("excluded"):
        return real
    return Replacement(real, partial(each_point, function))


def _ufunc(ufunc: Any, name: str, *given: Any, **named: Any) -> Any:
    if named or len(given) != ufunc.nin:
        return _packed(ufunc, *given, **named)
    return apply(ACTIVE.get(), name, *given)


def _lifting(function: Callable[..., Any], count: int, *given: Any, **named: Any) -> Any:
    return function(*(lift(ACTIVE.get(), a) for a in given[:count]), *given[count:], **named)


_OUTSIDE: dict[str, Callable[..., Any]] = {
    **dict.fromkeys(("log", "log2", "log10"), lambda a: a <= 0),
    **dict.fromkeys(("arcsin", "arccos"), lambda a: (a < -1) | (a > 1)),
    "sqrt": lambda a: a < 0,
    "log1p": lambda a: a <= -1,
    "arccosh": lambda a: a < 1,
    "arctanh": lambda a: (a <= -1) | (a >= 1),
    "power": lambda a, b: (a < 0) & (b != np.floor(b)),
}
_SAME_NAME = (
    *("exp", "exp2", "expm1", "log2", "log10", "log1p", "sqrt", "cbrt", "sin", "cos", "tan"),
    *("sinh", "cosh", "tanh", "erf", "erfc", "gamma", "fabs", "fmod", "copysign", "ldexp"),
    *("degrees", "radians", "isnan", "isinf", "isfinite", "modf"),
)
_RENAMED = {
    **{f"a{name}": f"arc{name}" for name in ("sin", "cos", "tan", "tan2", "sinh", "cosh", "tanh")},
    **{"lgamma": "gammaln", "pow": "power"},
}
_MATH: dict[str, Callable[..., Any]] = {
    **{name: partial(_of_numbers, _RENAMED.get(name, name)) for name in (*_SAME_NAME, *_RENAMED)},
    **{name: partial(_whole, name) for name in ("floor", "ceil", "trunc")},
    **{name: partial(_counted, name) for name in special.WRAPPERS},
    "log": _log,
    "isclose": _isclose,
    "hypot": lambda *sides: _of_numbers("sqrt", sum(side * side for side in sides)),
}
_SCIPYS = {
    **{
        name: partial(_lifting, f, 1 + (name != "factorial"))
        for name, f in special.WRAPPERS.items()
    },
    **{
        name: partial(_lifting, getattr(reductions, name), 1)
        for name in ("logsumexp", "softmax", "log_softmax", "trapezoid")
    },
}
_MAKERS = np.zeros, np.ones, np.empty, np.full, np.zeros_like, np.ones_like, np.empty_like
_TAKE_SEQUENCES = {*JOINS, np.select, np.piecewise, np.polyval}

_BY_ORIGINAL: list[tuple[Any, Any]] = [
    *((f, Replacement(f, partial(_packed, f))) for f in FUNCTIONS if f not in _TAKE_SEQUENCES),
    *((vars(math)[n], Replacement(vars(math)[n], f, n in _GROWING)) for n, f in _MATH.items()),
    *((kind, _Type(kind)) for kind in (float, int, np.float64, np.int64)),
    *((make, partial(_made, make)) for make in (*_MAKERS, np.full_like)),
    *((f, partial(_array, f, False)) for f in (np.asarray, np.asanyarray, np.ascontiguousarray)),
    (np.array, partial(_array, np.array, True)),
    *((f, Replacement(f, f)) for f in (np.arange, np.linspace)),
    (np.isscalar, lambda value: np.isscalar(_example(value))),
    (np.vectorize, vectorized),
    (math.fsum, _fsum),
    (max, partial(_extreme, max, "maximum")),
    (min, partial(_extreme, min, "minimum")),
    (sum, _sum),
    (isinstance, lambda value, kinds: isinstance(_example(value), kinds)),
]
# By the id of the original, which the list above keeps alive.
REPLACEMENTS = {id(original): replacement for original, replacement in _BY_ORIGINAL}
BUILTINS = {name: REPLACEMENTS.get(id(value), value) for name, value in vars(builtins).items()}


def of_library(function: Any) -> Any:
    """The replacement for a ufunc or a function of scipy's, or else the function itself."""
    name = getattr(function, "__name__", "")
    ufunc = getattr(function, "__wrapped__", function)
    if isinstance(ufunc, np.ufunc) and ufunc_name(ufunc):
        replacement = Replacement(function, partial(_ufunc, ufunc, name), name in _GROWING)
    elif name in _SCIPYS and any(
        getattr(sys.modules.get(module), name, None) is function
        for module in ("scipy.special", "scipy.integrate")
    ):
        replacement = Replacement(function, _SCIPYS[name], name in _GROWING)
    else:
        return function
    return REPLACEMENTS.setdefault(id(function), replacement)
