"""numpy's ufuncs, spelled in the few operations that a tape has.

The tape has a wide exponent, so a spelling need not guard against overflow. It must not cancel,
and it should have no switch that the function lacks.
"""

import math
import operator
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from rvcore._core.formula import OPERATIONS
from rvcore._formula.recorder.symbol import UFUNCS, Symbol, lift, primitive

INF = math.inf
LOG_TWO, LOG_TEN = 0.6931471805599453, 2.302585092994046
# Constants are worked out at once only while that is far from leaving the floats.
_MODEST = 1e100
_FOLDS: dict[str, Callable[..., Any]] = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": lambda a, b: a / b if b else math.nan,
    "negate": operator.neg,
    "abs": abs,
    "isnan": math.isnan,
    "less": operator.lt,
    "less_equal": operator.le,
    "equal": operator.eq,
}
_SWITCHES = {"less", "less_equal", "minimum", "maximum", "abs"}


def step(name: str, kind: str, *operands: Symbol) -> Any:
    first = operands[0]
    recording = first.recording
    if first.step in recording.steps.literals and name in _FOLDS:
        values = [operand.literal for operand in operands]
        if None not in values and all(type(operand) is Symbol for operand in operands):
            value = float(_FOLDS[name](*values))
            is_exact_zero = not value and (name not in ("multiply", "divide") or 0 in values)
            if 1 / _MODEST < abs(value) < _MODEST or is_exact_zero:
                return Symbol(recording, recording.steps.constant(value), kind)
    recording.has_switches |= name in _SWITCHES
    return primitive(OPERATIONS[name], kind, *operands)


def where(condition: Symbol, yes: Any, no: Any) -> Any:
    yes, no = lift(condition.recording, yes), lift(condition.recording, no)
    kind = common_kind(yes, no)
    if (value := condition.literal) is not None and type(condition) is Symbol:
        chosen, other = (yes, no) if value else (no, yes)
        if other.shape in ((), chosen.shape):
            return chosen.as_kind(kind)
    return step("where", kind, condition, yes, no)


def common_kind(*operands: Symbol) -> str:
    kinds = [operand.kind for operand in operands]
    return "f" if "f" in kinds else "i" if "i" in kinds else "b"


def _float(name: str, *operands: Symbol) -> Any:
    if operands[0].kind == "b" and len(operands) == 1:
        operands[0].recording.refuse(f"{name} of a boolean, which numpy rounds to float16")
    return step(name, "f", *operands)


def _alike(name: str, *operands: Symbol) -> Any:
    kind = common_kind(*operands)
    if kind == "b" and name in ("subtract", "negate"):
        operands[0].recording.refuse("a minus sign between booleans")
    return step(name, kind, *operands)


def _compare(name: str, a: Symbol, b: Symbol) -> Any:
    result, recording = step(name, "b", a, b), a.recording
    if result.step >= 0 and recording.may_branch:
        for one, other, way in (a, b, -INF), (b, a, INF):
            is_input = one.step < recording.steps.coordinates + recording.steps.parameters
            if is_input and (edge := other.literal) is not None and math.isfinite(edge):
                edge = math.nextafter(edge, way) if name == "less" else edge
                low, high = sorted((edge, edge if name == "equal" else way))
                recording.comparisons[result.step] = one.step, low, high
    return result


def truth(a: Any) -> Any:
    return a if a.kind == "b" else _not(a == 0)


def _not(a: Symbol) -> Any:
    return step("equal", "b", a, lift(a.recording, 0.0))


def _add(a: Symbol, b: Symbol) -> Any:
    return where(a, True, b) if a.kind == b.kind == "b" else _alike("add", a, b)


def _multiply(a: Symbol, b: Symbol) -> Any:
    """A condition that fails makes the product 0, even where the other factor is undefined."""
    if a.kind == "b" or b.kind == "b":
        return where(a, b, False) if a.kind == "b" else where(b, a, False)
    return _alike("multiply", a, b)


def _power(a: Any, b: Symbol) -> Any:
    if type(b) is Symbol and a.kind == "f" and b.literal in (0.5, 1, 2):
        return np.sqrt(a) if b.literal == 0.5 else a * a if b.literal == 2 else a.copy()
    is_whole = common_kind(a, b) != "f" and (b.literal or 0) >= 0
    return step("power", "i" if is_whole else "f", a, b)


def _bitwise(logical: str, *operands: Symbol) -> Any:
    if common_kind(*operands) != "b":
        operands[0].recording.refuse("an operation on the bits of a number")
    return UFUNCS[logical](*operands)


def _floor(a: Symbol) -> Any:
    is_whole = a.kind != "f" or (a.recording.integers and a.step == 0)
    return a.copy() if is_whole else step("floor", "f", a)


def _ceil(a: Any) -> Any:
    return a.copy() if a.kind != "f" else -_floor(-a)


def _trunc(a: Any) -> Any:
    floor = _floor(a)
    return floor if a.kind != "f" or floor.step == a.step >= 0 else where(a < 0, _ceil(a), floor)


def _rint(a: Any) -> Any:
    """A half goes to the even neighbour."""
    if a.kind != "f":
        return a.as_kind("f")
    nearest = _floor(a + 0.5)
    return where((nearest - a == 0.5) & (nearest % 2 == 1), nearest - 1, nearest)


