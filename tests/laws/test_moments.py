import math

import mpmath as mp
import numpy as np
import pytest
from exact import INF
from scipy import special, stats

import rvcore as rv

# Ours, and scipy's.
PEERS = {
    "uniform": (lambda: rv.uniform(2, 5), stats.uniform(2, 3)),
    "exponential": (lambda: rv.exponential(rate=4), stats.expon(0, 0.25)),
    "laplace": (lambda: rv.laplace(1, 3), stats.laplace(1, 3)),
    "logistic": (lambda: rv.logistic(1, 3), stats.logistic(1, 3)),
    "gumbel": (lambda: rv.gumbel(1, 3), stats.gumbel_r(1, 3)),
    "normal": (lambda: rv.normal(1, 3), stats.norm(1, 3)),
    "lognormal": (lambda: rv.lognormal(1, 2), stats.lognorm(2, 0, math.e)),
    "weibull": (lambda: rv.weibull(0.7, 3), stats.weibull_min(0.7, 0, 3)),
    "sharp_weibull": (lambda: rv.weibull(40, 3), stats.weibull_min(40, 0, 3)),
    "pareto": (lambda: rv.pareto(2.02, 3), stats.pareto(2.02, 0, 3)),
    "power": (lambda: rv.power(0.3, 3), stats.powerlaw(0.3, 0, 3)),
    "triangular": (lambda: rv.triangular(1, 2, 5), stats.triang(0.25, 1, 4)),
    "rayleigh": (lambda: rv.rayleigh(3), stats.rayleigh(0, 3)),
    "bridge": (lambda: rv.bridge_maximum(0), stats.rayleigh(0, 0.5)),
    "semicircle": (lambda: rv.semicircle(3) + 1, stats.semicircular(1, 3)),
    "gamma": (lambda: rv.gamma(0.4, scale=3), stats.gamma(0.4, 0, 3)),
    "beta": (lambda: rv.beta(0.5, 3), stats.beta(0.5, 3)),
    "truncated": (lambda: rv.normal().truncate(1, 3), stats.truncnorm(1, 3)),
    "symmetric": (lambda: rv.gamma(3).symmetrize() + 1, stats.dgamma(3, 1)),
    "heavy_formula": (lambda: rv.from_pdf(lambda x: x**-3.1, (1, INF)), stats.pareto(2.1)),
    "student": (lambda: rv.from_scipy(stats.t(2.5, 1)), stats.t(2.5, 1)),
    "by_cdf": (lambda: rv.from_cdf(stats.gamma(2).cdf), stats.gamma(2)),
    "by_ppf": (lambda: rv.from_ppf(lambda u: 1 + special.ndtri(u)), stats.norm(1)),
}


@pytest.mark.parametrize("name", PEERS)
def test_moments_agree_with_scipy(name):
    build, peer = PEERS[name]
    d = build()
    for moment in "mean", "var", "std", "median":
        assert getattr(d, moment)() == pytest.approx(getattr(peer, moment)(), rel=1e-8)
    assert d.expect(lambda x: x * x) == pytest.approx(peer.moment(2), rel=1e-8)


@pytest.mark.filterwarnings("ignore:the expectation cannot be decided")
@pytest.mark.parametrize(
    ("build", "has_mean"),
    [
        (rv.cauchy, False),
        (lambda: rv.cauchy().truncate(0), False),
        (lambda: rv.pareto(1), False),
        (lambda: rv.pareto(2), True),
        (lambda: rv.pareto(0.9).symmetrize(), False),
        (lambda: rv.mixture([rv.normal(), rv.pareto(1.5)], [1, 1e-30]), True),
        (lambda: rv.from_pdf(lambda x: 1 / (1 + x * x)), False),
        (lambda: rv.from_pdf(lambda x: x**-3.0, (1, INF)), True),
        (lambda: rv.from_pdf(lambda x: 1 / (x * x * np.log(x)), (2, INF)), False),
        (lambda: rv.from_pdf(lambda x: np.exp(-x * x) + 1e-40 / (1 + x * x)), False),
        (lambda: rv.from_scipy(stats.t(2)), True),
        (lambda: rv.from_scipy(stats.levy()), False),
        (lambda: rv.from_cdf(lambda x: 1 - 1 / x, (1, INF)), False),
        (lambda: rv.from_ppf(lambda u: (1 - u) ** -0.5), True),
        (lambda: rv.from_ppf(lambda u: (1 - u) ** -0.5 + (1 - u) ** -0.4), True),
        (lambda: rv.from_ppf(lambda u: np.tan(np.pi * (u - 1) / 2)), False),
        (lambda: rv.from_cdf(stats.t(2).cdf), True),
        (lambda: rv.from_cdf(lambda x: 1 - 0.001 * x**-2 - 0.999 * x**-2.3, (1, INF)), True),
    ],
)
def test_a_moment_that_does_not_exist_is_not_finite(build, has_mean):
    d = build()
    assert math.isfinite(d.mean()) == has_mean
    assert not math.isfinite(d.var()) and not math.isfinite(d.std())


