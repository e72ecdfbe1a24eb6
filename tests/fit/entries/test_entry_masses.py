"""The fit of many pmfs at once, against closed forms."""

import numpy as np
import pytest
from numpy import exp, inf, log
from scipy import special, stats

import rvcore as rv
from rvcore._fit.entries.batch import Entries
from rvcore._fit.entries.densities import fit_masses
from rvcore._formula.adapt import adapted_for_each

TAILS = 2.0**-54, 1e-9, 0.003, 0.31, 0.499
MEANS = np.geomspace(1e-5, 1e4, 60)


def poisson(k, mean):
    return k * log(mean) - mean - special.gammaln(k + 1)


def fit(function, *args, log=True, low=0, high=inf, points=()):
    low, high, *args = (np.array(a, float) for a in np.broadcast_arrays(low, high, *args))
    function = adapted_for_each("logpmf" if log else "pmf", function, low, high, tuple(args))
    points = np.array(points, float)
    return fit_masses(Entries(function, log, low, high, tuple(args), points, 1e-10))


def assert_right(batch, cdf, sf):
    assert batch.vouched.all()
    entry = np.arange(len(batch.vouched))
    for v in TAILS:
        k = batch.quantile(entry, np.full(len(entry), v))
        assert (cdf(k - 1) < v * (1 + 1e-9)).all() and (cdf(k) >= v * (1 - 1e-9)).all()
        assert batch.tail(entry, k + 0.5, False) == pytest.approx(cdf(k), rel=1e-9, abs=0)
        k = batch.quantile(entry, np.full(len(entry), -v))
        assert (sf(k - 1) > v * (1 - 1e-9)).all() and (sf(k) <= v * (1 + 1e-9)).all()
        assert batch.tail(entry, k - 1, True) == pytest.approx(sf(k - 1), rel=1e-9, abs=0)


@pytest.mark.parametrize("as_log", [True, False])
def test_poisson_at_every_scale(as_log):
    batch = fit(poisson if as_log else lambda k, m: exp(poisson(k, m)), MEANS, log=as_log)
    assert_right(batch, stats.poisson(MEANS).cdf, stats.poisson(MEANS).sf)
    assert batch.log_total == pytest.approx(0, abs=1e-10)
    assert np.array(batch.moments()) == pytest.approx(np.array([MEANS, MEANS]), rel=1e-10, abs=0)


def test_supports_that_differ_and_mass_that_stops_short():
    n = np.array([0, 1, 7, 100, 3000])
    exact = stats.binom(n, 0.7)
    for high in n, inf:
        batch = fit(lambda k, n: stats.binom.pmf(k, n, 0.7), n, log=False, high=high)
        assert_right(batch, exact.cdf, exact.sf)


def test_a_narrow_peak_far_out_on_either_side():
    centre = np.array([-3e12 - 1, -12345, 0, 777_777_777])
    batch = fit(lambda k, c: -0.8 * abs(k - c), centre, low=-inf)
    exact = stats.dlaplace(0.8)
    assert_right(batch, lambda k: exact.cdf(k - centre), lambda k: exact.cdf(centre - k - 1))


def test_a_second_mode_that_the_probes_see_only_the_foot_of():
    centre = np.array([40.0, 1234, 54321])
    batch = fit(lambda k, c: np.logaddexp(-k, -abs(k - c) * 20), centre)
    first = 1 / -np.expm1(-1)
    share = 1 / np.tanh(10) / (first + 1 / np.tanh(10))
    assert batch.tail(np.arange(3), centre - 5, True) == pytest.approx(share, rel=1e-12)


def test_lattices():
    span = np.array([2.0, 7, 37, 331, 1009])
    batch = fit(lambda k, s: (k % s == 0) * 0.25 ** (k / s), span, log=False)

    def sf(k):
        return 0.25 ** (k // span + 1)

    assert_right(batch, lambda k: 1 - sf(k), sf)


def test_ties_go_to_the_lower_integer():
    batch = fit(lambda k, c: c + 0 * k, [1, 3, 0.1], log=False, low=1, high=8)
    for t, k in (0.125, 1), (0.25, 2), (-0.5, 4), (-0.25, 6), (-0.125, 7):
        assert batch.quantile(np.arange(3), np.full(3, t)).tolist() == [k] * 3
    assert batch.obstacle is None


@pytest.mark.parametrize(
    "spoilt",
    [
        lambda k: np.ones_like(k),
        lambda k: 0 * k,
        lambda k: np.where(k == 41, -1e-9, exp(-k / 9)),
        lambda k: np.where(k == 41, np.nan, exp(-k / 9)),
        lambda k: np.where(k == 41, inf, exp(-k / 9)),
    ],
)
def test_a_bad_entry_is_declined_alone(spoilt):
    batch = fit(lambda k, bad: np.where(bad, spoilt(k), exp(-k)), [0, 1, 0], log=False)
    assert batch.vouched.tolist() == [True, False, True]
    assert np.isnan(batch.quantile(np.arange(3), np.full(3, 0.3))).tolist() == [False, True, False]


@pytest.mark.parametrize(
    ("hard", "sf"),
    [
        (lambda k: (k + 1) ** -2.5, lambda k: special.zeta(2.5, k + 2) / special.zeta(2.5)),
        (lambda k: exp(-k / 1e5), lambda k: exp(-(k + 1) / 1e5)),
        (lambda k: 1e-300 * exp(-k), lambda k: exp(-(k + 1))),
        (
            lambda k: exp(-k) + (k == 10**7),
            lambda k: (exp(-(k + 1)) + 1 - exp(-1)) / (2 - exp(-1)),
        ),
    ],
    ids=["heavy", "wide", "faint", "far atom"],
)
def test_a_hard_entry_is_right(hard, sf):
    d = rv.from_pmf(lambda k, chosen: np.where(chosen, hard(k), exp(-k)), (0, inf), args=([0, 1],))
    for k in 0, 3, 30:
        assert d.sf(k) == pytest.approx([exp(-(k + 1)), sf(k)], rel=1e-10, abs=0)


def test_tails_and_moments_beyond_the_fit_are_not_guessed():
    batch = fit(lambda k, w: np.logaddexp(-k, w - 2.5 * np.log1p(k)), [-inf, -75])
    assert batch.vouched.all()
    assert np.isnan(batch.quantile(np.arange(2), np.full(2, -1e-30))).all()
    assert np.isnan(batch.tail(np.arange(2), np.full(2, 70.0), True)).all()
    assert np.isnan(batch.moments()[1]).tolist() == [False, True]


def test_an_entry_does_not_depend_on_its_neighbours():
    def answers(batch, entry, means):
        t = np.resize([0.3, -1e-7, -0.4], 60)[means]
        k = batch.quantile(entry, t)
        found = k, batch.tail(entry, k, True), batch.log_total[entry], batch.moments()[1][entry]
        return np.array(found)

    order = np.random.default_rng(0).integers(60, size=200)
    together = answers(fit(poisson, MEANS), order, order)
    for place, i in enumerate(order[:20]):
        alone = answers(fit(poisson, MEANS[[i]]), np.zeros(1, int), [i])
        assert np.array_equal(alone[:, 0], together[:, place])


def test_a_lone_atom_near_the_origin_or_at_a_hint():
    place = np.array([137.0, 1021, 9000, 54321])
    batch = fit(lambda k, c: 0.5 ** (k + 1) + (k == c), place, log=False, points=[54321])
    assert batch.tail(np.arange(4), place - 1, True) == pytest.approx(0.5, rel=1e-12)
