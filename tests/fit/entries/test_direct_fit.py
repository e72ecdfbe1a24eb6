"""The fit of many densities at once, against closed forms."""

import warnings
from types import SimpleNamespace

import mpmath as mp
import numpy as np
import pytest
from black_boxes import opaque
from numpy import exp, inf, log, log1p
from scipy import special, stats

import rvcore as rv
from rvcore._fit.entries.batch import Entries
from rvcore._fit.entries.densities import fit_densities
from rvcore._formula.adapt import adapted_for_each

COUNT = 40
SHAPE, SCALE = np.geomspace(0.3, 300, COUNT), np.geomspace(1e-30, 1e30, COUNT)
OTHER = np.random.default_rng(0).permutation(SHAPE)
PLACE, GAP, FAR = np.linspace(-5, 5, COUNT), np.linspace(0, 60, COUNT), np.geomspace(1, 1e9, COUNT)
TAILS = np.r_[np.geomspace(2.0**-54, 0.1, 60), np.linspace(0.1, 0.5, 12)][:, None]


def fit(function, support, *args, logs=False, points=(), tolerance=1e-10):
    low, high, *args = np.broadcast_arrays(*(np.asarray(end, float) for end in support), *args)
    function = adapted_for_each("logpdf" if logs else "pdf", function, low, high, tuple(args))
    points = np.array(points, float)
    return fit_densities(Entries(function, logs, low, high, tuple(args), points, tolerance))


def gamma(x, shape):
    return (shape - 1) * log(x) - x


def student(x, df):
    return -(df + 1) / 2 * log1p(x * x / df)


def beta(x, a, b):
    return (a - 1) * log(x) + (b - 1) * log1p(-x)


def exact(cdf, sf):
    return SimpleNamespace(cdf=cdf, sf=sf)


def assert_inverts(batch, law, tolerance=1e-10):
    assert batch.vouched.all()
    entry = np.tile(np.arange(COUNT), len(TAILS))
    for sign, tail in (1, law.cdf), (-1, law.sf):
        x = batch.quantile(entry, np.repeat(sign * TAILS, COUNT)).reshape(-1, COUNT)
        slack = sign * 4 * abs(np.spacing(x))
        least, most = tail(x - slack) * (1 - tolerance), tail(x + slack) * (1 + tolerance)
        assert ((least <= TAILS) & (most >= TAILS)).all()
        found = batch.tail(entry, x.ravel(), sign < 0).reshape(-1, COUNT)
        assert (((least <= found) & (found <= most)) | (least < 2.0**-54)).all()


