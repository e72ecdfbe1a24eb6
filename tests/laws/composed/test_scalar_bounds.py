"""Truncation at scalar bounds, which fits nothing until the draws would repay it."""

import pickle

import mpmath as mp
import numpy as np
import pytest
from scipy import stats

import rvcore as rv
from rvcore._laws.fitted.from_density import FromDensity
from rvcore._laws.fitted.from_pmf import FromPmf

inf = np.inf
TAILS = np.array([2.0**-53, 1e-12, 1e-7, 1e-4, 0.002, 0.017, 0.06, 0.13, 0.31, 0.5])


def gamma_cdf(a, loc=0, scale=1):
    return lambda x: mp.gammainc(a, 0, max((x - loc) / scale, 0), regularized=True)


def laplace_cdf(x):
    return mp.exp(x) / 2 if x < 0 else 1 - mp.exp(-x) / 2


def student_cdf(x):
    tail = mp.betainc(2.5, 0.5, 0, 5 / (5 + x * x), regularized=True) / 2
    return tail if x < 0 else 1 - tail


def two_peaks(x):
    return np.exp(-x * x / 2) + np.exp(-50 * (x - 6) ** 2)


DENSITIES = {
    "gamma": (lambda: rv.gamma(2.5), gamma_cdf(2.5)),
    "gamma with a pole": (lambda: rv.gamma(0.1), gamma_cdf(0.1)),
    "narrow gamma": (lambda: rv.gamma(3000), gamma_cdf(3000)),
    "far gamma": (lambda: rv.gamma(4, scale=3) + 1e6, gamma_cdf(4, 10**6, 3)),
    "mirrored gamma": (lambda: 7 - rv.gamma(4), lambda x: 1 - gamma_cdf(4)(7 - x)),
    "exponential": (lambda: rv.exponential(rate=2), gamma_cdf(1, 0, 0.5)),
    "laplace": (rv.laplace, laplace_cdf),
    "cauchy": (rv.cauchy, lambda x: mp.atan(x) / mp.pi + 0.5),
    "student_t": (lambda: rv.student_t(5), lambda x: student_cdf(x) if mp.isfinite(x) else x > 0),
    "lognormal": (rv.lognormal, lambda x: mp.ncdf(mp.log(x)) if x > 0 else 0),
    "pareto": (lambda: rv.pareto(0.25), lambda x: 1 - max(x, 1) ** mp.mpf(-0.25)),
    "beta": (
        lambda: rv.beta(0.5, 4),
        lambda x: mp.betainc(0.5, 4, 0, min(max(x, 0), 1), regularized=True),
    ),
    "pdf": (lambda: rv.from_pdf(lambda x: x**1.5 * np.exp(-x), (0, inf)), gamma_cdf(2.5)),
    "pdf with a pole": (
        lambda: rv.from_pdf(lambda x: np.exp(-x) / x**0.5, (0, inf)),
        gamma_cdf(0.5),
    ),
    "pdf with a kink": (lambda: rv.from_pdf(lambda x: np.exp(-abs(x))), laplace_cdf),
    "pdf with a valley": (
        lambda: rv.from_pdf(two_peaks),
        lambda x: (10 * mp.ncdf(x) + mp.ncdf(x, 6, mp.mpf(1) / 10)) / 11,
    ),
    "cdf": (
        lambda: rv.from_cdf(lambda x: -np.expm1(-x), (0, inf), sf=lambda x: np.exp(-x)),
        gamma_cdf(1),
    ),
}


def intervals(d):
    a, b, c = d.ppf([0.03, 0.49, 0.8])
    yield from [(-inf, a), (-inf, b), (c, inf), (a, inf), (a, c), (b, c)]
    yield from [(b, d.ppf(0.51)), (c, d.ppf(0.8001)), (d.isf(1e-9), inf), (-inf, d.ppf(1e-5))]


