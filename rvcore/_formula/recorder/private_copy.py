"""A private copy of a user's function, in which every name leads to something that takes symbols.

Nothing shared is patched, and what the function stores in its globals, cells, containers and
objects goes to the copy. Globals and attributes are copied only when they are used.
"""

import builtins
import functools
import opcode
import sys
from collections.abc import Callable
from types import CellType, FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from rvcore._formula.recorder import scipy_stats
from rvcore._formula.recorder.recording import ACTIVE, Globals, Recording
from rvcore._formula.recorder.replacements import BUILTINS, REPLACEMENTS, of_library, vectorized
from rvcore._formula.recorder.symbol import METHODS, DataArray, Symbol, symbol_in

# Their code is run as it is. Any other package may be the user's own.
_LIBRARIES = (sys.stdlib_module_names - {"__main__"}) | {
    *("numpy", "scipy", "rvcore", "pandas", "xarray", "mpmath", "sympy", "astropy", "pint"),
    *("numba", "jax", "torch", "dask", "sklearn", "statsmodels"),
}
_PLAIN = {float, int, bool, str, bytes, complex, type(None), np.float64, np.int64, range}
_PLAIN_BASES = {"object", "ABC", "Generic", "Protocol", "SimpleNamespace"}
# An object with one of these is a kind of number, which libraries must see as it is.
_CONVERSIONS = "__array__", "__array_ufunc__", "__float__", "__index__"
# The flag of a type that was written in C.
_IMMUTABLE = 1 << 8
_HANDLER = opcode.opmap["PUSH_EXC_INFO"]
_CACHED = type(functools.cache(len))
_own = object.__getattribute__


def _is_library(module: Any) -> bool:
    return isinstance(module, str) and module.partition(".")[0] in _LIBRARIES


def _is_users(kind: type) -> bool:
    own = [base for base in kind.__mro__ if base.__name__ not in _PLAIN_BASES]
    is_foreign = any(_is_library(base.__module__) or base.__flags__ & _IMMUTABLE for base in own)
    return not is_foreign and not any(hasattr(kind, name) for name in _CONVERSIONS)


class Copier:
    """Each object is copied once, so that what was the same object still is."""

    def __init__(self, recording: Recording) -> None:
        self.recording = recording
        # By id. The original is kept beside its copy, so that no other object gets its id.
        self._copies: dict[int, tuple[Any, Any]] = {}

    def __call__(self, value: Any) -> Any:
        kind = type(value)
        if kind in _PLAIN:
            return value
        if (replacement := REPLACEMENTS.get(id(value))) is not None:
            return replacement
        if (known := self._copies.get(id(value))) is not None:
            return known[1]
        return self._keep(value, self._copy(value, kind))

    def clear(self) -> None:
        """Forget the copies. They refer to one another, and would wait for the cycle collector."""
        self._copies.clear()

    def _keep(self, value: Any, copy: Any) -> Any:
        self._copies[id(value)] = value, copy
        return copy

    def _copy(self, value: Any, kind: Any) -> Any:
        if kind is FunctionType:
            is_library = _is_library(value.__globals__.get("__name__"))
            return of_library(value) if is_library else self._function(value)
        if isinstance(value, ModuleType):
            return _Module(value, self)
        if kind is np.ufunc:
            return of_library(value)
        if kind is np.ndarray:
            table = value.view(DataArray)
            table.flags.writeable = False
            return table
        if kind is MethodType:
            owner, name = self(value.__self__), value.__func__.__name__
            if isinstance(owner, scipy_stats.LawStandIn):
                return getattr(owner, name)
            return MethodType(self(value.__func__), owner)
        if kind is functools.partial:
            return kind(self(value.func), *map(self, value.args), **self(value.keywords))
        if kind in (list, tuple, dict, set):
            return self._container(value, kind)
        if kind is np.vectorize and value.pyfunc is not None:
            options = {"signature": value.signature, "excluded": value.excluded}
            return vectorized(self(value.pyfunc), otypes=value.otypes, **options)
        if kind is _CACHED:
            return functools.partial(_uncached, value, self(value.__wrapped__))
        if str(kind.__module__).startswith("scipy.stats"):
            return scipy_stats.stand_in(value)
        if kind is SimpleNamespace or _is_users(value if isinstance(value, type) else kind):
            return value if value is object else _Shadow(value, self)
        return value

    def _function(self, original: FunctionType) -> FunctionType:
        code, closure = original.__code__, original.__closure__ or ()
        if code.co_exceptiontable and _HANDLER in code.co_code[::2]:
            self.recording.has_handlers = True
        names = self._copies.get(id(original.__globals__))
        scope = names[1] if names else self._keep(original.__globals__, _Scope(original, self))
        # A cell may lead back to this function, so it is filled last.
        new, cells = [], []
        for cell in closure:
            if id(cell) not in self._copies:
                new.append(cell)
                self._keep(cell, CellType())
            cells.append(self._copies[id(cell)][1])
        copy = FunctionType(code, scope, None, None, tuple(cells))
        self._keep(original, copy)
        if original.__defaults__:
            copy.__defaults__ = tuple(map(self, original.__defaults__))
        if original.__kwdefaults__:
            copy.__kwdefaults__ = self(original.__kwdefaults__)
        if attributes := vars(original):
            vars(copy).update(self(attributes))
        for cell in new:
            try:
                contents = cell.cell_contents
            except ValueError:
                continue
            self._copies[id(cell)][1].cell_contents = self(contents)
        return copy

    def _container(self, value: Any, kind: Any) -> Any:
        if kind is set:
            return set(value)
        if kind is tuple:
            return _Tuple(map(self, value))
        copy = self._keep(value, _List() if kind is list else {})
        if kind is list:
            copy += map(self, value)
        else:
            copy.update({key: self(item) for key, item in value.items()})
        return copy


