"""Narrow features: found by the scan, at knots or by the closer look, or else reported."""

import math
import warnings
from functools import partial

import numpy as np
import pytest
from black_boxes import opaque
from densities import HARD, NOISY, SMOOTH
from exact import INF
from fit_parts import fitted
from scipy import interpolate, special, stats

import rvcore as rv

CENTRE = 3.7123


def line(x, centre=CENTRE, width=1e-7):
    return np.exp(-(((x - centre) / width) ** 2) / 2) / (width * math.sqrt(2 * math.pi))


def share(d, centre=CENTRE, reach=1e-6):
    return d.cdf(centre + reach) - d.cdf(centre - reach)


def comb(teeth):
    """The teeth hold as much as the floor under them."""
    return lambda x: (
        1 + np.exp(-((np.sin(teeth * np.pi * (x + 0.01234)) / 1e-4) ** 2)) / special.i0e(5e7)
    )


@pytest.mark.parametrize("name", [*SMOOTH, *HARD, *NOISY])
def test_the_search_never_gives_up_on_an_ordinary_formula(name):
    case = (SMOOTH | HARD | NOISY)[name]
    survey = fitted(case.function, *(case.support or (-INF, INF)), log=case.log).survey
    assert not survey.gave_up and "loose" not in (survey.obstacle or "")


@pytest.mark.parametrize(
    "continuum", [lambda x: x**3 / (np.exp(x) - 1), lambda x: x**-5 / (np.exp(1 / x) - 1)]
)
def test_a_line_on_a_continuum_that_breaks_down_at_zero(continuum):
    d = rv.from_pdf(lambda x: 15 / np.pi**4 * continuum(x) + line(x), (0, INF))
    beside = 2e-6 * 15 / np.pi**4 * continuum(CENTRE)
    assert d.scanned and share(d) == pytest.approx((1 + beside) / 2, rel=1e-8)


def test_large_terms_that_cancel_starve_no_line():
    d = rv.from_pdf(lambda x: 1 + (np.exp(30 * x) - np.exp(x * 30)) + line(x, 0.1234), (0, 1))
    assert share(d, 0.1234) == pytest.approx(0.5 + 1e-6, rel=1e-8)


def test_bounds_that_never_tighten_starve_no_line_and_are_an_obstacle():
    d = rv.from_pdf(lambda x: 1 + (np.sin(1e9 * x) - np.sin(x * 1e9)) + line(x, 0.1234), (0, 1))
    assert not d.scanned and share(d, 0.1234) == pytest.approx(0.5 + 1e-6, rel=1e-8)


def test_every_tooth_of_a_comb_is_found():
    d = rv.from_pdf(comb(300), (0, 1))
    teeth = np.arange(4, 304) / 300 - 0.01234
    assert d.scanned and share(d, teeth, 2e-6) == pytest.approx(1 / 600 + 2e-6, rel=1e-6)


def test_a_scan_that_is_still_finding_teeth_says_so():
    survey = fitted(comb(30_000), 0, 1, wide=True).survey
    assert not survey.complete and "still finding narrow peaks" in survey.gave_up


def summed_in_place(x):
    y = np.zeros(x.shape)
    y += np.exp(-x)
    y += line(x)
    return y


def assigned_by_mask(x):
    y, near = np.exp(-x), abs(x - 4) < 1
    y[near] += line(x[near])
    return y


def shifted_in_place(x):
    x -= CENTRE
    return np.exp(-x - CENTRE) + line(x, 0)


