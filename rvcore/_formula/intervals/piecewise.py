"""Interval rules for functions that come in pieces: remainders, tables, and sinc."""

import math
from typing import Any

import numpy as np

from rvcore._base.types import Array, Floats
from rvcore._formula.intervals.arithmetic import INF, absolute, hull
from rvcore._formula.intervals.interval import Interval, rule, unknown_where_nan
from rvcore._formula.intervals.rounding import BASIC, ELEMENTARY, TINY

_ERROR = ELEMENTARY * 2.0**-52
# An interval this share of a period long may hold a whole one, after rounding.
_NEARLY_WHOLE = 1 - 1e-9
# Above this, numpy's floor of a quotient may be off by its rounding.
_EXACT_QUOTIENT = 2.0**50
# Just below the least value of sinc, and just above its steepest slope.
_LEAST_SINC, _STEEPEST_SINC = -0.2173, 1.371
# Just above pi^2 / 3, the most that its slope changes over a unit.
_SINC_BEND = 3.29


def _divisor(b: Interval) -> Floats:
    if not np.all((b.low == b.high) & np.isfinite(b.low) & (b.low != 0)) or np.any(b.undefined):
        b.context.refuse("% or // by anything but a finite constant other than zero")
    return b.low


def may_wrap(a: Interval, b: Interval) -> Any:
    """Whether a % b may jump."""
    period = _divisor(b)
    return ~((a.high - a.low < _NEARLY_WHOLE * abs(period)) & (a.low % period <= a.high % period))


@rule()
def remainder(a: Interval, b: Interval) -> Interval:
    wraps, period = may_wrap(a, b), b.low
    low = np.where(wraps, np.minimum(period, 0), a.low % period)
    high = np.where(wraps, np.maximum(period, 0), a.high % period)
    return a.result(low, high, BASIC, undefined=a.has_infinity)


@rule()
def floor_divide(a: Interval, b: Interval) -> Interval:
    divisor = _divisor(b)
    low, high = hull(*(np.where(np.isinf(x), x / divisor, x // divisor) for x in (a.low, a.high)))
    wide = a.result(low, high, ELEMENTARY)
    low, high = (
        np.where(abs(end) < _EXACT_QUOTIENT, end, widened)
        for end, widened in ((low, wide.low), (high, wide.high))
    )
    return a.result(low, high, 0, undefined=a.has_infinity)


def _extremes(values: Floats, start: Array, stop: Array) -> tuple[Floats, Floats]:
    """The least and the greatest of each values[start:stop]. They cross if it is empty."""
    # In order, since `reduceat` also runs through the gap from each range to the next.
    order = np.argsort(start, axis=None)
    cuts = np.column_stack([np.ravel(start)[order], np.ravel(stop)[order]]).ravel()
    padded, found = np.append(values, 0), np.empty((2, len(order)))
    found[:, order] = [f.reduceat(padded, cuts)[::2] for f in (np.minimum, np.maximum)]
    least, most = found.reshape(2, *np.shape(start))
    return np.where(start < stop, least, INF), np.where(start < stop, most, -INF)


@rule()
def interp(a: Interval, xp: Interval, fp: Interval, left: Interval, right: Interval) -> Interval:
    x, y = xp.low, fp.low
    steps = np.diff(x)
    finite = np.isfinite(np.r_[x, y, steps, left.low, right.low, (np.diff(y) / steps)[steps > 0]])
    if not (finite.all() and (steps >= 0).all()):
        a.context.refuse("numpy.interp in a table that is not finite and in order")
    a.context.tables.append((a.low, x))
    start, stop = x.searchsorted(a.low), x.searchsorted(a.high, "right")
    least, most = _extremes(y, start, stop)
    for end, after in (a.low, start), (a.high, stop):
        value = np.interp(end, x, y, float(left.low), float(right.low))
        low = high = value
        if a.context.rigorous:
            knots = hull(y.take(after - 1, mode="clip"), y.take(after, mode="clip"))
            error = _ERROR * np.maximum(-knots[0], knots[1]) + TINY
            low = np.minimum(np.maximum(value - error, knots[0]), value)
            high = np.maximum(np.minimum(value + error, knots[1]), value)
        least, most = np.minimum(least, low), np.maximum(most, high)
    return a.result(least, most, BASIC)


def interp_slope(
    a: Interval, xp: Interval, fp: Interval, left: Interval, right: Interval
) -> Interval:
    x, y = xp.low, fp.low
    # A jump is a segment of no length, and so of infinite slope.
    x, y = np.r_[x[0], x, x[-1]], np.r_[left.low, y, right.low]
    slopes = np.r_[0, np.where(np.diff(y) == 0, 0, np.diff(y) / np.diff(x)), 0]
    least, most = _extremes(slopes, x.searchsorted(a.low), x.searchsorted(a.high, "right") + 1)
    return a.result(least, most, ELEMENTARY)


def _within(a: Interval, wide: Interval, low: Any, high: Any) -> Interval:
    least, most = unknown_where_nan(wide.low, wide.high)
    return a.result(np.fmax(least, low), np.fmin(most, high), BASIC, undefined=wide.undefined)


def _angle(a: Interval) -> Any:
    return a * Interval(a.context, np.array(math.pi), np.array(math.nextafter(math.pi, 4)))


@rule()
def sinc(a: Interval) -> Interval:
    size = absolute(a)
    angle = _angle(size)
    quotient = np.sin(angle) / angle
    quotient.undefined = angle.has_infinity
    # It falls from 0 to 1, and never again rises as high as it is at a half.
    error = _ERROR * a.context.rigorous
    low = np.where(size.high <= 1, np.sinc(size.high) - error, _LEAST_SINC)
    return _within(a, quotient, low, np.sinc(np.minimum(size.low, 0.5)) + error)


def sinc_slope(a: Interval, y: Interval) -> Interval:
    quotient = (np.cos(_angle(a)) - y) / a
    quotient.undefined = y.undefined
    steepest = np.minimum(_SINC_BEND * absolute(a).high + TINY, _STEEPEST_SINC)
    return _within(a, quotient, -steepest, steepest)
