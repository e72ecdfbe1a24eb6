"""Chi-square tests with bins out to 1e-7 in the tails. Takes about a quarter of an hour.

Usage: python tools/statistics_run.py [millions of draws for each test, 1000 by default]
"""

import sys
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import stats

import rvcore as rv

BLOCK = 10**6
TAILS = np.append(np.geomspace(1e-7, 0.01, 26), np.linspace(0.01, 0.5, 50)[1:])
LEVELS = np.append(TAILS, 1 - TAILS[-2::-1])
# A law with arrays of parameters has this many values of them, each for a row of draws.
ROWS = 100
# A bin that expects fewer draws joins the next, as the chi-square approximation needs.
LEAST_EXPECTED = 5


class Case(NamedTuple):
    """`draw` gives BLOCK values in rows. Each row has its `edges`, and the `cdf` at those."""

    draw: Callable[[np.random.Generator], np.ndarray]
    edges: np.ndarray
    cdf: np.ndarray


def p_value(case: Case, blocks: int, seed: int) -> float:
    rng, edges = np.random.default_rng(seed), np.atleast_2d(case.edges)
    below, draws = np.zeros(edges.shape[1], np.int64), blocks * BLOCK
    for _ in range(blocks):
        rows = np.sort(case.draw(rng).reshape(len(edges), -1))
        below += sum(row.searchsorted(own, "right") for row, own in zip(rows, edges, strict=True))
    due, kept = np.atleast_2d(case.cdf).mean(axis=0) * draws, []
    for k in np.flatnonzero(due <= draws - LEAST_EXPECTED):
        if due[k] - (due[kept[-1]] if kept else 0) >= LEAST_EXPECTED:
            kept.append(k)
    seen, expected = (np.diff(total[kept], prepend=0, append=draws) for total in (below, due))
    return float(stats.chisquare(seen, expected).pvalue)


def against(sampler: rv.Sampler, exact: stats.rv_continuous) -> Case:
    edges = exact.ppf(LEVELS)
    size = getattr(sampler, "shape", ()) or BLOCK
    return Case(lambda rng: sampler.sample(size, rng=rng), edges, exact.cdf(edges))


def bell(x: np.ndarray) -> np.ndarray:
    return np.exp(-x * x / 2)


def grid() -> Case:
    """The density x + y, on unequal cells. Each coordinate goes through its conditional cdf."""
    axis = np.linspace(0, 1, 257) ** 2
    joint = rv.from_grid([axis, axis], values=axis[:, None] + axis)

    def draw(rng: np.random.Generator) -> np.ndarray:
        x, y = joint.sample(BLOCK // 2, rng=rng).T
        return np.array([(x * x + x) / 2, (x * y + y * y / 2) / (x + 0.5)])

    return Case(draw, np.tile(LEVELS, (2, 1)), LEVELS)


def cases() -> Iterator[tuple[str, Case]]:
    yield "normal", against(rv.normal(), stats.norm())
    yield "exponential", against(rv.exponential(), stats.expon())
    yield "table", against(rv.from_pdf(bell), stats.norm())
    weights = rv.from_weights(np.diff(LEVELS, prepend=0, append=1))
    yield "weights", Case(lambda g: weights.sample(BLOCK, rng=g), np.arange(len(LEVELS)), LEVELS)
    yield "certified rejection", against(rv.rejection(bell, certify=True), stats.norm())
    a, means = np.geomspace([0.5, 0.1], [50, 1000], ROWS).T[..., None]
    each_a, each_mean = (column.repeat(BLOCK // ROWS, axis=1) for column in (a, means))
    yield "gamma with arrays", against(rv.gamma(each_a), stats.gamma(a))
    yield "poisson with arrays", against(rv.poisson(each_mean), stats.poisson(means))
    family = rv.family(
        logpdf=lambda x, a: (a - 1) * np.log(x) - x, support=(0, np.inf), ranges=[(0.5, 50)]
    )
    yield "family", against(family(each_a), stats.gamma(a))
    yield "grid", grid()


def main() -> None:
    blocks, results = int(sys.argv[1]) if sys.argv[1:] else 1000, []
    for seed, (name, case) in enumerate(cases()):
        results.append(p_value(case, blocks, seed))
        print(f"{name}: p = {results[-1]:.3f}", flush=True)
    sys.exit(min(results) < 1e-4)


if __name__ == "__main__":
    main()
