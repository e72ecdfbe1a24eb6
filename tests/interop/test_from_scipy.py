import pickle
import warnings

import numpy as np
import pytest
from exact import normal_cdf, u_errors
from scipy import stats
from scipy.stats._distr_params import distcont

import rvcore as rv

# Seconds each; docs/scipy.md tells how they fare.
COSTLY = {"ksone", "kstwo", "levy_stable", "studentized_range"}
U = np.array([1e-6, 0.01, 0.3, 0.5, 0.8, 0.999])
new_style = pytest.mark.skipif(not hasattr(stats, "Normal"), reason="needs scipy 1.15")


@pytest.mark.parametrize(("name", "shapes"), [row for row in distcont if row[0] not in COSTLY])
def test_every_continuous_family_agrees_with_scipys_cdf(name, shapes):
    frozen = getattr(stats, name)(*shapes)
    x = rv.from_scipy(frozen).ppf(U)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        # Some of scipy's cdfs are quadratures, good to about 1e-9.
        assert frozen.cdf(x) == pytest.approx(U, abs=2e-9)


def test_location_and_scale_far_from_zero():
    d = rv.from_scipy(stats.norm(1e9, 0.25))
    assert u_errors(d, normal_cdf(1e9, 0.25))[1] <= 1e-10


def test_a_family_whose_own_ppf_fails():
    # From the integral of the density in mpmath.
    d = rv.from_scipy(stats.norminvgauss(1, 0))
    assert d.ppf([0.9, 1 - 1e-6]) == pytest.approx([1.13898937608, 10.2586261912], rel=1e-9)


@new_style
def test_new_style_distributions():
    assert u_errors(rv.from_scipy(stats.Normal(mu=1e5, sigma=2)), normal_cdf(1e5, 2))[1] <= 1e-10
    halves = stats.Mixture([stats.Uniform(a=0, b=1), stats.Uniform(a=3, b=4)])
    assert rv.from_scipy(halves).ppf([0.25, 0.75]) == pytest.approx([0.5, 3.5])


@pytest.mark.parametrize(
    ("method", "formula"),
    [("_pdf", lambda x: 2 * x), ("_cdf", lambda x: x * x), ("_ppf", np.sqrt)],
)
def test_subclasses_with_one_formula(method, formula):
    family = type("Ramp", (stats.rv_continuous,), {method: lambda self, x: formula(x)})
    assert rv.from_scipy(family(a=0, b=1)).ppf(U) == pytest.approx(np.sqrt(U), rel=1e-9)


@pytest.mark.parametrize(
    ("distribution", "error", "message"),
    [
        (stats.gamma, TypeError, "needs its parameters: a"),
        (stats.gamma(-1), ValueError, "invalid parameters"),
        (stats.gamma([1, 2, -1]), ValueError, r"invalid parameters at index \[2\]"),
        (stats.norm(0, [[1, 2], [0, 1]]), ValueError, r"invalid parameters at index \[1, 0\]"),
        (stats.expon([0, np.inf]), ValueError, r"\[1\]"),
        (stats.multivariate_normal([0, 0]), TypeError, "univariate"),
        ("norm", TypeError, "'norm'"),
    ],
)
def test_what_cannot_be_converted_is_refused(distribution, error, message):
    with pytest.raises(error, match=message):
        rv.from_scipy(distribution)


def assert_same_laws(d, exact):
    for u in 1e-4, 0.31, 0.83:
        assert d.ppf(u) == pytest.approx(exact.ppf(u), rel=1e-8)
    x = exact.ppf(0.4)
    assert d.cdf(x) == pytest.approx(exact.cdf(x), rel=1e-8)
    name = "pmf" if hasattr(exact, "pmf") else "pdf"
    assert getattr(d, name)(x) == pytest.approx(getattr(exact, name)(x), rel=1e-8)


