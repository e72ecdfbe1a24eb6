"""hypergeometric, logseries and zipf."""

import math
from functools import cache

import mpmath as mp
import numpy as np
import pytest
from family_contract import Contract
from scipy import stats

from rvcore import hypergeometric, logseries, zipf

LAST = 2**63 - 1024
MOST = 10**9 - 1


def urn_mass(k, good, bad, taken):
    return mp.binomial(good, k) * mp.binomial(bad, taken - k) / mp.binomial(good + bad, taken)


@cache
def urn_tail(k, upper, good, bad, taken):
    """Term by term away from the mean, in integers that count 2**-120 of the first term."""
    k, good, bad, taken = map(int, (k, good, bad, taken))
    upwards = k * (good + bad) >= good * taken
    k += upwards
    a, d, b, c = k, bad - taken + k, good - k, taken - k
    if not upwards:
        a, d, b, c = b, c, a, d
    total, term = 0, 1 << 120
    while term > 1 << 60:
        total, a, d = total + term, a + 1, d + 1
        term, b, c = term * b * c // (a * d), b - 1, c - 1
    outer = urn_mass(k, good, bad, taken) * total / 2**120
    return outer if upper == upwards else 1 - outer


def series_mass(k, p):
    return p**k / k / -mp.log1p(-p)


@cache
def series_tail(k, upper, p):
    if p < 0.95:
        total = mp.fsum(p**i / (k + 1 + i) for i in range(int(-50 / mp.log(p)) + 1))
    else:
        # The Abel-Plana formula for the sum of exp(-rate i) / (j + i).
        rate, j = -mp.log(p), k + 1
        with mp.workdps(18):
            rest = mp.quad(
                lambda y: (mp.expj(-rate * y) / mp.mpc(j, y)).imag * j / mp.expm1(2 * mp.pi * y),
                [0, 1, 7],
                method="gauss-legendre",
            )
        total = (0.5 - 2 * rest) / j + mp.exp(rate * j) * mp.e1(rate * j)
    beyond = p ** (k + 1) * total / -mp.log1p(-p)
    return beyond if upper else 1 - beyond


@cache
def powers_beyond(k, a):
    if a > 30 and k < 100:
        return mp.fsum(j**-a for j in mp.arange(k + 1, 8 * k + 9))
    # mpmath's Hurwitz zeta has an absolute error.
    with mp.workdps(60 + int(a * mp.log10(k + 1))):
        return mp.zeta(a, k + 1 + mp.mpf(10) ** -40) - mp.zeta(a, LAST + 1 + mp.mpf(10) ** -40)


def zipf_mass(k, a):
    return k**-a / powers_beyond(0, a)


def zipf_tail(k, upper, a):
    beyond = powers_beyond(k, a) / powers_beyond(0, a)
    return beyond if upper else 1 - beyond


URNS = [(1, 1, 1), (4, 48, 5), (700, 300, 950), (MOST, 3, 10**8), (5, MOST, 7), (MOST, MOST, 30)]
# The bend of the log mass is 1/900 at (7200, 7200, 7200).
URNS += [(7100,) * 3, (7300,) * 3, (10**6, MOST, 10**6), (3 * 10**5, 10**6, 10**6), (MOST,) * 3]
CHANCES = [1e-300, 1e-5, 0.47, 0.48, 0.9, 0.999, 1 - 1e-9, 1 - 2.0**-53]
EXPONENTS = [1 + 2.0**-52, 1.001, 1.1, 1.5, 2, 3.7, 11.5, 45, 900]
CONTRACTS = {
    "hypergeometric": Contract(hypergeometric, urn_tail, urn_mass, URNS),
    "logseries": Contract(logseries, series_tail, series_mass, [(p,) for p in CHANCES]),
    "zipf": Contract(zipf, zipf_tail, zipf_mass, [(a,) for a in EXPONENTS]),
}
each_case = pytest.mark.parametrize(
    ("name", "case"),
    [(name, case) for name in CONTRACTS for case in CONTRACTS[name].cases],
    ids=str,
)


@each_case
def test_quantiles(name, case):
    CONTRACTS[name].check_quantiles(case)


@each_case
def test_readings(name, case):
    # A deeper tail of these lies at the end of the support.
    deepest = 1e-17 if name == "zipf" and case[0] < 11 else 1e-200
    CONTRACTS[name].check_readings(case, (deepest, 1e-9, 0.2))


@each_case
def test_draws(name, case):
    CONTRACTS[name].check_draws(case)


@pytest.mark.parametrize("name", CONTRACTS)
def test_entries(name):
    CONTRACTS[name].check_entries()


