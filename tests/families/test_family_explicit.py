"""The families with explicit formulas, against mpmath."""

import math
import pickle

import mpmath as mp
import numpy as np
import pytest
from family_contract import Contract
from samplers import STORED

import rvcore as rv


def by_hazard(hazard):
    return lambda x, upper, *p: mp.exp(-hazard(x, *p)) if upper else -mp.expm1(-hazard(x, *p))


def by_log_cdf(log_cdf):
    return lambda x, upper, *p: -mp.expm1(log_cdf(x, *p)) if upper else mp.exp(log_cdf(x, *p))


def placed(build, cdf, pdf):
    """An even law."""
    return Contract(
        build,
        lambda x, upper, loc, scale: cdf((loc - x if upper else x - loc) / scale),
        lambda x, loc, scale: pdf((x - loc) / scale) / scale,
        [(0, 1), (3, 0.25), (-1e100, 1e100), (0, 1e-100)],
    )


def triangle(x, upper, low, mode, high):
    if upper:
        return triangle(-x, False, -high, -mode, -low)
    if x <= mode:
        return (x - low) ** 2 / (high - low) / (mode - low) if x > low else mp.mpf(0)
    past = (x - mode) * (2 * high - x - mode) / (high - mode)
    return (mode - low + past) / (high - low)


def semicircle(x, upper, radius):
    return mp.betainc(1.5, 1.5, 0, (1 + (-x if upper else x) / radius) / 2, regularized=True)


CONTRACTS = {
    "uniform": Contract(
        rv.uniform,
        lambda x, upper, a, b: (b - x if upper else x - a) / (b - a),
        lambda x, a, b: 1 / (b - a),
        [(0, 1), (-3, 0), (-1e308, 1e308)],
    ),
    "triangular": Contract(
        rv.triangular,
        triangle,
        lambda x, a, m, b: 2 / (b - a) * ((x - a) / (m - a) if x < m else (b - x) / (b - m)),
        [(0, 1, 4), (0, 0, 1), (-2, 0, 0), (0, 1e-9, 1)],
    ),
    "power": Contract(
        rv.power,
        by_log_cdf(lambda x, a: a * mp.log(x)),
        lambda x, a: a * x ** (a - 1),
        [(0.2,), (1,), (50,)],
    ),
    "exponential": Contract(
        lambda scale: rv.exponential(scale=scale),
        by_hazard(lambda x, scale: x / scale),
        lambda x, scale: mp.exp(-x / scale) / scale,
        [(1,), (3,), (1e-50,)],
    ),
    "weibull": Contract(
        rv.weibull,
        by_hazard(lambda x, k, scale: (x / scale) ** k),
        lambda x, k, scale: k / x * (x / scale) ** k * mp.exp(-((x / scale) ** k)),
        [(0.1, 1), (1, 1), (1.5, 2), (80, 1)],
    ),
    "pareto": Contract(
        rv.pareto,
        by_hazard(lambda x, a: a * mp.log(x)),
        lambda x, a: a / x ** (a + 1),
        [(0.5,), (3,), (1e4,)],
    ),
    "rayleigh": Contract(
        rv.rayleigh,
        by_hazard(lambda x, scale: (x / scale) ** 2 / 2),
        lambda x, scale: x / scale**2 * mp.exp(-((x / scale) ** 2) / 2),
        [(1,), (7,)],
    ),
    "bridge_maximum": Contract(
        rv.bridge_maximum,
        by_hazard(lambda x, end: 2 * x * (x - end)),
        lambda x, end: (4 * x - 2 * end) * mp.exp(-2 * x * (x - end)),
        [(0,), (2,), (-30,)],
    ),
    "gumbel": Contract(
        rv.gumbel,
        by_log_cdf(lambda x, loc: -mp.exp(loc - x)),
        lambda x, loc: mp.exp(loc - x - mp.exp(loc - x)),
        [(0,), (-5,)],
    ),
    "lognormal": Contract(
        rv.lognormal,
        lambda x, upper, mu, s: mp.ncdf((mp.log(x) - mu) / s * (-1 if upper else 1)),
        lambda x, mu, s: mp.npdf(mp.log(x), mu, s) / x,
        [(0, 1), (300, 0.01), (-2, 15)],
    ),
    "semicircle": Contract(
        rv.semicircle,
        semicircle,
        lambda x, r: 2 * mp.sqrt(r * r - x * x) / (mp.pi * r * r),
        [(1,), (4,)],
    ),
    "normal": placed(rv.normal, mp.ncdf, mp.npdf),
    "laplace": placed(
        rv.laplace,
        lambda z: mp.exp(z) / 2 if z < 0 else 1 - mp.exp(-z) / 2,
        lambda z: mp.exp(-abs(z)) / 2,
    ),
    "logistic": placed(
        rv.logistic, lambda z: 1 / (1 + mp.exp(-z)), lambda z: mp.sech(z / 2) ** 2 / 4
    ),
    "cauchy": placed(
        rv.cauchy, lambda z: mp.atan2(1, -z) / mp.pi, lambda z: 1 / mp.pi / (1 + z * z)
    ),
}


