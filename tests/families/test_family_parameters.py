"""Array parameters, bad parameters and truncation to arrays of bounds."""

import math

import numpy as np
import pandas as pd
import pytest
from exact import INF, TAILS, u_errors
from laws import COMPOSITIONS, EXPONENTIAL, FAMILIES, GUMBEL, LAPLACE, cut, gamma, normal_on
from scipy import special, stats

import rvcore as rv

# A constructor of two parameters, both of which may be any positive number.
PAIRS = {
    "uniform": lambda a, b: rv.uniform(np.negative(a), b),
    "exponential": lambda a, b: rv.exponential(rate=a) + b,
    "laplace": rv.laplace,
    "logistic": rv.logistic,
    "cauchy": rv.cauchy,
    "gumbel": rv.gumbel,
    "normal": rv.normal,
    "lognormal": rv.lognormal,
    "weibull": rv.weibull,
    "pareto": rv.pareto,
    "power": rv.power,
    "triangular": lambda a, b: rv.triangular(np.negative(a), 0, b),
    "rayleigh": lambda a, b: rv.rayleigh(a) - b,
    "semicircle": lambda a, b: rv.semicircle(a) * b,
    "bridge_maximum": lambda a, b: rv.bridge_maximum(a) / b,
    "gamma": lambda a, b: b - rv.gamma(3, scale=a),
    "symmetric": lambda a, b: rv.weibull(a, b).symmetrize(),
    "truncated_normal": lambda a, b: rv.normal(a).truncate(b),
    "truncated_weibull": lambda a, b: rv.weibull(a).truncate(b),
    "mixture": lambda a, b: rv.mixture([rv.normal(a), rv.laplace(0, b)]),
}
A, B = np.array([[1.0], [2], [4]]), np.array([0.5, 3])


@pytest.mark.parametrize("name", PAIRS)
def test_parameters_broadcast_one_value_a_draw(name):
    d, u = PAIRS[name](A, B), np.random.default_rng(1).random((101, 3, 2))
    x = d.sample(u.shape, rng=1)
    assert np.array_equal(x, d.ppf(u)) and np.array_equal(d.sample(rng=1), x[0])
    assert d.cdf(x) == pytest.approx(u, abs=1e-10)
    means, ends = d.mean(), d.support()
    for i, j in np.ndindex(3, 2):
        single = PAIRS[name](A[i, 0], B[j])
        assert x[:, i, j] == pytest.approx(single.ppf(u[:, i, j]), rel=1e-9, abs=1e-9)
        assert means[i, j] == pytest.approx(single.mean(), rel=1e-9, abs=1e-9, nan_ok=True)
        assert (ends[0][i, j], ends[1][i, j]) == single.support()


@pytest.mark.parametrize("size", [(3, 70_001), (2, 3, 5), (3, 1)])
def test_parameters_broadcast_along_any_axis(backend, size):
    expected = rv.normal().sample(size, rng=1) + A
    assert np.array_equal(rv.normal(A).sample(size, rng=1, workers=2), expected)


@pytest.mark.parametrize("name", PAIRS)
@pytest.mark.parametrize("convert", [list, pd.Series, np.float32, np.int16])
def test_any_kind_of_array_gives_the_same_draws(name, convert):
    expected = PAIRS[name](np.array([2.0, 3]), np.array([1.0, 5])).sample(rng=1)
    assert np.array_equal(PAIRS[name](convert([2, 3]), np.array([1.0, 5])).sample(rng=1), expected)


def test_parameters_are_copied():
    loc = np.zeros(3)
    d = rv.normal(loc)
    loc += 100
    assert list(d.median()) == [0, 0, 0]


def test_empty_parameters():
    assert rv.normal([]).truncate(0).sample(rng=1).shape == (0,)


@pytest.mark.parametrize(
    "case",
    [
        *(case for name, case in COMPOSITIONS.items() if name.startswith("normal")),
        cut(EXPONENTIAL, 5000),
        cut(EXPONENTIAL, 1e-3, 2e-3),
        cut(LAPLACE, 0, 1e-20),
        cut(LAPLACE, 0, 4),
        cut(GUMBEL, high=-4),
        cut(gamma(2.5), 1, 30),
        cut(FAMILIES["cauchy"], 0, 1e9),
    ],
)
def test_truncation_to_arrays_of_bounds_is_as_accurate(case, monkeypatch):
    plain = rv.Distribution.truncate
    monkeypatch.setattr(rv.Distribution, "truncate", lambda d, a, b: plain(d, [a], [b]))
    assert u_errors(case.build(), case.cdf, case.support)[1] <= case.tol


@pytest.mark.parametrize("seed", range(12))
def test_the_truncated_normal_kernel_on_random_intervals(seed):
    rng = np.random.default_rng(seed)
    for _ in range(6):
        loc, width = rng.normal() * 10 ** rng.uniform(-2, 1.5), 10 ** rng.uniform(-4, 1.5)
        case = normal_on(0, width, loc)
        d = rv.normal([loc]).truncate(0, width)
        assert u_errors(d, case.cdf, case.support)[1] <= 1e-12


def test_normal_quantiles_beyond_any_draw():
    tails = np.array([1e-20, 1e-100, 1e-300, 5e-324])
    assert rv.normal().ppf(tails) == pytest.approx(special.ndtri(tails), rel=1e-14)


def test_one_gibbs_step_agrees_with_scipy():
    loc = np.linspace(-30, 30, 5001)
    expected = stats.truncnorm.ppf(np.random.default_rng(3).random(loc.size), -loc, INF, loc)
    assert rv.normal(loc, 1).truncate(low=0).sample(rng=3) == pytest.approx(expected, abs=1e-9)


