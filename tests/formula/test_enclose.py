"""Interval bounds must contain the exact value, which mpmath gives, at every point inside."""

import math
import operator
from types import SimpleNamespace

import mpmath as mp
import numpy as np
import pytest
from scipy import special

from rvcore._formula.enclose import enclose, enclose_tightly
from rvcore._formula.recorder.record import traced

INF, NAN = math.inf, mp.nan


def tame(function, limit=1e6):
    """mpmath cannot hold exp(1e300), and its value at the limit is as far beyond any float."""
    return lambda x: function(mp.mpf(min(max(x, -limit), limit)))


def exact_power(x, y):
    if x == 1 or y == 0:
        return mp.mpf(1)
    if x == 0 or mp.isinf(x) or mp.isinf(y) or abs(y * mp.log(abs(x))) > 1e6:
        return None
    return mp.power(x, y)


def exact_logaddexp(x, y):
    return max(x, y) + mp.log1p(tame(mp.exp)(-abs(x - y))) if x != y else x + mp.log(2)


def staircase(function):
    return lambda x: function(x) if mp.isfinite(x) else x


def exact_divmod(x, divisor):
    if not mp.isfinite(x):
        return NAN, NAN
    with mp.workdps(700):
        quotient = mp.floor(x / divisor)
        return quotient, x - quotient * divisor


KNOTS, HEIGHTS = [-30, -1, 0.3, 0.3, 0.31, 1, 2, 38], [1e6, 0, 2, -1, 1e-3, 0.1, 0.1, 5]


def exact_interp(x):
    if not KNOTS[0] <= x < KNOTS[-1]:
        return HEIGHTS[0] if x < 0 else HEIGHTS[-1] if x == KNOTS[-1] else 7
    k = sum(knot <= x for knot in KNOTS)
    (a, b), (p, q) = map(mp.mpf, KNOTS[k - 1 : k + 1]), map(mp.mpf, HEIGHTS[k - 1 : k + 1])
    return p + (q - p) * (x - a) / (b - a)


