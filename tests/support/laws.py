"""Every family and composition, each with its exact cdf (up to an affine map) and support."""

from collections.abc import Callable
from typing import NamedTuple

import mpmath as mp
import numpy as np
from exact import INF, beta_cdf, clip, gamma_cdf, minus_normal_sf, normal_cdf
from scipy import special, stats

import rvcore as rv


class Case(NamedTuple):
    build: Callable
    cdf: Callable
    support: tuple = (-INF, INF)
    tol: float = 1e-10


def explicit(build, cdf, support=(-INF, INF)):
    return Case(build, cdf, support, 1e-13)


def moved(cdf, loc, scale):
    return lambda x: cdf((x - loc) / scale)


def laplace_cdf(x):
    return mp.exp(x) / 2 if x < 0 else 1 - mp.exp(-x) / 2


def minus_exp(x):
    return -mp.exp(-min(max(x, 0), 1e30))


def logistic_cdf(x):
    return 1 / (1 + mp.exp(-x))


def gumbel_cdf(x):
    return mp.exp(-mp.exp(-max(x, -20)))


def uniform(low, high):
    return explicit(lambda: rv.uniform(low, high), lambda x: x, (low, high))


def weibull(shape, scale):
    def cdf(x):
        return minus_exp((x / scale) ** shape)

    return explicit(lambda: rv.weibull(shape, scale), cdf, (0, INF))


def pareto(shape, scale):
    return explicit(
        lambda: rv.pareto(shape, scale), lambda x: -((x / scale) ** -shape), (scale, INF)
    )


def power(shape, scale):
    return explicit(lambda: rv.power(shape, scale), lambda x: (x / scale) ** shape, (0, scale))


def lognormal(mu, sigma):
    def cdf(x):
        return normal_cdf(mu, sigma)(mp.log(x))

    return explicit(lambda: rv.lognormal(mu, sigma), cdf, (0, INF))


def triangular(low, mode, high):
    def cdf(x):
        a, c, b = map(mp.mpf, (low, mode, high))
        return (x - a) ** 2 / (c - a) if x < c else b - a - ((b - x) ** 2 / (b - c) if x < b else 0)

    return explicit(lambda: rv.triangular(low, mode, high), cdf, (low, high))


def bridge(end):
    def cdf(x):
        return minus_exp(2 * x * (x - end))

    return explicit(lambda: rv.bridge_maximum(end), cdf, (max(end, 0), INF))


def gamma(shape):
    return Case(lambda: rv.gamma(shape, rate=4), moved(gamma_cdf(shape), 0, 0.25), (0, INF))


def beta(a, b):
    return Case(lambda: rv.beta(a, b), beta_cdf(a, b), (0, 1))


def cut(case, low=-INF, high=INF):
    support = max(low, case.support[0]), min(high, case.support[1])
    return Case(lambda: case.build().truncate(low, high), case.cdf, support)


def normal_on(low, high, loc=0, scale=1):
    cdf = (minus_normal_sf if low > loc else normal_cdf)(loc, scale)
    return Case(lambda: rv.normal(loc, scale).truncate(low, high), cdf, (low, high), 1e-12)


def mixture(weights, *cases):
    def cdf(x):
        total = 0
        for weight, (_, part, (low, high), _) in zip(weights, cases, strict=True):
            start, stop = part(mp.mpf(low)), part(mp.mpf(high))
            total += weight * (part(clip(x, low, high)) - start) / (stop - start)
        return total

    support = min(c.support[0] for c in cases), max(c.support[1] for c in cases)
    return Case(lambda: rv.mixture([c.build() for c in cases], weights), cdf, support)


def affine(case, scale, loc):
    support = sorted(end * scale + loc for end in case.support)
    cdf = moved(lambda z: np.sign(scale) * case.cdf(clip(z, *case.support)), loc, scale)
    return Case(lambda: case.build() * scale + loc, cdf, tuple(support))


def symmetric(case):
    both = mixture([1, 1], case, affine(case, -1, 0))
    return both._replace(build=lambda: case.build().symmetrize())


