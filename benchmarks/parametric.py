"""A user's density, and tables, with other parameters for each draw."""

from collections.abc import Iterator
from functools import partial
from types import SimpleNamespace

import numpy as np
from densities import MASSES, broken_power_law, power_law
from harness import DRAWS, Row, Size, traced
from scipy import special, stats
from scipy.stats.sampling import NumericalInversePolynomial

import rvcore as rv

SHAPES, HALF_LINE = (1.5, 50), (0, np.inf)


def logpdf(x: np.ndarray, a: np.ndarray) -> np.ndarray:
    return (a - 1) * np.log(x) - x


class ScipyGamma:
    __make_distribution_version__ = "1.16.0"
    parameters = property(lambda self: {"a": {"endpoints": HALF_LINE}})
    support = property(lambda self: {"endpoints": HALF_LINE})

    def pdf(self, x: np.ndarray, a: np.ndarray) -> np.ndarray:
        return np.exp(logpdf(x, a) - special.gammaln(a))


def with_args(rng: np.random.Generator) -> Iterator[Row | Size]:
    a, peer = rng.uniform(*SHAPES, DRAWS), stats.make_distribution(ScipyGamma())

    def draw(count: int) -> object:
        return rv.from_logpdf(logpdf, HALF_LINE, args=(a[:count],)).sample(rng=rng)

    yield Row(
        "`args`, 2,000 entries / `make_distribution`",
        lambda: draw(2000),
        lambda: peer(a=a[:2000]).sample(rng=rng),
        20,
        2000,
    )
    yield Row(
        "`args`, 20 entries / one `from_logpdf` set-up",
        lambda: draw(20),
        lambda: rv.from_logpdf(lambda x: logpdf(x, a[0]), HALF_LINE),
        2,
        1,
    )
    yield Row(
        "`args`, 1e5 entries / ten times 1e4",
        lambda: draw(100_000),
        lambda: [draw(10_000) for _ in range(10)],
        0.77,
        100_000,
    )
    yield Size("heap for `args` with 1e6 entries, MB", traced(lambda: draw(DRAWS))[1] / 1024, 100)


def awkward_args(rng: np.random.Generator) -> Iterator[Row]:
    count = 2000
    # With a smaller exponent, draws from the pmf could pass the range of int64.
    a, b = rng.uniform(2, 3, count), rng.uniform(0.3, 3, count)
    knots, heights = np.geomspace(*MASSES, 300), rng.uniform(0.5, 1, 300)

    def tabulated(x: np.ndarray, a: np.ndarray) -> np.ndarray:
        return np.interp(x, knots, heights) * x**-a

    for name, build, times in (
        (
            "a power law with a moving break",
            partial(rv.from_pdf, broken_power_law, MASSES, args=(b,)),
            4,
        ),
        (
            "`np.interp` on 300 knots times `x**-a`",
            partial(rv.from_pdf, tabulated, MASSES, args=(a,)),
            100,
        ),
        (
            "the pmf `(k + 1.)**-a`",
            partial(rv.from_pmf, lambda k, a: (k + 1.0) ** -a, args=(a,)),
            50,
        ),
    ):
        yield Row(
            f"`args`, {name} / `x**-a`",
            lambda build=build: build().sample(rng=rng),
            lambda: rv.from_pdf(power_law, MASSES, args=(a,)).sample(rng=rng),
            1 / times,
            count,
        )


def fitted_once(rng: np.random.Generator) -> Iterator[Row | Size]:
    def build() -> object:
        return rv.family(logpdf=logpdf, support=HALF_LINE, ranges=[SHAPES])

    a, family = rng.uniform(*SHAPES, DRAWS), build()
    one = SimpleNamespace(logpdf=lambda x: logpdf(x, 10) if 0 < x < np.inf else -np.inf)
    yield Row(
        "`family` / `standard_gamma`",
        lambda: family(a).sample(rng=rng),
        lambda: rng.standard_gamma(a),
        1.5,
    )
    yield Row(
        "its set-up / PINV's",
        build,
        lambda: NumericalInversePolynomial(one, domain=HALF_LINE, center=9),
        0.01,
        1,
    )
    yield Size("the table of a `family`, MB", traced(build)[0] / 1024, 8)


def from_its_table(rng: np.random.Generator) -> Iterator[Row]:
    a = rng.uniform(*SHAPES, DRAWS)
    family = rv.family(logpdf=logpdf, support=HALF_LINE, ranges=[SHAPES])
    x = family(a).sample(rng=rng)
    for name, work in (
        ("`cdf`", lambda: family(a).cdf(x)),
        ("`pdf`", lambda: family(a).pdf(x)),
        ("`truncate` and a draw", lambda: family(a).truncate(high=a).sample(rng=rng)),
    ):
        yield Row(f"a `family`'s {name} / its draw", work, lambda: family(a).sample(rng=rng), 0.1)

    wide = rv.family(logpdf=logpdf, support=HALF_LINE, ranges=[(0.01, 1e4)])
    small = rng.uniform(0.02, 0.05, 10_000)
    yield Row(
        "`sample` on shapes of 0.02 to 0.05 / `ppf`",
        lambda: wide(small).sample(rng=1),
        lambda: wide(small).ppf(np.random.default_rng(1).random(len(small))),
        0.5,
        len(small),
    )

    plain = rv.family(power_law, support=MASSES, ranges=[(1.1, 3)])
    kinked = rv.family(broken_power_law, support=MASSES, ranges=[(0.3, 3)])
    b = rng.uniform(1.1, 3, DRAWS)
    yield Row(
        "`family`, a power law with a moving break / a plain one",
        lambda: kinked(b).sample(rng=rng),
        lambda: plain(b).sample(rng=rng),
        1 / 3,
    )


def tables(rng: np.random.Generator) -> Iterator[Row]:
    y, row = rng.random((1000, 100)), rng.integers(1000, size=DRAWS)
    for name, build in (
        ("`from_points`", lambda y: rv.from_points(range(100), y)),
        ("`from_histogram`", lambda y: rv.from_histogram(range(101), counts=y)),
        ("`from_weights`", rv.from_weights),
    ):
        many, one = build(y), build(y[0])
        yield Row(
            f"{name}, 1,000 tables by `take` / one table",
            lambda many=many: many.take(row).sample(rng=rng),
            lambda one=one: one.sample(DRAWS, rng=rng),
            1 / 3,
        )


def rows() -> Iterator[Row | Size]:
    rng = np.random.default_rng(0)
    for group in with_args, awkward_args, fitted_once, from_its_table, tables:
        yield from group(rng)
