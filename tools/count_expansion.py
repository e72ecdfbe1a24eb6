"""Measures the error of the expansion in src/core/math/count_expansion.h, against scipy's tails.

It prints the least EXPANSION_ERROR that would cover each family.
"""

from typing import Any

import numpy as np
from scipy import special, stats

LAWS = 300_000


def least_constant(law: Any, d: Any, rng: np.random.Generator) -> Any:
    mean, deviation = law.mean(), law.std()
    roughness = np.maximum(abs(d), 1) / deviation
    reach = np.minimum(1.5 / roughness, rng.choice([3, 30], LAWS))
    k = np.floor(mean + deviation * reach * rng.uniform(-1, 1, LAWS))
    below, above = law.cdf(k), law.sf(k)
    w = np.where(below < above, special.ndtri(below), -special.ndtri(above))
    g, h = d / deviation, 3 / deviation**2
    correction = (
        g * (w**2 - 1) / 6
        + w * ((g**2 - h) * w**2 + h - 7 * g**2) / 144
        + g * (3 * h - g**2) * (3 * w**4 + 7 * w**2 - 16) / 6480
    )
    error = abs((k + 0.5 - mean) / deviation - w - correction)
    unit = roughness**4 * (1 + abs(w)) * (2 + w**2) ** 2
    return (error / unit)[(np.maximum(abs(w), 2) * roughness < 1) & (abs(w) < 30)].max()


def main() -> None:
    rng = np.random.default_rng(0)
    size, p = np.exp(rng.uniform(1, 9, LAWS)), rng.uniform(0, 1, LAWS)
    rare = np.exp(rng.uniform(-8, 0, LAWS))
    families = {
        "poisson": (stats.poisson(size), 1),
        "binomial": (stats.binom(np.ceil(size / p / (1 - p)), p), 1 - 2 * p),
        "negative binomial": (stats.nbinom(size * 4 / (1 - rare), rare), (2 - rare) / rare),
    }
    with np.errstate(invalid="ignore"):
        for name, (law, d) in families.items():
            print(f"{name}: {least_constant(law, d, rng):.5f}")


if __name__ == "__main__":
    main()
