"""`Sloped`: bounds on a function of one variable, together with bounds on its derivative.

Plain bounds overshoot in proportion to the width of an interval. With the mean value theorem they
overshoot by its square. A jump has an unbounded slope.
"""

import math
from collections.abc import Callable
from typing import Any, Self

import numpy as np

from rvcore._base.types import Array, Shape
from rvcore._formula.intervals.arithmetic import add, divide, multiply, negative, power, where
from rvcore._formula.intervals.functions import CURVES
from rvcore._formula.intervals.interval import Interval
from rvcore._formula.intervals.piecewise import interp_slope, may_wrap, sinc_slope
from rvcore._formula.intervals.symbolic import Symbolic

# For a multiple of 1 / _EXACT_GRID below _EXACT_SIZE, b - 1 needs at most 51 bits, so it is exact.
_EXACT_SIZE, _EXACT_GRID = 2**30, 2**20


def _jumping(value: Interval, jumps: Any) -> Interval:
    """A slope of zero, except where the value may jump."""
    size = np.where(jumps, math.inf, 0.0)
    return Interval(value.context, -size, size)


def _either(first: Interval, first_surely: Any, second: Interval, second_surely: Any) -> Interval:
    choice = Interval(
        first.context, np.asarray(first_surely, float), np.asarray(~second_surely, float)
    )
    return where(choice, first, second)


def _sign(a: Interval) -> Interval:
    return Interval(
        a.context, np.where(a.low < 0, -1.0, 1.0), np.where((a.high > 0) | (a.low >= 0), 1.0, -1.0)
    )


def _share(a: Interval, b: Interval) -> Any:
    """exp(a) / (exp(a) + exp(b))"""
    return 1 / (1 + np.exp(b - a))


def _chained(partial: Interval, slope: Interval) -> Interval:
    """partial * slope. The slope of x or -x needs no arithmetic."""
    if slope.shape or partial.mask or slope.undefined or not slope.low == slope.high in (-1, 1):
        return partial.times(slope)
    return partial if slope.low == 1 else negative(partial)


def _summed(first: Interval | None, second: Interval | None, adds: bool) -> Interval | None:
    """The slope of a sum or a difference."""
    if second is None:
        return first
    if first is None:
        return second if adds else negative(second)
    return first.plus(second) if adds else first.minus(second)


def _power_by_base(a: Any, b: Any, y: Any) -> Any:
    # b - 1 must stay a constant for a negative base, and be exact or else be bounded.
    exact = (
        b.constant
        and not b.shape
        and abs(b.low) < _EXACT_SIZE
        and (float(b.low) * _EXACT_GRID).is_integer()
    )
    return multiply(b, power(a, b.lift(float(b.low) - 1) if exact else b - 1))


# The partial derivative by each operand, from the operands and the value.
_PARTIALS: dict[str, tuple[Callable[..., Any], ...]] = {
    "multiply": (lambda a, b, y: b, lambda a, b, y: a),
    "divide": (lambda a, b, y: divide(b.lift(1.0), b), lambda a, b, y: divide(-y, b)),
    "square": (lambda a, y: add(a, a),),
    "power": (_power_by_base, lambda a, b, y: y * np.log(a)),
    "absolute": (lambda a, y: _sign(a),),
    "hypot": (lambda a, b, y: (a / y).clip(-1, 1), lambda a, b, y: (b / y).clip(-1, 1)),
    "logaddexp": (lambda a, b, y: _share(a, b), lambda a, b, y: _share(b, a)),
    "sin": (lambda a, y: np.cos(a),),
    "cos": (lambda a, y: -np.sin(a),),
    "sinc": (sinc_slope,),
    "tan": (lambda a, y: 1 + y * y,),
    **{name: (curve.derivative,) for name, curve in CURVES.items() if curve.derivative},
}


class Sloped(Symbolic):
    """`slope` is None for a constant, and otherwise broadcasts against `value`."""

    def __init__(self, value: Interval, slope: Interval | None) -> None:
        self.context, self.value, self.slope = value.context, value, slope

    @property
    def shape(self) -> Shape:
        return self.value.shape

    @property
    def bounds(self) -> Interval:
        return self.value

    @property
    def any_slope(self) -> Interval:
        return self.value.lift(0.0) if self.slope is None else self.slope

    def _full_slope(self) -> Interval:
        return self.any_slope.rearranged(lambda a: np.broadcast_to(a, self.shape))

    def lift(self, value: Any) -> Self:
        if not isinstance(value, type(self)):
            return type(self)(self.value.lift(value), None)
        if value.context is not self.context:
            self.context.refuse("an array kept from an earlier call")
        return value

    def copy(self) -> Self:
        return type(self)(self.value, self.slope)

    def rearranged(self, move: Callable[..., Array], *others: Any) -> Self:
        value = self.value.rearranged(move, *(other.value for other in others))
        if all(part.slope is None for part in (self, *others)):
            return type(self)(value, None)
        return type(self)(
            value, self._full_slope().rearranged(move, *(o._full_slope() for o in others))
        )

    def _total(self, axis: Any) -> Self:
        return type(self)(self.value._total(axis), self._full_slope()._total(axis))

    def apply(self, name: str, *operands: Any) -> Self:
        values = [operand.value for operand in operands]
        value = self.value.apply(name, *values)
        if name in _PARTIALS and not value.mask:
            slope = None
            for partial, operand in zip(_PARTIALS[name], operands, strict=True):
                if operand.slope is not None:
                    term = _chained(partial(*values, value), operand.slope)
                    slope = term if slope is None else slope.plus(term)
            return type(self)(value, slope)
        if name in ("add", "subtract") and not value.mask:
            return type(self)(value, _summed(operands[0].slope, operands[1].slope, name == "add"))
        if name == "zeros_like" or all(operand.slope is None for operand in operands):
            return type(self)(value, None)
        slopes = [operand.any_slope for operand in operands]
        if value.mask or name == "floor_divide" or name in CURVES:
            slope = _jumping(value, value.low < value.high)
        elif name in ("negative", "as_float"):
            slope = self.value.apply(name, *slopes)
        elif name in ("minimum", "maximum"):
            a, b = values if name == "minimum" else values[::-1]
            slope = _either(slopes[0], a.high < b.low, slopes[1], b.high < a.low)
        elif name == "remainder":
            slope = slopes[0] + _jumping(value, may_wrap(*values))
        elif name == "interp":
            slope = _chained(interp_slope(*values), slopes[0])
        elif name == "where":
            slope = where(values[0], slopes[1], slopes[2]) + slopes[0]
        else:
            slope = _jumping(value, True)
        return type(self)(value, slope)