def test_a_truncation_so_far_out_that_one_float_holds_it():
    assert set(rv.normal(0.5, 2e-160).truncate(1, 2).sample(100, rng=1)) == {1}
    assert rv.exponential().truncate(1e18).ppf(TAILS) == pytest.approx(1e18, rel=1e-15)


def test_a_quantile_function_is_truncated_through_its_uniforms():
    d = rv.from_ppf(np.sqrt).truncate(0.5, 0.75)
    assert d.ppf(0.2) == pytest.approx(math.sqrt(0.25 + 0.2 * 0.3125)) and d.support() == (
        0.5,
        0.75,
    )
    with pytest.raises(rv.AccuracyError):
        rv.from_ppf(special.ndtri).truncate(7)


def test_a_law_that_passes_the_floats_is_not_drawn():
    for d in rv.pareto(0.01), rv.pareto([1, 0.01]), rv.cauchy() * 1e300, rv.lognormal(0, 200):
        with pytest.raises(ValueError, match="truncate"):
            d.sample(rng=1)


@pytest.mark.parametrize(
    ("build", "error", "message"),
    [
        (lambda: rv.normal(math.nan), ValueError, "loc must be finite, not nan"),
        (lambda: rv.normal(0, [[1, 2], [3, -4]]), ValueError, r"scale\[1, 1\] .* -4"),
        (lambda: rv.normal("0"), TypeError, "loc"),
        (lambda: rv.normal(None), TypeError, "loc"),
        (lambda: rv.normal([0, 1], [1, 2, 3]), ValueError, r"loc has shape \(2,\), scale"),
        (lambda: rv.normal([0, 1]).sample(3), ValueError, r"\(2,\) do not broadcast to size"),
        (lambda: rv.normal([0, 1]).cdf([1, 2, 3]), ValueError, "x has shape"),
        (lambda: rv.weibull([1, 2], [1, 2, 3]), ValueError, "shape has shape"),
        (lambda: rv.pareto(0), ValueError, "shape must be positive"),
        (lambda: rv.exponential(rate=1, scale=1), TypeError, "not both"),
        (lambda: rv.gamma(2, rate=-1), ValueError, "rate.*-1"),
        (lambda: rv.gamma([1, -2]), ValueError, r"shape\[1\] .* -2"),
        (lambda: rv.beta(1, INF), ValueError, "b must be"),
        (lambda: rv.beta(1e-301, 1), ValueError, "a must be .* from 1e-300"),
        (lambda: rv.uniform(3, 1), ValueError, r"low must be at most high \(1.0\), not 3"),
        (lambda: rv.uniform([0, 3], 1), ValueError, r"low\[1\]"),
        (lambda: rv.triangular(0, 2, 1), ValueError, "mode"),
        (lambda: rv.normal().truncate(2, 1), ValueError, "low must be at most high"),
        (lambda: rv.normal().truncate([0, math.nan]), ValueError, r"low\[1\].*nan"),
        (lambda: rv.normal().truncate(1, 1), rv.DensityError, "no mass between low=1.0"),
        (lambda: rv.normal().truncate([0, 1], 1), rv.DensityError, r"index \[1\]"),
        (lambda: rv.pareto([1, 2]).truncate(0, 0.5), rv.DensityError, "no mass"),
        (lambda: rv.pareto(1).symmetrize().truncate(-0.5, 0.5), rv.DensityError, "no mass"),
        (lambda: rv.normal().truncate(0, closed="open"), ValueError, "closed.*'open'"),
        (lambda: rv.normal() * 0, ValueError, "factor must be non-zero"),
        (lambda: rv.normal() + INF, ValueError, "shift must be finite"),
        (lambda: rv.normal() + rv.normal(), TypeError, "sum_of"),
        (lambda: rv.normal().sum_of(0), ValueError, "n must be at least 1"),
        (lambda: rv.mixture([]), ValueError, "empty"),
        (lambda: rv.mixture([rv.normal(), 3]), TypeError, r"components\[1\]"),
        (lambda: rv.mixture([rv.normal()] * 2, [1, -1]), ValueError, r"weights\[1\]"),
        (lambda: rv.mixture([rv.normal()] * 2, [1]), ValueError, "components has 2"),
        (lambda: rv.mixture([rv.normal()] * 2, [0, 0]), ValueError, "all zero"),
    ],
)
def test_bad_input_is_named(build, error, message):
    with pytest.raises(error, match=message):
        build()


def test_sums_are_of_consecutive_draws():
    d = rv.exponential(rate=2)
    for count, size in (3, 50_000), (70_000, 3):
        expected = d.sample((size, count), rng=4).sum(axis=1)
        assert d.sum_of(count).sample(size, rng=4) == pytest.approx(expected, rel=1e-12)


def test_samplers_compose_in_any_order():
    x = (2 - rv.exponential().sum_of(2).symmetrize() / 4).sample(100_000, rng=1)
    assert stats.kstest(x, stats.dgamma(2, 2, 0.25).cdf).pvalue > 1e-4
    x = (np.array([1, 10]) * rv.normal([0, 5]).sum_of(4)).sample((50_000, 2), rng=2)
    assert stats.kstest(x[:, 1], stats.norm(200, 20).cdf).pvalue > 1e-4


def test_a_moved_pole_leaves_no_mass_past_its_rounded_end():
    d = rv.beta(1.226, 0.08374) * 0.09294 + 34.35
    both = rv.mixture([d, -d])
    assert both.support() == (-d.support()[1], d.support()[1])
    assert both.sf(both.support()[1]) == 0 and both.cdf(0) == pytest.approx(0.5)
