import math

import mpmath as mp
import numpy as np
import pytest
from black_boxes import opaque
from exact import INF, beta_cdf, normal_cdf, u_errors
from scipy import special, stats

import rvcore as rv

# cdf, sf, pdf, exact cdf, support
LAWS = {
    "normal": (special.ndtr, stats.norm.sf, stats.norm.pdf, normal_cdf(), None),
    "cauchy": (stats.cauchy.cdf, stats.cauchy.sf, stats.cauchy.pdf, mp.atan, None),
    "far_and_narrow": (
        lambda x: special.ndtr((x - 12345) * 1024),
        lambda x: special.ndtr((12345 - x) * 1024),
        lambda x: stats.norm.pdf((x - 12345) * 1024) * 1024,
        normal_cdf(12345, 2.0**-10),
        None,
    ),
    "poles": (
        lambda x: special.betainc(0.5, 0.5, x),
        lambda x: special.betainc(0.5, 0.5, 1 - x),
        lambda x: 1 / np.sqrt(x * (1 - x)) / np.pi,
        beta_cdf(0.5, 0.5),
        (0, 1),
    ),
    "cancelling": (
        lambda x: 1 - np.exp(-x),
        None,
        lambda x: np.exp(-x),
        lambda x: -mp.expm1(-x),
        (0, INF),
    ),
    "nan_far_out": (
        lambda x: np.exp(x) / (1 + np.exp(x)),
        lambda x: 1 / (1 + np.exp(x)),
        stats.logistic.pdf,
        lambda x: 1 / (1 + mp.exp(-x)),
        None,
    ),
    "scalar_only": (
        lambda x: 0 if x < 1 else min((x - 1) ** 2 / 4, 1),
        None,
        lambda x: (x - 1) / 2 if 1 < x < 3 else 0,
        lambda x: (min(max(x, 1), mp.mpf(3)) - 1) ** 2,
        None,
    ),
}


@pytest.mark.parametrize("name", LAWS)
def test_a_cdf_alone_keeps_the_absolute_error(name):
    cdf, _, _, exact, support = LAWS[name]
    d = rv.from_cdf(cdf, support)
    absolute, relative = u_errors(d, exact, support)
    assert absolute <= d.accuracy.absolute <= 1e-10 and relative <= d.accuracy.relative


@pytest.mark.parametrize("name", LAWS)
def test_a_pdf_keeps_the_tails(name):
    cdf, _, pdf, exact, support = LAWS[name]
    d = rv.from_cdf(cdf, support, pdf=pdf)
    assert u_errors(d, exact, support)[1] <= min(d.accuracy.relative, 1e-10)


@pytest.mark.parametrize("name", ["normal", "far_and_narrow", "poles", "nan_far_out"])
def test_an_sf_keeps_the_tails(name):
    cdf, sf, _, exact, support = LAWS[name]
    d = rv.from_cdf(cdf, support, sf=sf)
    assert u_errors(d, exact, support)[1] <= d.accuracy.relative <= 1e-10


@pytest.mark.parametrize("kink", [0.05, 0.123, 0.21, 0.3, 0.37])
def test_accuracy_holds_right_beside_a_kink(kink):
    def cdf(x):
        return (x + np.maximum(x - kink, 0)) / (2 - kink)

    d = rv.from_cdf(cdf, (0, 1), sf=lambda x: ((1 - x) + (1 - np.maximum(x, kink))) / (2 - kink))
    u = cdf(kink) + np.geomspace(1e-15, 1e-3, 5000) * [[-1], [1]]
    error = abs(cdf(d.ppf(u)) - u)
    assert error.max() <= d.accuracy.absolute
    assert (error / u).max() <= d.accuracy.relative <= 1e-10


def test_the_other_functions_follow_from_the_cdf():
    d = rv.from_cdf(special.ndtr, sf=stats.norm.sf)
    x = np.array([-25, -3, 0.1, 12])
    assert d.cdf(x) == pytest.approx(special.ndtr(x), rel=1e-10, abs=0)
    assert d.pdf(x) == pytest.approx(stats.norm.pdf(x), rel=1e-7, abs=0)
    assert d.isf(1e-100) == pytest.approx(-special.ndtri(1e-100), rel=1e-10)


