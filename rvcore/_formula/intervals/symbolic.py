"""The numpy protocols, shared by the two kinds of stand-in for an array.

Whatever is not understood here raises `OpaqueError`. Nothing may be guessed: a wrong bound would
become a false certificate.
"""

import math
import sys
import weakref
from abc import abstractmethod
from collections.abc import Callable, Iterator
from functools import lru_cache, partial, reduce
from typing import Any, NoReturn, Self

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from rvcore._base.types import Array, Floats, Shape
from rvcore._formula.intervals.aliases import is_discarded
from rvcore._formula.intervals.spellings import COMPOSITES, FUNCTIONS, Positions

_FOLDS = {"add", "maximum", "minimum", "logaddexp"}
# From scipy 1.18, and before.
_SCIPYS_NUMPY = "scipy._external.array_api_compat.numpy", "scipy._lib.array_api_compat.numpy"


class OpaqueError(TypeError):
    """The function is a black box. The message names what stood in the way."""


class Context:
    """One call of a formula. Unless `rigorous`, bounds are not rounded outwards: they then follow
    the floating-point formula through underflow and overflow, but prove nothing."""

    def __init__(self, rigorous: bool, selection: Callable[..., "Symbolic"]) -> None:
        self.rigorous, self.selection = rigorous, selection
        # For each call of numpy.interp: the low ends of its argument, and the knots.
        self.tables: list[tuple[Floats, Floats]] = []
        # Kept in case the formula catches the exception and carries on.
        self.obstacle: str | None = None

    def refuse(self, operation: str) -> NoReturn:
        self.obstacle = self.obstacle or operation
        raise OpaqueError(operation)


@lru_cache
def _known_name(ufunc: np.ufunc) -> str | None:
    """Its name, if it is numpy's or scipy's own and not a namesake."""
    for module in np, sys.modules.get("scipy.special"):
        known = getattr(module, ufunc.__name__, None)
        # Under SCIPY_ARRAY_API, scipy wraps its ufuncs.
        if known is ufunc or getattr(known, "__wrapped__", None) is ufunc:
            return str(ufunc.__name__)
    return None


def spans_the_points(index: tuple[Any, ...]) -> bool:
    return index[0] is Ellipsis or (isinstance(index[0], slice) and index[0] == slice(None))


