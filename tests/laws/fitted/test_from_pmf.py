"""Laws on the integers: from a pmf, the families, scipy's, and compositions of them."""

import math
import warnings

import mpmath as mp
import numpy as np
import pytest
from black_boxes import opaque
from exact import INF, TAILS, normal_cdf
from scipy import special, stats
from scipy.stats._distr_params import distdiscrete

import rvcore as rv


def poisson_sf(mean):
    return lambda k: 1 - mp.gammainc(k + 1, mean, mp.inf, regularized=True) if k >= 0 else 1


def zipf_sf(power):
    return lambda k: mp.zeta(power, max(k, 0) + 1) / mp.zeta(power)


def geometric_sf(p, first=1):
    return lambda k: (1 - mp.mpf(p)) ** max(k - first + 1, 0)


def binomial_sf(n, p):
    def sf(k):
        return mp.betainc(k + 1, n - k, 0, p, regularized=True) if 0 <= k < n else int(k < 0)

    return sf


def two_sided_sf(k):
    total = 2 * mp.zeta(3) - 1
    return mp.zeta(3, k + 2) / total if k >= -1 else 1 - mp.zeta(3, 1 - k) / total


def wide_bell_sf(k):
    # Euler-Maclaurin; the next term is below 1e-20.
    z = (k + mp.mpf(0.5) - 3e9) / 1e6
    return normal_cdf()(-z) - z * mp.npdf(z) / 24e12


# How to build it, and P(X > k) in mpmath.
LAWS = {
    "zipf": (lambda: rv.from_pmf(lambda k: k**-2.0, (1, INF)), zipf_sf(2)),
    "two_sided": (lambda: rv.from_pmf(lambda k: (1 + abs(k)) ** -3, (-INF, INF)), two_sided_sf),
    "halving": (lambda: rv.from_pmf(lambda k: 2**-k), geometric_sf(0.5, 0)),
    "slow_decay": (lambda: rv.from_logpmf(lambda k: k * math.log1p(-1e-9)), geometric_sf(1e-9, 0)),
    "even_only": (
        lambda: rv.from_pmf(lambda k: (k % 2 == 0) * 0.999 ** (k / 2)),
        lambda k: geometric_sf(1 - mp.mpf(0.999), 0)(mp.floor(k / 2)),
    ),
    "far_from_zero": (
        lambda: rv.from_logpmf(lambda k: -abs(k - 10**12) * math.log(2)),
        lambda k: 2 ** (10**12 - k) / 3 if k >= 10**12 else 1 - 2 ** (k + 1 - 10**12) / 3,
    ),
    "wide_bell": (
        lambda: rv.from_pmf(lambda k: np.exp(-(((k - 3e9) / 1e6) ** 2) / 2)),
        wide_bell_sf,
    ),
    "exact_integers": (
        lambda: rv.from_pmf(opaque(lambda k: 3**k / math.factorial(k))),
        poisson_sf(3),
    ),
    "overflows": (lambda: rv.from_pmf(lambda k: 9.5**k / special.factorial(k)), poisson_sf(9.5)),
    "indexes_a_list": (lambda: rv.from_pmf(lambda k: [1, 2, 1][k], (0, 2)), binomial_sf(2, 0.5)),
    "poisson": (lambda: rv.poisson(3.5), poisson_sf(3.5)),
    "poisson_tiny": (lambda: rv.poisson(1e-12), poisson_sf(1e-12)),
    "poisson_large": (lambda: rv.poisson(1e4), poisson_sf(1e4)),
    "binomial": (lambda: rv.binomial(1000, 0.3), binomial_sf(1000, 0.3)),
    "binomial_nearly_sure": (lambda: rv.binomial(50, 1 - 1e-9), binomial_sf(50, 1 - 1e-9)),
    "geometric": (lambda: rv.geometric(0.3), geometric_sf(0.3)),
    "geometric_rare": (lambda: rv.geometric(1e-13), geometric_sf(1e-13)),
    "far_truncation": (lambda: rv.geometric(0.5).truncate(10**6), geometric_sf(0.5, 10**6)),
    "truncated_zipf": (
        lambda: rv.from_scipy(stats.zipf(3)).truncate(10**7),
        lambda k: min(zipf_sf(3)(k) / zipf_sf(3)(10**7 - 1), 1),
    ),
    "mirrored": (lambda: 5 - rv.poisson(3.5), lambda k: 1 - poisson_sf(3.5)(4 - k)),
    "mixture": (
        lambda: rv.mixture([rv.poisson(3.5), rv.geometric(0.01)]),
        lambda k: (poisson_sf(3.5)(k) + geometric_sf(0.01)(k)) / 2,
    ),
    "zero_inflated_zipf": (
        lambda: rv.mixture([rv.from_weights([1]), rv.from_pmf(lambda k: k**-2.5, (1, INF))]),
        lambda k: zipf_sf(2.5)(k) / 2 if k >= 0 else 1,
    ),
}