@pytest.mark.parametrize(
    "pdf",
    [
        summed_in_place,
        assigned_by_mask,
        shifted_in_place,
        lambda x: np.exp(-x) + np.piecewise(x, [x > 3], [line, 0]),
        lambda x: np.exp(-x) + line(x % 5) * (x // 5 == 0),
        lambda x: np.exp(-x) + line(x[:, None], np.array([-1, CENTRE])).sum(axis=1),
        lambda x: np.exp(-x) + np.interp(x - CENTRE, [-1e-7, 0, 1e-7], [0, 1e7, 0]),
    ],
)
def test_a_line_is_found_however_it_is_spelled(pdf):
    d = rv.from_pdf(pdf, (0, INF))
    assert d.scanned and share(d) == pytest.approx(0.5 + 1e-6 * math.exp(-CENTRE), rel=1e-8)


X = np.array([300, 400, 486.0, 486.0001, 486.0002, 700, 1100])
Y = np.array([1, 1, 1, 1e6 + 1, 1, 1, 1])
SPECTRUM, TCK = interpolate.interp1d(X, Y), interpolate.splrep(X, Y, k=1)


class Source:
    def __init__(self):
        self.parts = [interpolate.interp1d(X, Y)]

    def flux(self, x):
        return sum(part(x) for part in self.parts)


@pytest.mark.parametrize(
    "pdf",
    [
        SPECTRUM,
        interpolate.PchipInterpolator(X, Y),
        interpolate.make_interp_spline(X, Y, k=1),
        interpolate.UnivariateSpline(X, Y, k=1, s=0),
        lambda x: 2 * SPECTRUM(x),
        lambda x: interpolate.splev(x, TCK),
        (lambda spectrum: lambda x: spectrum(x))(SPECTRUM),
        partial(lambda spectrum, x: spectrum(x), SPECTRUM),
        Source().flux,
        lambda x: np.interp(x, X, Y),
    ],
)
def test_a_line_in_an_interpolated_spectrum(pdf):
    area = 1e6 * (X[4] - X[2]) / 2
    right = (area + 2e-3) / (area + 800)
    assert share(rv.from_pdf(pdf, (300, 1100)), 486, 1e-3) == pytest.approx(right, rel=1e-8)


def test_a_faint_line_in_a_long_table():
    x, y = np.linspace(0, 1, 100_001), np.ones(100_001)
    y[31_234] = 1.01
    d = rv.from_pdf(lambda t: np.interp(t, x, y), (0, 1))
    assert d.scanned and share(d, 0.31234, 1e-5) == pytest.approx(2.01e-5 / (1 + 1e-7), rel=1e-6)


@pytest.mark.parametrize(("centre", "width"), [(1.2345, 2e-5), (61.2345, 4e-4)])
def test_the_closer_look_finds_a_line_in_a_black_box(centre, width):
    def pdf(x):
        return stats.norm.pdf(x) + stats.norm.pdf(x, centre, width)

    right = (1 + 20 * width * stats.norm.pdf(centre)) / 2
    assert share(rv.from_pdf(opaque(pdf)), centre, 10 * width) == pytest.approx(right, rel=1e-8)
    assert share(rv.from_pdf(opaque(pdf), scan=False), centre, 10 * width) < 1e-3


def test_the_closer_look_hits_any_box_a_30_000th_of_the_support_long():
    for centre in np.random.default_rng(0).random(5):
        d = rv.from_pdf(
            opaque(lambda x, c=centre: 1 + 3e4 * (abs(np.asarray(x) - c) < 1 / 6e4)), (0, 1)
        )
        assert share(d, centre, 1e-4) == pytest.approx(0.5001, rel=1e-8)


def test_a_closer_look_that_keeps_finding_teeth_says_so():
    with pytest.warns(
        rv.AccuracyWarning,
    ) as caught:
        rv.from_pdf(opaque(lambda x: comb(3000)(np.asarray(x))), (0, 1))
    assert any("still finding narrow features" in str(warning.message) for warning in caught)


@pytest.mark.parametrize(
    ("pdf", "support"),
    [
        (stats.t(2).pdf, None),
        (stats.gamma(0.5).pdf, (0, INF)),
        (stats.triang(0.3).pdf, None),
        (lambda x: np.exp(-(np.asarray(x, np.float32) ** 2)), None),
        (lambda x: 1 + np.cos(np.asarray(x)), (-np.pi, np.pi)),
        (lambda x: np.asarray(x) / (np.exp(x) - 1), (0, INF)),
        (lambda x: 1 + 1e-9 * np.sin(1e15 * np.asarray(x)), (0, 1)),
    ],
)
def test_a_closer_look_that_finds_nothing_leaves_the_table_alone(pdf, support):
    u = np.linspace(0, 1, 1001)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rv.AccuracyWarning)
        looked, plain = (rv.from_pdf(opaque(pdf), support, scan=choice) for choice in (None, False))
    assert np.array_equal(looked.ppf(u), plain.ppf(u))


def test_a_black_box_that_takes_no_arrays_gets_no_closer_look():
    calls = []

    def pdf(x):
        calls.append(float(x))
        return math.exp(-(calls[-1] ** 2)) if abs(calls[-1]) < 100 else 0.0

    assert rv.from_pdf(opaque(pdf)).cdf(1) == pytest.approx(special.ndtr(2**0.5), rel=1e-10)
    assert 0 < len(calls) < 10_000
