"""Pmfs that live on a lattice, and those whose formula cancels far out."""

import math
import pickle

import numpy as np
import pytest
from black_boxes import opaque
from exact import INF
from scipy import special, stats

import rvcore as rv

# The pmf, an integer, and the rate r for which the cdf there is 1 - exp(-r).
LATTICES = {
    "wide stride": (lambda k: (k % 10007 == 0) * np.exp(-k / 1e4), 0, 1.0007),
    "stride": (lambda k: (k % 100 == 0) * np.exp(-k / 2e4), 20_000, 1.005),
    "offset": (lambda k: (k % 5003 == 4000) * np.exp(-k / 5003), 9003, 2),
    "spikes on a slope": (lambda k: (1 + 1e3 * (k % 3000 == 2500)) * np.exp(-k / 3e4), 29_999, 1),
    "parity": (lambda k: (2 + k % 2) * np.exp(-k / 1e4), 9999, 1),
    "squares": (lambda k: (np.rint(k**0.5) ** 2 == k) * np.exp(-(k**0.5) / 20), 400, 1.05),
    "scalar": (opaque(lambda k: math.exp(-k / 1e3) if k % 2503 == 0 else 0), 0, 2.503),
}


@pytest.mark.parametrize("name", LATTICES)
def test_a_lattice_is_not_taken_as_smooth(name):
    pmf, k, rate = LATTICES[name]
    d = rv.from_pmf(pmf)
    assert d.cdf(k) == pytest.approx(-math.expm1(-rate), rel=1e-12)
    assert all(pmf(float(x)) > 0 for x in d.sample(1000, rng=1))


def test_a_pmf_is_scanned_if_every_integer_was_seen_or_bounded():
    whole, endless = rv.from_pmf(np.sqrt, (0, 1000)), rv.from_pmf(opaque(lambda k: 2**-k))
    bounded = rv.from_pmf(lambda k: 2**-k)
    for d, scanned in (
        (whole, True),
        (bounded, True),
        (endless, False),
        (rv.poisson(3).truncate(1), True),
    ):
        assert d.scanned == pickle.loads(pickle.dumps(d)).scanned == scanned


@pytest.mark.parametrize("shape", [1, 1.5, 4])
@pytest.mark.parametrize("log", [False, True])
def test_a_difference_of_gammaln_is_continued_as_a_power(shape, log):
    def logpmf(k):
        return special.gammaln(k) - special.gammaln(k + shape + 1)

    support = 1, INF
    d = (
        rv.from_logpmf(logpmf, support)
        if log
        else rv.from_pmf(lambda k: np.exp(logpmf(k)), support)
    )
    k = np.array([1, 3, 100, 1e4, 1e7, 1e10, 1e15])
    sf = special.gamma(shape + 1) / special.poch(k + 1, shape)
    assert abs(d.sf(k) - sf).max() <= d.accuracy.absolute <= 1e-10
    assert (abs(d.sf(k) / sf - 1)[sf > 2.0**-53] <= d.accuracy.relative).all()
    assert d.pmf(1e18) == pytest.approx(stats.yulesimon.pmf(1e18, shape), rel=1e-3, abs=0)
