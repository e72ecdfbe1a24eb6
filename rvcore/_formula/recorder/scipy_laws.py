"""The common laws of scipy.stats, each in its standard form, with scipy's shapes."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from rvcore._formula.recorder.elementary import INF, LOG_TWO, where
from rvcore._formula.recorder.special import (
    ROOT_TWO,
    betainc,
    betaincc,
    betaln,
    erf,
    gammainc,
    gammaincc,
    gammaln,
    i0e,
    log_choose,
    log_ndtr,
    log_rising,
    log_t_density,
    ndtr,
    stdtr,
    xlog1py,
    xlogy,
)

Rule = Callable[..., Any]
exp, expm1, log, log1p, sqrt, pi = np.exp, np.expm1, np.log, np.log1p, np.sqrt, math.pi
LOG_PI, LOG_ROOT_TWO_PI = 1.1447298858494002, 0.9189385332046728


def _positive(*shapes: Any) -> Any:
    valid: Any = True
    for shape in shapes:
        valid = (shape > 0) & valid
    return valid


class Spelled(NamedTuple):
    """The rules take the standard variable and the shapes. They need hold only on the support."""

    shapes: str
    support: tuple[float, float] | Rule
    log_height: Rule
    cdf: Rule | None = None
    sf: Rule | None = None
    valid: Rule = _positive
    # Whether scipy keeps more digits at large shapes than the plain formula here.
    simplified: bool = False


def _by_sf(
    shapes: str, support: Any, height: Rule, log_sf: Rule, valid: Rule = _positive
) -> Spelled:
    tails = (lambda *given: -expm1(log_sf(*given))), (lambda *given: exp(log_sf(*given)))
    return Spelled(shapes, support, height, *tails, valid)


def _by_cdf(
    shapes: str, support: Any, height: Rule, log_cdf: Rule, valid: Rule = _positive
) -> Spelled:
    law = _by_sf(shapes, support, height, log_cdf, valid)
    return law._replace(cdf=law.sf, sf=law.cdf)


def _symmetric(shapes: str, log_height: Rule, cdf: Rule) -> Spelled:
    return Spelled(shapes, LINE, log_height, cdf, lambda z, *rest: cdf(-z, *rest))


def _as_gamma(shapes: str, log_height: Rule, standard: Rule, rises: bool = True) -> Spelled:
    """`standard` gives the shape and the value of a gamma variable."""
    cdf, sf = (gammainc, gammaincc) if rises else (gammaincc, gammainc)
    tails = (lambda *given: cdf(*standard(*given))), (lambda *given: sf(*standard(*given)))
    return Spelled(shapes, HALF, log_height, *tails)


def _as_beta(shapes: str, support: Any, log_height: Rule, standard: Rule) -> Spelled:
    """`standard` gives the two shapes of a beta variable, its value, and one less that."""

    def tail(upper: bool, *given: Any) -> Any:
        a, b, x, rest = standard(*given)
        own, other = (betaincc, betainc) if upper else (betainc, betaincc)
        return where(x < 0.5, own(a, b, x), other(b, a, rest))

    tails = (lambda *given: tail(False, *given)), (lambda *given: tail(True, *given))
    return Spelled(shapes, support, log_height, *tails, simplified=True)


def _normal(z: Any) -> Any:
    return -(z * z) / 2 - LOG_ROOT_TWO_PI


def _gamma(z: Any, a: Any) -> Any:
    return xlogy(a - 1, z) - z - gammaln(a)


def _normal_mass(a: Any, b: Any) -> Any:
    return where(a > 0, ndtr(-a) - ndtr(-b), ndtr(b) - ndtr(a))


def _log1p_over(c: Any, z: Any) -> Any:
    return where(c == 0, z, log1p(c * z) / c)


def _extreme_value(z: Any, c: Any) -> Any:
    y = _log1p_over(-c, z)
    return where(c == 1, 0.0, (c - 1) * y) - exp(-y)


def _triangle_cdf(z: Any, c: Any) -> Any:
    return where(z < c, z * z / c, 1 - (1 - z) ** 2 / (1 - c))


def _anything(*_: Any) -> bool:
    return True


def _is_chance(p: Any) -> Any:
    return (p >= 0) & (p <= 1)


def _is_count(n: Any) -> Any:
    return (n >= 0) & (n == np.floor(n))


LINE, HALF, UNIT = (-INF, INF), (0, INF), (0, 1)
CONTINUOUS = {
    "norm": _symmetric("", _normal, ndtr),
    "cauchy": _symmetric("", lambda z: -log1p(z * z) - LOG_PI, lambda z: np.arctan2(1, -z) / pi),
    "laplace": _symmetric(
        "", lambda z: -abs(z) - LOG_TWO, lambda z: where(z < 0, exp(z) / 2, 1 - exp(-z) / 2)
    ),
    "logistic": _symmetric("", lambda z: -log(2 + 2 * np.cosh(z)), lambda z: 1 / (1 + exp(-z))),
    "hypsecant": _symmetric(
        "", lambda z: -log(pi * np.cosh(z)), lambda z: 2 / pi * np.arctan(exp(z))
    ),
    "t": _symmetric("df", lambda z, df: log_t_density(df, z), lambda z, df: stdtr(df, z)),
    "gennorm": _symmetric(
        "beta",
        lambda z, b: log(b / 2) - gammaln(1 / b) - abs(z) ** b,
        lambda z, b: where(z < 0, 0.0, 1.0) - np.copysign(0.5, z) * gammaincc(1 / b, abs(z) ** b),
    ),
    "gumbel_r": _by_cdf("", LINE, lambda z: -z - exp(-z), lambda z: -exp(-z)),
    "gumbel_l": _by_sf("", LINE, lambda z: z - exp(z), lambda z: -exp(z)),
    "skewnorm": Spelled(
        "a", LINE, lambda z, a: LOG_TWO + _normal(z) + log_ndtr(a * z), valid=_anything
    ),
    "exponnorm": Spelled("K", LINE, lambda z, k: (0.5 / k - z) / k + log_ndtr(z - 1 / k) - log(k)),
    "vonmises": Spelled(
        "kappa",
        LINE,
        lambda z, k: -2 * k * np.sin(z / 2) ** 2 - log(2 * pi * i0e(k)),
        valid=lambda k: k >= 0,
    ),
    "genextreme": _by_cdf(
        "c",
        lambda c: (where(c < 0, 1 / c, -INF), where(c > 0, 1 / c, INF)),
        _extreme_value,
        lambda z, c: -exp(-_log1p_over(-c, z)),
        _anything,
    ),
    "genpareto": _by_sf(
        "c",
        lambda c: (0, where(c < 0, -1 / c, INF)),
        lambda z, c: where(c == -1, 0.0, -(1 + c) * _log1p_over(c, z)),
        lambda z, c: -_log1p_over(c, z),
        _anything,
    ),
    "expon": _by_sf("", HALF, lambda z: -z, lambda z: -z),
    "rayleigh": _by_sf("", HALF, lambda z: log(z) - z * z / 2, lambda z: -(z * z) / 2),
    "weibull_min": _by_sf(
        "c", HALF, lambda z, c: log(c) + xlogy(c - 1, z) - z**c, lambda z, c: -(z**c)
    ),
    "invweibull": _by_cdf(
        "c",
        HALF,
        lambda z, c: where(z > 0, log(c) - (c + 1) * log(z) - z**-c, -INF),
        lambda z, c: -(z**-c),
    ),
    "gompertz": _by_sf(
        "c", HALF, lambda z, c: log(c) + z - c * expm1(z), lambda z, c: -c * expm1(z)
    ),
    "lomax": _by_sf(
        "c", HALF, lambda z, c: log(c) - (c + 1) * log1p(z), lambda z, c: -c * log1p(z)
    ),
    "pareto": _by_sf(
        "b", (1, INF), lambda z, b: log(b) - (b + 1) * log(z), lambda z, b: -b * log(z)
    ),
    "fisk": _by_sf(
        "c",
        HALF,
        lambda z, c: log(c) + xlogy(c - 1, z) - 2 * log1p(z**c),
        lambda z, c: -log1p(z**c),
    ),
    "halfnorm": Spelled(
        "",
        HALF,
        lambda z: LOG_TWO + _normal(z),
        lambda z: erf(z / ROOT_TWO),
        lambda z: 2 * ndtr(-z),
    ),
    "halfcauchy": Spelled(
        "",
        HALF,
        lambda z: LOG_TWO - LOG_PI - log1p(z * z),
        lambda z: 2 / pi * np.arctan(z),
        lambda z: 2 / pi * np.arctan2(1, z),
    ),
    "lognorm": Spelled(
        "s",
        HALF,
        lambda z, s: where(z > 0, _normal(log(z) / s) - log(s * z), -INF),
        lambda z, s: ndtr(log(z) / s),
        lambda z, s: ndtr(-log(z) / s),
    ),
    "invgauss": Spelled(
        "mu",
        HALF,
        lambda z, mu: where(z > 0, _normal((z / mu - 1) / sqrt(z)) - 1.5 * log(z), -INF),
        lambda z, mu: ndtr((z / mu - 1) / sqrt(z)) + exp(2 / mu) * ndtr(-(z / mu + 1) / sqrt(z)),
        lambda z, mu: ndtr((1 - z / mu) / sqrt(z)) - exp(2 / mu) * ndtr(-(z / mu + 1) / sqrt(z)),
    ),
    "rice": Spelled(
        "b", HALF, lambda z, b: log(z * i0e(z * b)) - (z - b) ** 2 / 2, valid=lambda b: b >= 0
    ),
    "gamma": _as_gamma("a", _gamma, lambda z, a: (a, z)),
    "erlang": _as_gamma("a", _gamma, lambda z, a: (a, z)),
    "chi2": _as_gamma(
        "df", lambda z, n: _gamma(z / 2, n / 2) - LOG_TWO, lambda z, n: (n / 2, z / 2)
    ),
    "chi": _as_gamma(
        "df",
        lambda z, n: xlogy(n - 1, z) - z * z / 2 + (1 - n / 2) * LOG_TWO - gammaln(n / 2),
        lambda z, n: (n / 2, z * z / 2),
    ),
    "maxwell": _as_gamma(
        "", lambda z: LOG_TWO + 2 * log(z) + _normal(z), lambda z: (z.constant(1.5), z * z / 2)
    ),
    "nakagami": _as_gamma(
        "nu",
        lambda z, n: LOG_TWO + n * log(n) - gammaln(n) + xlogy(2 * n - 1, z) - n * (z * z),
        lambda z, n: (n, n * (z * z)),
    ),
    "invgamma": _as_gamma(
        "a",
        lambda z, a: where(z > 0, -(a + 1) * log(z) - 1 / z - gammaln(a), -INF),
        lambda z, a: (a, 1 / z),
        rises=False,
    ),
    "beta": _as_beta(
        "a b",
        UNIT,
        lambda z, a, b: xlogy(a - 1, z) + xlog1py(b - 1, -z) - betaln(a, b),
        lambda z, a, b: (a, b, z, 1 - z),
    ),
    "betaprime": _as_beta(
        "a b",
        HALF,
        lambda z, a, b: xlogy(a - 1, z) - (a + b) * log1p(z) - betaln(a, b),
        lambda z, a, b: (a, b, z / (1 + z), 1 / (1 + z)),
    ),
    "f": _as_beta(
        "dfn dfd",
        HALF,
        lambda z, n, m: (
            (n / 2 * log(n / m) + xlogy(n / 2 - 1, z) - (n + m) / 2 * log1p(n / m * z))
            - betaln(n / 2, m / 2)
        ),
        lambda z, n, m: (n / 2, m / 2, n * z / (m + n * z), m / (m + n * z)),
    ),
    "uniform": Spelled("", UNIT, lambda z: z.constant(0.0), lambda z: z, lambda z: 1 - z),
    "powerlaw": _by_cdf("a", UNIT, lambda z, a: log(a) + xlogy(a - 1, z), lambda z, a: a * log(z)),
    "triang": Spelled(
        "c",
        UNIT,
        lambda z, c: log(2 * where((z < c) | (c == 1), z / c, (1 - z) / (1 - c))),
        _triangle_cdf,
        lambda z, c: _triangle_cdf(1 - z, 1 - c),
        _is_chance,
    ),
    "loguniform": Spelled(
        "a b",
        lambda a, b: (a, b),
        lambda z, a, b: -log(z * log(b / a)),
        lambda z, a, b: log(z / a) / log(b / a),
        lambda z, a, b: log(b / z) / log(b / a),
        lambda a, b: (a > 0) & (b > a),
    ),
    "truncexpon": Spelled(
        "b",
        lambda b: (0, b),
        lambda z, b: -z - log(-expm1(-b)),
        lambda z, b: expm1(-z) / expm1(-b),
        lambda z, b: exp(-z) * expm1(z - b) / expm1(-b),
    ),
    "truncnorm": Spelled(
        "a b",
        lambda a, b: (a, b),
        lambda z, a, b: _normal(z) - log(_normal_mass(a, b)),
        lambda z, a, b: _normal_mass(a, z) / _normal_mass(a, b),
        lambda z, a, b: _normal_mass(z, b) / _normal_mass(a, b),
        lambda a, b: a < b,
    ),
}
DISCRETE = {
    "poisson": Spelled(
        "mu",
        HALF,
        lambda k, mu: xlogy(k, mu) - gammaln(k + 1) - mu,
        lambda k, mu: gammaincc(k + 1, mu),
        lambda k, mu: gammainc(k + 1, mu),
        lambda mu: mu >= 0,
    ),
    "bernoulli": Spelled(
        "p",
        UNIT,
        lambda k, p: where(k == 0, log1p(-p), log(p)),
        lambda k, p: 1 - p,
        lambda k, p: p,
        _is_chance,
    ),
    "binom": _as_beta(
        "n p",
        lambda n, p: (0, n),
        lambda k, n, p: log_choose(n, k) + xlogy(k, p) + xlog1py(n - k, -p),
        lambda k, n, p: (n - k, k + 1, 1 - p, p),
    )._replace(valid=lambda n, p: _is_count(n) & _is_chance(p)),
    "nbinom": _as_beta(
        "n p",
        HALF,
        lambda k, n, p: log_choose(n + k - 1, k) + n * log(p) + xlog1py(k, -p),
        lambda k, n, p: (n, k + 1, p, 1 - p),
    )._replace(valid=lambda n, p: _positive(n, p) & (p <= 1)),
    "geom": _by_sf(
        "p",
        (1, INF),
        lambda k, p: xlog1py(k - 1, -p) + log(p),
        lambda k, p: k * log1p(-p),
        lambda p: (p > 0) & (p <= 1),
    ),
    "randint": Spelled(
        "low high",
        lambda low, high: (low, high - 1),
        lambda k, low, high: -log(high - low),
        lambda k, low, high: (k - low + 1) / (high - low),
        lambda k, low, high: (high - 1 - k) / (high - low),
        lambda low, high: _is_count(high - low - 1),
    ),
    "hypergeom": Spelled(
        "M n N",
        lambda m, n, drawn: (np.maximum(drawn - (m - n), 0), np.minimum(n, drawn)),
        lambda k, m, n, drawn: (
            log_choose(n, k) + log_choose(m - n, drawn - k) - log_choose(m, drawn)
        ),
        valid=lambda m, n, drawn: _is_count(n) & _is_count(m - n) & _is_count(drawn) & (drawn <= m),
        simplified=True,
    ),
    "betabinom": Spelled(
        "n a b",
        lambda n, a, b: (0, n),
        lambda k, n, a, b: log_choose(n, k) + betaln(k + a, n - k + b) - betaln(a, b),
        valid=lambda n, a, b: _is_count(n) & _positive(a, b),
    ),
    "logser": Spelled(
        "p",
        (1, INF),
        lambda k, p: k * log(p) - log(-k * log1p(-p)),
        valid=lambda p: (p > 0) & (p < 1),
    ),
    "yulesimon": Spelled(
        "alpha", (1, INF), lambda k, a: log(a) + gammaln(a + 1) - log_rising(k, a + 1)
    ),
}