# For each name: the function on arrays, and on mpmath numbers with the constants that it is spelled
# with. None means no claim.
UNARY = {
    "negative": (np.negative, operator.neg),
    "absolute": (np.abs, abs),
    "square": (lambda x: x * x, lambda x: x * x),
    "reciprocal": (np.reciprocal, lambda x: 1 / x if x else None),
    "sqrt": (np.sqrt, mp.sqrt),
    "cbrt": (np.cbrt, lambda x: mp.sign(x) * abs(x) ** (1 / 3)),
    "exp": (np.exp, tame(mp.exp)),
    "exp2": (np.exp2, tame(lambda x: 2**x)),
    "expm1": (np.expm1, tame(mp.expm1)),
    "log": (np.log, mp.log),
    "log2": (np.log2, lambda x: mp.log(x, 2)),
    "log10": (np.log10, mp.log10),
    "log1p": (np.log1p, mp.log1p),
    "sin": (np.sin, mp.sin),
    "cos": (np.cos, mp.cos),
    "tan": (np.tan, mp.tan),
    "arcsin": (np.arcsin, mp.asin),
    "arccos": (np.arccos, mp.acos),
    "arctan": (np.arctan, mp.atan),
    "sinh": (np.sinh, tame(mp.sinh)),
    "cosh": (np.cosh, tame(mp.cosh)),
    "tanh": (np.tanh, tame(mp.tanh)),
    "arcsinh": (np.arcsinh, mp.asinh),
    "arccosh": (np.arccosh, mp.acosh),
    "arctanh": (np.arctanh, mp.atanh),
    "floor": (np.floor, staircase(mp.floor)),
    "ceil": (np.ceil, staircase(mp.ceil)),
    "rint": (np.rint, staircase(mp.nint)),
    "trunc": (np.trunc, staircase(lambda x: mp.sign(x) * mp.floor(abs(x)))),
    "sign": (np.sign, mp.sign),
    "erf": (special.erf, lambda x: tame(mp.erf)(x) if abs(x) > 1e-308 else None),
    "erfc": (special.erfc, tame(mp.erfc)),
    "ndtr": (special.ndtr, tame(mp.ncdf)),
    "log_ndtr": (
        special.log_ndtr,
        lambda x: None if abs(x) > 1e6 else mp.log(mp.ncdf(x)) if x < 0 else mp.log1p(-mp.ncdf(-x)),
    ),
    "expit": (special.expit, tame(lambda x: 1 / (1 + mp.exp(-x)))),
    "psi": (special.psi, lambda x: mp.digamma(x) if x > 1e-308 else None),
    "gammaln": (special.gammaln, lambda x: mp.loggamma(x) if 0 < x < INF else None),
    "gamma": (special.gamma, lambda x: tame(mp.gamma)(x) if x > 0 else None),
    "x_log_x": (lambda x: special.xlogy(x, x), lambda x: x * mp.log(x) if x else x),
    "clip": (lambda x: np.clip(x, -1, 0.3), lambda x: min(max(x, -1), mp.mpf(0.3))),
    "sinc": (np.sinc, lambda x: mp.sinc(math.pi * x) if 1e-4 < abs(x) < 1e300 else None),
    "isnan": (lambda x: 1.0 * np.isnan(np.sqrt(x)), lambda x: x < 0),
    "isinf": (lambda x: 1.0 * np.isinf(x), mp.isinf),
    "heaviside": (lambda x: np.heaviside(x, 3), lambda x: x > 0 if x else 3),
    "remainder": (lambda x: x % 0.3, lambda x: exact_divmod(x, 0.3)[1]),
    "negative_period": (lambda x: np.mod(x, -2), lambda x: exact_divmod(x, -2)[1]),
    "floor_divide": (lambda x: x // 0.3, lambda x: exact_divmod(x, 0.3)[0]),
    "negative_divisor": (lambda x: divmod(x, -2)[0], lambda x: exact_divmod(x, -2)[0]),
    "fmod": (
        lambda x: np.fmod(x, -0.3),
        lambda x: mp.sign(x) * exact_divmod(abs(x), 0.3)[1],
    ),
    "interp": (lambda x: np.interp(x, KNOTS, HEIGHTS, right=7), exact_interp),
    "polyval": (lambda x: np.polyval([1, -3, 0.1], x), lambda x: (x - 3) * x + 0.1),
    **{
        f"power_{p}": (lambda x, p=p: x**p, lambda x, p=p: exact_power(x, mp.mpf(p)))
        for p in (0, 1, 2, 3, 4, -1, -2, -3, 0.5, 1.7, -0.3, 1e-3)
    },
}
BINARY = {
    "add": (operator.add, operator.add),
    "subtract": (operator.sub, operator.sub),
    "multiply": (operator.mul, operator.mul),
    "divide": (operator.truediv, lambda x, y: x / y if y else None),
    "power": (operator.pow, exact_power),
    "hypot": (np.hypot, mp.hypot),
    "arctan2": (np.arctan2, lambda y, x: mp.atan2(y, x) if y and mp.isfinite(x + y) else None),
    "logaddexp": (np.logaddexp, exact_logaddexp),
    "minimum": (np.minimum, min),
    "maximum": (np.maximum, max),
    "xlogy": (special.xlogy, lambda x, y: x * mp.log(y) if x else x),
    "xlog1py": (special.xlog1py, lambda x, y: x * mp.log1p(y) if x else x),
    "less": (lambda x, y: 1.0 * (x < y), operator.lt),
    "less_equal": (lambda x, y: 1.0 * (x >= y), operator.ge),
    "equal": (lambda x, y: 1.0 * (x != y), operator.ne),
    "bitwise_and": (lambda x, y: 1.0 * ((x > 0) & (y < 1)), lambda x, y: x > 0 and y < 1),
    "bitwise_or": (lambda x, y: 1.0 * ((x > 0) | (y < 1)), lambda x, y: x > 0 or y < 1),
    "invert": (lambda x, y: 1.0 * ((x > 0) + ~(y > 0)), lambda x, y: x > 0 or not y > 0),
    "where": (lambda x, y: np.where(x < 1, x, y), lambda x, y: x if x < 1 else y),
    "sum": (lambda x, y: np.stack([x, y, x], axis=-1).sum(axis=-1), lambda x, y: x + y + x),
    "matmul": (lambda x, y: np.stack([x, y], axis=-1) @ [0.1, -3], lambda x, y: 0.1 * x - 3 * y),
}
# These give a number for a NaN operand.
ABSORBING = {"less", "less_equal", "equal", "bitwise_and", "bitwise_or", "invert", "where"}
EDGES = [0, 5e-324, 1e-300, 1e-160, 1e-17, 0.3, 1 - 2**-53, 1, 1 + 2**-52, 1.4616321449683622]
EDGES += [math.pi / 2, 2, math.pi, 26.7, 38, 709.9, 745.2, 1e16, 1e160, 1.7e308]
EDGES = np.array(EDGES + [-float(edge) for edge in EDGES])


def intervals(rng, count):
    ordinary = rng.normal(size=(count, 2)) * 10 ** rng.uniform(-2, 2, (count, 1))
    ends = np.where(rng.random((count, 2)) < 0.4, rng.choice(EDGES, (count, 2)), ordinary)
    with np.errstate(all="ignore"):
        near = ends[:, 0] * (1 + rng.choice([0, 1e-15, 1e-6, 1e-2], count))
    ends[:, 1] = np.where((rng.random(count) < 0.5) & np.isfinite(near), near, ends[:, 1])
    return ends.min(axis=1), ends.max(axis=1)


def inside(rng, low, high):
    """Both ends, a random point, and an edge case if one lies between them."""
    with np.errstate(all="ignore"):
        random = np.nan_to_num(low + rng.random(len(low)) * (high - low))
    return [low, high, np.clip(random, low, high), np.clip(rng.choice(EDGES, len(low)), low, high)]


def exactly(function, *arguments):
    value = function(*arguments)
    return value if value is None else NAN if mp.im(value) else mp.mpf(mp.re(value))


def assert_contains(bounds, k, value, case):
    if value is not None and mp.isnan(value):
        assert bounds.undefined[k], case
    elif value is not None:
        assert bounds.low[k] <= value <= bounds.high[k], (
            case,
            value,
            bounds.low[k],
            bounds.high[k],
        )


@pytest.mark.parametrize("method", [enclose, enclose_tightly])
@pytest.mark.parametrize("name", UNARY)
def test_functions_of_one_argument(name, method):
    rng, (function, exact) = np.random.default_rng(1), UNARY[name]
    low, high = intervals(rng, 400)
    if method is enclose_tightly:
        low, high = np.clip([low, high], -1e308, 1e308)
    bounds = method(traced(function), low, high)
    with mp.workdps(60):
        for points in inside(rng, low, high):
            for k, x in enumerate(points):
                assert_contains(bounds, k, exactly(exact, mp.mpf(x)), (low[k], x, high[k]))


@pytest.mark.parametrize("name", BINARY)
def test_functions_of_two_arguments(name):
    rng, (function, exact) = np.random.default_rng(2), BINARY[name]
    first, second = intervals(rng, 500), intervals(rng, 500)
    low, high = np.column_stack([first[0], second[0]]), np.column_stack([first[1], second[1]])
    bounds = enclose(traced(lambda p: function(p[:1], p[1:]), 2), low, high)
    with mp.workdps(700 if name in ("add", "subtract", "sum", "matmul") else 60):
        for xs in inside(rng, *first):
            for ys in inside(rng, *second)[::-1][:3]:
                for k, (x, y) in enumerate(zip(xs, ys, strict=True)):
                    value = exactly(exact, mp.mpf(x), mp.mpf(y))
                    assert_contains(bounds, k, value, (low[k], x, y, high[k]))


def expression(rng, depth):
    """A random formula, on arrays and on mpmath numbers."""
    if depth == 0:
        a, b = rng.choice([1, -1, 0.3, 7]), rng.choice([0, 1, -0.7])
        return SimpleNamespace(
            on_arrays=lambda x: a * x + b, exact=lambda x: a * x + b, text=f"{a}x+{b}"
        )
    operations, count = (UNARY, 1) if rng.random() < 0.5 else (BINARY, 2)
    name, parts = rng.choice(list(operations)), [expression(rng, depth - 1) for _ in range(count)]

    def exact(x):
        values = [part.exact(x) for part in parts]
        if any(v is None or mp.isinf(v) or abs(v) > 1e30 or 0 < abs(v) < 1e-30 for v in values):
            return None
        if any(map(mp.isnan, values)) and name not in ABSORBING:
            return None
        return exactly(operations[name][1], *values)

    return SimpleNamespace(
        on_arrays=lambda x: operations[name][0](*(part.on_arrays(x) for part in parts)),
        exact=exact,
        text=f"{name}({', '.join(part.text for part in parts)})",
    )


@pytest.mark.parametrize("seed", range(30))
def test_random_expressions(seed):
    rng = np.random.default_rng(seed)
    for _ in range(12):
        formula = expression(rng, rng.integers(1, 5))
        low = np.where(rng.random(25) < 0.3, rng.choice([0, 1, -1, 0.7], 25), rng.normal(0, 2, 25))
        width = 10 ** rng.uniform(-7, 0.5, 25)
        low -= width * rng.choice([0, 0.4, 1], 25)
        bounds = enclose_tightly(traced(formula.on_arrays), low, low + width)
        with mp.workdps(200):
            for points in inside(rng, low, low + width):
                for k, x in enumerate(points):
                    assert_contains(bounds, k, formula.exact(mp.mpf(x)), (formula.text, low[k], x))


def test_bounds_tighten_with_the_square_of_the_width():
    bounds = enclose_tightly(traced(lambda x: x * (1 - x)), np.array([0.4999]), np.array([0.5001]))
    assert 0.25 <= bounds.high[0] < 0.25 + 3e-8
