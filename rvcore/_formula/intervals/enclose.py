"""Calls a formula on intervals, and checks what comes back."""

import math
from typing import Any, NamedTuple

import numpy as np

from rvcore._base.types import Flags, Floats, UserFunction
from rvcore._formula.intervals.interval import Interval
from rvcore._formula.intervals.rounding import TINY
from rvcore._formula.intervals.selection import Selection
from rvcore._formula.intervals.sloped import Sloped
from rvcore._formula.intervals.symbolic import Context, OpaqueError, Symbolic

# Constants such as log(2) in the rules for derivatives are themselves rounded.
_SLOPE_ROUNDING = 1 + 1e-12
# `confirm` looks for a different formula, not for rounding, so it allows a generous share, and
# anything near underflow. The share is of a finite size, so that infinities compare.
_CONFIRM_SHARE = 1e-6
_CONFIRM_FLOOR = 1e-290
_FINITE = 1e308


class Enclosure(NamedTuple):
    low: Floats
    high: Floats
    undefined: Flags
    """Where the formula may also give NaN."""
    slopes: tuple[Floats, Floats] | None = None
    """Bounds on its derivative."""
    knots: tuple[Floats, ...] = ()
    """Those of each table in which the formula looks up its argument."""

    @property
    def steepest(self) -> Floats:
        assert self.slopes is not None
        return np.maximum(-self.slopes[0], self.slopes[1])


def _call(formula: UserFunction, argument: Symbolic) -> Any:
    argument.borrowed = True
    try:
        with np.errstate(all="ignore"):
            result = argument.lift(formula(argument))
    except Exception as error:
        raise OpaqueError(argument.context.obstacle or f"{type(error).__name__}: {error}") from None
    if argument.context.obstacle:
        raise OpaqueError(argument.context.obstacle)
    if (shape := result.shape) and math.prod(shape) != argument.shape[0]:
        raise OpaqueError(f"a result of shape {shape}")
    return result


def _flat(value: Interval, count: int) -> tuple[Floats, Floats, Flags]:
    undefined = np.zeros(count, bool)
    if value.undefined is not False:
        undefined[:] = np.ravel(value.undefined)
    return *value.flat_ends(count), undefined


def enclose(formula: UserFunction, low: Floats, high: Floats, rigorous: bool = True) -> Enclosure:
    """Bounds over each interval, or over each box if the arrays have a column for each axis."""
    x = Interval(Context(rigorous, Selection), low, high)
    return Enclosure(*_flat(_call(formula, x), len(low)))


def enclose_with_slope(
    formula: UserFunction, low: Floats, high: Floats, rigorous: bool = True
) -> Enclosure:
    x = Interval(Context(rigorous, Selection), low, high)
    result = _call(formula, Sloped(x, x.lift(1.0)))
    knots = tuple(knots for at, knots in x.context.tables if np.array_equal(at, low))
    return Enclosure(*_flat(result.value, len(low)), result.any_slope.flat_ends(len(low)), knots)


def enclose_tightly(formula: UserFunction, low: Floats, high: Floats) -> Enclosure:
    """The better of the plain bounds and those from the mean value theorem."""
    plain = enclose_with_slope(formula, low, high)
    middle = np.clip(low / 2 + high / 2, low, high)
    centre = enclose(formula, middle, middle.copy())
    with np.errstate(all="ignore"):
        reach = plain.steepest * np.maximum(middle - low, high - middle) * _SLOPE_ROUNDING + TINY
        # The theorem needs a function that is defined and finite throughout.
        reach = np.where(plain.undefined | np.isinf(plain.high - plain.low), math.inf, reach)
        least = np.fmax(plain.low, np.nextafter(centre.low - reach, -math.inf))
        most = np.fmin(plain.high, np.nextafter(centre.high + reach, math.inf))
    return Enclosure(least, most, plain.undefined)


def confirm(bounds: Enclosure, values: Floats) -> None:
    """A formula may treat intervals differently from arrays, and then its bounds mean nothing."""
    slack = _CONFIRM_SHARE * np.fmin(abs(values), _FINITE) + _CONFIRM_FLOOR
    outside = (values - slack > bounds.high) | (values + slack < bounds.low)
    if (outside | (np.isnan(values) & ~bounds.undefined)).any():
        raise OpaqueError("a formula whose values on intervals disagree with those on numbers")