@each_case
def test_a_count_is_the_quantile_of_its_own_tails(name, case):
    d = CONTRACTS[name].build(*case)
    k = d.ppf(np.linspace(0.01, 0.99, 50))
    k = k[(k < 1e9) & (d.sf(k) > 0)]
    assert np.array_equal(d.isf(d.sf(k[d.cdf(k) > 0.1])), k[d.cdf(k) > 0.1])
    assert np.array_equal(d.ppf(d.cdf(k[d.sf(k) > 0.1])), k[d.sf(k) > 0.1])


def test_an_exact_tie_goes_to_the_lower_count():
    half = np.array([1, 5, 11, 999, 10**6 + 1, MOST])
    assert np.array_equal(hypergeometric(half, half, half).median(), half // 2)


@pytest.mark.parametrize("a", [1.001, 1.1, 2, 12])
def test_zipf_where_its_search_gives_way_to_a_formula(a):
    CONTRACTS["zipf"].check_quantiles((a,), zipf(a).sf([2.0**39.99, 2.0**40.01, 2.0**62.99]))


def test_log_tails_hold_past_underflow():
    with mp.workdps(50):
        for found, exact in [
            (hypergeometric(MOST, MOST, MOST).logcdf(4.9e8), urn_tail(4.9e8, False, *[MOST] * 3)),
            (logseries(0.99).logsf(1e7), series_tail(mp.mpf(1e7), True, mp.mpf(0.99))),
            (zipf(900).logsf(50), zipf_tail(mp.mpf(50), True, mp.mpf(900))),
        ]:
            assert found == pytest.approx(float(mp.log(exact)), rel=1e-14)


def test_moments():
    for ours, peer in [
        (hypergeometric([4, 700], 48, 5), stats.hypergeom(*np.array([[52, 748], [4, 700]]), 5)),
        (logseries([0.1, 0.999]), stats.logser(np.array([0.1, 0.999]))),
        (zipf([4.5, 7]), stats.zipf(np.array([4.5, 7]))),
    ]:
        assert ours.mean() == pytest.approx(peer.mean(), rel=1e-12)
        assert ours.var() == pytest.approx(peer.var(), rel=1e-12)
    assert logseries([1e-15, 1e-200]).var() == pytest.approx([5e-16, 5e-201], rel=1e-12, abs=0)
    assert zipf(200).var() == pytest.approx(2.0**-200, rel=1e-12, abs=0)


def test_the_moments_of_zipf_are_those_of_the_bounded_law():
    mean = (math.log(LAST) + np.euler_gamma) * 6 / math.pi**2
    assert zipf(2).mean() == pytest.approx(mean, rel=1e-13)
    assert zipf(2).var() == pytest.approx(LAST * 6 / math.pi**2, rel=1e-13)
    assert zipf(1 + 2.0**-52).var() == pytest.approx(
        LAST**2 * (1 / 2 / (total := math.log(LAST) + np.euler_gamma) - 1 / total**2), rel=1e-12
    )


@pytest.mark.parametrize(
    ("build", "case", "point"),
    [
        (hypergeometric, (0, 0, 0), 0),
        (hypergeometric, (5, 0, 3), 3),
        (hypergeometric, (0, 5, 3), 0),
        (hypergeometric, (5, 4, 0), 0),
        (hypergeometric, (5, 4, 9), 5),
        (logseries, (0,), 1),
        (zipf, (1e308,), 1),
        (zipf, (math.inf,), 1),
    ],
)
def test_degenerate_values(build, case, point):
    for d in build(*case), build(*([value] for value in case)):
        assert (d.sample((5000, 1), rng=1) == point).all()
        assert (d.mean(), d.var(), d.pmf(point), d.pmf(point + 1)) == (point, 0, 1, 0)
        assert (d.cdf(point - 1), d.cdf(point), d.sf(point), d.sf(math.inf)) == (0, 1, 0, 0)


@pytest.mark.parametrize(
    ("build", "case", "message"),
    [
        (hypergeometric, (10**9, 1, 1), "ngood must be a count below"),
        (hypergeometric, (3, [1, 1.5], 1), r"nbad\[1\] .* 1.5"),
        (hypergeometric, (3, 4, 8), r"nsample must be at most ngood \+ nbad \(7"),
        (hypergeometric, ([9, 3], 4, [8, 8]), r"nsample\[1\] must be at most"),
        (hypergeometric, (3, 4, -1), "nsample must be"),
        (logseries, (1,), "p must be at least 0 and below 1"),
        (logseries, ([0.5, math.nan],), r"p\[1\]"),
        (zipf, ([2, 1],), r"a\[1\] must be above 1"),
    ],
)
def test_bad_parameters_are_named(build, case, message):
    with pytest.raises(ValueError, match=message):
        build(*case)