@pytest.mark.parametrize("name", LAWS)
def test_each_quantile_is_the_first_integer_to_reach_its_probability(name):
    build, sf = LAWS[name]
    d = build()
    with mp.workdps(50):
        for v, low, high in zip(TAILS, d.ppf(TAILS), d.isf(TAILS), strict=True):
            low, high = mp.mpf(low), mp.mpf(high)
            assert 1 - sf(low - 1) <= v * (1 + 1e-10) and 1 - sf(low) >= v * (1 - 1e-10)
            assert sf(high - 1) >= v * (1 - 1e-10) and sf(high) <= v * (1 + 1e-10)
            assert d.sf(float(high)) == pytest.approx(float(sf(high)), rel=1e-9, abs=0)
            assert d.cdf(float(low)) == pytest.approx(float(1 - sf(low)), rel=1e-9, abs=0)
            assert d.pmf(float(low)) == pytest.approx(float(sf(low - 1) - sf(low)), rel=1e-9, abs=0)
    x = d.sample(10_000, rng=1)
    assert x.dtype == np.int64 and np.array_equal(x, d.ppf(np.random.default_rng(1).random(len(x))))
    # Elsewhere the cdf need not tell an integer from its neighbours.
    distinct = x[d.pmf(x) > 1e-14]
    assert len(distinct) and np.array_equal(d.ppf(d.cdf(distinct)), distinct)


@pytest.mark.parametrize(
    ("name", "shapes"), [row for row in distdiscrete if isinstance(row[0], str)]
)
def test_every_discrete_family_agrees_with_scipy(name, shapes):
    frozen, u = getattr(stats, name)(*shapes, loc=2), np.array([1e-6, 0.011, 0.31, 0.52, 0.999])
    x = rv.from_scipy(frozen).ppf(u)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        assert (frozen.cdf(x) >= u).all() and (frozen.cdf(x - 1) < u).all()


def test_scipys_other_discrete_forms():
    listed = stats.rv_discrete(values=([0.5, 7], [0.25, 0.75]))
    assert list(rv.from_scipy(listed).ppf([0.2, 0.3])) == [0.5, 7]
    if hasattr(stats, "Binomial"):
        assert rv.from_scipy(stats.Binomial(n=10, p=0.5)).pmf(5) == pytest.approx(252 / 1024)


def test_huge_families_are_nearly_normal():
    for d, mean, sd in (rv.poisson(1e15), 1e15, 1e15**0.5), (rv.binomial(4e14, 0.5), 2e14, 1e7):
        assert (d.ppf([1e-12, 0.3]) - mean) / sd == pytest.approx(special.ndtri([1e-12, 0.3]), 1e-6)


def test_certain_outcomes():
    laws = rv.poisson(0), rv.binomial(7, 1), rv.binomial(0, 0.5), rv.geometric(1)
    assert [set(d.sample(9, rng=1)) for d in laws] == [{0}, {7}, {0}, {1}]
    assert rv.from_pmf(lambda k: 1, (4, 4)).sample() == 4


def test_a_lone_atom_is_found_in_a_finite_support_or_by_points():
    def pmf(k):
        return (k == 3) + 1.0 * (k == 777_777)

    assert rv.from_pmf(pmf, (0, 10**6)).cdf(3) == rv.from_pmf(pmf, points=[777_777]).cdf(3) == 0.5


@pytest.mark.parametrize(
    ("build", "mean", "variance"),
    [
        (LAWS["exact_integers"][0], 3, 3),
        (LAWS["slow_decay"][0], 1e9 - 1, 1e18 - 1e9),
        (LAWS["wide_bell"][0], 3e9, 1e12),
        (LAWS["zipf"][0], INF, INF),
        (lambda: rv.from_pmf(lambda k: k**-3.0, (1, INF)), special.zeta(2) / special.zeta(3), INF),
        (lambda: rv.from_scipy(stats.zipf(3.2)), *stats.zipf(3.2).stats()),
        (lambda: rv.geometric(0.25).truncate(3), 6, 12),
        (lambda: rv.binomial(10, 0.3) * 0.5 + 1, 2.5, 0.525),
    ],
)
def test_moments(build, mean, variance):
    d = build()
    assert (d.mean(), d.var()) == pytest.approx((mean, variance), rel=1e-9)


def test_an_expectation_that_diverges():
    assert rv.geometric(0.5).expect(lambda k: 2**k) == INF
    assert rv.geometric(0.5).expect(lambda k: 1.5**k) == pytest.approx(3)


