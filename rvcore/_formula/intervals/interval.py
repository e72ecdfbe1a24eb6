"""`Interval`: an array of bounds that behaves as an array of numbers."""

import math
from collections.abc import Callable
from typing import Any, Self

import numpy as np

from rvcore._base.types import Array, Floats
from rvcore._core.formula import Bounds
from rvcore._formula.intervals import rounding
from rvcore._formula.intervals.symbolic import Symbolic

# Each primitive operation: its rule, and whether it accepts a mask for an operand.
RULES: dict[str, tuple[Callable[..., "Interval"], bool]] = {}
_ALWAYS_FLOAT = "as_float", "divide"


class Interval(Bounds, Symbolic):
    """Each true value lies in [low, high], or is NaN where `undefined` allows that.

    A `mask` stands for a boolean array. A `constant` does not depend on the argument. If
    `integer`, the real array may hold integers or booleans.
    """

    @property
    def bounds(self) -> Self:
        return self

    def lift(self, value: Any) -> Self:
        if isinstance(value, Interval):
            if value.context is not self.context:
                self.context.refuse("an array kept from an earlier call")
            return value  # type: ignore[return-value]
        if type(value) in (float, int):
            number = np.float64(value)
            if number == number:
                lifted = type(self)(self.context, number, number, constant=True)  # type: ignore[arg-type]
                lifted.integer = type(value) is int
                return lifted
        array = np.asarray(value)
        masked = array is not value and isinstance(value, np.ma.MaskedArray)
        # A narrower float would make numpy round some results to it.
        if masked or not (array.dtype.kind in "iub" or array.dtype == float):
            self.context.refuse(f"a constant of type {array.dtype}")
        low = high = array.astype(float)
        if np.count_nonzero(missing := array != array):
            low, high = (np.where(missing, end, low) for end in (-math.inf, math.inf))
        else:
            missing = False
        lifted = type(self)(self.context, low, high, missing, array.dtype == bool, True)
        lifted.integer = array.dtype != float
        return lifted

    def apply(self, name: str, *operands: Any) -> Self:
        rule, takes_masks = RULES.get(name) or self.context.refuse(name)
        # numpy would compute these in float16.
        if not takes_masks and operands[0].mask and all(operand.mask for operand in operands):
            self.context.refuse(f"{name} of a boolean")
        result = rule(*operands)
        if result.mask or (operands[-1].integer and name not in _ALWAYS_FLOAT):
            result.integer = result.mask or all(operand.integer for operand in operands)
        return result  # type: ignore[return-value]

    def rearranged(self, move: Callable[..., Array], *others: Any) -> Self:
        parts = self, *others
        low, high = move(*(p.low for p in parts)), move(*(p.high for p in parts))
        undefined = move(*(np.broadcast_to(p.undefined, p.shape) for p in parts))
        flags = all(p.mask for p in parts), all(p.constant for p in parts)
        moved = type(self)(self.context, low, high, undefined, *flags)
        moved.integer = all(p.integer for p in parts)
        return moved

    def _total(self, axis: Any) -> Self:
        low, high = self.low.sum(axis), self.high.sum(axis)
        undefined = np.broadcast_to(self.undefined, self.shape).any(axis)
        undefined |= (self.low == -math.inf).any(axis) & (self.high == math.inf).any(axis)
        if self.context.rigorous:
            # However numpy orders the terms, each addition errs by under an ulp of their size.
            slack = self.size // max(low.size, 1) * 2.0**-52
            low = np.where(
                (self.low >= 0).all(axis), low * (1 - slack), low - slack * abs(self.low).sum(axis)
            )
            high = high + slack * abs(self.high).sum(axis)
        total = type(self)(self.context, *unknown_where_nan(low, high), undefined)
        total = total.result(total.low, total.high, rounding.BASIC)
        total.integer = self.integer
        return total

    @property
    def has_zero(self) -> Any:
        return (self.low <= 0) & (self.high >= 0)

    @property
    def has_infinity(self) -> Any:
        return (self.low == -math.inf) | (self.high == math.inf)


def unknown_where_nan(low: Floats, high: Floats) -> tuple[Floats, Floats]:
    return np.fmax(low, -math.inf), np.fmin(high, math.inf)


def rule(
    name: str | None = None, masks: bool = False
) -> Callable[[Callable[..., Interval]], Callable[..., Interval]]:
    def register(function: Callable[..., Interval]) -> Callable[..., Interval]:
        RULES[name or function.__name__] = function, masks
        return function

    return register
