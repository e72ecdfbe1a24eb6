"""The functions of scipy.special.

One that overflows in ordinary use is spelled through its log or its scaled form. One that has no
spelling is called by the tape, and can be bounded only if it is listed here as monotone.
"""

import importlib
import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from rvcore._base.types import Array
from rvcore._formula.recorder import cells as layout
from rvcore._formula.recorder.elementary import INF, step, where
from rvcore._formula.recorder.symbol import METHODS, UFUNCS, Symbol, SymbolArray, lift, of_cells

ROOT_TWO, ROOT_PI, ROOT_TWO_PI = math.sqrt(2), math.sqrt(math.pi), math.sqrt(2 * math.pi)
# From here on, the four terms of Stirling's series below are right to the last bit.
_STIRLING_FROM = 30
# Where i1e is greatest. It is monotone on either side.
_I1E_PEAK = 1.5451272579925427


def call(name: str, *operands: Any, monotone_in: int = -1) -> Any:
    recording = next(each for each in operands if isinstance(each, Symbol)).recording
    ufunc = getattr(importlib.import_module("scipy.special"), name, None)
    if "d" * len(operands) + "->d" not in getattr(
        getattr(ufunc, "__wrapped__", ufunc), "types", ()
    ):
        recording.refuse(name)
    symbols = [lift(recording, operand) for operand in operands]
    if all(symbol.step >= 0 for symbol in symbols):
        form = SymbolArray if any(symbol.shape for symbol in symbols) else Symbol
        steps = tuple(symbol.step for symbol in symbols)
        return form(recording, recording.steps.call(name, steps, monotone_in))

    def write(*fields: Array) -> Array:
        each = np.broadcast(*fields)
        steps = [recording.steps.call(name, tuple(map(int, row)), monotone_in) for row in each]
        return np.array(steps, np.int64).reshape(each.shape)

    cells = layout.combined(recording, write, *(symbol.cells for symbol in symbols))
    return of_cells(symbols[0], cells, "f")


def _bare(name: str, *operands: Any) -> Any:
    """A call that is monotone in its last operand, over the range that this can take."""
    return call(name, *operands, monotone_in=len(operands) - 1)


def _monotone(name: str, slope: Callable[..., Any], *operands: Any) -> Any:
    """`slope` gives its derivative in the last operand, from its value and its operands."""
    value = _bare(name, *operands)
    return step("with_slope", "f", value, slope(value, *operands))


gammaln, ndtr, log_ndtr, erf = (
    partial(step, name, "f") for name in ("gammaln", "ndtr", "log_ndtr", "erf")
)


def _gamma_sign(a: Any) -> Any:
    if (a.literal or 0) > 0:
        return 1.0
    return 1 - 2 * (np.floor(np.minimum(a, 0.0)) % 2)


def _gamma(a: Any) -> Any:
    return np.exp(gammaln(a)) * _gamma_sign(a)


def _stirling_rest(a: Any) -> Any:
    square = 1 / (a * a)
    return (1 / 12 - square * (1 / 360 - square * (1 / 1260 - square / 1680))) / a


def log_rising(a: Any, k: Any) -> Any:
    """gammaln(a + k) - gammaln(a), which would cancel for a large a."""
    near = gammaln(a + k) - gammaln(a)
    is_far = (a >= _STIRLING_FROM) & (a + k >= _STIRLING_FROM)
    if is_far.literal == 0:
        return near
    far = (a - 0.5) * np.log1p(k / a) + k * (np.log(a + k) - 1)
    return where(is_far, far + (_stirling_rest(a + k) - _stirling_rest(a)), near)


def betaln(a: Any, b: Any) -> Any:
    is_less = a < b
    least, most = where(is_less, a, b), where(is_less, b, a)
    return gammaln(least) - log_rising(most, least)


def log_choose(n: Any, k: Any) -> Any:
    least = where(2 * k > n, n - k, k)
    return log_rising(n - least + 1, least) - gammaln(least + 1)


