"""Runs a formula that makes its own array, as by `np.zeros(len(x))`, and then writes into it.

A real array cannot hold intervals. So a copy of the function is run, whose global `np` makes a
stand-in for each array as long as the argument. The function itself is left as it is.
"""

from collections.abc import Callable, Iterable, Iterator
from copy import copy
from functools import partial
from types import CodeType, FunctionType
from typing import Any

import numpy as np

from rvcore._base.storage import StoredFunction
from rvcore._base.types import UserFunction
from rvcore._formula.intervals.symbolic import Symbolic

_MAKERS = "zeros", "ones", "empty", "full"


def call_on_intervals(function: UserFunction, x: Symbolic, args: tuple[Any, ...] = ()) -> Any:
    """The function gets copies of `x` and `args`, as it does of numbers, and may change them."""
    if isinstance(function, StoredFunction) and not function.lost:
        function = function.function
    earlier = x.context.obstacle
    try:
        # As plain numbers, parameters can go through any function at all.
        return _call(function, x, lambda: map(copy, args))
    except Exception as error:
        if not args:
            raise
        refusal, obstacle = error, x.context.obstacle
    # Only as stand-ins can they be indexed by a mask, or take in x by a change in place.
    x.context.obstacle = earlier
    try:
        return _call(function, x, lambda: (x.lift(np.full(x.shape, arg)) for arg in args))
    except Exception:
        x.context.obstacle = obstacle
        raise refusal from None


def _call(function: Any, x: Symbolic, fresh_args: Callable[[], Iterable[Any]]) -> Any:
    context, earlier = x.context, x.context.obstacle
    try:
        return function(x.copy(), *fresh_args())
    except Exception:
        if not (isinstance(function, FunctionType) and (twin := _twin(function, x))):
            raise
    context.obstacle = earlier
    return twin(x.copy(), *fresh_args())


def names_in(code: CodeType) -> Iterator[str]:
    """The globals and attributes that the code uses."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from names_in(constant)


def _make(name: str, x: Symbolic, *arguments: Any, **options: Any) -> Any:
    array = getattr(np, name)(*arguments, **options)
    if array.shape[:1] != x.shape[:1] or array.dtype != float:
        return array
    # A NaN is lifted as any value at all.
    return x.lift(np.full(array.shape, np.nan) if name == "empty" else array)


class _Numpy:
    def __init__(self, x: Symbolic) -> None:
        vars(self).update({name: partial(_make, name, x) for name in _MAKERS})

    def __getattr__(self, name: str) -> Any:
        return getattr(np, name)


def _twin(function: FunctionType, x: Symbolic) -> FunctionType | None:
    """The copy, which calls copies of the others in its module. None if none makes an array."""
    scope, numpy = dict(function.__globals__), _Numpy(x)
    used: set[str] = set()

    def copied(original: FunctionType) -> FunctionType:
        names = set(names_in(original.__code__)) - used
        used.update(names)
        for name in names:
            value = scope.get(name)
            if value is np:
                scope[name] = numpy
            elif name in _MAKERS and value is getattr(np, name):
                scope[name] = getattr(numpy, name)
            elif isinstance(value, FunctionType) and value.__globals__ is function.__globals__:
                scope[name] = copied(value)
        clone = FunctionType(
            original.__code__, scope, None, original.__defaults__, original.__closure__
        )
        clone.__kwdefaults__ = original.__kwdefaults__
        return clone

    twin = copied(function)
    return twin if used.intersection(_MAKERS) else None
