"""The Poisson, binomial, negative binomial and geometric laws, against mpmath."""

import math
from functools import cache

import mpmath as mp
import numpy as np
import pytest
from family_contract import Contract
from scipy import stats

import rvcore as rv
from rvcore import negative_binomial

NODES = mp.calculus.quadrature.GaussLegendre(mp.mp).calc_nodes(4, 100)


def summed(term, ratio):
    """A series of positive terms, each ratio(j) times the one before."""
    total, j = term, 0
    while term > total * 1e-20:
        term *= ratio(j)
        total, j = total + term, j + 1
    return total


def integrated(log_ratio, length):
    """The integral over h > 0 of a log-concave function that is 1 at 0 and falls within length."""
    return sum(
        weight * (b - a) / 2 * length * mp.exp(log_ratio(length * (a + (b - a) * (x + 1) / 2)))
        for a, b in ((0, 8), (8, 40))
        for x, weight in NODES
    )


def poisson_pmf(k, mean):
    return mean**k * mp.exp(-mean) / mp.factorial(k)


@cache
def poisson_tail(k, upper, mean):
    if upper != (k + 1 > mean):
        return 1 - poisson_tail(k, not upper, mean)
    if mean > 1e4:
        way = -1 if upper else 1
        length = 1 / (abs(k / mean - 1) + mp.sqrt(k) / mean)
        return poisson_pmf(k, mean) * integrated(
            lambda h: k * mp.log(1 + way * h / mean) - way * h, length
        )
    if upper:
        return summed(poisson_pmf(k + 1, mean), lambda j: mean / (k + 2 + j))
    return summed(poisson_pmf(k, mean), lambda j: (k - j) / mean)


def beta_tail(a, b, p, upper):
    q = mp.fsub(1, p, exact=True)
    if min(a, b) > 1e4:
        slope, way = (a - 1) / p - (b - 1) / q, 1 if upper else -1
        if slope * way > 0 or (upper and not slope):
            return 1 - beta_tail(a, b, p, not upper)
        length = 1 / (abs(slope) + mp.sqrt(a / p**2 + b / q**2))
        area = integrated(
            lambda h: (a - 1) * mp.log(1 + way * h / p) + (b - 1) * mp.log(1 - way * h / q), length
        )
        return area * p ** (a - 1) * q ** (b - 1) / mp.beta(a, b)
    if upper:
        a, b, p, q = b, a, q, p
    if p * (a + b + 2) > a + 1:
        return 1 - beta_fraction(b, a, q, p)
    return beta_fraction(a, b, p, q)


def beta_fraction(a, b, p, q):
    """DLMF 8.17.22, by Lentz's method."""
    value, c, d, m = 1, 1, 0, 0
    while True:
        before = value
        odd = -(a + m) * (a + b + m) * p / ((a + 2 * m) * (a + 2 * m + 1))
        m += 1
        for term in odd, m * (b - m) * p / ((a + 2 * m - 1) * (a + 2 * m)):
            c, d = 1 + term / c, 1 / (1 + term * d)
            value *= c * d
        if abs(value / before - 1) < 1e-18:
            return p**a * q**b / (a * mp.beta(a, b) * value)


def binomial_pmf(k, n, p):
    return mp.binomial(n, k) * p**k * (1 - p) ** (n - k)


@cache
def binomial_tail(k, upper, n, p):
    return beta_tail(k + 1, n - k, p, not upper)


def negative_pmf(k, n, p):
    return mp.rf(n, k) / mp.factorial(k) * p**n * (1 - p) ** k


@cache
def negative_tail(k, upper, n, p):
    return beta_tail(n, k + 1, p, upper)


def geometric_tail(k, upper, p):
    beyond = k * mp.log1p(-p)
    return mp.exp(beyond) if upper else -mp.expm1(beyond)


