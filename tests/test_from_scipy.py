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
        (stats.norm([0, 1]), ValueError, "scalar parameters"),
        (stats.multivariate_normal([0, 0]), TypeError, "univariate"),
        ("norm", TypeError, "'norm'"),
    ],
)
def test_what_cannot_be_converted_is_refused(distribution, error, message):
    with pytest.raises(error, match=message):
        rv.from_scipy(distribution)
