"""Poisson counts with lognormal rates, by Gibbs sampling with a step that is not conjugate."""

import numpy as np

import rvcore as rv

Array = np.ndarray

rng = np.random.default_rng(0)
truth = 1.0, 0.7
exposure = rng.uniform(0.5, 4, 200)
counts = rng.poisson(exposure * rng.lognormal(*truth, 200))


def conditional(z: Array, count: Array, exposure: Array, centre: Array, spread: Array) -> Array:
    """The log density of one log rate, given all else."""
    return count * z - exposure * np.exp(z) - ((z - centre) / spread) ** 2 / 2


centre, spread, chain = 0.0, 1.0, []
for _ in range(80):
    z = rv.from_logpdf(conditional, args=(counts, exposure, centre, spread)).sample(rng=rng)
    centre = rv.normal(z.mean(), spread / len(z) ** 0.5).sample(rng=rng)
    spread = rv.inverse_gamma(len(z) / 2, ((z - centre) ** 2).sum() / 2).sample(rng=rng) ** 0.5
    chain.append((centre, spread))

print("true centre and spread:", truth)
print("posterior mean:        ", np.mean(chain[20:], axis=0).round(2))
