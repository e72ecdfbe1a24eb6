"""Families with other parameters for each draw, and one draw at a time. Construction counts."""

import itertools
from collections.abc import Iterator

import numpy as np
from harness import DRAWS, Row, Size, Work, traced
from scipy import special, stats

import rvcore as rv

# Rows whose peer takes microseconds a draw.
FEWER = DRAWS // 10


def log_uniform(rng: np.random.Generator, low: float, high: float, count: int) -> np.ndarray:
    return np.exp(rng.uniform(np.log(low), np.log(high), count))


def families(rng: np.random.Generator) -> Iterator[Row | Size]:
    shape, mean = log_uniform(rng, 0.5, 50, DRAWS), log_uniform(rng, 0.1, 1000, DRAWS)
    for name, build, peer, values, target in (
        ("gamma", rv.gamma, rng.standard_gamma, shape, 1.5),
        ("student_t", rv.student_t, rng.standard_t, shape, 1.5),
        ("poisson", rv.poisson, rng.poisson, mean, 1),
    ):
        yield Row(
            f"{name} / numpy",
            lambda build=build, values=values: build(values).sample(rng=rng),
            lambda peer=peer, values=values: peer(values),
            target,
        )
    a, b = shape[:FEWER], shape[-FEWER:]
    yield Row(
        "beta / `betaincinv`",
        lambda: rv.beta(a, b).sample(rng=rng),
        lambda: special.betaincinv(a, b, rng.random(FEWER)),
        5,
        FEWER,
    )
    n, p = rng.integers(1, 1001, FEWER), rng.random(FEWER)
    yield Row(
        "binomial / `binom.ppf`",
        lambda: rv.binomial(n, p).sample(rng=rng),
        lambda: stats.binom.ppf(rng.random(FEWER), n, p),
        8,
        FEWER,
    )
    d, out = rv.gamma(shape).truncate(shape), np.empty(DRAWS)
    yield Size("heap for 1e6 draws of a cut gamma, KB", traced(lambda: d.sample(out=out))[1], 2048)


def compositions(rng: np.random.Generator) -> Iterator[Row]:
    low, loc = rng.uniform(0, 3, FEWER), rng.normal(0, 2, FEWER)
    own = rv.from_pdf(lambda x: x**1.5 * np.exp(-x), (0, np.inf))
    for name, build, target in (
        ("weibull, cut at arrays", lambda: rv.weibull(1.5).truncate(low), 5),
        ("a formula, cut at arrays", lambda: own.truncate(low), 5),
        ("mixture of two normals", lambda: rv.mixture([rv.normal(loc), rv.normal(low)]), 1),
    ):
        yield Row(
            f"{name} / `truncnorm`",
            lambda build=build: build().sample(rng=rng),
            lambda: stats.truncnorm.rvs(low, np.inf, random_state=rng),
            target,
            FEWER,
        )


def one_at_a_time(rng: np.random.Generator) -> Iterator[Row]:
    # Never the same parameter twice, so that no cache helps.
    fresh = (2 + k * 1e-7 for k in itertools.count())
    formula, gamma = rv.from_pdf(lambda x: np.exp(-x * x)), rv.gamma(2.5)
    calls: list[tuple[str, Work, float]] = [
        ("a new normal and one draw", lambda: rv.normal(next(fresh), 2.0).sample(rng=rng), 5),
        ("a new gamma", lambda: rv.gamma(next(fresh), scale=2.0).sample(rng=rng), 25),
        ("a new beta", lambda: rv.beta(next(fresh), 3.0).sample(rng=rng), 25),
        ("a new poisson", lambda: rv.poisson(next(fresh)).sample(rng=rng), 25),
        ("a new truncated normal", lambda: rv.normal(next(fresh)).truncate(0).sample(rng=rng), 25),
    ]
    for name, d in ("normal", rv.normal(1, 2)), ("gamma", gamma), ("formula", formula):
        calls += [
            (f"{name}: `ppf(0.3)`", lambda d=d: d.ppf(0.3), 2),
            (f"{name}: `cdf(0.3)`", lambda d=d: d.cdf(0.3), 2),
            (f"{name}: `sample()`", lambda d=d: d.sample(), 2),
        ]
    cut = {
        "gamma": gamma,
        "student_t": rv.student_t(5, 1, 2),
        "poisson": rv.poisson(4),
        "formula": formula,
        "pmf": rv.from_pmf(lambda k: 0.9**k),
    }
    calls += [
        (
            f"{name}: `truncate(high=b).ppf(u)`",
            lambda d=d: d.truncate(high=next(fresh)).ppf(0.7),
            25,
        )
        for name, d in cut.items()
    ]
    for name, work, times in calls:
        yield Row(f"{name} / `g.normal(m, s)`", work, lambda: rng.normal(1.5, 2.0), 1 / times, 1)
    p = rng.dirichlet(np.ones(20))
    yield Row(
        "one of 20 items / numpy's `choice`",
        lambda: rv.choice(20, p=p, rng=rng),
        lambda: rng.choice(20, p=p),
        3,
        1,
    )


def rows() -> Iterator[Row | Size]:
    rng = np.random.default_rng(0)
    for group in families, compositions, one_at_a_time:
        yield from group(rng)