def _beta(a: Any, b: Any) -> Any:
    return np.exp(betaln(a, b)) * _gamma_sign(a) * _gamma_sign(b) * _gamma_sign(a + b)


def _binom(n: Any, k: Any) -> Any:
    sign = _gamma_sign(n + 1) * _gamma_sign(k + 1) * _gamma_sign(n - k + 1)
    return np.exp(log_choose(n, k)) * sign


def _comb(n: Any, k: Any) -> Any:
    return where((k >= 0) & (k <= n), np.exp(log_choose(n, k)), 0.0)


def _perm(n: Any, k: Any) -> Any:
    return where((k >= 0) & (k <= n), np.exp(log_rising(n - k + 1, k)), 0.0)


def xlogy(a: Any, b: Any) -> Any:
    return where(a == 0, 0.0, a * np.log(b))


def xlog1py(a: Any, b: Any) -> Any:
    return where(a == 0, 0.0, a * np.log1p(b))


def _erfc(a: Any) -> Any:
    return 2 * ndtr(a * -ROOT_TWO)


def _erfcx(a: Any) -> Any:
    right = _monotone("erfcx", lambda y, x: 2 * x * y - 2 / ROOT_PI, np.maximum(a, 0.0))
    return where(a < 0, np.exp(a * a) * _erfc(a), right)


def _i1e(size: Any, rule: Callable[[Any], Any]) -> Any:
    rising, falling = np.minimum(size, _I1E_PEAK), np.maximum(size, _I1E_PEAK)
    return where(size < _I1E_PEAK, rule(rising), rule(falling))


def i0e(a: Any) -> Any:
    return _monotone("i0e", lambda y, x: _i1e(x, partial(_bare, "i1e")) - y, abs(a))


def _signed_i1e(a: Any) -> Any:
    def slope(y: Any, x: Any) -> Any:
        # I1(x) / x is at most half of I0(x), which keeps the bounds finite at 0.
        return _bare("i0e", x) - y - np.minimum(y / x, _bare("i0e", x) / 2)

    value = _i1e(abs(a), partial(_monotone, "i1e", slope))
    return where(a < 0, -value, value)


def _kve(v: Any, a: Any) -> Any:
    return _monotone("kve", lambda y, v, x: y - (_bare("kve", v - 1, x) + v / x * y), abs(v), a)


def _k0e(a: Any) -> Any:
    return _monotone("k0e", lambda y, x: y - _bare("k1e", x), a)


def _k1e(a: Any) -> Any:
    return _monotone("k1e", lambda y, x: y - _bare("k0e", x) - y / x, a)


def _iv(v: Any, a: Any) -> Any:
    scaled = {0: i0e, 1: _signed_i1e}.get(v.literal, partial(call, "ive", v))
    return scaled(a) * np.exp(abs(a))


def _trigamma(a: Any) -> Any:
    """For a positive a, by the recurrence and then Stirling's series."""
    b = a + _STIRLING_FROM
    square = 1 / (b * b)
    series = 1 / 6 - square * (1 / 30 - square * (1 / 42 - square / 30))
    return sum(1 / (a + k) ** 2 for k in range(_STIRLING_FROM)) + (1 + (0.5 + series / b) / b) / b


def _psi(a: Any) -> Any:
    def of_positive(b: Any) -> Any:
        # At -0.0 it is +inf, and so not monotone.
        return _monotone("psi", lambda _, x: _trigamma(x), np.maximum(b, 1e-308))

    return where(a < 0, of_positive(1 - a) - math.pi / np.tan(math.pi * a), of_positive(a))


def _gamma_density(_: Any, a: Any, x: Any) -> Any:
    return np.exp(xlogy(a - 1, x) - x - gammaln(a))


def _beta_density(_: Any, a: Any, b: Any, x: Any) -> Any:
    return np.exp(xlogy(a - 1, x) + xlog1py(b - 1, -x) - betaln(a, b))


