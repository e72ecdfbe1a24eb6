"""Densities as users write them, each with an exact antiderivative."""

import math
from collections.abc import Callable
from typing import NamedTuple

import mpmath as mp
import numpy as np
from black_boxes import opaque
from exact import INF, beta_cdf, clip, gamma_cdf, minus_normal_sf, normal_cdf

import rvcore as rv


class Case(NamedTuple):
    function: Callable
    antiderivative: Callable
    support: tuple | None = None
    log: bool = False

    def build(self, **options):
        return (rv.from_logpdf if self.log else rv.from_pdf)(self.function, self.support, **options)


def bump(x, mean=0, sd=1):
    return np.exp(-(((x - mean) / sd) ** 2) / 2)


def bumps(*parts):
    """Each part is a height, a mean and a standard deviation."""
    return Case(
        lambda x: sum(h * bump(x, m, s) for h, m, s in parts),
        lambda x: sum(mp.mpf(h) * s * normal_cdf(m, s)(x) for h, m, s in parts),
    )


def gamma(power):
    return Case(lambda x: x**power * np.exp(-x), gamma_cdf(mp.mpf(power) + 1), (0, INF))


def beta(p, q):
    return Case(lambda x: x**p * (1 - x) ** q, beta_cdf(mp.mpf(p) + 1, mp.mpf(q) + 1), (0, 1))


def pole(at, power, support):
    return Case(
        lambda x: abs(x - at) ** power,
        lambda x: mp.sign(x - at) * abs(x - at) ** (mp.mpf(power) + 1),
        support,
    )


def weak_pole(height, at, width):
    def pdf(x):
        z = abs(x - at) / width
        return bump(x, 0, 20) + height * np.exp(-z) / np.sqrt(z)

    def mass(x):
        spike = mp.sign(x - at) * mp.erf(mp.sqrt(min(abs(x - at) / width, 1e9)))
        return 20 * mp.sqrt(2) * normal_cdf(0, 20)(x) + mp.mpf(height) * width * spike

    return Case(pdf, mass)


def halving_steps(x):
    return 2 if x == INF else 2 - (2 - mp.frac(x)) / 2 ** mp.floor(x)


def damped_wave(x):
    return 0 if x == INF else -mp.exp(-x) * (1 + (mp.sin(50 * x) + 50 * mp.cos(50 * x)) / 2501)


KNOTS = np.linspace(0, 1, 301)
HEIGHTS = 1 + np.sin(7 * KNOTS) ** 2


def interpolated(x):
    k = min(int(KNOTS.searchsorted(float(x), "right")) - 1, 299)
    a, h = ([mp.mpf(v) for v in column] for column in (KNOTS, HEIGHTS))
    whole = sum((a[i + 1] - a[i]) * (h[i] + h[i + 1]) / 2 for i in range(k))
    return whole + (x - a[k]) * (h[k] + (h[k + 1] - h[k]) * (x - a[k]) / (a[k + 1] - a[k]) / 2)


SMOOTH = {
    "normal": bumps((1, 0, 1)),
    "beta_2_4": beta(1, 3),
    "cauchy": Case(lambda x: 1 / (1 + x * x), mp.atan),
    "gamma_2.5": gamma(1.5),
    "cubic": Case(lambda x: x**3, lambda x: x**4, (0, 2)),
    "constant": Case(lambda x: 2, lambda x: x, (-3, 0)),
    "gumbel": Case(lambda x: np.exp(-x - np.exp(-x)), lambda x: mp.exp(-mp.exp(-max(x, -20)))),
    "semicircle": Case(
        lambda x: np.sqrt(1 - x * x), lambda x: x * mp.sqrt(1 - x * x) + mp.asin(x), (-1, 1)
    ),
}

