"""Targets in several dimensions, each with statistics whose laws are known."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special, stats

LINE, HALF, UNIT = (-math.inf, math.inf), (0, math.inf), (0, 1)


class Case(NamedTuple):
    logpdf: Callable
    support: list
    least_rate: float
    laws: list
    """Pairs of a statistic and its cdf."""
    as_pdf: bool = False

    def arguments(self):
        if self.as_pdf:
            return {"pdf": lambda x: np.exp(self.logpdf(x)), "support": self.support}
        return {"logpdf": self.logpdf, "support": self.support}


def squared(x):
    return (x * x).sum(axis=1)


def axis(k):
    return lambda x: x[:, k]


def elliptical(mean, scale, correlation, df=None, support=LINE, rate=0.3, **more):
    d = len(mean)
    lags = abs(np.subtract.outer(range(d), range(d)))
    whitener = np.linalg.inv(np.linalg.cholesky(correlation**lags))

    def distance(x):
        return squared((x - mean) / scale @ whitener.T)

    def logpdf(x):
        return -(df + d) / 2 * np.log1p(distance(x) / df) if df else -distance(x) / 2

    radial = stats.f(d, df, scale=d) if df else stats.chi2(d)
    first = (stats.t(df) if df else stats.norm()).cdf
    laws = [(distance, radial.cdf), (lambda x: ((x - mean) / scale)[:, 0], first)]
    return Case(logpdf, [support] * d, rate, laws, **more)


def product(laws, rate, support=None):
    def logpdf(x):
        return sum(law.logpdf(column) for law, column in zip(laws, x.T, strict=True))

    support = support or [law.support() for law in laws]
    return Case(logpdf, support, rate, [(axis(k), law.cdf) for k, law in enumerate(laws)])


def bumps(weights, centres, widths, rate=0.3, support=LINE, **more):
    weights, centres, widths = np.array(weights), np.array(centres, float), np.array(widths)
    d = centres.shape[1]

    def logpdf(x):
        squares = ((x[:, None] - centres) ** 2).sum(axis=2) / widths**2
        return np.logaddexp.reduce(np.log(weights / widths**d) - squares / 2, axis=1)

    def cdf(x):
        return special.ndtr((x[:, None] - centres[:, 0]) / widths) @ weights / weights.sum()

    return Case(logpdf, [support] * d, rate, [(axis(0), cdf)], **more)


def funnel(d):
    def logpdf(x):
        v = x[:, 0]
        return -v * v / 18 - (d - 1) * v / 2 - squared(x[:, 1:]) * np.exp(-v) / 2

    return logpdf


def _ring_cdf(x):
    radii = np.sqrt(stats.norm(9).ppf((np.arange(200) + 0.5) / 200))
    return 0.5 + np.arcsin(np.clip(x[:, None] / radii, -1, 1)).mean(axis=1) / math.pi


CASES = {
    "correlated": elliptical(np.arange(10) * 100.0, np.logspace(-2, 2, 10), 0.9),
    "needle": elliptical(np.array([1e6, -3e4, 5]), np.array([1e-3, 10, 1]), 0.99999),
    "needle_on_half_lines": elliptical(np.full(4, 10.0), 1, 0.9999, support=HALF),
    "underflowing": elliptical(np.array([300, -200, 90]), 1, 0.5, as_pdf=True),
    "one_axis": elliptical(np.array([7]), 2, 0),
    "student": elliptical(np.arange(6) * 10.0, np.logspace(-2, 2, 6), 0.8, df=3),
    "cauchy": elliptical(np.ones(3), 1, 0.5, df=1),
    "heavier_than_cauchy": elliptical(np.ones(2), 1, 0, df=0.5, rate=0.05),
    "product_of_students": product([stats.t(2)] * 4, 0.1),
    "skewed": product([stats.gumbel_r(), stats.skewnorm(8), stats.loggamma(0.5)], 0.15),
    "kinked": product([stats.laplace(k, 10.0**k) for k in range(-2, 3)], 0.1),
    "bounded": product(
        [stats.gamma(0.5), stats.beta(0.5, 3), stats.lognorm(2), stats.weibull_max(2)], 0.1
    ),
    "modes_on_ends": product([stats.expon(), stats.halfnorm(3), stats.expon(-5, 1e3)] * 2, 0.02),
    "ends_not_stated": product(
        [stats.expon(), stats.uniform(2, 3), stats.gamma(2)], 0.1, [LINE] * 3
    ),
    "unequal_modes": bumps([70, 25, 5], [[0, 0, 0], [15, -10, 5], [-30, 20, 0]], [1, 0.3, 3]),
    "narrow_mode": bumps([9, 1], [[0, 0], [6, 6]], [1, 0.05]),
    "distant_modes": bumps([1, 3], [[-100, 50], [400, 0]], [1, 2], as_pdf=True),
    "modes_in_eight": bumps([1, 4], [[-6] * 8, [5] * 8], [0.5, 1]),
    "nan_outside_a_ball": Case(
        lambda x: np.log(1 - squared(x - 2)),
        [LINE] * 3,
        0.2,
        [(lambda x: squared(x - 2), stats.beta(1.5, 2).cdf)],
    ),
    "ordered": Case(
        lambda x: np.where((np.diff(x) > 0).all(axis=1), -squared(x) / 2, -np.inf),
        [LINE] * 4,
        0.05,
        [(axis(3), lambda x: special.ndtr(x) ** 4)],
    ),
    "banana": Case(
        lambda x: -(x[:, 0] ** 2) / 2 - 2 * (x[:, 1] - x[:, 0] ** 2) ** 2,
        [LINE] * 2,
        0.1,
        [(axis(0), stats.norm.cdf), (lambda x: 2 * (x[:, 1] - x[:, 0] ** 2), stats.norm.cdf)],
    ),
    "ring": Case(
        lambda x: -((squared(x) - 9) ** 2) / 2,
        [LINE] * 2,
        0.05,
        [(squared, stats.norm(9).cdf), (axis(0), _ring_cdf)],
    ),
    "normal_gamma": Case(
        lambda x: 2 * np.log(x[:, 0]) - x[:, 0] * (1 + x[:, 1] ** 2),
        [HALF, LINE],
        0.2,
        [(axis(0), stats.gamma(2.5).cdf), (axis(1), stats.t(5, scale=5**-0.5).cdf)],
        as_pdf=True,
    ),
    "box_in_eight": elliptical(np.zeros(8), 1, 0, support=(-7, 7)),
    "simplex_in_a_box": Case(
        lambda x: np.log(x).sum(axis=1) + 2 * np.log(1 - x.sum(axis=1)),
        [UNIT] * 5,
        0.1,
        [(axis(0), stats.beta(2, 11).cdf)],
    ),
    "box_in_fourteen": Case(
        lambda x: (4 * np.log(x) + 6 * np.log1p(-x)).sum(axis=1),
        [UNIT] * 14,
        0.1,
        [(axis(13), stats.beta(5, 7).cdf)],
    ),
}


REFUSED = {
    "flat": (lambda x: 0 * x[:, 0], [LINE] * 2),
    "flat_along_an_axis": (lambda x: -(x[:, 0] ** 2), [LINE] * 2),
    "flat_along_a_ridge": (lambda x: -((x[:, 0] - x[:, 1]) ** 2) - x[:, 2] ** 2, [LINE] * 3),
    "flat_along_a_curve": (lambda x: -((x[:, 0] * x[:, 1] - 1) ** 2), [HALF] * 2),
    "barely_infinite": (lambda x: -np.log1p(squared(x)), [LINE] * 2),
    "growing": (squared, [LINE] * 2),
    "infinite_pole": (lambda x: -np.log(x[:, 0]) - squared(x), [HALF, LINE]),
    "mass_within_an_ulp": (lambda x: -0.95 * np.log1p(-x[:, 0]) - x[:, 1] ** 2, [UNIT, LINE]),
    "funnel": (funnel(10), [LINE] * 10),
}