def _floor_divide(a: Any, b: Any) -> Any:
    quotient = a / b
    # Rounding may carry a quotient up to a whole number, which on the integers would show.
    if a.recording.integers and b.kind == "f" and not (b.literal or 0.5).is_integer():
        quotient = (a - a % b) / b + 0.5
    return _floor(quotient).as_kind("f" if common_kind(a, b) == "f" else "i")


def _logarithm(base: float, log_base: float, a: Any) -> Any:
    logs = np.log(a) / log_base
    if not a.recording.integers:
        return logs
    # The number of digits of k is a floor of this, so it must be exact at a power of the base.
    whole = _floor(logs + 0.5)
    return where(base**whole == a, whole, logs)


def _arcsinh(a: Any) -> Any:
    def of_positive(b: Any) -> Any:
        return np.log1p(b + b * b / (1 + np.sqrt(1 + b * b)))

    return where(a < 0, -of_positive(-a), of_positive(a))


def _logaddexp(a: Any, b: Any) -> Any:
    for one, other in (a, b), (b, a):
        if one.literal == 0:
            return np.log1p(np.exp(other + one))
    return np.log(np.exp(a) + np.exp(b))


def _ignoring_nan(extreme: np.ufunc, a: Any, b: Any) -> Any:
    return where(np.isnan(a), b, where(np.isnan(b), a, extreme(a, b)))


def _isnan(a: Symbol) -> Any:
    return step("isnan", "b", a)


def _cosine(a: Any) -> Any:
    """Of the angle whose sine is a."""
    return np.sqrt((1 - a) * (1 + a))


def _reciprocal(a: Any) -> Any:
    return 1 / a if a.kind == "f" else a.recording.refuse("a reciprocal of integers")


_OWN = "divide", "arctan2", "sqrt", "exp", "expm1", "log", "log1p", "sin", "cos", "tanh"
UFUNCS.update(
    {name: partial(_float, name) for name in _OWN}
    | {name: partial(_alike, name) for name in ("subtract", "remainder", "minimum", "maximum")}
    | {name: partial(_compare, name) for name in ("less", "less_equal", "equal")},
    add=_add,
    multiply=_multiply,
    power=_power,
    negative=partial(_alike, "negate"),
    absolute=partial(_alike, "abs"),
    fabs=lambda a: abs(a).as_kind("f"),
    positive=Symbol.copy,
    conjugate=Symbol.copy,
    square=lambda a: a * a,
    reciprocal=_reciprocal,
    float_power=lambda a, b: a.as_kind("f") ** b,
    cbrt=lambda a: where(a < 0, -((-a) ** (1 / 3)), a ** (1 / 3)),
    hypot=lambda a, b: np.sqrt(a * a + b * b),
    ldexp=lambda a, b: a * 2.0**b,
    greater=lambda a, b: _compare("less", b, a),
    greater_equal=lambda a, b: _compare("less_equal", b, a),
    not_equal=lambda a, b: _not(a == b),
    logical_not=_not,
    logical_and=lambda a, b: where(truth(a), truth(b), False),
    logical_or=lambda a, b: where(truth(a), True, truth(b)),
    logical_xor=lambda a, b: truth(a) != truth(b),
    invert=partial(_bitwise, "logical_not"),
    bitwise_and=partial(_bitwise, "logical_and"),
    bitwise_or=partial(_bitwise, "logical_or"),
    bitwise_xor=partial(_bitwise, "logical_xor"),
    isnan=_isnan,
    isinf=lambda a: (a == INF) | (a == -INF),
    isfinite=lambda a: (a < INF) & (a > -INF),
    signbit=lambda a: a < 0,
    sign=lambda a: where(a < 0, -1, where(a > 0, 1, a)),
    copysign=lambda a, b: where(b < 0, -abs(a), abs(a)).as_kind("f"),
    heaviside=lambda a, b: where(a < 0, 0.0, where(a > 0, 1.0, b + a)),
    fmax=partial(_ignoring_nan, np.maximum),
    fmin=partial(_ignoring_nan, np.minimum),
    floor=_floor,
    ceil=_ceil,
    trunc=_trunc,
    rint=_rint,
    floor_divide=_floor_divide,
    fmod=lambda a, b: where(a < 0, -(-a % abs(b)), a % abs(b)),
    divmod=lambda a, b: (a // b, a % b),
    modf=lambda a: (a - _trunc(a), _trunc(a)),
    exp2=lambda a: 2.0**a,
    log2=partial(_logarithm, 2.0, LOG_TWO),
    log10=partial(_logarithm, 10.0, LOG_TEN),
    logaddexp=_logaddexp,
    logaddexp2=lambda a, b: _logaddexp(a * LOG_TWO, b * LOG_TWO) / LOG_TWO,
    tan=lambda a: np.sin(a) / np.cos(a),
    arcsin=lambda a: np.arctan2(a, _cosine(a)),
    arccos=lambda a: np.arctan2(_cosine(a), a),
    arctan=lambda a: np.arctan2(a, 1.0),
    sinh=lambda a: (np.expm1(a) - np.expm1(-a)) / 2,
    cosh=lambda a: (np.exp(a) + np.exp(-a)) / 2,
    arcsinh=_arcsinh,
    arccosh=lambda a: np.log1p((a - 1) + np.sqrt(a - 1) * np.sqrt(a + 1)),
    arctanh=lambda a: (np.log1p(a) - np.log1p(-a)) / 2,
    **dict.fromkeys(("deg2rad", "radians"), lambda a: a * (math.pi / 180)),
    **dict.fromkeys(("rad2deg", "degrees"), lambda a: a * (180 / math.pi)),
)
