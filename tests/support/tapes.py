"""Tapes built directly from nested tuples, and their exact values.

An expression is a number, the name of an input, or (operation, *operands). The operands of interp
and take end with their tables, and a call is ("call", name, monotone operand, *operands).
`parsed` reads one from Python's notation.
"""

import ast
import operator

import mpmath as mp
import numpy as np

from rvcore._core.formula import OPERATIONS, Tape

OPERATORS = {
    ast.Add: "add",
    ast.Sub: "subtract",
    ast.Mult: "multiply",
    ast.Div: "divide",
    ast.Pow: "power",
    ast.Mod: "remainder",
    ast.Lt: "less",
    ast.LtE: "less_equal",
    ast.Eq: "equal",
}


def parsed(text):
    def read(node):
        match node:
            case ast.Name(name):
                return name
            case ast.BinOp(a, op, b) | ast.Compare(a, [op], [b]):
                return OPERATORS[type(op)], read(a), read(b)
            case ast.Call(ast.Name(name), operands):
                return name, *map(read, operands)
            case ast.UnaryOp(_, a) if not isinstance(a, ast.Constant):
                return "negate", read(a)
        return ast.literal_eval(node)

    return read(ast.parse(text, mode="eval").body)


def tape_of(expression, coordinates="x", parameters=""):
    steps, constants, tables, calls, seen = [], [], [], [], {}

    def stored(items, item):
        items.append(item)
        return len(items) - 1

    def fields(e):
        if isinstance(e, str):
            return "input", (coordinates + parameters).index(e)
        if not isinstance(e, tuple):
            return "constant", stored(constants, e)
        if e[0] == "call":
            return "call", stored(calls, (e[1], [step(a) for a in e[3:]], e[2]))
        if e[0] in ("interp", "take"):
            return e[0], step(e[1]), *(stored(tables, np.array(t, float)) for t in e[2:])
        return e[0], *map(step, e[1:])

    def step(e):
        if repr(e) not in seen:
            name, *rest = fields(e)
            seen[repr(e)] = stored(steps, [OPERATIONS[name], *rest, 0, 0][:4])
        return seen[repr(e)]

    output = step(parsed(expression) if isinstance(expression, str) else expression)
    flat = [field for row in steps for field in row]
    return Tape(flat, constants, tables, calls, len(coordinates), len(parameters), output)


class NoClaim(Exception):
    """The exact value is undefined, infinite, or beyond even mpmath."""


def _within(function, limit):
    def limited(x):
        if abs(x) > limit:
            raise NoClaim
        return function(x)

    return limited


def _power(x, y):
    if (x and abs(y * mp.log(abs(x))) > mp.mpf("1e700")) or abs(y) > 1e308:
        raise NoClaim
    if abs(y) < 1e6 or not x:
        return mp.power(x, y)
    return mp.exp(y * mp.log(abs(x))) * (1 if x > 0 else (-1) ** int(y % 2) if y % 1 == 0 else 1j)


def _log_ndtr(z):
    if z > 0:
        return mp.log1p(-_ndtr(-z))
    return mp.log(mp.ncdf(z)) if z > -1e30 else -z * z / 2 - mp.log(-z * mp.sqrt(2 * mp.pi))


def _ndtr(z):
    if abs(z) < 1e30:
        return mp.ncdf(z)
    return mp.mpf(1) if z > 0 else _within(mp.exp, mp.mpf("1e700"))(_log_ndtr(z))


def _gammaln(x):
    if abs(x) < 1e-100:
        return -mp.log(abs(x))
    return x * (mp.log(x) - 1) if x > 1e100 else _within(mp.loggamma, 1e100)(x).real


def _remainder(x, y):
    if x and abs(mp.log10(abs(x / y))) > 700:
        raise NoClaim
    with mp.workprec(2500):
        return x - mp.floor(x / y) * y


def _interp(x, knots, values):
    if not knots[0] <= x < knots[-1]:
        return values[0] if x < knots[0] else values[-1]
    k = sum(knot <= x for knot in knots)
    (a, b), (p, q) = map(mp.mpf, knots[k - 1 : k + 1]), map(mp.mpf, values[k - 1 : k + 1])
    return p + (q - p) * (x - a) / (b - a)