# Sums give way to the expansion at a variance of 25, and tails come from it at one of 2**28.
CONTRACTS = {
    "poisson": Contract(
        rv.poisson,
        poisson_tail,
        poisson_pmf,
        [(m,) for m in (1e-300, 0.3, 24.9, 25.1, 700.0, 2.6e8, 2.7e8, 8e15, 9.2e18)],
    ),
    "binomial": Contract(
        rv.binomial,
        binomial_tail,
        binomial_pmf,
        [
            *[(1, 0.3), (99, 0.5), (101, 0.5), (30, 0.97), (1000, 0.8), (7, 1e-200)],
            *[(1.2e9, 0.3), (1.3e9, 0.3), (8e15, 0.7), (2.0**63, 0.3), (2.0**63, 1e-17)],
            *[(1e18, 1e-7), (1e15, 1 - 1e-14)],
        ],
    ),
    "negative_binomial": Contract(
        negative_binomial,
        negative_tail,
        negative_pmf,
        [
            *[(1e-9, 0.4), (2.5, 0.3), (112, 0.5), (113, 0.5), (1, 0.004), (1, 0.0038)],
            *[(0.5, 1e-12), (400, 0.01), (1e9, 0.3), (1.2e9, 0.3), (1e15, 0.3), (1e12, 1 - 1e-11)],
        ],
    ),
    "geometric": Contract(
        rv.geometric,
        geometric_tail,
        lambda k, p: p * mp.exp((k - 1) * mp.log1p(-p)),
        [(1e-30,), (1e-9,), (0.3,), (1 - 1e-12,)],
    ),
}
CASES = [
    pytest.param(contract, case, id=f"{name}{case}")
    for name, contract in CONTRACTS.items()
    for case in contract.cases
]


@pytest.mark.parametrize(("contract", "case"), CASES)
def test_contract(contract, case):
    contract.check_quantiles(case, [2.0**-53, 2e-5, 0.31])
    contract.check_readings(case)
    contract.check_draws(case)


@pytest.mark.parametrize("name", CONTRACTS)
def test_entries_are_independent(name):
    CONTRACTS[name].check_entries()


def random_laws(count):
    g = np.random.default_rng(1)
    size, p = np.exp(g.uniform(-3, 12, count)), g.uniform(0.001, 0.999, count)
    return rv.poisson(size), rv.binomial(np.ceil(size), p), negative_binomial(size, p**2)


@pytest.mark.parametrize("which", range(3))
def test_short_cuts_agree_with_the_tails_beside_each_step(which):
    """A short cut that trusts itself too far is wrong just beside a step."""
    d, g = random_laws(5000)[which], np.random.default_rng(2)
    u = 0.5 * np.exp(-(g.exponential(3, d.shape) ** 1.5)).clip(1e-250)
    for quantile, tail, way in (d.ppf, d.cdf, 1), (d.isf, d.sf, -1):
        k = quantile(u)
        step, nudge = tail(k), 10 ** g.uniform(-10, -4, d.shape)
        usable = (step > 0) & (step < 0.999)
        assert np.array_equal(quantile(step)[usable], k[usable])
        assert (quantile(step * (1 + way * nudge)) > k)[usable].all()
        assert (quantile(step * (1 - way * nudge)) <= k)[usable].all()


@pytest.mark.parametrize(
    "d",
    [rv.poisson(3), rv.poisson(1e4), rv.binomial(500, 0.9), negative_binomial(2, 0.01)],
    ids=repr,
)
def test_the_table_keeps_the_bits_at_each_step(d):
    k = np.arange(d.ppf(1e-9), d.isf(1e-9))
    u = np.outer(d.cdf(k), 1 + np.array([-1e-8, -1e-11, 0, 1e-13, 1e-11, 1e-8])).clip(max=1)
    before = (d * np.ones(1)).ppf(u[::50])
    d.sample(10_000, rng=1)
    assert np.array_equal(d.ppf(u)[::50], before)
    assert np.array_equal(d.ppf(u)[:, 2], k)


def test_moments_and_parameters_are_scipys():
    n, p = np.array([1, 7, 300]), np.array([0.2, 0.5, 0.9])
    for ours, theirs in [
        (rv.poisson(n * p), stats.poisson(n * p)),
        (rv.binomial(n, p), stats.binom(n, p)),
        (negative_binomial(n / 2, p), stats.nbinom(n / 2, p)),
        (rv.geometric(p), stats.geom(p)),
    ]:
        assert ours.mean() == pytest.approx(theirs.mean(), rel=1e-14)
        assert ours.var() == pytest.approx(theirs.var(), rel=1e-14)
        assert np.array_equal(ours.ppf(0.77), theirs.ppf(0.77))


