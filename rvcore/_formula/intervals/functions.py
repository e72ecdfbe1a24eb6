"""Interval rules for the elementary and special functions, each with its derivative."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from rvcore._base.types import Floats
from rvcore._formula.intervals.arithmetic import INF, hull
from rvcore._formula.intervals.interval import RULES, Interval, rule
from rvcore._formula.intervals.rounding import (
    BASIC,
    ELEMENTARY,
    NEAR_ROOTS,
    SPECIAL,
    SPECIAL_UNDERFLOW,
    unflushed,
)


def _special() -> Any:
    import scipy.special

    return scipy.special


class Curve(NamedTuple):
    """A function that is monotone on its domain, or falls to `turn` and then rises."""

    derivative: Callable[[Any, Any], Any] | None
    """From the argument and the value. None for a staircase."""
    domain: tuple[float, float] = (-INF, INF)
    ulps: int = ELEMENTARY
    turn: float | None = None
    """Only needs to be near enough that the function is flat there, to within `ulps`."""
    # Where the function is real, but not bounded here, below its domain.
    wild_below: bool = False
    absolute_error: float = 0


def _trigamma(x: Interval, _: Interval) -> Any:
    """It lies between 1 / x and 1 / x + 1 / x^2."""
    return 1 / x + Interval(x.context, np.zeros(x.shape), np.ones(x.shape)) / (x * x)


_POSITIVE, _UNIT = (0, INF), (-1, 1)
_ROOT_PI = math.sqrt(math.pi)
# Below this, gammaln(x) is -log(x) to every digit.
_GAMMALN_IS_LOG = 1e-300
# A count of periods is off by the rounding of pi, a subtraction and a division: under 4 ulps.
_PERIOD_ROUNDING = 1e-15
# Where the gamma function is least.
_GAMMA_TURN = 1.4616321449683622

CURVES = {
    "sqrt": Curve(lambda x, y: 0.5 / y, _POSITIVE, BASIC),
    "cbrt": Curve(lambda x, y: 1 / (3 * y * y)),
    "exp": Curve(lambda x, y: y),
    "exp2": Curve(lambda x, y: y * math.log(2)),
    "expm1": Curve(lambda x, y: np.exp(x)),
    "log": Curve(lambda x, y: x.lift(1.0).over(x), _POSITIVE),
    "log2": Curve(lambda x, y: 1 / (x * math.log(2)), _POSITIVE),
    "log10": Curve(lambda x, y: 1 / (x * math.log(10)), _POSITIVE),
    "log1p": Curve(lambda x, y: 1 / (1 + x), (-1, INF)),
    "arcsin": Curve(lambda x, y: 1 / np.sqrt(1 - x * x), _UNIT),
    "arccos": Curve(lambda x, y: -1 / np.sqrt(1 - x * x), _UNIT),
    "arctan": Curve(lambda x, y: 1 / (1 + x * x)),
    "sinh": Curve(lambda x, y: np.cosh(x)),
    "cosh": Curve(lambda x, y: np.sinh(x), turn=0),
    "tanh": Curve(lambda x, y: np.cosh(x) ** -2),
    "arcsinh": Curve(lambda x, y: 1 / np.hypot(1, x)),
    "arccosh": Curve(lambda x, y: 1 / np.sqrt(x * x - 1), (1, INF)),
    "arctanh": Curve(lambda x, y: 1 / (1 - x * x), _UNIT),
    **{name: Curve(None, ulps=0) for name in ("floor", "ceil", "rint", "trunc", "sign")},
    "erf": Curve(lambda x, y: 2 / _ROOT_PI * np.exp(-(x * x)), ulps=SPECIAL),
    "erfc": Curve(lambda x, y: -2 / _ROOT_PI * np.exp(-(x * x)), ulps=SPECIAL),
    "ndtr": Curve(lambda x, y: np.exp(x * x * -0.5) / math.sqrt(2 * math.pi), ulps=SPECIAL),
    "log_ndtr": Curve(lambda x, y: np.exp(x * x * -0.5 - y) / math.sqrt(2 * math.pi), ulps=SPECIAL),
    "expit": Curve(lambda x, y: y * _special().expit(-x), ulps=SPECIAL),
    "psi": Curve(_trigamma, _POSITIVE, SPECIAL, None, True, NEAR_ROOTS),
    "gammaln": Curve(
        lambda x, y: _special().psi(x), _POSITIVE, SPECIAL, _GAMMA_TURN, True, NEAR_ROOTS
    ),
    "gamma": Curve(lambda x, y: y * _special().psi(x), _POSITIVE, SPECIAL, _GAMMA_TURN, True),
    "x_log_x": Curve(lambda x, y: np.log(x) + 1, _POSITIVE, turn=1 / math.e),
}


def _evaluate(name: str, x: Floats) -> Floats:
    if name == "x_log_x":
        return np.asarray(_special().xlogy(x, x))
    values = np.asarray((getattr(np, name, None) or getattr(_special(), name))(x))
    # scipy's overflow too early beside their pole, and some versions give NaN on it.
    if name == "gammaln":
        return np.where(x < _GAMMALN_IS_LOG, -np.log(x), values)
    return np.where(x == 0, INF, values) if name == "gamma" else values


def _bound_curve(name: str, a: Interval) -> Interval:
    curve = CURVES[name]
    points, outside = a.ends_within(*curve.domain)
    if curve.turn is not None:
        points = np.stack([*points, np.minimum(np.maximum(curve.turn, points[0]), points[1])])
    values = _evaluate(name, points)
    if a.context.rigorous and curve.ulps:
        values = unflushed(values, (points == 0) | (abs(points) == 1))
    low, high = np.minimum(values[0], values[1]), np.maximum(values[0], values[1])
    if curve.turn is not None:
        low, high = np.minimum(low, values[2]), np.maximum(high, values[2])
    if a.context.rigorous and curve.ulps == SPECIAL:
        error = curve.absolute_error or SPECIAL_UNDERFLOW
        keeps_sign = not curve.absolute_error
        low = np.where(keeps_sign & (low >= 0), np.maximum(low - error, 0), low - error)
        high = high + error
    if curve.wild_below:
        low, high = np.where(outside, -INF, low), np.where(outside, INF, high)
    return a.result(low, high, curve.ulps, undefined=outside)


for _name in CURVES:
    RULES[_name] = partial(_bound_curve, _name), False


def _may_hold(a: Interval, phase: float, period: float) -> Any:
    """Whether some phase + k period may lie in the interval."""
    first, last = (a.low - phase) / period, (a.high - phase) / period
    doubt = _PERIOD_ROUNDING * (1 + np.maximum(abs(first), abs(last)))
    return ~(np.ceil(first - doubt) > np.floor(last + doubt))


def _wave(a: Interval, function: Any, crest: float) -> Interval:
    low, high = hull(function(a.low), function(a.high))
    low = np.where(_may_hold(a, crest + math.pi, 2 * math.pi), -1, low)
    high = np.where(_may_hold(a, crest, 2 * math.pi), 1, high)
    result = a.result(low, high, ELEMENTARY, undefined=a.has_infinity)
    result.low, result.high = np.maximum(result.low, -1), np.minimum(result.high, 1)
    return result


@rule()
def sin(a: Interval) -> Interval:
    return _wave(a, np.sin, math.pi / 2)


@rule()
def cos(a: Interval) -> Interval:
    return _wave(a, np.cos, 0)


@rule()
def tan(a: Interval) -> Interval:
    pole = _may_hold(a, math.pi / 2, math.pi)
    low, high = np.where(pole, -INF, np.tan(a.low)), np.where(pole, INF, np.tan(a.high))
    return a.result(low, high, ELEMENTARY, undefined=a.has_infinity)


@rule()
def arctan2(y: Interval, x: Interval) -> Interval:
    corners = (
        unflushed(np.arctan2(p, q), p == 0) for p in (y.low, y.high) for q in (x.low, x.high)
    )
    low, high = hull(*corners)
    cut = y.has_zero & (x.low <= 0)
    return y.result(np.where(cut, -math.pi, low), np.where(cut, math.pi, high), ELEMENTARY, x)


@rule()
def logaddexp(a: Interval, b: Interval) -> Interval:
    # The larger operand plus a term in (0, log 2]. They may cancel, so the error is absolute.
    error = ELEMENTARY * 2.0**-52 * a.context.rigorous
    low, high = np.logaddexp(a.low, b.low) - error, np.logaddexp(a.high, b.high) + error
    return a.result(low, high, ELEMENTARY, b)
