"""Arrays of normal laws that are cut on one side, which have a quicker route than other cuts."""

import math
import pickle

import numpy as np
import pytest
from exact import u_errors
from laws import normal_on

import rvcore as rv
from rvcore._core import kernels

INF = math.inf
# The route changes, and is at its worst, near a tail of 1/16.
TAILS = np.concatenate(
    [np.geomspace(1e-9, 0.05, 14), np.linspace(0.055, 0.07, 16), [0.2, 0.4, 0.5]]
)
LOC = np.linspace(-9, 9, 3001)


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize("z", [-40, -5, -4, -2.5, -1, -1e-9, 0, 0.3, 1.5, 2.7, 3.5, 4.1, 4.3, 30])
def test_quantiles_keep_their_accuracy(side, z):
    loc = -side * z * 0.7
    low, high = (0, INF) if side > 0 else (-INF, 0)
    case, d = normal_on(low, high, loc, 0.7), rv.normal([loc], 0.7).truncate(low, high)
    assert u_errors(d, case.cdf, case.support, TAILS)[1] <= 1e-12


@pytest.mark.parametrize("bounds", [(0, INF), (-INF, LOC[::-1])], ids=["low", "high"])
def test_draws_are_quantiles_inside_the_support_on_any_back_end(backend, bounds):
    d = rv.normal(LOC, 2).truncate(*bounds)
    x, u = d.sample(rng=1), np.random.default_rng(1).random(len(LOC))
    assert np.all((bounds[0] <= x) & (x <= bounds[1]))
    assert d.cdf(x) == pytest.approx(u, rel=1e-11)
    assert np.array_equal(d.take(np.arange(5, 900)).ppf(u[5:900]), x[5:900])
    assert np.array_equal(pickle.loads(pickle.dumps(d)).sample(rng=1), x)
    kernels.select_simd("scalar")
    assert np.array_equal(d.ppf(u), x)


def test_the_ends_and_extreme_scales_agree_with_a_cut_on_both_sides():
    d = rv.normal([-1e300, -1, 0, 1e-300, 1e300], [[1e-300], [1], [1e290]])
    u = np.array([1e-300, 1e-5, 0.1, 0.5, 0.9]).reshape(-1, 1, 1)
    assert d.truncate(0).ppf(u) == pytest.approx(d.truncate(0, 1e305).ppf(u), rel=1e-11, abs=0)
    assert np.all(d.truncate(0).ppf(0) == 0) and np.all(d.truncate(0).ppf(1) == INF)
