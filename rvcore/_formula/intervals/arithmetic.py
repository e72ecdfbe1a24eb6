"""Interval rules for arithmetic, comparisons and choices."""

import math
from functools import reduce
from typing import Any

import numpy as np

from rvcore._base.types import Floats
from rvcore._formula.intervals.interval import Interval, rule
from rvcore._formula.intervals.rounding import BASIC, ELEMENTARY, unflushed

INF = math.inf


def hull(*values: Floats) -> tuple[Floats, Floats]:
    return reduce(np.minimum, values), reduce(np.maximum, values)


def _ends(a: Interval) -> tuple[Floats, ...]:
    return (a.low,) if a.low is a.high else (a.low, a.high)


def _as_mask(a: Interval, low: Any, high: Any) -> Interval:
    return Interval(a.context, np.asarray(low, float), np.asarray(high, float), mask=True)


@rule(masks=True)
def as_float(a: Interval) -> Interval:
    return a.result(a.low, a.high, 0)


@rule()
def zeros_like(a: Interval) -> Interval:
    return a.lift(np.zeros(a.shape))


@rule()
def negative(a: Interval) -> Interval:
    return a.result(-a.high, -a.low, 0)


@rule()
def absolute(a: Interval) -> Interval:
    return a.result(
        np.maximum(np.maximum(a.low, -a.high), 0.0) + 0.0, np.maximum(-a.low, a.high), 0
    )


@rule(masks=True)
def add(a: Interval, b: Interval) -> Interval:
    return bitwise_or(a, b) if a.mask and b.mask else a.plus(b)


@rule()
def subtract(a: Interval, b: Interval) -> Interval:
    return a.minus(b)


@rule(masks=True)
def multiply(a: Interval, b: Interval) -> Interval:
    return bitwise_and(a, b) if a.mask and b.mask else a.times(b)


@rule()
def divide(a: Interval, b: Interval) -> Interval:
    return a.over(b)


@rule()
def square(a: Interval) -> Interval:
    size = absolute(a)
    low, high = (_exact_zeros(a, x * x, x == 0) for x in (size.low, size.high))
    return a.result(low, high, BASIC)


def _exact_zeros(a: Interval, result: Floats, exact: Any) -> Floats:
    return unflushed(result, exact) if a.context.rigorous else result


@rule()
def power(a: Interval, b: Interval) -> Interval:
    exponent = float(b.low) if b.constant and not b.shape and b.low == b.high else math.nan
    if exponent == 2:
        return square(a)
    if exponent.is_integer() and exponent % 2:
        ends = (a.low, a.high) if exponent > 0 else (a.low + 0.0, -(0.0 - a.high))
        low, high = hull(*(_exact_zeros(a, x**exponent, x == 0) for x in ends))
        pole = (exponent < 0) & a.has_zero & ((a.low == 0) == (a.high == 0))
        return a.result(np.where(pole, -INF, low), np.where(pole, INF, high), ELEMENTARY)

    # A negative base gives NaN, or the power of its size with either sign.
    fractional = math.isfinite(exponent) and not exponent.is_integer() and not (a.low == -INF).any()
    size = (
        (np.maximum(a.low, 0) + 0.0, np.maximum(a.high, 0) + 0.0)
        if fractional
        else _ends(absolute(a))
    )
    low, high = hull(*(_exact_zeros(a, x**y, x == 0) for x in size for y in _ends(b)))
    if exponent.is_integer():
        return a.result(low, high, ELEMENTARY)
    if not fractional:
        low = np.where(a.low < 0, -high, low)
    return a.result(low, high, ELEMENTARY, b, undefined=a.low < 0)


@rule()
def hypot(a: Interval, b: Interval) -> Interval:
    x, y = absolute(a), absolute(b)
    return a.result(np.hypot(x.low, y.low), np.hypot(x.high, y.high), ELEMENTARY, b)


@rule()
def minimum(a: Interval, b: Interval) -> Interval:
    return a.result(np.minimum(a.low, b.low), np.minimum(a.high, b.high), 0, b)


@rule()
def maximum(a: Interval, b: Interval) -> Interval:
    return a.result(np.maximum(a.low, b.low), np.maximum(a.high, b.high), 0, b)


def _comparison(a: Interval, b: Interval, surely: Any, possibly: Any) -> Interval:
    """A comparison with NaN is false."""
    return _as_mask(a, surely & ~np.asarray(a.undefined | b.undefined), possibly)


@rule(masks=True)
def less(a: Interval, b: Interval) -> Interval:
    return _comparison(a, b, a.high < b.low, a.low < b.high)


@rule(masks=True)
def less_equal(a: Interval, b: Interval) -> Interval:
    return _comparison(a, b, a.high <= b.low, a.low <= b.high)


@rule(masks=True)
def equal(a: Interval, b: Interval) -> Interval:
    return bitwise_and(less_equal(a, b), less_equal(b, a))


@rule(masks=True)
def isnan(a: Interval) -> Interval:
    return _as_mask(a, np.zeros(a.shape), np.broadcast_to(a.undefined, a.shape))


@rule(masks=True)
def isinf(a: Interval) -> Interval:
    return _comparison(a, a, (a.low == INF) | (a.high == -INF), a.has_infinity)


def _require_masks(name: str, *operands: Interval) -> None:
    if not all(operand.mask for operand in operands):
        operands[0].context.refuse(f"{name} of numbers")


@rule(masks=True)
def bitwise_and(a: Interval, b: Interval) -> Interval:
    _require_masks("&", a, b)
    return _as_mask(a, np.minimum(a.low, b.low), np.minimum(a.high, b.high))


@rule(masks=True)
def bitwise_or(a: Interval, b: Interval) -> Interval:
    _require_masks("|", a, b)
    return _as_mask(a, np.maximum(a.low, b.low), np.maximum(a.high, b.high))


@rule(masks=True)
def invert(a: Interval) -> Interval:
    _require_masks("~", a)
    return _as_mask(a, 1 - a.high, 1 - a.low)


@rule(masks=True)
def where(condition: Interval, yes: Interval, no: Interval) -> Interval:
    may, may_not = condition.high > 0, condition.low == 0
    low = np.minimum(np.where(may, yes.low, INF), np.where(may_not, no.low, INF))
    high = np.maximum(np.where(may, yes.high, -INF), np.where(may_not, no.high, -INF))
    undefined = (may & yes.undefined) | (may_not & no.undefined)
    return Interval(condition.context, low, high, undefined, yes.mask and no.mask)