@pytest.mark.parametrize("name", DENSITIES)
def test_every_tail_is_within_the_accuracy_that_is_claimed(name):
    build, cdf = DENSITIES[name]
    d = build()
    with mp.workdps(50):
        for low, high in intervals(d):
            cut, below, above = d.truncate(low, high), cdf(mp.mpf(low)), cdf(mp.mpf(high))
            assert cut.accuracy.relative <= 1e-10
            for way, edge, found in (1, below, cut.ppf(TAILS)), (-1, above, cut.isf(TAILS)):
                assert ((found >= low) & (found <= high)).all()
                for v, x in zip(TAILS, found, strict=True):
                    near = (mp.mpf(x + k * way * np.spacing(abs(x))) for k in (-4, 4))
                    least, most = (way * (cdf(y) - edge) / (above - below) / v - 1 for y in near)
                    assert max(least, -most) <= cut.accuracy.relative, (low, high, way * v)


COUNTS = {
    "poisson": (lambda: rv.poisson(30), lambda k: mp.mpf(30) ** k / mp.factorial(k)),
    "zipf": (lambda: rv.zipf(2), lambda k: mp.mpf(k) ** -2),
    "pmf": (lambda: rv.from_pmf(lambda k: 0.9**k), lambda k: mp.mpf(0.9) ** k),
}


@pytest.mark.parametrize("name", COUNTS)
@pytest.mark.parametrize(("low", "high"), [(1, 25), (17.5, 38.5), (33, 33), (28, 60)])
def test_counts_step_where_they_should(name, low, high):
    build, pmf = COUNTS[name]
    cut, k = build().truncate(low, high), np.arange(np.ceil(low), np.floor(high) + 1)
    masses = np.array([pmf(int(i)) for i in k])
    below = (masses.cumsum() / masses.sum()).astype(float)
    assert np.array_equal(cut.ppf(cut.cdf(k)), k)
    assert np.array_equal(cut.ppf(below * (1 - 1e-10)), k)
    assert np.array_equal(cut.ppf(below[:-1] * (1 + 1e-10)), k[1:])
    assert np.array_equal((-cut).ppf((-cut).cdf(-k)), -k)


@pytest.mark.parametrize("name", [*DENSITIES, *COUNTS])
def test_a_few_draws_have_the_bits_of_many(name):
    d = (DENSITIES | COUNTS)[name][0]()
    low, high = d.ppf([0.2, 0.93])
    u = np.r_[np.random.default_rng(0).random(150), TAILS, 1 - TAILS]
    alone = [d.truncate(low, high).ppf(one) for one in u]
    cut = d.truncate(low, high)
    cut.sample(20_000)
    assert cut.ppf(u).tolist() == alone
    assert pickle.loads(pickle.dumps(cut)).ppf(u).tolist() == alone


@pytest.mark.parametrize("name", ["gamma", "mirrored gamma", "beta", "pdf", "cdf", *COUNTS])
def test_ordinary_bounds_cost_no_fit(name, monkeypatch):
    d = (DENSITIES | COUNTS)[name][0]()
    for kind in FromDensity, FromPmf:
        monkeypatch.delattr(kind, "fit")
    for high in d.ppf(np.linspace(0.1, 0.95, 20)):
        assert d.truncate(high=high).sample() <= high


def test_tails_beyond_any_draw_are_answered():
    cut = rv.gamma(2.5).truncate(high=3)
    with mp.workdps(30):
        share = gamma_cdf(2.5)(mp.mpf(cut.ppf(1e-200))) / gamma_cdf(2.5)(mp.mpf(3))
    assert float(share) == pytest.approx(1e-200, rel=1e-10, abs=0)
    assert rv.logistic().truncate(-100).ppf(1e-44) == pytest.approx(np.log(1e-44 + np.exp(-100)))


def test_no_draw_falls_in_a_gap():
    d = rv.from_pdf(lambda x: 1.0 * (abs(x - 1) > 1e-3), (0, 3), points=[1]).truncate(0.5, 2)
    x = d.ppf(d.cdf(1) + np.linspace(-1e-9, 1e-9, 101))
    assert (abs(x - 1) >= 0.999999e-3).all()


def test_a_truncation_is_accurate_just_past_a_kink():
    low, high, exact = -0.017, 0.2, stats.laplace()
    x = np.linspace(0, 1e-3, 101)
    right = (exact.cdf(x) - exact.cdf(low)) / (exact.cdf(high) - exact.cdf(low))
    assert rv.laplace().truncate(low, high).cdf(x) == pytest.approx(right, rel=1e-10)