def _uncached(cached: Any, copy: Any, *given: Any, **named: Any) -> Any:
    has_symbols = symbol_in([given, *named.values()]) is not None
    return (copy if has_symbols else cached)(*given, **named)


def _item(base: Any, items: Any, index: Any) -> Any:
    if isinstance(index, Symbol) and all(isinstance(item, int | float) for item in items):
        return METHODS["look_up"](np.array(items, float), index.item().as_kind("i"))
    return base.__getitem__(items, index)


class _List(list[Any]):
    __getitem__ = functools.partialmethod(lambda self, index: _item(list, self, index))


class _Tuple(tuple[Any, ...]):
    __slots__ = ()
    __getitem__ = functools.partialmethod(lambda self, index: _item(tuple, self, index))


class _Scope(Globals):
    def __init__(self, function: FunctionType, copier: Copier) -> None:
        self.original, self.copier = function.__globals__, copier
        self["__builtins__"] = _BUILTINS

    def __missing__(self, name: str) -> Any:
        value = self[name] = self.copier(self.original[name])
        return value


class _Module:
    def __init__(self, module: ModuleType, copier: Copier) -> None:
        self._module, self._copier = module, copier

    def __getattribute__(self, name: str) -> Any:
        own = _own(self, "__dict__")
        return own[name] if name in own else own["_copier"](getattr(own["_module"], name))


def _import(name: str, scope: Any = None, *rest: Any) -> Any:
    if not isinstance(scope, _Scope):
        return builtins.__import__(name, scope, *rest)
    # What a module runs as it loads is no part of the recording.
    return scope.copier(builtins.__import__(name, scope.original, *rest))


class _Shadow:
    """One of the user's objects or classes. Its methods are copies, and get the shadow as self."""

    def __init__(self, original: Any, copier: Copier) -> None:
        object.__setattr__(self, "state", (original, copier, {}))

    def __getattribute__(self, name: str) -> Any:
        original, copier, changed = _own(self, "state")
        if name in changed:
            return changed[name]
        if name == "__class__":
            return original.__class__
        member = getattr(type(original), name, None)
        if isinstance(member, property) and member.fget:
            return copier(member.fget)(self)
        return copier(getattr(original, name))

    def __setattr__(self, name: str, value: Any) -> None:
        _own(self, "state")[2][name] = value

    def __call__(self, *given: Any, **named: Any) -> Any:
        original, copier, _ = _own(self, "state")
        if isinstance(original, type):
            return copier(original(*given, **named))
        return _forwarded("__call__")(self, *given, **named)

    def __instancecheck__(self, value: Any) -> bool:
        return isinstance(_original(value), _original(self))

    def __bool__(self) -> bool:
        return bool(_original(self))

    def __eq__(self, other: object) -> bool:
        return bool(_original(self) == _original(other))

    def __hash__(self) -> int:
        return hash(_original(self))


def _original(value: Any) -> Any:
    return _own(value, "state")[0] if type(value) is _Shadow else value


def _forwarded(name: str) -> Callable[..., Any]:
    def method(self: _Shadow, *given: Any, **named: Any) -> Any:
        original, copier, _ = _own(self, "state")
        if not hasattr(type(original), name):
            raise TypeError(f"{type(original).__name__} has no {name}")
        function = getattr(type(original), name)
        owner = self if isinstance(function, FunctionType) else original
        return copier(function)(owner, *given, **named)

    return method


for _name in [
    "getitem",
    "len",
    "iter",
    "contains",
    "enter",
    "exit",
    "neg",
    "add",
    "radd",
    "sub",
    "mul",
    "rmul",
    "truediv",
]:
    setattr(_Shadow, f"__{_name}__", _forwarded(f"__{_name}__"))


class _Super:
    def __init__(self, *given: Any) -> None:
        frame = sys._getframe(1)
        kind, self._owner = given or (
            frame.f_locals[name] for name in ("__class__", frame.f_code.co_varnames[0])
        )
        self._real = super(_original(kind), _original(self._owner))
        self._copier = getattr(frame.f_globals, "copier", None) or Copier(ACTIVE.get())

    def __getattribute__(self, name: str) -> Any:
        if name in ("_owner", "_real", "_copier"):
            return _own(self, name)
        return self._copier(getattr(self._real, name))


_BUILTINS = BUILTINS | {"__import__": _import, "super": _Super}
