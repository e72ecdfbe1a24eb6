"""Rejection in several dimensions with no box and no proposal."""

import math
import statistics
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from harness import Row, Size, black_box, microseconds
from scipy.special import expit

import rvcore as rv

LogDensity = Callable[[np.ndarray], np.ndarray]


def correlated_normal(d: int) -> LogDensity:
    mean, scale = np.arange(d) * 100.0, np.logspace(-2, 2, d)
    lags = abs(np.subtract.outer(range(d), range(d)))
    precision = np.linalg.inv(0.9**lags * np.outer(scale, scale))
    return lambda x: -(((x - mean) @ precision) * (x - mean)).sum(axis=1) / 2


def logistic_regression(d: int, cases: int = 300) -> LogDensity:
    rng = np.random.default_rng(0)
    design = rng.normal(size=(cases, d))
    outcomes = rng.random(cases) < expit(design @ np.linspace(-1, 1, d))
    signed = design * np.where(outcomes, 1, -1)[:, None]
    return lambda b: -np.logaddexp(0, -b @ signed.T).sum(axis=1) - (b * b).sum(axis=1) / 50


def fit(logpdf: LogDensity, d: int) -> rv.Rejection:
    return rv.rejection(logpdf=logpdf, support=[(-math.inf, math.inf)] * d)


def candidates(name: str, sampler: rv.Rejection, least_rate: float) -> Size:
    return Size(f"{name}, candidates a draw", 1 / sampler.acceptance_rate, 1 / least_rate)


def rows() -> Iterator[Row | Size]:
    name, normal, counts = "correlated normal in 10 dimensions", correlated_normal(10), []

    def counted(x: np.ndarray) -> np.ndarray:
        counts.append(len(x))
        return normal(x)

    sampler = fit(black_box(counted), 10)
    yield candidates(name, sampler, 0.3)
    yield Size(f"{name}, density values in set-up", sum(counts), 100_000)
    values = partial(normal, sampler.sample(100_000, rng=0))
    excess = statistics.median(
        microseconds(partial(fit, normal, 10), 1, 1) - microseconds(values, 1, 1) for _ in range(21)
    )
    yield Size(f"{name}, set-up less 100,000 density values, ms", excess / 1000, 50)
    for d, rate in (10, 0.1), (20, 0.04):
        sampler = fit(logistic_regression(d), d)
        yield candidates(f"logistic regression in {d} dimensions", sampler, rate)