@pytest.mark.parametrize(
    ("build", "case", "other", "value"),
    [
        (rv.poisson, (0,), (2,), 0),
        (rv.poisson, (-0.0,), (2,), 0),
        (rv.binomial, (0, 0.5), (5, 0.5), 0),
        (rv.binomial, (0, 1), (5, 0.5), 0),
        (rv.binomial, (9, 0), (5, 0.5), 0),
        (rv.binomial, (9, 1), (5, 0.5), 9),
        (rv.binomial, (2**62, 1), (5, 0.5), 2**62),
        (negative_binomial, (3, 1), (5, 0.5), 0),
        (rv.geometric, (1,), (0.5,), 1),
    ],
)
def test_degenerate_values(build, case, other, value):
    for d in build(*case), build(*zip(case, other, strict=True)):
        first = (..., 0) if d.shape else ()
        assert (d.sample((5000, 2), rng=1)[first] == value).all()
        assert (d.isf([[1e-300], [0.5], [1 - 1e-16]])[first] == value).all()
        assert [np.asarray(end)[first] for end in d.support()] == [value, value]
        assert (d.pmf([[value], [2 * value + 1], [-1]])[first].ravel() == [1, 0, 0]).all()
        assert (d.cdf([[value / 2 - 1], [value]])[first].ravel() == [0, 1]).all()


def test_log_tails_hold_far_past_underflow():
    with mp.workdps(50):
        k, mean = mp.mpf(10**6), mp.mpf(2)
        beyond = float(mp.log(poisson_tail(k, True, mean)))
    assert rv.poisson(2).logsf(1e6) == pytest.approx(beyond, rel=1e-12)
    assert rv.poisson(1e12).logcdf(0) == pytest.approx(-1e12, rel=1e-12)
    assert rv.binomial(1e6, 0.25).logsf(1e6 - 1) == pytest.approx(1e6 * math.log(0.25), rel=1e-12)
    assert negative_binomial(1, 0.5).logsf(1e9 - 1) == pytest.approx(-1e9 * math.log(2), rel=1e-12)


@pytest.mark.parametrize(
    "d",
    [
        rv.poisson([0.1, 1e3]),
        rv.binomial([5, 900], [0.5, 0.1]),
        negative_binomial([0.01, 50], [1e-3, 0.5]),
        rv.geometric([1e-4, 0.9]),
    ],
    ids=repr,
)
def test_the_quick_bound_holds_every_draw(d):
    assert d._source.extremes()[1] >= d.isf(2.0**-53).max()


def test_draws_must_fit_int64():
    assert rv.poisson([1, 9.223372006484771e18]).sample(rng=1)[1] > 9.2e18
    assert rv.binomial([2**63 - 1, 1], [0.5, 1]).sample(rng=1)[1] == 1
    for d in rv.poisson([1, 2.0**63]), rv.binomial(2**63, 1), negative_binomial([1], 1e-20):
        with pytest.raises(ValueError, match="int64"):
            d.sample(rng=1)


@pytest.mark.parametrize(
    ("build", "case", "words"),
    [
        (rv.poisson, ([1, 1, math.nan],), r"mean\[2\].*nan"),
        (rv.poisson, (-1,), "mean"),
        (rv.poisson, (1e19,), r"2\*\*63"),
        (rv.binomial, ([3, 2.5], 0.5), r"n\[1\].*2\.5"),
        (rv.binomial, (3, 1.5), "p must"),
        (rv.binomial, ([1, 2], [0.1, 0.2, 0.3]), "broadcast"),
        (negative_binomial, (0, 0.5), "n must"),
        (negative_binomial, (1, 0), "p must"),
        (rv.geometric, ([0.5, 0],), r"p\[1\]"),
    ],
)
def test_bad_input(build, case, words):
    with pytest.raises(ValueError, match=words):
        build(*case)


@pytest.mark.parametrize("mean", [6e3, 1e7, 1e12, 4.5e15, 4.6e15])
def test_one_wide_law_gives_the_bits_of_an_array_of_laws(mean):
    u = np.append(np.random.default_rng(3).random(20_000), [2e-7, 4e-7, 1 - 1e-9])
    d = rv.poisson(mean)
    u = np.append(u, np.outer(d.cdf(d.ppf(u[:200])), [1 - 1e-10, 1, 1 + 1e-10]))
    mixed = rv.poisson([mean, 1]).ppf(u[:, None])[:, 0]
    assert np.array_equal(d.ppf(u), mixed)
    assert np.array_equal(rv.poisson([mean]).ppf(u), mixed)