def test_truncation_at_an_atom():
    d = rv.geometric(0.5)
    for closed, expected in {
        "both": [4 / 7, 2 / 7, 1 / 7],
        "left": [2 / 3, 1 / 3, 0],
        "right": [0, 2 / 3, 1 / 3],
        "neither": [0, 1, 0],
    }.items():
        assert d.truncate(2, 4, closed=closed).pmf([2, 3, 4]) == pytest.approx(expected)
        assert d.truncate([2], 4, closed=closed).pmf([2, 3, 4]) == pytest.approx(expected)
    with pytest.raises(rv.DensityError, match="no mass"):
        d.truncate(2.1, 2.9)


def test_array_parameters_and_bounds():
    p, u = np.array([0.9, 0.1, 1e-4]), np.random.default_rng(1).random((500, 3))
    assert np.array_equal(rv.geometric(p).sample(u.shape, rng=1), stats.geom.ppf(u, p))
    shifted = rv.geometric(p).truncate([1, 50, 1000]).sample(u.shape, rng=1)
    assert np.array_equal(shifted, stats.geom.ppf(u, p) + np.array([0, 49, 999]))
    expected = stats.poisson.isf((1 - u) * stats.poisson.sf([0, 4, 14], 3), 3)
    assert np.array_equal(rv.poisson(3).truncate([1, 5, 15]).sample(u.shape, rng=1), expected)


def test_scaled_atoms_stay_where_they_are_drawn():
    base = rv.poisson(20)
    assert (base * 2 - 1).sample(1).dtype == np.int64 and (base * 2.0).sample(1).dtype == float
    assert (base / 10).pmf(2.3) == base.pmf(23)
    for d in base * 0.1 + 0.7, 0.3 - base / 7, (base * 0.1).symmetrize():
        x = np.unique(d.sample(5000, rng=1))
        assert d.pmf(x) == pytest.approx(d.cdf(x) - d.cdf(np.nextafter(x, -INF)), abs=1e-15)
        assert (d.pmf(x) > 0).all() and d.truncate(x[3], x[3]).sample() == x[3]


def test_a_zero_inflated_lognormal():
    d = rv.mixture([rv.from_weights([1]), rv.lognormal()], [0.3, 0.7])
    u = np.random.default_rng(1).random(10_000)
    expected = np.exp(special.ndtri(np.maximum(u - 0.3, 0) / 0.7))
    assert d.sample(len(u), rng=1) == pytest.approx(expected, rel=1e-7, abs=0)
    assert (d.pmf(0), d.cdf(0), d.mean()) == pytest.approx((0.3, 0.3, 0.7 * math.exp(0.5)))
    assert d.pdf(1) == pytest.approx(0.7 / math.sqrt(2 * math.pi))
    assert d.truncate(0, closed="right").median() == pytest.approx(1)
    assert d.truncate(high=1).pmf(0) == pytest.approx(0.3 / 0.65)


def test_atoms_inside_a_density():
    d = rv.mixture([rv.normal(2, 3), rv.poisson(2)])
    x = d.sample(100_000, rng=2)
    assert stats.binomtest(int((x == 1).sum()), len(x), math.exp(-2)).pvalue > 1e-4
    assert d.ppf(d.cdf([-4.5, 0.5, 7.25])) == pytest.approx([-4.5, 0.5, 7.25], rel=1e-9)


@pytest.mark.parametrize(
    ("build", "error", "message"),
    [
        (lambda: rv.from_pmf(lambda k: k**-1.5, (1, INF)).sample(), ValueError, "int64.*truncate"),
        (lambda: rv.geometric(1e-19).sample(), ValueError, "int64"),
        (lambda: rv.from_pmf(lambda k: 1 / k, (1, INF)), rv.DensityError, "infinite"),
        (lambda: rv.from_pmf(lambda k: k**-2.0), rv.DensityError, "inf at x = 0"),
        (
            lambda: rv.from_pmf(lambda k: np.where(k == 5, np.nan, 1), (0, 9)),
            rv.DensityError,
            "x = 5",
        ),
        (lambda: rv.from_pmf(lambda k: 5 - k, (0, 9)), rv.DensityError, "at x = "),
        (lambda: rv.from_pmf(lambda k: 0 * k), rv.DensityError, "no mass"),
        (lambda: rv.from_pmf(lambda k: (k % 2) / k**1.5, (1, INF)), rv.AccuracyError, "budget"),
        (lambda: rv.from_pmf(abs, (0.2, 0.8)), ValueError, "support"),
        (lambda: rv.geometric([0.5, 0]), ValueError, r"p\[1\]"),
        (lambda: rv.poisson(-1), ValueError, "mean"),
        (lambda: rv.binomial(2.5, 0.5), ValueError, "n must be"),
        (lambda: rv.poisson(1).pdf(0), TypeError, "pmf"),
    ],
)
def test_bad_input_is_named(build, error, message):
    with pytest.raises(error, match=message):
        build()
