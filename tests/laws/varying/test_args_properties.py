"""Each entry of a random parametric density agrees with a fit of that entry alone."""

import numpy as np
import pytest
from numpy import exp, inf

import rvcore as rv

ENTRIES = 6
TAILS = np.array([1e-15, 1e-9, 1e-4, 0.02, 0.3, 0.5])[:, None]


def bell(z):
    return exp(-z * z / 2)


def spread(rng, low, high):
    return exp(rng.uniform(np.log(low), np.log(high), ENTRIES))


# Each gives a density of z and of one parameter, its support, and the parameter's values.
KINDS = {
    "modes_that_part": lambda rng: (
        lambda z, gap: bell(z) + 0.3 * bell(3 * (z - gap)),
        (-inf, inf),
        spread(rng, 0.1, 300),
    ),
    "moving_kink": lambda rng: (
        lambda z, at: exp(-abs(z - at)) * bell(z / 4),
        (-inf, inf),
        rng.normal(0, 2, ENTRIES),
    ),
    "moving_pole": lambda rng: (
        lambda z, at: bell(z) / np.sqrt(abs(z - at)),
        (-inf, inf),
        rng.normal(0, 1, ENTRIES),
    ),
    "moving_step": lambda rng: (
        lambda z, at: exp(-z) * (1 + (z > at)),
        (0, inf),
        spread(rng, 0.01, 20),
    ),
    "power_at_an_end": lambda rng: (
        lambda z, a: z ** (a - 1) * exp(-z),
        (0, inf),
        spread(rng, 0.2, 40),
    ),
    "heavy_tails": lambda rng: (
        lambda z, a: (1 + z * z) ** -a,
        (-inf, inf),
        spread(rng, 0.7, 30),
    ),
    "line_in_one_entry": lambda rng: (
        lambda z, weight: exp(-z) + weight * bell((z - 3.1789) / 1e-6) / 1e-6,
        (0, inf),
        0.01 * (np.arange(ENTRIES) == rng.integers(ENTRIES)),
    ),
    "bounded": lambda rng: (
        lambda z, c: z / (1 + c * z) ** 2,
        (0, 1),
        spread(rng, 0.01, 1e4),
    ),
}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", KINDS)
def test_entries_agree_with_separate_fits(kind, seed):
    rng = np.random.default_rng([seed, *kind.encode()])
    shape, (start, stop), parameter = KINDS[kind](rng)
    # Powers of two, so that a pole or an end stays at a float.
    width = np.exp2(rng.integers(-30, 30, ENTRIES))
    place = width * np.round(rng.normal(0, 30, ENTRIES)) * (start == -inf) * (kind != "moving_pole")

    def pdf(x, parameter, place, width):
        return shape((x - place) / width, parameter)

    low, high = start * width, stop * width
    d = rv.from_pdf(pdf, (low, high), args=(parameter, place, width))
    below, above = d.ppf(TAILS), d.isf(TAILS)
    for k, values in enumerate(zip(parameter, place, width, strict=True)):
        alone = rv.from_pdf(lambda x, values=values: pdf(x, *values), (low[k], high[k]))
        allowed = 1e-10 + alone.accuracy.relative
        for x, tail in (below[:, k], alone.cdf), (above[:, k], alone.sf):
            ends = [tail(x + ulps * np.spacing(abs(x))) / TAILS[:, 0] for ulps in (-8, 8)]
            assert (np.minimum(*ends) <= 1 + allowed).all(), (k, values)
            assert (np.maximum(*ends) >= 1 - allowed).all(), (k, values)
