"""The scan of many fitted densities: it passes smooth ones, and finds the mass that others hide."""

import math

import numpy as np
import pytest
from black_boxes import opaque
from numpy import exp, log, log1p

import rvcore as rv
from rvcore._fit.entries.batch import Entries
from rvcore._fit.entries.densities import Staged
from rvcore._formula.adapt import adapted_for_each

HALF, LINE, UNIT = (0, np.inf), (-np.inf, np.inf), (0, 1)
SHAPES = np.geomspace(0.7, 50, 60)
PLACES = np.geomspace(0.011, 19, 60)


def batch(name, raw, support, *args, scan=True):
    low, high, *args = (a.copy() for a in np.broadcast_arrays(*map(float, support), *args))
    function = adapted_for_each(name, raw, low, high, tuple(args))
    effort = "thorough" if scan else "unscanned"
    return Staged(
        Entries(function, name == "logpdf", low, high, tuple(args), np.empty(0), 1e-10, effort)
    )


def line(x, centre, width):
    return exp(-(((x - centre) / width) ** 2) / 2) / (width * math.sqrt(2 * math.pi))


def assert_total(name, raw, support, arg, total):
    """The normalised density at one point shows what mass each entry was found to have."""
    d = getattr(rv, f"from_{name}")(raw, support, args=(arg,))
    x = np.full(len(arg), 0.7071)
    with np.errstate(divide="ignore"):
        logs = raw(x, arg) if name == "logpdf" else log(raw(x, arg))
    assert d.scanned
    assert logs - d.logpdf(x) == pytest.approx(log(total), abs=1e-9, rel=0)


@pytest.mark.parametrize(
    ("name", "raw", "support"),
    [
        ("logpdf", lambda x, a: (a - 1) * log(x) - x, HALF),
        ("pdf", lambda x, a: x ** (a - 1) * exp(-x), HALF),
        ("logpdf", lambda x, a: (a - 1) * log(x) + 3 * log1p(-x), UNIT),
        ("pdf", lambda x, a: x**2 * (1 - x) ** a, UNIT),
        ("logpdf", lambda x, a: -(a + 1) / 2 * log1p(x * x / a), LINE),
        ("pdf", lambda x, a: (1 + x * x / a) ** (-(a + 1) / 2), LINE),
        ("logpdf", lambda x, a: -1.5 * log(x) - (x - a) ** 2 / (2 * a * a * x), HALF),
        ("pdf", lambda x, a: x**-1.5 * exp(-((x - a) ** 2) / (2 * a * a * x)), HALF),
        ("logpdf", lambda x, a: np.logaddexp(-x * x / 2, -2 * (x - a) ** 2), LINE),
        ("pdf", lambda x, a: exp(-x * x / 2) + exp(-2 * (x - a) ** 2), LINE),
        ("pdf", lambda r, c: r / (1 + c * r) ** 2, UNIT),
        ("logpdf", lambda x, a: -abs(x - a), LINE),
    ],
)
def test_ordinary_formulas_pass(name, raw, support):
    scanned, plain = (batch(name, raw, support, SHAPES, scan=scan) for scan in (True, False))
    assert scanned.obstacle is None and scanned.vouched.all()
    assert scanned.log_total == pytest.approx(plain.log_total, abs=1e-10, rel=0)


@pytest.mark.parametrize("name", ["pdf", "logpdf"])
@pytest.mark.parametrize("width", [1e-10, 1e-7, 1e-4])
@pytest.mark.parametrize("weight", [1, 1e-4, 1e-8])
def test_a_line_anywhere_is_found(name, width, weight):
    form = log if name == "logpdf" else np.positive
    assert_total(
        name, lambda x, c: form(exp(-x) + weight * line(x, c, width)), HALF, PLACES, 1 + weight
    )


@pytest.mark.parametrize("count", [5, 700])
def test_a_line_in_one_entry_is_found_in_that_entry_alone(count):
    weights = 1e-3 * (np.arange(count) == count - 2)
    fit = batch("pdf", lambda x, w: exp(-x) + w * line(x, 2.345, 1e-7), HALF, weights)
    assert fit.log_total == pytest.approx(log1p(weights), abs=1e-10, rel=0)


@pytest.mark.parametrize("side", [-1, 1])
@pytest.mark.parametrize("share", [1e-6, 1e-2])
def test_a_far_mode_is_found(side, share):
    far = side * np.geomspace(33, 1e30, 60)
    assert_total(
        "pdf", lambda x, c: line(x, 0, 1) + 1e-3 * line(x, c, share * abs(c)), LINE, far, 1.001
    )
    assert_total(
        "pdf",
        lambda x, c: 1 / (1 + x * x) + 1e-3 * line(x, c, share * abs(c)),
        LINE,
        far,
        np.pi + 1e-3,
    )


@pytest.mark.parametrize("shape", [1, 20])
def test_a_mode_close_to_an_end_is_found(shape):
    def logpdf(x, c):
        return np.logaddexp((shape - 1) * log(x), log(1e-3 * line(x, c, c / 100)))

    assert_total("logpdf", logpdf, UNIT, np.geomspace(1e-30, 0.1, 60), 1 / shape + 1e-3)


@pytest.mark.parametrize("height", [-1, -0.01, 5])
def test_a_narrow_box_or_dip_is_found(height):
    assert_total(
        "pdf", lambda x, c: 1 + height * (abs(x - c) < 1e-6), (0, 20), PLACES, 20 + height * 2e-6
    )


@pytest.mark.filterwarnings("ignore:.*is noisy:rvcore.AccuracyWarning")
def test_a_comb_is_found():
    """The rounding of x + c is 1e-8 of a tooth's width or more, which is noise."""
    assert_total(
        "pdf", lambda x, c: 1 + 1e-3 * line((x + c) % 0.01, 0.005, 1e-8), UNIT, PLACES[::12], 1.1
    )


def masked(x, w):
    y = np.zeros(len(x))
    y[x > 0] = w[x > 0] * line(x[x > 0], 2.345, 1e-7)
    return exp(-x) + y


def for_one_entry(x, w):
    return exp(-x) + math.sqrt(w) * line(x, 2.345, 1e-7)


@pytest.mark.parametrize("raw", [masked, for_one_entry])
def test_other_spellings_are_scanned(raw):
    weight = 1e-3 if raw is masked else math.sqrt(1e-3)
    d = rv.from_pdf(raw, HALF, args=(np.array([0, 1e-3, 0]),))
    assert d.scanned
    assert d.cdf(1) == pytest.approx(-math.expm1(-1) / np.array([1, 1 + weight, 1]), rel=1e-10)


def test_a_black_box_is_passed_and_named():
    fit = batch("pdf", opaque(lambda x, a: math.exp(-a * x)), HALF, SHAPES[:2])
    assert fit.vouched.all() and "needs real" in fit.obstacle


def test_what_is_found_does_not_depend_on_the_other_entries():
    def pdf(x, c):
        return exp(-x) + 1e-9 * line(x, c, 2e-3)

    alone = [batch("pdf", pdf, HALF, PLACES[k : k + 1]).log_total[0] for k in range(len(PLACES))]
    assert batch("pdf", pdf, HALF, PLACES).log_total.tolist() == alone
