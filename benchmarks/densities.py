"""Densities written as formulas, against scipy's NumericalInversePolynomial (PINV)."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from types import SimpleNamespace

import numpy as np
from harness import DRAWS, Row, Size, traced
from scipy.stats.sampling import NumericalInversePolynomial

import rvcore as rv

LINE = (-math.inf, math.inf)
# A formula over numpy or math, its support, and the mode that PINV needs.
FORMULAS = {
    "normal": (lambda m: lambda x: m.exp(-x * x / 2), LINE, 0),
    "beta(2, 4)": (lambda m: lambda x: x * (1 - x) ** 3, (0, 1), 0.25),
    "Cauchy": (lambda m: lambda x: 1 / (1 + x * x), LINE, 0),
    "gamma(2.5)": (lambda m: lambda x: x**1.5 * m.exp(-x), (0, math.inf), 1.5),
}
# The support of the power laws.
MASSES = (0.08, 100)


def power_law(x: np.ndarray, a: np.ndarray | float) -> np.ndarray:
    return x**-a


def broken_power_law(x: np.ndarray, b: np.ndarray | float) -> np.ndarray:
    return np.where(x < b, (x / b) ** -1.3, (x / b) ** -2.3)


def pinv(name: str) -> Callable[[], NumericalInversePolynomial]:
    formula, support, mode = FORMULAS[name]
    density = SimpleNamespace(pdf=formula(math))
    rng = np.random.default_rng(1)
    return partial(
        NumericalInversePolynomial, density, center=mode, domain=support, random_state=rng
    )


def ours(name: str) -> Callable[[], rv.Distribution]:
    formula, support, _ = FORMULAS[name]
    return partial(rv.from_pdf, formula(np), support)


def interpolated(cdf: np.ndarray, x: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return np.interp(rng.random(DRAWS), cdf, x)


def set_up(rng: np.random.Generator) -> Iterator[Row]:
    for name in FORMULAS:
        our_law, their_law = ours(name), pinv(name)
        yield Row(
            f"{name}: set-up and 100 draws / PINV's",
            lambda build=our_law: build().sample(100, rng=rng),
            lambda build=their_law: build().rvs(100),
            5,
            1,
        )
    yield Row(
        "a broken power law: set-up / a plain one's",
        partial(rv.from_pdf, lambda x: broken_power_law(x, 0.5), MASSES),
        partial(rv.from_pdf, lambda x: power_law(x, 2.3), MASSES),
        1 / 3,
        1,
    )


def rows() -> Iterator[Row | Size]:
    rng = np.random.default_rng(0)
    over_pinv = {"avx512": 8, "avx2": 3.5}.get(rv.simd_level(), 1.5)
    for name in FORMULAS:
        draw = partial(ours(name)().sample, DRAWS, rng=rng)
        yield Row(f"{name} / PINV", draw, partial(pinv(name)().rvs, DRAWS), over_pinv)
        yield Row(f"{name} / `Generator.random`", draw, partial(rng.random, DRAWS), 1)
    table = partial(ours("normal")().sample, DRAWS)
    for bits in np.random.MT19937(0), np.random.SFC64(0):
        draw = partial(table, rng=np.random.Generator(bits))
        yield Row(f"normal from {type(bits).__name__} / PCG64", draw, partial(table, rng=rng), 0.8)
    yield from set_up(rng)
    u = rng.random(DRAWS)
    for name in FORMULAS:
        law = ours(name)()
        yield Row(
            f"{name}: `cdf` / its `ppf`", partial(law.cdf, law.ppf(u)), partial(law.ppf, u), 1 / 4
        )
    for count in 1000, 10**6:
        x = np.linspace(-5, 5, count)
        law = rv.from_points(x, np.exp(-x * x / 2))
        yield Row(
            f"`from_points`, {count:,} points / `np.interp`",
            partial(law.sample, DRAWS, rng=rng),
            partial(interpolated, law.cdf(x), x, rng),
            3,
        )
    yield Size("largest of these tables, KB", max(traced(ours(name))[0] for name in FORMULAS), 512)
    into = partial(ours("normal")().sample, rng=rng, out=np.empty(20 * DRAWS))
    yield Size("heap used by 2e7 draws into `out`, KB", traced(into)[1], 1024)
