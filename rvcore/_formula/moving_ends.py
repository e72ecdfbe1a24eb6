"""The ends of a support as a function of the parameters."""

from contextlib import suppress
from typing import Any, Self

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from rvcore._base import arrays
from rvcore._base.storage import Storable
from rvcore._base.types import Floats, Parameter


class _Traced(NDArrayOperatorsMixin):
    """Records a formula: an int is a parameter, and a tuple names a ufunc and its operands."""

    def __init__(self, formula: Any) -> None:
        self.formula = formula

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *operands: Any) -> "_Traced":
        if method != "__call__" or getattr(np, ufunc.__name__, None) is not ufunc:
            raise TypeError
        return _Traced((ufunc.__name__, *map(_formula, operands)))

    def __bool__(self) -> bool:
        raise TypeError


def _formula(value: Any) -> Any:
    return value.formula if isinstance(value, _Traced) else float(value)


def _value(formula: Any, args: tuple[Parameter, ...]) -> Any:
    if not isinstance(formula, tuple):
        return args[formula] if isinstance(formula, int) else formula
    ufunc, operands = getattr(np, formula[0]), formula[1:]
    if not isinstance(ufunc, np.ufunc) or ufunc.nin != len(operands):
        raise ValueError(f"the stored support uses {formula[0]!r} as no formula can")
    return ufunc(*(_value(operand, args) for operand in operands))


class MovingEnds(Storable, tag="moving_ends"):
    """Every call of a family needs them. So plain arithmetic is kept as a pair of formulas, which
    pickle even if they came from a lambda."""

    fields = ("rule",)
    needs_functions = True

    def __init__(self, rule: Any) -> None:
        self.rule = rule

    @classmethod
    def of(cls, function: Any, trial: tuple[Floats, ...]) -> Self:
        """`trial` holds parameters at which the formulas must agree with the function."""
        plain = cls(function)
        wanted = plain(trial)
        # Whatever stops the trace only means that the function itself is kept.
        with suppress(Exception):
            traced = cls(tuple(map(_formula, function(*map(_Traced, range(len(trial)))))))
            if all(np.all(a == b) for a, b in zip(traced(trial), wanted, strict=True)):
                return traced
        return plain

    def __call__(self, args: tuple[Parameter, ...]) -> tuple[Parameter, Parameter]:
        with np.errstate(all="ignore"):
            if isinstance(self.rule, tuple):
                low, high = (_value(formula, args) for formula in self.rule)
            else:
                low, high = self._called(args)
        ends = [arrays.floats("each end of the support", end) for end in (low, high)]
        shape = np.broadcast_shapes(*map(np.shape, args))
        if any(end.ndim and np.broadcast_shapes(end.shape, shape) != shape for end in ends):
            raise ValueError("support must give one (low, high) for each set of parameters")
        low, high = (end.copy() if end.ndim else float(end) for end in ends)
        return low, high

    def _called(self, args: tuple[Parameter, ...]) -> tuple[Any, Any]:
        try:
            return _pair(self.rule(*(np.copy(arg)[()] for arg in args)))
        except (TypeError, ValueError):
            # It may take only numbers. If it fails on those too, the user sees why.
            entries = np.broadcast(*args)
            pairs = [_pair(self.rule(*map(float, entry))) for entry in entries]
            ends = arrays.floats("support", pairs).reshape(*entries.shape, 2)
            return ends[..., 0], ends[..., 1]


def _pair(ends: Any) -> tuple[Any, Any]:
    try:
        low, high = ends
    except (TypeError, ValueError):
        message = f"support must return a pair (low, high), not {arrays.shown(ends)}"
        raise TypeError(message) from None
    return low, high