@pytest.mark.parametrize(
    "exact",
    [
        stats.rice([0.5, 2, 8], scale=[[1], [10]]),
        stats.gamma(0.3, loc=0, scale=[1, 1e-9]),
        stats.genpareto([-0.5, 0, 0.4], loc=3),
        stats.truncnorm(a=[-1, 5], b=[[6], [np.inf]]),
        stats.triang([0.2, 0.5]),
        stats.vonmises([0.5, 30]),
        stats.binom([0, 5, 4000], 0.3, loc=[1, 2, 3]),
        stats.nbinom(3.5, [0.01, 0.9]),
        stats.poisson([0.1, 1e5]),
        stats.skellam([2, 500], 40),
        stats.yulesimon([2.5, 30]),
    ],
    ids=lambda exact: exact.dist.name,
)
def test_array_parameters(exact):
    d = rv.from_scipy(exact)
    assert_same_laws(d, exact)
    draws = d.sample(rng=1)
    assert draws.shape == np.shape(exact.median())
    assert draws.dtype.kind == ("i" if hasattr(exact, "pmf") else "f")
    assert np.array_equal(pickle.loads(pickle.dumps(d)).sample(rng=1), draws)
    assert np.array_equal(d.take([1]).ppf(0.3)[0], d.ppf(0.3)[1])


@pytest.mark.skipif(not hasattr(stats, "poisson_binom"), reason="needs scipy 1.15")
def test_an_array_of_vector_shapes():
    d = rv.from_scipy(stats.poisson_binom([[0.1, 0.2, 0.3], [0.5, 0.5, 0.5]]))
    assert d.pmf(3) == pytest.approx([0.006, 0.125], rel=1e-12)


@pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="needs scipy 1.16")
def test_new_style_arrays():
    a = np.array([0.7, 3, 40])
    gamma = stats.make_distribution(stats.gamma)(a=a)
    assert_same_laws(rv.from_scipy(gamma * 2 + 1), stats.gamma(a, 1, 2))
    assert_same_laws(rv.from_scipy(stats.log(gamma)), stats.loggamma(a))
    assert_same_laws(rv.from_scipy(stats.Normal(mu=a, sigma=2) * -3), stats.norm(-3 * a, 6))
    assert_same_laws(rv.from_scipy(stats.Binomial(n=[4, 90], p=0.3)), stats.binom([4, 90], 0.3))
    cut = rv.from_scipy(stats.truncate(stats.Normal(mu=a / 10, sigma=1), 0, a))
    assert np.array_equal(pickle.loads(pickle.dumps(cut)).median(), cut.median())
    assert_same_laws(cut, stats.truncnorm(-a / 10, a * 0.9, a / 10))


@pytest.mark.parametrize(
    ("method", "formula"),
    [("_cdf", lambda self, x, a: x**a), ("_ppf", lambda self, u, a: u ** (1 / a))],
)
def test_arrays_of_a_family_with_no_density(method, formula):
    a = np.array([2.0, 3.0])
    family = type("Power", (stats.rv_continuous,), {method: formula})(a=0, b=1, shapes="a")
    d = rv.from_scipy(family(a))
    assert d.ppf(0.3) == pytest.approx(0.3 ** (1 / a), rel=1e-9)
    assert d.cdf(0.5) == pytest.approx(0.5**a, rel=1e-9)
    assert d.pdf(0.5) == pytest.approx(a * 0.5 ** (a - 1), rel=1e-6)


def test_an_entry_whose_mass_is_not_one_is_named():
    class Flat(stats.rv_continuous):
        def _pdf(self, x, height):
            return height + 0 * x

    with pytest.raises(rv.DensityError, match=r"(?s)\b2\b.*total mass of 1\.25"):
        rv.from_scipy(Flat(a=0, b=1)([1, 1, 1.25])).sample(rng=1)


def test_truncation_and_moments_of_an_array():
    a, exact = np.array([0.5, 7]), stats.gamma([0.5, 7])
    d = rv.from_scipy(exact)
    assert d.mean() == pytest.approx(a, rel=1e-9) and d.var() == pytest.approx(a, rel=1e-9)
    assert d.truncate(a + 3).median() == pytest.approx(exact.isf(exact.sf(a + 3) / 2), rel=1e-9)
    assert not d.scanned


@pytest.mark.parametrize("peer", [stats.zipf(1.5), stats.yulesimon(0.5)])
def test_counts_past_int64_get_advice_that_works(peer):
    d = rv.from_scipy(peer)
    with pytest.raises(ValueError, match=r"int64.*truncate.*rv\.zipf"):
        d.sample()
    assert d.truncate(high=2**62).sample(9, rng=1).min() >= 1
