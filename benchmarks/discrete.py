"""Weights against scipy's alias and guide tables, and `choice` against numpy."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from harness import DRAWS, Row, Size, traced
from scipy.stats.sampling import DiscreteAliasUrn, DiscreteGuideTable

import rvcore as rv


def cumsum_and_compare(p: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return (p.cumsum(axis=1) > rng.random((len(p), 1))).argmax(axis=1)


def rows() -> Iterator[Row | Size]:
    rng = np.random.default_rng(0)
    for count in 10, 1000, 10**6:
        weights = rng.exponential(size=count)
        draw = partial(rv.from_weights(weights).sample, DRAWS, rng=rng)
        for peer in DiscreteAliasUrn, DiscreteGuideTable:
            build = partial(peer, weights, random_state=rng)
            name = f"{count:,} weights"
            yield Row(f"{name} / `{peer.__name__}`", draw, partial(build().rvs, DRAWS), 3)
            yield Row(f"{name}, set-up / the same", partial(rv.from_weights, weights), build, 1, 1)

    p = weights / weights.sum()
    yield Row(
        "1e5 of 1e6 without replacement / numpy",
        partial(rv.choice, 10**6, 10**5, p=p, replace=False, rng=rng),
        partial(rng.choice, 10**6, 10**5, p=p, replace=False),
        5,
        count=1,
    )
    matrix = rng.dirichlet(np.ones(100), 10**5)
    by_rows = partial(rv.choice, 100, p=matrix, rng=rng)
    yield Row(
        "1e5 rows of 100 / cumsum and compare",
        by_rows,
        partial(cumsum_and_compare, matrix, rng),
        3,
        1,
    )
    yield Size("heap for those rows / the matrix", traced(by_rows)[1] * 1024 / matrix.nbytes, 0.1)
    yield Size("peak bytes a weight", traced(partial(rv.from_weights, p))[1] * 1024 / len(p), 32)

    many = rng.random(10**8)
    yield Row(
        "set-up for 1e8 weights / ten times 1e7",
        partial(rv.from_weights, many),
        lambda: [rv.from_weights(part).accuracy for part in np.split(many, 10)],
        1 / 1.3,
        len(many),
    )
