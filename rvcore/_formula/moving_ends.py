"""The ends of a support as a function of the parameters."""

from functools import partial
from typing import Any, Self

import numpy as np

from rvcore._base import arrays
from rvcore._base.storage import Storable
from rvcore._base.types import Floats, Parameter
from rvcore._formula.adapt import adapted_for_each
from rvcore._formula.formula import ParametricFormula

# numpy may round a function of an array otherwise than that of a number.
_ROUNDING = 1e-13


def _end(function: Any, side: int, _: Any, *parameters: Any) -> Any:
    return _pair(function(*parameters))[side]


def _value(formula: Any, args: tuple[Parameter, ...]) -> Any:
    """An older release stored an int for a parameter, and a tuple for a ufunc and its operands."""
    if isinstance(formula, ParametricFormula):
        return formula.tape.values([0.0, *args])
    if not isinstance(formula, tuple):
        return args[formula] if isinstance(formula, int) else formula
    ufunc, operands = getattr(np, formula[0]), formula[1:]
    if not isinstance(ufunc, np.ufunc) or ufunc.nin != len(operands):
        raise ValueError(f"the stored support uses {formula[0]!r} as no formula can")
    return ufunc(*(_value(operand, args) for operand in operands))


class MovingEnds(Storable, tag="moving_ends"):
    """Every call of a family needs them. `rule` is a pair of numbers or of formulas, or else
    the function itself."""

    fields = ("rule",)
    needs_functions = True

    def __init__(self, rule: Any) -> None:
        self.rule = rule

    @classmethod
    def of(cls, function: Any, trial: tuple[Floats, ...]) -> Self:
        """`trial` holds parameters at which the formulas must agree with the function."""
        ends = [
            adapted_for_each("support", partial(_end, function, k), 0.0, 1.0, trial) for k in (0, 1)
        ]
        return cls(tuple(ends) if all(end.tape for end in ends) else function)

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
        entries = np.broadcast(*args)
        try:
            ends = _pair(self.rule(*(np.copy(arg)[()] for arg in args)))
            if entries.size < 2 or self._keeps_entries_apart(np.broadcast_arrays(*args, *ends)):
                return ends
        except (TypeError, ValueError):
            # It may take only numbers. If it fails on those too, the user sees why.
            pass
        pairs = [_pair(self.rule(*map(float, entry))) for entry in entries]
        found = arrays.floats("support", pairs).reshape(*entries.shape, 2)
        return found[..., 0], found[..., 1]

    def _keeps_entries_apart(self, columns: Any) -> bool:
        """Catches `np.max([a, b])`: the entries at the extremes must get the same ends alone."""
        *args, low, high = columns
        for k in {
            0,
            low.size - 1,
            *(f(column) for column in columns for f in (np.argmin, np.argmax)),
        }:
            alone = _pair(self.rule(*(np.float64(arg.flat[k]) for arg in args)))
            if not np.allclose(alone, (low.flat[k], high.flat[k]), _ROUNDING, 0, True):
                return False
        return True


def _pair(ends: Any) -> tuple[Any, Any]:
    try:
        low, high = ends
    except (TypeError, ValueError):
        message = f"support must return a pair (low, high), not {arrays.shown(ends)}"
        raise TypeError(message) from None
    return low, high
