"""The numpy protocols, shared by the two kinds of stand-in for an array.

Whatever is not understood here raises `OpaqueError`. Nothing may be guessed: a wrong bound would
become a false certificate.
"""

import math
import sys
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from functools import reduce
from typing import Any, NoReturn, Self

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from rvcore._base.types import Array, Shape


class OpaqueError(TypeError):
    """The function is a black box. The message names what stood in the way."""


class Context:
    """One call of a formula. Unless `rigorous`, bounds are not rounded outwards: they then follow
    the floating-point formula through underflow and overflow, but prove nothing."""

    def __init__(self, rigorous: bool) -> None:
        self.rigorous = rigorous
        # Kept in case the formula catches the exception and carries on.
        self.obstacle: str | None = None

    def refuse(self, operation: str) -> NoReturn:
        self.obstacle = self.obstacle or operation
        raise OpaqueError(operation)


def _known_name(ufunc: np.ufunc) -> str | None:
    """Its name, if it is numpy's or scipy's own and not a namesake."""
    for module in np, sys.modules.get("scipy.special"):
        if getattr(module, ufunc.__name__, None) is ufunc:
            return str(ufunc.__name__)
    return None


class Symbolic(NDArrayOperatorsMixin, ABC):
    context: Context
    # Set on a view and on its source: changing either in place would have to change the other.
    shared = False

    @property
    @abstractmethod
    def shape(self) -> Shape: ...

    @abstractmethod
    def lift(self, value: Any) -> Self:
        """`value`, which may be a constant, as one of this kind."""

    @abstractmethod
    def apply(self, name: str, *operands: Any) -> Self:
        """A primitive operation on lifted operands."""

    @abstractmethod
    def rearranged(self, move: Callable[..., Array], *others: Any) -> Self:
        """The result of a function that only moves the entries of this and other arrays."""

    @abstractmethod
    def _total(self, axis: Any) -> Self: ...

    def _do(self, name: str, *operands: Any) -> Any:
        if name in _COMPOSITES:
            return _COMPOSITES[name](*map(self.lift, operands))
        return self.apply(name, *map(self.lift, operands))

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        name, out = _known_name(ufunc), options.pop("out", None)
        if name is None or method != "__call__" or options:
            self.context.refuse(f"{ufunc.__name__}{'' if method == '__call__' else '.' + method}")
        result = self._do(name, *inputs)
        if out is None:
            return result
        if not isinstance(out[0], Symbolic) or out[0].shared or out[0].shape != result.shape:
            self.context.refuse(f"{name} in place")
        vars(out[0]).update(vars(result), shared=False)
        return out[0]

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        if function not in _FUNCTIONS:
            self.context.refuse(f"numpy.{function.__name__}")
        return _FUNCTIONS[function](self, *arguments, **options)

    def __array__(self, *_: Any, **__: Any) -> NoReturn:
        self.context.refuse("a conversion to an array, as by numpy.asarray or scipy.stats")

    def __bool__(self) -> NoReturn:
        self.context.refuse("a branch on the argument, as in `if x < 0`")

    def __float__(self) -> NoReturn:
        self.context.refuse("a conversion to float, as by math.exp")

    __int__ = __index__ = __complex__ = __float__

    def __setitem__(self, index: Any, value: Any) -> NoReturn:
        self.context.refuse("an assignment to part of an array")

    def __getattr__(self, name: str) -> NoReturn:
        if name.startswith("_"):
            raise AttributeError(name)
        self.context.refuse(f"the array attribute {name}")

    def _view(self, move: Callable[[Array], Array]) -> Self:
        view = self.rearranged(move)
        self.shared = view.shared = True
        return view

    def __getitem__(self, index: Any) -> Self:
        return self._view(lambda a: a[index])

    def __len__(self) -> int:
        return self.shape[0]

    def __iter__(self) -> Iterator[Self]:
        if self.ndim < 2:
            self.context.refuse("a loop over the points")
        return (self[k] for k in range(len(self)))

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def T(self) -> Self:
        return self._view(np.transpose)

    def reshape(self, *shape: Any) -> Self:
        return self._view(lambda a: a.reshape(*shape))

    def copy(self) -> Self:
        return self.rearranged(np.asarray)

    def astype(self, dtype: Any) -> Self:
        if np.dtype(dtype) != np.float64:
            self.context.refuse(f"a conversion to {np.dtype(dtype)}")
        return self.apply("as_float", self)

    def clip(self, min: Any = None, max: Any = None) -> Any:
        clipped = self.copy() if min is None else np.maximum(self, min)
        return clipped if max is None else np.minimum(clipped, max)

    def sum(self, axis: Any = None, keepdims: bool = False) -> Self:
        total = self._total(axis)
        return total.rearranged(lambda a: np.expand_dims(a, axis)) if keepdims else total

    def mean(self, axis: Any = None, keepdims: bool = False) -> Any:
        total = self.sum(axis, keepdims)
        return total / (self.size // total.size)

    def _fold(self, operation: Any, axis: Any) -> Any:
        if axis is None:
            self.context.refuse(f"{operation.__name__} over all the points")
        parts = [self.rearranged(lambda a, k=k: a.take(k, axis)) for k in range(self.shape[axis])]
        return reduce(operation, parts)

    def prod(self, axis: Any = None) -> Any:
        return self.astype(float)._fold(np.multiply, axis)

    def max(self, axis: Any = None) -> Any:
        return self._fold(np.maximum, axis)

    def min(self, axis: Any = None) -> Any:
        return self._fold(np.minimum, axis)

    def all(self, axis: Any = None) -> Any:
        return (self != 0)._fold(np.logical_and, axis)

    def any(self, axis: Any = None) -> Any:
        return (self != 0)._fold(np.logical_or, axis)


def _matmul(a: Any, b: Any) -> Any:
    if not (1 <= a.ndim <= 2 and 1 <= b.ndim <= 2):
        a.context.refuse("a product of stacks of matrices")
    left = a.rearranged(lambda m: m[..., None]) if b.ndim == 2 else a
    return (left * b).sum(-b.ndim)


def _squared_if_same(a: Any, b: Any) -> Any:
    return a.apply("square", a) if a is b else a.apply("multiply", a, b)


_COMPOSITES: dict[str, Callable[..., Any]] = {
    "positive": lambda a: a.copy(),
    "multiply": _squared_if_same,
    "fabs": abs,
    "reciprocal": lambda a: 1 / a,
    "float_power": lambda a, b: a**b,
    "greater": lambda a, b: b < a,
    "greater_equal": lambda a, b: b <= a,
    "not_equal": lambda a, b: ~(a == b),
    "logical_not": lambda a: a == 0,
    "logical_and": lambda a, b: (a != 0) & (b != 0),
    "logical_or": lambda a, b: (a != 0) | (b != 0),
    "xlogy": lambda a, b: a.apply("x_log_x", a) if a is b else a * np.log(b),
    "xlog1py": lambda a, b: a * np.log1p(b),
    "matmul": _matmul,
}


def _where(like: Symbolic, condition: Any, yes: Any, no: Any) -> Any:
    return like._do("where", like.lift(condition) != 0, yes, no)


def _select(like: Symbolic, condlist: Any, choicelist: Any, default: Any = 0) -> Any:
    for condition, choice in reversed(list(zip(condlist, choicelist, strict=True))):
        default = _where(like, condition, choice, default)
    return default


def _polyval(like: Symbolic, p: Any, x: Any) -> Any:
    return reduce(lambda total, coefficient: total * x + coefficient, p, like.lift(0.0))


def _norm(like: Symbolic, x: Any, *, axis: int) -> Any:
    return np.sqrt((x * x).sum(axis))


def _joined(join: Callable[..., Array]) -> Callable[..., Any]:
    def joined(like: Symbolic, arrays: Any, *arguments: Any, **options: Any) -> Any:
        first, *others = map(like.lift, arrays)
        return first.rearranged(lambda *parts: join(parts, *arguments, **options), *others)

    return joined


def _method(name: str) -> Callable[..., Any]:
    return lambda like, a, *arguments, **options: getattr(like.lift(a), name)(*arguments, **options)


_FUNCTIONS: dict[Any, Callable[..., Any]] = {
    np.where: _where,
    np.select: _select,
    np.polyval: _polyval,
    np.linalg.norm: _norm,
    np.dot: lambda like, a, b: like._do("matmul", a, b),
    np.shape: lambda like, a: a.shape,
    np.ndim: lambda like, a: a.ndim,
    np.size: lambda like, a: a.size,
    np.atleast_1d: lambda like, a: a._view(np.atleast_1d),
    np.atleast_2d: lambda like, a: a._view(np.atleast_2d),
    np.zeros_like: lambda like, a: a.apply("zeros_like", a),
    np.ones_like: lambda like, a: a.apply("zeros_like", a) + 1,
    np.full_like: lambda like, a, value: a.apply("zeros_like", a) + value,
    np.clip: lambda like, a, a_min=None, a_max=None: like.lift(a).clip(a_min, a_max),
    **{join: _joined(join) for join in (np.stack, np.column_stack)},
    **{
        getattr(np, name): _method(name)
        for name in ("sum", "mean", "prod", "max", "min", "all", "any")
    },
}