def test_jumps_and_flats_follow_the_generalised_inverse():
    def cdf(x):
        return 0.125 + np.clip(x, 0, 1) * 0.375 + (x >= 2.3) / 4 + np.clip(x - 3, 0, 1) / 4

    def pdf(x):
        return 0.375 * (x < 1) + 0.25 * (x > 3)

    for d in rv.from_cdf(cdf, (0, 4)), rv.from_cdf(cdf, (0, 4), pdf=pdf):
        assert list(d.ppf([0.01, 0.125, 0.5001, 0.75])) == [0, 0, 2.3, 2.3]
        assert d.ppf([0.3125, 0.5, 0.875]) == pytest.approx([0.5, 1, 3.5], rel=1e-10)
        assert list(d.cdf([-1, 0, 1.5, 2.3])) == [0, 0.125, 0.5, 0.75]
        x = d.sample(10**5, rng=1)
        assert ((x <= 1) | (x == 2.3) | (x >= 3)).all()


def test_a_staircase_gives_only_its_steps():
    u = np.random.default_rng(0).random(10**4)
    d = rv.from_cdf(stats.poisson(30).cdf)
    assert np.array_equal(d.ppf(u), stats.poisson(30).ppf(u))
    fine = rv.from_cdf(lambda x: np.clip(np.floor(x) / 3000, 0, 1))
    assert np.array_equal(fine.ppf(u), np.ceil(3000 * u))


def test_a_single_precision_cdf_warns():
    with pytest.warns(rv.AccuracyWarning):
        d = rv.from_cdf(lambda x: special.ndtr(x).astype(np.float32))
    assert u_errors(d, normal_cdf())[0] <= d.accuracy.absolute <= 1e-6


@pytest.mark.parametrize(
    ("cdf", "options", "message"),
    [
        (lambda x: x + np.sin(4 * np.pi * x) / 4, {"support": (0, 1)}, "falls"),
        (stats.norm.sf, {}, "cdf"),
        (stats.norm.pdf, {}, "cdf"),
        (lambda x: np.maximum(1 - abs(x - 1), 0), {}, "falls"),
        (lambda x: 1 - np.exp(-x), {}, "at x = -"),
        (lambda x: x / 2, {"support": (0, 1)}, "not 1"),
        (lambda x: 2 * x, {"support": (0, 1)}, "at x = 0.5"),
        (lambda x: special.ndtr(x) / 2, {}, "leaves a probability"),
        (lambda x: np.where(abs(x) < 0.1, np.nan, special.ndtr(x)), {}, "nan"),
        (special.ndtr, {"pdf": stats.logistic.pdf}, "disagrees"),
        (special.ndtr, {"pdf": lambda x: 1.001 * stats.norm.pdf(x)}, "disagrees"),
        (special.ndtr, {"sf": stats.logistic.sf}, "add up"),
    ],
)
def test_what_is_no_cdf_is_refused(cdf, options, message):
    with pytest.raises(rv.DensityError, match=message):
        rv.from_cdf(cdf, **options)


@pytest.mark.parametrize("ppf", [lambda u: -np.log1p(-u), opaque(lambda u: -math.log1p(-u))])
def test_a_quantile_function_gives_the_rest(ppf):
    d = rv.from_ppf(ppf)
    x = np.array([1e-9, 0.3, 5])
    assert d.support() == (0, INF)
    assert d.cdf(x) == pytest.approx(-np.expm1(-x), rel=1e-14)
    assert d.pdf(x) == pytest.approx(np.exp(-x), rel=1e-9)
    assert list(d.pdf([-1, INF])) == [0, 0] and list(d.cdf([-1, 0, INF])) == [0, 0, 1]
    # A formula's last bit is our own logarithm's.
    wanted = [ppf(u) for u in np.random.default_rng(1).random(9)]
    np.testing.assert_array_max_ulp(d.sample(9, rng=1), wanted, 0 if type(ppf) is opaque else 2)


@pytest.mark.parametrize("ppf", [lambda u: -u, lambda u: np.sqrt(u - 0.5), lambda u: np.sin(4 * u)])
def test_what_is_no_quantile_function_is_refused(ppf):
    with pytest.raises(rv.DensityError, match="at u = "):
        rv.from_ppf(ppf)


def test_a_nan_from_a_quantile_function_is_never_a_draw():
    d = rv.from_ppf(lambda u: np.where(abs(u - 0.3003) < 1e-4, np.nan, u))
    with pytest.raises(rv.DensityError, match=r"nan at u = 0\.300"):
        d.sample(10**5, rng=1)