def log_t_density(df: Any, x: Any) -> Any:
    constant = log_rising(df / 2, lift(df.recording, 0.5)) - np.log(df * math.pi) / 2
    return constant - (df + 1) / 2 * np.log1p(x * x / df)


gammainc = partial(_monotone, "gammainc", _gamma_density)
gammaincc = partial(_monotone, "gammaincc", lambda *given: -_gamma_density(*given))
betainc = partial(_monotone, "betainc", _beta_density)
betaincc = partial(_monotone, "betaincc", lambda *given: -_beta_density(*given))
stdtr = partial(_monotone, "stdtr", lambda _, df, x: np.exp(log_t_density(df, x)))

# Those that scipy writes in Python, around ufuncs, by the arguments that are understood here.
WRAPPERS: dict[str, Callable[..., Any]] = {
    "factorial": lambda n, exact=False: where(n < 0, 0.0, np.exp(gammaln(n + 1))),
    "comb": lambda n, k, exact=False: _comb(n, k),
    "perm": lambda n, k, exact=False: _perm(n, k),
}
METHODS["call"] = call
UFUNCS.update(
    gammaln=gammaln,
    loggamma=lambda a: where(a < 0, math.nan, gammaln(a)),
    gamma=_gamma,
    rgamma=lambda a: np.exp(-gammaln(a)) * _gamma_sign(a),
    poch=lambda a, k: np.exp(log_rising(a, k)) * _gamma_sign(a) * _gamma_sign(a + k),
    beta=_beta,
    betaln=betaln,
    binom=_binom,
    psi=_psi,
    gammainc=gammainc,
    gammaincc=gammaincc,
    betainc=betainc,
    betaincc=betaincc,
    stdtr=stdtr,
    chdtr=lambda df, a: gammainc(df / 2, a / 2),
    chdtrc=lambda df, a: gammaincc(df / 2, np.maximum(a, 0.0) / 2),
    ndtr=ndtr,
    log_ndtr=log_ndtr,
    ndtri=partial(_monotone, "ndtri", lambda y, _: ROOT_TWO_PI * np.exp(y * y / 2)),
    erf=erf,
    erfc=_erfc,
    erfcx=_erfcx,
    erfinv=partial(_monotone, "erfinv", lambda y, _: ROOT_PI / 2 * np.exp(y * y)),
    erfcinv=partial(_monotone, "erfcinv", lambda y, _: -ROOT_PI / 2 * np.exp(y * y)),
    exp1=partial(_monotone, "exp1", lambda _, x: -np.exp(-x) / x),
    exp10=lambda a: 10.0**a,
    exprel=lambda a: where(a == 0, 1.0, np.expm1(a) / a),
    cosm1=lambda a: -2 * np.sin(a / 2) ** 2,
    expit=lambda a: 1 / (1 + np.exp(-a)),
    log_expit=lambda a: -np.log1p(np.exp(-a)),
    logit=lambda a: np.log(a / (1 - a)),
    xlogy=xlogy,
    xlog1py=xlog1py,
    entr=lambda a: where(a < 0, -INF, -xlogy(a, a)),
    boxcox=lambda a, b: where(b == 0, np.log(a), np.expm1(b * np.log(a)) / b),
    i0=lambda a: i0e(a) * np.exp(abs(a)),
    i0e=i0e,
    i1=lambda a: _signed_i1e(a) * np.exp(abs(a)),
    i1e=_signed_i1e,
    iv=_iv,
    k0=lambda a: _k0e(a) * np.exp(-a),
    k0e=_k0e,
    k1=lambda a: _k1e(a) * np.exp(-a),
    k1e=_k1e,
    kv=lambda v, a: _kve(v, a) * np.exp(-a),
    kn=lambda v, a: _kve(v, a) * np.exp(-a),
    kve=_kve,
)
