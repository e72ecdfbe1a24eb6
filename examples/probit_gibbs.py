"""Bayesian probit regression by Gibbs sampling, with a flat prior on the coefficients."""

import numpy as np

import rvcore as rv

rng = np.random.default_rng(0)
truth = np.array([-0.5, 1.0, 2.0])
design = np.column_stack([np.ones(2000), rng.normal(size=(2000, 2))])
observed = design @ truth + rng.normal(size=2000) > 0

# Each latent value is a normal, cut to the side of zero that was observed.
low, high = np.where(observed, 0, -np.inf), np.where(observed, np.inf, 0)
covariance = np.linalg.inv(design.T @ design)
coefficients, chain = np.zeros(3), []
for _ in range(1500):
    latent = rv.normal(design @ coefficients, 1).truncate(low, high).sample(rng=rng)
    coefficients = rng.multivariate_normal(covariance @ design.T @ latent, covariance)
    chain.append(coefficients)

print("true coefficients:", truth)
print("posterior mean:   ", np.mean(chain[300:], axis=0).round(2))