HARD = {
    # Modes and gaps
    "two_far_modes": bumps((1, 0, 1), (1, 1000, 1)),
    "ten_modes": bumps(*[(1 + k, 10 * k, 1) for k in range(10)]),
    "narrow_on_wide": bumps((1, 0, 10), (100, 3.3, 0.01)),
    "faint_far_mode": bumps((1, 0, 1), (1e-12, -60, 1)),
    "low_narrow_bump": bumps((1, 0, 50), (3e-5, -31.7, 1e-3)),
    "weak_pole_on_a_bell": weak_pole(1e-4, -29.18, 2.0**-5),
    "tiny_modes": bumps((1, 1e-18, 1e-20), (3, 2e-18, 1e-20)),
    "gap": Case(
        lambda x: np.maximum(abs(x) - 1, 0), lambda x: mp.sign(x) * max(abs(x) - 1, 0) ** 2, (-2, 2)
    ),
    "two_boxes": Case(
        lambda x: ((x > 0.3) & (x < 0.7)) + 3.0 * ((x > 41.1) & (x < 42)),
        lambda x: clip(x, 0.3, 0.7) + 3 * clip(x, 41.1, 42),
    ),
    "thin_far_box": Case(lambda x: (x > 1000) & (x < 1001), lambda x: clip(x, 1000, 1001)),
    "many_zeros": Case(lambda x: np.sin(x) ** 2, lambda x: 2 * x - mp.sin(2 * x), (0, 100)),
    "zero_at_zero": Case(
        lambda x: x * x * bump(x),
        lambda x: normal_cdf()(x) - (x * mp.npdf(x) if abs(x) < 1e3 else 0),
    ),
    # Kinks, jumps and wiggles
    "laplace": Case(
        lambda x: np.exp(-abs(x - 0.7)),
        lambda x: mp.exp(x - 0.7) if x < 0.7 else 2 - mp.exp(0.7 - x),
    ),
    "triangle_with_no_support": Case(
        lambda x: np.maximum(1 - abs(x - 2.5), 0),
        lambda x: (y := clip(x - 2.5, -1, 1)) - y * abs(y) / 2,
    ),
    "halving_steps": Case(lambda x: 0.5 ** np.floor(x), halving_steps, (0, INF)),
    "small_jump": Case(
        lambda x: 1 + 1e-7 * (x > 0.4321), lambda x: x + 1e-7 * max(x - 0.4321, 0), (0, 1)
    ),
    "damped_wave": Case(lambda x: np.exp(-x) * (1 + np.sin(50 * x)), damped_wave, (0, INF)),
    "ripple": Case(
        lambda x: 1 + 1e-5 * np.sin(3000 * x), lambda x: x - 1e-5 * mp.cos(3000 * x) / 3000, (0, 1)
    ),
    "interpolated": Case(lambda x: np.interp(x, KNOTS, HEIGHTS), interpolated, (0, 1)),
    "fermi_edge": Case(
        lambda x: 1 / (1 + np.exp((x - 5) * 1e4)),
        lambda x: -mp.log1p(mp.exp((5 - min(x, 9)) * 1e4)),
        (0, INF),
    ),
    # Poles
    "arcsine": beta(-0.5, -0.5),
    "steep_poles": beta(-0.9, -0.95),
    "pole_past_the_floats": gamma(-0.99),
    "weak_pole": gamma(-0.01),
    "rounded_poles": Case(lambda x: 1 / np.sqrt(1 - x * x), mp.asin, (-1, 1)),
    "pole_at_zero_inside": pole(0, -0.5, (-1, 2)),
    "pole_inside": pole(0.3, -0.5, (0, 1)),
    "steep_pole_inside": pole(math.e, -0.8, (0, 7)),
    "pole_at_a_far_end": pole(1000, -0.7, (1000, 1002)),
    "log_pole": Case(lambda x: -np.log(x), lambda x: x - x * mp.log(x) if x else 0, (0, 1)),
    "log_times_pole": Case(
        lambda x: -np.log(x) / np.sqrt(x),
        lambda x: mp.sqrt(x) * (2 - mp.log(x)) if x else 0,
        (0, 1),
    ),
    "pole_with_no_support": Case(
        lambda x: np.where(x > 0, np.exp(-x) / np.sqrt(x), 0), lambda x: gamma_cdf(0.5)(max(x, 0))
    ),
    # Heavy tails
    "pareto": Case(lambda x: x**-2.5, lambda x: -(x**-1.5), (1, INF)),
    "very_heavy": Case(
        lambda x: (1 + x) ** -1.1, lambda x: -((1 + x) ** (1 - mp.mpf(1.1))), (0, INF)
    ),
    "heavy_and_overflowing": Case(
        lambda x: x / (1 + x * x) ** 1.0625, lambda x: -((1 + x * x) ** -0.0625), (0, INF)
    ),
    "wide_lognormal": Case(
        lambda x: bump(np.log(x), 0, 10) / x, lambda x: normal_cdf(0, 10)(mp.log(x)), (0, INF)
    ),
    "levy": Case(
        lambda x: x**-1.5 * np.exp(-1 / x),
        lambda x: mp.erfc(1 / mp.sqrt(x)) if x > 1e-6 else 0,
        (0, INF),
    ),
    "far_narrow_cauchy": Case(
        lambda x: 1 / (1e-6 + (x - 1e6) ** 2), lambda x: mp.atan((x - 1e6) / mp.sqrt(1e-6))
    ),
    # Units and places
    "units_1e-20": bumps((1, 5e-20, 1e-20)),
    "units_1e20": bumps((1, -5e20, 1e20)),
    "huge_height": bumps((1e300, 0, 1e5)),
    "tiny_height": bumps((1e-250, 0, 1)),
    "away_from_zero": bumps((1, 1e4, 1)),
    "log_uniform": Case(lambda x: 1 / x, mp.log, (1e-200, 1e200)),
    "whole_float_range": Case(lambda x: 1, lambda x: x, (-1e308, 1e308)),
    "few_floats": Case(lambda x: x, lambda x: x * x, (1, 1 + 1e-14)),
    # Logs
    "far_tail": Case(lambda x: -x * x / 2, minus_normal_sf(), (100, 101), log=True),
    "very_far_tail": Case(lambda x: -x * x / 2, minus_normal_sf(), (1e4, INF), log=True),
    "thin_interval": Case(lambda x: -x * x / 2, lambda x: x, (0, 1e-20), log=True),
    "log_in_the_thousands": Case(
        lambda x: 999 * np.log(x) - x, gamma_cdf(1000), (0, INF), log=True
    ),
    "narrow_posterior": Case(
        lambda x: -(((x - 12345.678) / 1e-6) ** 2) / 2 - 5000, normal_cdf(12345.678, 1e-6), log=True
    ),
    "two_log_peaks": Case(
        lambda x: np.logaddexp(-((x + 3e4) ** 2) / 2, -((x - 7e5) ** 2) / 2),
        lambda x: normal_cdf(-3e4)(x) + normal_cdf(7e5)(x),
        log=True,
    ),
    # Formulas that fail where it does not matter
    "overflows_far_out": gamma(40),
    "overflows_nearer": gamma(110),
    "nan_far_out": Case(lambda x: np.exp(x) / (1 + np.exp(x)) ** 2, lambda x: 1 / (1 + mp.exp(-x))),
    "nan_at_one_point": Case(lambda x: np.sin(x - 1) / (x - 1), lambda x: mp.si(x - 1), (-2, 3)),
    "nan_near_an_end": Case(
        lambda x: np.exp(-1 / x) / x**2, lambda x: mp.exp(-1 / x) if x else 0, (0, INF)
    ),
    "scalar_only": Case(lambda x: math.exp(-x) if x > 0 else 0.0, lambda x: -mp.exp(-max(x, 0))),
    "vectorized_with_an_integer_zero": Case(
        np.vectorize(lambda x: 0 if x < 0 else math.exp(-x)), lambda x: -mp.exp(-max(x, 0))
    ),
    "a_thousand_steps": Case(
        opaque(lambda x: 1 + np.floor(x * 1000) % 2),
        lambda x: 3 * mp.floor(x * 500) + (y := mp.frac(x * 500) * 2) + max(y - 1, 0),
        (0, 1),
    ),
    "scalar_overflows": Case(
        lambda x: math.exp(x - math.exp(x)), lambda x: -mp.exp(-mp.exp(min(x, 20)))
    ),
    "scalar_log_at_an_end": Case(
        lambda x: 2 * math.log(x) + math.log(1 - x), beta_cdf(3, 2), (0, 1), log=True
    ),
    "sums_over_its_argument": Case(
        lambda x: -np.sum((np.array([1.0, 2, 6]) - x) ** 2) / 6, normal_cdf(3), log=True
    ),
}

# These cancel, so only the absolute error is promised.
NOISY = {
    "one_plus_cosine": Case(lambda x: 1 + np.cos(x), lambda x: x + mp.sin(x), (-math.pi, math.pi)),
    "expanded_square": Case(lambda x: x * x - 0.2 * x + 0.01, lambda x: (x - 0.1) ** 3, (0.1, 1)),
    "bose": Case(
        lambda x: x / (np.exp(x) - 1),
        lambda x: -mp.re(mp.polylog(2, -mp.expm1(x))) - x * x / 2,
        (0, 5),
    ),
    "pole_between_floats": Case(
        lambda x: x / np.sqrt(abs(x * x - 2)),
        lambda x: mp.sign(x * x - 2) * mp.sqrt(abs(x * x - 2)),
        (0, 3),
    ),
}