NORMAL = explicit(rv.normal, normal_cdf())
EXPONENTIAL = explicit(lambda: rv.exponential(rate=1), minus_exp, (0, INF))
CAUCHY = explicit(lambda: rv.cauchy(1, 2), moved(mp.atan, 1, 2))
LAPLACE = explicit(lambda: rv.laplace(1, 3), moved(laplace_cdf, 1, 3))
GUMBEL = explicit(lambda: rv.gumbel(-1, 0.5), moved(gumbel_cdf, -1, 0.5))
BY_LOGPDF = Case(lambda: rv.from_logpdf(lambda x: -x * x / 2), minus_normal_sf())
BY_CDF = Case(lambda: rv.from_cdf(special.ndtr, sf=stats.norm.sf), minus_normal_sf())

FAMILIES = {
    "uniform": uniform(2, 5),
    "uniform_up_to_zero": uniform(-1, 0),
    "uniform_widest": uniform(-1e308, 1e308),
    "exponential": EXPONENTIAL,
    "exponential_tiny": explicit(
        lambda: rv.exponential(scale=1e-200), moved(minus_exp, 0, 1e-200), (0, INF)
    ),
    "laplace": LAPLACE,
    "logistic": explicit(lambda: rv.logistic(-3, 0.1), moved(logistic_cdf, -3, 0.1)),
    "cauchy": CAUCHY,
    "gumbel": GUMBEL,
    "normal": NORMAL,
    "normal_far": explicit(lambda: rv.normal(1e15, 3), normal_cdf(1e15, 3)),
    "normal_tiny": explicit(lambda: rv.normal(0, 1e-250), normal_cdf(0, 1e-250)),
    "lognormal": lognormal(1, 0.5),
    "lognormal_narrow": lognormal(200, 1e-6),
    "lognormal_wide": lognormal(0, 50),
    "weibull": weibull(1.5, 2),
    "weibull_flat": weibull(0.06, 1),
    "weibull_sharp": weibull(1e6, 3),
    "pareto": pareto(1.5, 3),
    "pareto_heavy": pareto(0.06, 1),
    "pareto_sharp": pareto(1e9, 1),
    "power": power(4, 2),
    "power_flat": power(0.01, 1),
    "triangular": triangular(2, 3, 7),
    "triangular_falling": triangular(0, 0, 1),
    "triangular_rising": triangular(-1, 0, 0),
    "triangular_lopsided": triangular(0, 1e-12, 1),
    "rayleigh": explicit(lambda: rv.rayleigh(3), lambda x: minus_exp(x * x / 18), (0, INF)),
    "semicircle": explicit(
        lambda: rv.semicircle(2), lambda x: x * mp.sqrt(4 - x * x) / 4 + mp.asin(x / 2), (-2, 2)
    ),
    "bridge": bridge(1.5),
    "bridge_at_zero": bridge(0),
    "bridge_far_below": bridge(-1e200),
    "gamma": gamma(2.5),
    "gamma_small": gamma(1e-3),
    "gamma_tiny": gamma(1e-12),
    "gamma_large": gamma(2000),
    "beta": beta(2, 4),
    "beta_small": beta(1e-3, 1e-2),
    "beta_large": beta(300, 700),
    "beta_lopsided": beta(0.5, 1e4),
}