@pytest.mark.parametrize(
    ("f", "expected"),
    [
        (math.cos, math.exp(-0.5)),
        (lambda x: np.exp(10 * x), math.exp(50)),
        (lambda x: x > 0.3, special.ndtr(-0.3)),
        (lambda x: x > 12, special.ndtr(-12)),
        (lambda x: np.log(abs(x)), -(np.euler_gamma + math.log(2)) / 2),
        (lambda x: 3, 3),
        (lambda x: np.exp(x * x), INF),
        (lambda x: 1 / x**2, INF),
        (lambda x: 1 / abs(x), INF),
        (np.sqrt, math.nan),
    ],
)
def test_expectations_under_the_normal(f, expected):
    assert rv.normal().expect(f) == pytest.approx(expected, rel=1e-9, abs=0, nan_ok=True)


def test_moments_of_truncations():
    assert rv.gamma(2, rate=1).truncate(low=5).mean() == pytest.approx(37 / 6, rel=1e-9)
    assert rv.normal().truncate(100).mean() == pytest.approx(float(mp.npdf(100) / mp.ncdf(-100)))
    assert rv.cauchy().truncate(0, 1e60).mean() == pytest.approx(math.log(1e120) / math.pi)


@pytest.mark.parametrize("given", ["cdf", "sf", "ppf"])
@pytest.mark.parametrize(
    "peer",
    [stats.lognorm(1), stats.lognorm(2, 5), stats.pareto(2.1), stats.lomax(3), stats.t(3)],
    ids=["lognormal", "wide lognormal", "pareto", "lomax", "student"],
)
def test_heavy_tails_beyond_the_steps_of_a_probability(peer, given):
    sf = peer.sf if given == "sf" else None
    d = rv.from_ppf(peer.ppf) if given == "ppf" else rv.from_cdf(peer.cdf, peer.support(), sf=sf)
    assert d.var() == pytest.approx(peer.var(), rel=1e-6)


def test_truncations_of_coarse_tails():
    for d in (
        rv.from_cdf(lambda x: 1 - x**-3.0, (1, INF)),
        rv.from_ppf(lambda u: (1 - u) ** (-1 / 3)),
    ):
        assert d.truncate(10).var() == pytest.approx(75, rel=1e-6)


def test_a_bounded_law_has_its_moments():
    share = 1 - 1e-6
    mean = math.log(1e6) / share
    by_cdf = rv.from_cdf(lambda x: (1 - 1 / x) / share, (1, 1e6))
    for d in by_cdf, rv.from_ppf(lambda u: 1 / (1 - share * u)):
        assert (d.mean(), d.var()) == pytest.approx((mean, 1e6 - mean**2), rel=1e-8)


@pytest.mark.parametrize(
    "moment",
    [
        lambda: rv.from_cdf(lambda x: 1 - 1 / x, (1, 1e30)).mean(),
        lambda: rv.from_pdf(lambda x: x**-2.0, (1, 1e200)).var(),
        lambda: rv.lognormal(0, 15).expect(np.square),
        lambda: rv.uniform().expect(lambda x: abs(x - 0.3) ** -0.95),
    ],
)
def test_a_finite_moment_out_of_reach_is_not_called_infinite(moment):
    with pytest.warns(rv.AccuracyWarning, match="cannot be decided"):
        assert math.isnan(moment())


@pytest.mark.parametrize(
    ("moment", "expected"),
    [
        (
            lambda: rv.from_pdf(lambda x: (x * np.log(x)) ** -2, (2, INF)).mean(),
            1 / special.expn(2, math.log(2)),
        ),
        (lambda: rv.uniform().expect(lambda x: abs(x - 0.3) ** -0.7), (0.3**0.3 + 0.7**0.3) / 0.3),
    ],
)
def test_a_warning_gives_the_doubt(moment, expected):
    with pytest.warns(rv.AccuracyWarning, match="may be off") as caught:
        found = moment()
    doubt = float(str(caught[0].message).split("about ")[1].split(":")[0])
    assert abs(found - expected) <= doubt < 0.01 * expected


@pytest.mark.filterwarnings("ignore:pdf")
def test_a_noisy_tail_does_not_coarsen_an_expectation():
    def integral(f):
        return mp.quad(lambda x: f(x) * x / mp.expm1(x), [0, 1, 5])

    d = rv.from_pdf(lambda x: x / (np.exp(x) - 1), (0, 5))
    expected = float(integral(mp.log) / integral(lambda x: 1))
    assert d.expect(np.log) == pytest.approx(expected, rel=0, abs=1e-13)


def test_a_staircase_with_no_mean_is_refused():
    with pytest.raises(rv.AccuracyError, match="does not settle"):
        rv.from_ppf(lambda u: np.floor(1 / (1 - u))).mean()