def _angle(y, x):
    if not y and x <= 0:
        raise NoClaim  # It depends on the sign of a zero.
    return mp.atan2(y, x)


def _odd(function, slope=1):
    """For one that levels off at 1, where mpmath would take long."""
    return lambda x: x * slope if abs(x) < 1e-100 else function(x) if abs(x) < 1e4 else mp.sign(x)


EXACT = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "negate": operator.neg,
    "abs": abs,
    "sqrt": mp.sqrt,
    "exp": _within(mp.exp, mp.mpf("1e700")),
    "expm1": _within(lambda x: x if abs(x) < 1e-100 else mp.expm1(x), mp.mpf("1e700")),
    "log": mp.log,
    "log1p": lambda x: x if abs(x) < 1e-100 else mp.log(x) if x > 1e100 else mp.log1p(x),
    "power": _power,
    "sin": _within(mp.sin, mp.mpf("1e700")),
    "cos": _within(mp.cos, mp.mpf("1e700")),
    "tanh": _odd(mp.tanh),
    "arctan2": _angle,
    "floor": mp.floor,
    "remainder": _remainder,
    "minimum": min,
    "maximum": max,
    "less": operator.lt,
    "less_equal": operator.le,
    "equal": operator.eq,
    "gammaln": _gammaln,
    "ndtr": _ndtr,
    "log_ndtr": _log_ndtr,
    "erf": lambda x: _odd(mp.erf, 2 / mp.sqrt(mp.pi))(x),
}


def exact(expression, **inputs):
    def value(e):
        if not isinstance(e, tuple):
            return mp.mpf(inputs[e] if isinstance(e, str) else e)
        if e[0] == "where":
            return value(e[2] if value(e[1]) else e[3])
        if e[0] == "interp":
            return mp.mpf(_interp(value(e[1]), *e[2:]))
        try:
            result = mp.mpmathify(EXACT[e[0]](*map(value, e[1:])))
        except (ZeroDivisionError, ValueError, OverflowError):
            raise NoClaim from None
        if not isinstance(result, mp.mpf) or not mp.isfinite(result):
            raise NoClaim
        return result

    with mp.workprec(400):
        return value(parsed(expression) if isinstance(expression, str) else expression)


UNARY = ["negate", "abs", "sqrt", "exp", "exp", "expm1", "log", "log1p", "sin", "cos", "tanh"]
UNARY += ["gammaln", "ndtr", "log_ndtr", "erf"]
BINARY = ["add", "subtract", "multiply", "divide"] * 3 + ["power", "minimum", "maximum", "arctan2"]
CONSTANTS = [1.0, 2.0, 3.0, 0.5, -1.0, -2.0, 0.1, 2.5, 7.0, 200.0, -0.3, 1e-3, 1e6]
KNOTS, HEIGHTS = (-30, -1, 0.3, 0.31, 1, 2, 38), (1e6, 0, 2, -1, 0.1, 0.1, 5)


def random_expression(rng, depth, inputs="x"):
    """Each is continuous, but for a `where` that tests an input."""

    def pick(items):
        return items[rng.integers(len(items))]

    def deeper():
        return random_expression(rng, depth - 1, inputs)

    kind = rng.random()
    if depth == 0 or kind < 0.1:
        return pick(inputs) if rng.random() < 0.7 else pick(CONSTANTS)
    if kind < 0.45:
        return pick(UNARY), deeper()
    if kind < 0.53:
        return "power", deeper(), pick(CONSTANTS)
    if kind < 0.56:
        return "where", ("less", pick(inputs), pick(CONSTANTS)), deeper(), deeper()
    if kind < 0.58:
        return "interp", deeper(), KNOTS, HEIGHTS
    operation = pick(BINARY)
    return operation, deeper(), ("abs", deeper()) if operation == "arctan2" else deeper()


def random_points(rng, count):
    """Of every size, but mostly where formulas change their ways."""
    reach = rng.choice([1, 3, 18, 308], count)
    return rng.choice([-1, 1, 1], count) * 10 ** (reach * rng.uniform(-1, 1, count))