CASES = {
    "gamma": lambda: (fit(gamma, (0, inf), SHAPE, logs=True), stats.gamma(SHAPE)),
    "beta": lambda: (fit(beta, (0, 1), SHAPE, OTHER, logs=True), stats.beta(SHAPE, OTHER)),
    "student": lambda: (fit(student, (-inf, inf), SHAPE, logs=True), stats.t(SHAPE)),
    "overflow beyond the mass": lambda: (
        fit(lambda x, a: x ** (a - 1) * exp(-x), (0, inf), SHAPE / 6 + 1),
        stats.gamma(SHAPE / 6 + 1),
    ),
    "any scale": lambda: (
        fit(lambda x, s: exp(-((x / s) ** 2) / 2), (-inf, inf), SCALE),
        stats.norm(0, SCALE),
    ),
    "far from zero": lambda: (
        fit(lambda x, m: -((x - m) ** 2) / 2, (-inf, inf), FAR, logs=True),
        stats.norm(FAR),
    ),
    "found by a point": lambda: (
        fit(lambda x, s: exp(-(((x - 1e6) / s) ** 2) / 2), (-inf, inf), SHAPE, points=[1e6]),
        stats.norm(1e6, SHAPE),
    ),
    "moving kink": lambda: (
        fit(lambda x, m: exp(-abs(x - m)), (-inf, inf), PLACE),
        stats.laplace(PLACE),
    ),
    "moving jump": lambda: (
        fit(lambda x, m: np.where(x > m, exp(m - x), 0), (-inf, inf), PLACE),
        stats.expon(PLACE),
    ),
    "pole at zero": lambda: (
        fit(lambda x, a: gamma(abs(x), a), (-inf, inf), 1 / (1 + SHAPE / 100), logs=True),
        stats.dgamma(1 / (1 + SHAPE / 100)),
    ),
    "moving end": lambda: (
        fit(lambda x, top: np.sqrt(top - x), (0, SHAPE), SHAPE),
        exact(
            lambda x: -np.expm1(1.5 * log1p(-x / SHAPE)),
            lambda x: (np.maximum(SHAPE - x, 0) / SHAPE) ** 1.5,
        ),
    ),
    "modes that part": lambda: (
        fit(lambda x, gap: exp(-x * x / 2) + exp(-2 * (x - gap) ** 2), (-inf, inf), GAP),
        exact(
            lambda x: (2 * special.ndtr(x) + special.ndtr(2 * (x - GAP))) / 3,
            lambda x: (2 * special.ndtr(-x) + special.ndtr(2 * (GAP - x))) / 3,
        ),
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_both_tails_hold_the_tolerance(name):
    assert_inverts(*CASES[name]())


@pytest.mark.parametrize("tolerance", [1e-4, 1e-7, 1e-12])
def test_other_tolerances(tolerance):
    shape = SHAPE / 6 + 0.3
    batch = fit(gamma, (0, inf), shape, logs=True, tolerance=tolerance)
    assert_inverts(batch, stats.gamma(shape), tolerance)


def test_mass_between_the_last_floats_beside_a_pole():
    a, b = np.linspace(2, 60, 400), np.linspace(0.5, 0.3, 400)
    batch = fit(beta, (0, 1), a, b, logs=True, tolerance=1e-13)
    assert batch.vouched.any()
    assert abs(batch.log_total - special.betaln(a, b))[batch.vouched].max() < 1e-12


def test_total_mass_and_moments():
    batch = fit(gamma, (0, inf), SHAPE, logs=True)
    assert batch.log_total == pytest.approx(special.gammaln(SHAPE), abs=1e-10, rel=0)
    assert np.array(batch.moments()) == pytest.approx(np.array([SHAPE, SHAPE]), rel=1e-10)


def test_no_finite_moment_where_there_is_none():
    variance = fit(student, (-inf, inf), [0.5, 1, 2, 10], logs=True).moments()[1]
    assert np.isnan(variance[:3]).all()
    assert variance[3] == pytest.approx(1.25, rel=1e-10)
    faint = fit(lambda x, w: exp(-x * x) + w / (1 + x * x), (-inf, inf), [1e-40])
    assert np.isnan(faint.moments()[1]).all()


@pytest.mark.parametrize(
    "spoil",
    [
        lambda x: np.where(abs(x - 2) < 1, -1.0, exp(-x)),
        lambda x: np.where(abs(x - 2) < 1, np.nan, exp(-x)),
        lambda x: np.where(x > 2, np.nan, exp(-x)),
        lambda x: np.where(x > 2, inf, exp(-x)),
        lambda x: 0 * x,
        lambda x: 1 + 0 * x,
        lambda x: 1 / (1 + x),
        lambda x: exp(-x) / x,
        lambda x: exp(-x) / abs(x - 2.1),
        lambda x: exp(-x).astype(np.float32),
    ],
)
def test_a_bad_entry_is_declined_alone(spoil):
    batch = fit(
        opaque(lambda x, bad: np.where(bad, spoil(x), exp(-x))), (0, inf), [False, True, False]
    )
    assert batch.vouched.tolist() == [True, False, True]
    median = batch.quantile(np.arange(3), np.full(3, 0.5))
    assert median == pytest.approx([log(2), np.nan, log(2)], rel=1e-10, nan_ok=True)


def mass_beside_a_root(x):
    with mp.workdps(30):
        cuts = [0, x] if x < 1.4 else [0, mp.sqrt(2), x]
        return float(mp.quad(lambda y: mp.exp(-y) / mp.sqrt(abs(y * y - 2) or mp.inf), cuts))


@pytest.mark.parametrize(
    ("hard", "cdf"),
    [
        (
            lambda x: exp(-x) / np.sqrt(abs(x * x - 2)),
            lambda x: mass_beside_a_root(x) / mass_beside_a_root(inf),
        ),
        (lambda x: (1 + x * x) ** -0.51, lambda x: special.betainc(0.5, 0.01, x * x / (1 + x * x))),
        (lambda x: 1e-305 * exp(-x), lambda x: -np.expm1(-x)),
    ],
    ids=["pole between floats", "mass past overflow", "underflow"],
)
def test_a_hard_entry_is_as_accurate_as_it_reports(hard, cdf):
    pdf = opaque(lambda x, chosen: np.where(chosen, hard(x), exp(-x)))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", rv.AccuracyWarning)
        d = rv.from_pdf(pdf, (0, inf), args=([False, True, False],))
        error = max(d.accuracy.absolute, 1e-10)
        for x in 0.5, 3:
            easy = -np.expm1(-x)
            assert d.cdf(x) == pytest.approx([easy, cdf(x), easy], abs=error, rel=0)
    assert error == 1e-10 or caught


def test_an_entry_does_not_depend_on_its_block():
    shape, t = np.geomspace(0.3, 300, 300), np.linspace(-0.49, 0.49, 300)
    together = fit(gamma, (0, inf), shape, logs=True).quantile(np.arange(300), t)
    apart = fit(gamma, (0, inf), shape[::-7], logs=True).quantile(np.arange(43), t[::-7])
    assert np.array_equal(together[::-7], apart)


def test_the_function_is_called_inside_the_support():
    def density(x, low):
        assert ((x > low) & (x < low + 1)).all()
        return (x - low) ** -0.5

    assert fit(density, (PLACE, PLACE + 1), PLACE).vouched.all()


def test_tails_outside_the_support_and_beyond_the_fit():
    batch, entry = fit(beta, (0, 1), [2.0], [2.0], logs=True), np.zeros(2, int)
    assert batch.tail(entry, np.array([0.0, 1.0]), False).tolist() == [0, 1]
    assert batch.tail(entry, np.array([-1.0, 2.0]), True).tolist() == [1, 0]
    assert np.isnan(batch.quantile(entry, np.array([1e-40, -1e-40]))).all()