class Symbolic(NDArrayOperatorsMixin):
    """It is no ABC and has no `__getattr__`, since either would slow each step of a formula."""

    context: Context
    # This array and those that may share its memory. None may change while another is alive.
    _sharers: list[weakref.ref[Any]] | None = None
    # The argument of a formula, which its caller may go on to use.
    borrowed = False

    @property
    @abstractmethod
    def bounds(self) -> Any:
        """The `Interval` of its values."""

    @property
    def dtype(self) -> np.dtype[Any]:
        return np.dtype(bool if self.bounds.mask else float)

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
        if name in COMPOSITES:
            return COMPOSITES[name](*map(self.lift, operands))
        return self.apply(name, *map(self.lift, operands))

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        name = _known_name(ufunc) or self.context.refuse(ufunc.__name__)
        if method == "__call__" and not options:
            return self._do(name, *inputs)
        references = sys.getrefcount(options["out"][0]) if "out" in options else 0
        if method == "reduce" and name in _FOLDS and options.keys() <= {"axis", "keepdims"}:
            return self._fold(ufunc, options.get("axis", 0), options.get("keepdims", False))
        if method == "outer" and not options:
            first, second = map(self.lift, inputs)
            columns = first.rearranged(lambda a: a.reshape(a.shape + (1,) * second.ndim))
            return self._do(name, columns, second)
        (out,), where = options.pop("out", (None,)), options.pop("where", True)
        if (dtype := options.pop("dtype", None)) is not None:
            inputs = tuple(self.lift(operand).astype(dtype) for operand in inputs)
        if method != "__call__" or options or (out is None and where is not True):
            self.context.refuse(f"{name}{'' if method == '__call__' else '.' + method}")
        result = self._do(name, *inputs)
        if where is not True:
            result = np.where(where, result, out)
        if out is None:
            return result
        if not isinstance(out, Symbolic) and is_discarded(out, references, sys._getframe(1)):
            out = self.lift(out)
        return self.writable(out).overwrite(result)

    def writable(self, array: Any) -> "Symbolic":
        if not isinstance(array, Symbolic) or array.context is not self.context:
            self.context.refuse("a change in place to an array that may have other names")
        return array

    def overwrite(self, value: Any) -> Self:
        """Change in place, so that every name of this array sees the new values."""
        if self.borrowed or sum(sharer() is not None for sharer in self._sharers or ()) > 1:
            self.context.refuse("a change in place to an array that shares its memory")
        value = self.lift(value)
        # numpy would round what it stores in an array of integers.
        if self.bounds.integer and not self.bounds.mask:
            if not value.bounds.integer:
                self.context.refuse("a change in place to an array that may hold integers")
        else:
            value = value.astype(self.dtype)
        # An entry of a real array is a number, which an update in place only replaces.
        if value.shape != self.shape or not self.shape:
            self.context.refuse("a change in place to another shape, or to one number")
        self._become(value.copy())
        return self

    def _become(self, other: Self) -> None:
        vars(self).update(vars(other))

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        if function not in FUNCTIONS:
            self.context.refuse(f"numpy.{function.__name__}")
        return FUNCTIONS[function](self, *arguments, **options)

    def __array_namespace__(self, api_version: str | None = None) -> Any:
        """The one that scipy gives real arrays, so that it calls its plain ufuncs."""
        return next((sys.modules[name] for name in _SCIPYS_NUMPY if name in sys.modules), np)

    def __array__(self, *_: Any, **__: Any) -> NoReturn:
        self.context.refuse("a conversion to an array, as by numpy.asarray or scipy.stats")

    def __bool__(self) -> NoReturn:
        self.context.refuse("a branch on the argument, as in `if x < 0`")

    def __float__(self) -> NoReturn:
        self.context.refuse("a conversion to float, as by math.exp")

    __int__ = __index__ = __complex__ = __float__

    def __copy__(self, *_: Any) -> Self:
        return self.copy()

    __deepcopy__ = __copy__

    def _sharing(self, view: Self) -> Self:
        sharers = self._sharers or [weakref.ref(self)]
        sharers.append(weakref.ref(view))
        self._sharers = view._sharers = sharers
        return view

    def _view(self, move: Callable[[Array], Array]) -> Self:
        return self._sharing(self.rearranged(move))

    def _indexed(self, index: Any) -> Self:
        return self.rearranged(lambda a: a[index])

    def _mask_in(self, index: tuple[Any, ...]) -> Any:
        """The mask that the index starts with, if it does."""
        first = index[0].mask if index and isinstance(index[0], Positions) else next(iter(index), 0)
        if not isinstance(first, Symbolic):
            return None
        mask = self.lift(first)
        if not (mask.bounds.mask and mask.ndim and mask.shape == self.shape[: mask.ndim]):
            self.context.refuse("an index that depends on the argument")
        return mask

    def __getitem__(self, index: Any) -> Any:
        index = index if isinstance(index, tuple) else (index,)
        if (mask := self._mask_in(index)) is None:
            return self._sharing(self._indexed(index))
        chosen = self.context.selection(self.copy(), mask.copy())
        return chosen._indexed((slice(None), *index[1:])) if index[1:] else chosen

    def __setitem__(self, index: Any, value: Any) -> None:
        index = index if isinstance(index, tuple) else (index,)
        mask = self._mask_in(index)
        if mask is not None and len(index) == 1:
            target = self[mask]
            # Broadcasting it against the target checks that each value goes to its own point.
            value = np.where(True, value, target).whole
            for _ in range(self.ndim - mask.ndim):
                mask = mask._indexed((..., None))
            self.overwrite(np.where(mask, value, self))
        elif mask is None and spans_the_points(index):
            self.overwrite(self.rearranged(partial(_assigned, index), self.lift(value)))
        else:
            self.context.refuse("an assignment to part of an array")

    def __len__(self) -> int:
        return self.shape[0]

    def __iter__(self) -> Iterator[Self]:
        if self.ndim < 2 and self.bounds.mask:
            # Not kept as an obstacle: numpy.piecewise tries this, and does without.
            raise OpaqueError("a loop over the points")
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

    def ravel(self) -> Self:
        return self._view(np.ravel)

    def squeeze(self, axis: Any = None) -> Self:
        return self._view(lambda a: a.squeeze(axis))

    def flatten(self) -> Self:
        return self.rearranged(np.ravel)

    def copy(self) -> Self:
        return self.rearranged(np.asarray)

    def fill(self, value: Any) -> None:
        self[...] = value

    def astype(self, dtype: Any, copy: bool = True) -> Any:
        if np.dtype(dtype) not in (np.float64, np.bool_):
            self.context.refuse(f"a conversion to {np.dtype(dtype)}")
        result = self != 0 if np.dtype(dtype) == np.bool_ else self.apply("as_float", self)
        if copy or np.dtype(dtype) != self.dtype:
            return result
        return self._sharing(result) if self.bounds.integer else self

    def clip(self, min: Any = None, max: Any = None, out: Any = None) -> Any:
        clipped = self.copy() if min is None else np.maximum(self, min)
        clipped = clipped if max is None else np.minimum(clipped, max)
        return clipped if out is None else self.writable(out).overwrite(clipped)

    def round(self, decimals: int = 0) -> Any:
        if decimals:
            self.context.refuse("rounding to decimals")
        return np.rint(self)

    def dot(self, other: Any) -> Any:
        return self._do("matmul", self, other)

    def _kept(self, axis: Any, keepdims: bool) -> Self:
        return self.rearranged(lambda a: np.expand_dims(a, axis)) if keepdims else self

    def sum(self, axis: Any = None, dtype: Any = None, *, keepdims: bool = False) -> Any:
        terms = self if dtype is None else self.astype(dtype)
        if dtype is not None and terms.bounds.mask:
            return terms.any(axis, keepdims=keepdims)
        return terms._total(axis)._kept(axis, keepdims)

    def mean(self, axis: Any = None, dtype: Any = None, *, keepdims: bool = False) -> Any:
        total = self.sum(axis, dtype, keepdims=keepdims)
        return total / (self.size // total.size)

    def _fold(self, operation: Any, axis: Any, keepdims: bool = False) -> Any:
        if axis is None:
            self.context.refuse(f"{operation.__name__} over all the points")
        if operation is np.add:
            return self.sum(axis, keepdims=keepdims)
        before = (slice(None),) * range(self.ndim)[axis]
        parts = [self._indexed((*before, k)) for k in range(self.shape[axis])]
        return reduce(operation, parts)._kept(axis, keepdims)

    def prod(self, axis: Any = None, *, keepdims: bool = False) -> Any:
        return (self * 1)._fold(np.multiply, axis, keepdims)

    def max(self, axis: Any = None, *, keepdims: bool = False) -> Any:
        return self._fold(np.maximum, axis, keepdims)

    def min(self, axis: Any = None, *, keepdims: bool = False) -> Any:
        return self._fold(np.minimum, axis, keepdims)

    def all(self, axis: Any = None, *, keepdims: bool = False) -> Any:
        return (self != 0)._fold(np.logical_and, axis, keepdims)

    def any(self, axis: Any = None, *, keepdims: bool = False) -> Any:
        return (self != 0)._fold(np.logical_or, axis, keepdims)


def _refuse_attribute(name: str, array: Symbolic) -> NoReturn:
    array.context.refuse(f"the array attribute {name}")


for _name in set(dir(np.ndarray)) - set(dir(Symbolic)):
    if not _name.startswith("_"):
        setattr(Symbolic, _name, property(partial(_refuse_attribute, _name)))


def _assigned(index: Any, array: Array, value: Array) -> Array:
    array = array.copy()
    array[index] = value
    return array
