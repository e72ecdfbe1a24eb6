"""`to_scipy` on the integers, in far tails, and where it cannot convert."""

import math

import numpy as np
import pytest
from scipy import stats

import rvcore as rv

needs_new_scipy = pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="needs scipy 1.16")


@needs_new_scipy
@pytest.mark.parametrize(
    ("build", "peer"),
    [
        (lambda: rv.poisson(3), stats.poisson(3)),
        (lambda: rv.binomial(9, 0.3) - 4, stats.binom(9, 0.3, loc=-4)),
        (lambda: rv.binomial(9, 0.3) + 10**6, stats.binom(9, 0.3, loc=10**6)),
        (lambda: rv.from_logpmf(lambda k: -abs(k), (-math.inf, math.inf)), stats.dlaplace(1)),
        (lambda: rv.from_weights({7: 3, 0: 1}), stats.rv_discrete(values=([0, 7], [0.25, 0.75]))()),
    ],
)
def test_to_scipy_on_the_integers(build, peer):
    d = build()
    x, k, u = d.to_scipy(), peer.median() + np.arange(-9, 9, 0.5), [0.01, 0.4, 0.99]
    assert x.support() == peer.support()
    assert x.pmf(k) == pytest.approx(peer.pmf(k))
    assert x.cdf(k) == pytest.approx(peer.cdf(k)) and x.ccdf(k) == pytest.approx(peer.sf(k))
    assert np.array_equal(x.icdf(u), peer.ppf(u)) and x.median() == peer.median()
    moments = x.mean(), x.variance(), x.skewness(), x.kurtosis() - 3, x.entropy()
    assert moments == pytest.approx((*peer.stats("mvsk"), peer.entropy()), abs=1e-7)
    assert np.array_equal(x.sample(5, rng=1), d.sample(5, rng=1))
    assert rv.from_scipy(x).pmf(k) == pytest.approx(d.pmf(k))


@needs_new_scipy
def test_to_scipy_keeps_far_tails_and_a_lone_atom():
    assert rv.normal().to_scipy().logccdf(50) == pytest.approx(stats.norm.logsf(50))
    assert rv.geometric(0.5).to_scipy().logccdf(5000) == pytest.approx(5000 * math.log(0.5))
    x = rv.from_weights({4: 1}).to_scipy()
    assert (x.pmf(4), x.cdf(3), x.cdf(4), x.mean(), x.sample()) == (1, 0, 1, 4, 4)


def test_to_scipy_says_what_it_cannot_convert():
    with pytest.raises(TypeError, match="has atoms and draws floats"):
        (rv.poisson(1) / 2).to_scipy()
    with pytest.raises(TypeError, match=r"shape \(2,\)"):
        rv.poisson([1, 2]).to_scipy()