COMPOSITIONS = {
    "normal_8_9": normal_on(8, 9),
    "normal_100_101": normal_on(100, 101),
    "normal_thin": normal_on(0, 1e-20),
    "normal_thin_off_centre": normal_on(0, 1e-9, loc=3),
    "normal_below_-38": normal_on(-INF, -38),
    "normal_across_the_mean": normal_on(-0.05, 7),
    "normal_positive": normal_on(0, INF, loc=2.5),
    "normal_positive_far": normal_on(0, INF, loc=-1e4),
    "normal_rising": normal_on(0, 1, loc=9),
    "exponential_beyond_5000": cut(EXPONENTIAL, 5000),
    "cauchy_far": cut(CAUCHY, 1e30, 1e40),
    "laplace_thin_at_zero": cut(LAPLACE, 0, 1e-20),
    "laplace_across_its_kink": cut(LAPLACE, 0, 4),
    "gumbel_far_left": cut(GUMBEL, high=-4),
    "uniform_cut": cut(uniform(-1, 1), 0, 1e-30),
    "pareto_too_heavy_uncut": cut(pareto(0.01, 1), high=1e100),
    "weibull_past_the_floats": cut(weibull(0.002, 1), high=5),
    "gamma_pole": cut(gamma(0.1), high=1),
    "twice_cut": cut(cut(LAPLACE, -50, 50), 40, 60),
    "logpdf_beyond_its_table": cut(BY_LOGPDF, 100, 101),
    "cdf_in_its_tail": cut(BY_CDF, 12, 13),
    "cdf_thin": cut(BY_CDF, 0, 1e-20),
    "mirrored": affine(gamma(2.5), -3, 0),
    "moved_table": affine(BY_LOGPDF, 1e-3, 7),
    "cut_then_moved": affine(cut(EXPONENTIAL, 1, 2), -2, 10),
    "moved_then_cut": cut(affine(gamma(2.5), -4, 1), -8, 0),
    "half_normal_to_normal": symmetric(normal_on(0, INF)),
    "symmetric_with_a_gap": symmetric(pareto(1.5, 3)),
    "symmetric_of_negative": symmetric(uniform(-1, 0)),
    "symmetric_across_zero": symmetric(GUMBEL),
    "overlapping": mixture([1, 2, 0.5], NORMAL, CAUCHY, gamma(0.3)),
    "disjoint": mixture([1, 2], power(2, 1), affine(EXPONENTIAL, 1, 3)),
    "faint_far_part": mixture([1, 1e-14], NORMAL, affine(NORMAL, 1e-3, -1e6)),
    "poles_inside": mixture([1, 1], beta(0.2, 0.2), uniform(-1, 3)),
    "narrow_part_between_probes": mixture([1, 0.004], affine(LAPLACE, 2.0**-10, 33.25), LAPLACE),
    "steep_pole_inside": mixture([1, 1], weibull(0.035, 1), LAPLACE),
    "cut_an_ulp_from_a_pole": cut(beta(11, 0.04), 0.5, 1 - 2.0**-53),
    "mixture_in_the_far_tail": cut(mixture([1, 1], NORMAL, affine(NORMAL, 1, -0.02)), 12),
    "nested": symmetric(
        affine(cut(mixture([1, 3], mixture([1, 1], LAPLACE, BY_CDF), EXPONENTIAL), -2, 9), 2, 1)
    ),
}


def table(x, y, kind):
    """`kind` is an interpolation, or the keyword of a histogram."""

    def mass(k, to):
        a, b, left = mp.mpf(x[k]), mp.mpf(x[k + 1]), mp.mpf(y[k])
        to = clip(to, a, b)
        if kind in ("counts", "heights"):
            return left * (to - a) / (b - a if kind == "counts" else 1)
        if kind == "linear":
            return (to - a) * (left + (y[k + 1] - left) * (to - a) / (b - a) / 2)
        if not (left and y[k + 1]):
            return 0
        if kind == "loglog":
            left, rise, a, b, to = left * a, y[k + 1] * b / (left * a), *map(mp.log, (a, b, to))
        else:
            rise = y[k + 1] / left
        slope = mp.log(rise) / (b - a)
        return left * (mp.expm1(slope * (to - a)) / slope if slope else to - a)

    def build():
        # Given in descending order, which must make no difference.
        if kind in ("counts", "heights"):
            return rv.from_histogram(x[::-1], **{kind: y[::-1]})
        return rv.from_points(x[::-1], y[::-1], interpolation=kind)

    return Case(build, lambda to: sum(mass(k, to) for k in range(len(x) - 1)), (x[0], x[-1]), 1e-12)


UNEQUAL = [0, 0.7, 1, 2, 3.5, 10, 11]
TABLES = {
    "counts": table(UNEQUAL, [1e-9, 3, 0, 0, 2, 1e-12], "counts"),
    "huge_heights": table(UNEQUAL, [1e308, 1e308, 0, 1e300, 1e308, 1e308], "heights"),
    "linear": table(UNEQUAL, [1e-8, 3, 0, 0, 2, 2 + 1e-15, 0], "linear"),
    "nearly_flat": table([-1, 0], [1 - 1e-15, 1 + 1e-15], "linear"),
    "log": table(UNEQUAL, [1, 1, 0, 5, 5 + 1e-14, 1e-5, 1e-200], "log"),
    "log_steep": table([0, 1, 2], [1e-300, 1e300, 1e-100], "log"),
    "loglog": table([1e-9, 0.5, 2, 3, 1e12], [1e3, 2, 0.5, 0.5, 1e-20], "loglog"),
    "loglog_wide": table([1e-200, 1e200], [1e200, 1e-200], "loglog"),
}
TABLES |= {
    f"{name}_cut": cut(TABLES[name], 0.6, 5) for name in ("counts", "linear", "log", "loglog")
}
TABLES["table_in_a_mixture"] = mixture([1, 1], TABLES["linear"], NORMAL)
