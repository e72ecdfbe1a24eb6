"""Chi-square tests of 1e9 draws each, with bins out to 1e-7 in the tails. Takes a few minutes."""

import sys

import numpy as np
from scipy import special, stats

import rvcore as rv

DRAWS, BLOCK = 10**9, 10**6
TAILS = np.append(np.geomspace(1e-7, 0.01, 26), np.linspace(0.01, 0.5, 50)[1:])


def p_value(sampler: rv.Sampler, edges: np.ndarray, chances: np.ndarray, seed: int) -> float:
    """Bin k holds the draws in (edges[k - 1], edges[k]]."""
    rng, below = np.random.default_rng(seed), np.zeros(len(edges), np.int64)
    for _ in range(DRAWS // BLOCK):
        below += np.sort(sampler.sample(BLOCK, rng=rng)).searchsorted(edges, "right")
    return float(stats.chisquare(np.diff(below, prepend=0, append=DRAWS), chances * DRAWS).pvalue)


def bell(x: np.ndarray) -> np.ndarray:
    return np.exp(-x * x / 2)


def main() -> None:
    edges = np.append(special.ndtri(TAILS), -special.ndtri(TAILS[-2::-1]))
    chances = np.diff(special.ndtr(edges), prepend=0, append=1)
    cases = {
        "table": (rv.from_pdf(bell), edges, chances),
        "weights": (rv.from_weights(chances), np.arange(len(edges)), chances),
        "certified rejection": (rv.rejection(bell, certify=True), edges, chances),
    }
    results = []
    for seed, (name, case) in enumerate(cases.items()):
        results.append(p_value(*case, seed))
        print(f"{name}: p = {results[-1]:.3f} over {len(chances)} bins", flush=True)
    sys.exit(min(results) < 1e-4)


if __name__ == "__main__":
    main()