@pytest.mark.parametrize("name", CONTRACTS)
def test_the_contract(name):
    contract = CONTRACTS[name]
    for case in contract.cases:
        contract.check_quantiles(case)
        contract.check_readings(case)
        contract.check_draws(case)
    contract.check_entries()


@pytest.mark.parametrize(
    ("name", "case", "upper", "x"),
    [
        ("normal", (0, 1), True, 1e5),
        ("normal", (0, 1), False, -1e150),
        ("lognormal", (0, 1), False, 1e-300),
        ("rayleigh", (1,), False, 1e-250),
        ("bridge_maximum", (0,), False, 1e-250),
        ("triangular", (0, 1, 4), False, 1e-250),
        ("weibull", (5, 1), False, 1e-250),
        ("weibull", (1.5, 1), True, 1e150),
        ("gumbel", (0,), True, 1e4),
        ("logistic", (0, 1), False, -1e4),
        ("cauchy", (0, 1), True, 1e300),
        ("pareto", (3,), True, 1e300),
    ],
)
def test_log_tails_hold_past_underflow(name, case, upper, x):
    contract = CONTRACTS[name]
    d = contract.build(*case)
    with mp.workdps(50):
        exact = float(mp.log(contract.exact_tail(x, upper, case, d.support())))
    assert (d.logsf if upper else d.logcdf)(x) == pytest.approx(exact, rel=2e-15)


def test_round_answers_are_exact():
    assert rv.uniform().cdf(0.25) == 0.25 and rv.uniform(0, 4).pdf(1) == 0.25
    assert rv.triangular(0, 1, 4).cdf(1) == 0.25
    for d in rv.normal(), rv.cauchy(), rv.laplace(), rv.logistic(), rv.semicircle():
        assert (d.cdf(0), d.sf(0), d.median()) == (0.5, 0.5, 0)
        assert d.cdf([-math.inf, math.inf]).tolist() == [0, 1]


def test_the_semicircle_keeps_its_accuracy_between_the_usual_tails():
    tails = np.random.default_rng(1).random(60) ** 4 / 2
    CONTRACTS["semicircle"].check_quantiles((1,), tails)
    assert rv.semicircle().accuracy.relative <= 1e-13


BY_ROWS = [
    *((name, (0, 1)) for name in ("normal", "laplace", "logistic", "lognormal")),
    *((name, (1,)) for name in ("exponential", "rayleigh")),
    ("gumbel", (0,)),
    *(("weibull", (shape, 1)) for shape in (0.1, 1.5, 1e3)),
    *(("pareto", (shape,)) for shape in (0.49, 0.5, 3, 1e3, 1e14)),
    *(("power", (shape,)) for shape in (0.09, 0.1, 2.5, 1e3, 1e14)),
    *(("bridge_maximum", (end,)) for end in (-30, 0, 2, 1e4)),
    *(("triangular", (-1, mode, 1)) for mode in (-1, -0.9, -0.5001, 1e-5, 0.3)),
]


@pytest.mark.parametrize(("name", "case"), BY_ROWS, ids=str)
def test_rows_keep_the_accuracy_of_a_formula(name, case):
    assert CONTRACTS[name].build(*case).accuracy.relative <= 1e-13
    CONTRACTS[name].check_quantiles(case, np.exp2(-np.random.default_rng(2).uniform(1, 16, 40)))


@pytest.mark.parametrize(("name", "case"), BY_ROWS, ids=str)
def test_rows_meet_in_order(name, case):
    """Across each end of a cell, over a step that is the accuracy claimed."""
    d = CONTRACTS[name].build(*case)
    ends = np.outer(np.exp2(-np.arange(2.0, 17)), 1 + np.arange(16) / 16).reshape(-1, 1)
    tails = ends * (1 + np.array([-1e-13, 0, 1e-13]))
    for x in d.ppf(tails), -d.isf(tails):
        assert (np.diff(x) >= -4 * np.spacing(abs(x[:, 1:]))).all()


def test_a_stored_normal_keeps_its_kernel_when_it_is_moved():
    old = pickle.loads((STORED / "format2_normal.pickle").read_bytes())[0]
    x = old.sample(500, rng=1)
    assert np.array_equal((old * 2).sample(500, rng=1), x * 2)
    assert not np.array_equal(rv.normal(2, 3).sample(500, rng=1), x)
    assert repr(old) == repr(rv.normal(2, 3))


def test_a_rough_bound_on_the_draws_refuses_no_law_that_fits():
    assert np.isfinite(rv.lognormal([700, -700], [0.1, 100]).sample(rng=1)).all()
    assert np.isfinite(rv.weibull([0.01, 5], [1, 1e300]).sample(rng=1)).all()
    with pytest.raises(ValueError, match="float32"):
        rv.weibull([0.01, 5]).sample(rng=1, out=np.empty(2, np.float32))
