"""The search for mass, part by part: survey, scan, power laws and bad values."""

import math

import numpy as np
import pytest
from black_boxes import both_ways, opaque
from densities import bump
from exact import INF
from fit_parts import fitted, in_user_units, surveyed
from scipy import special

import rvcore as rv
from rvcore._base.floats import LARGEST, between, climb, first_true
from rvcore._core import fit as core

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


def test_float_searches_end_on_the_exact_float():
    places = np.array([-1e300, -5e-324, 0.1, 7e22])
    assert np.array_equal(first_true(lambda x: x >= places, np.full(4, -INF), INF), places)
    assert climb(lambda x: -abs(x - 0.3), np.array([-5.0]), np.array([9.0])) == 0.3
    assert list(between(np.array([-LARGEST]), np.array([LARGEST]), 3)[0]) == [-LARGEST, 0, LARGEST]


@pytest.mark.parametrize(
    ("low", "high", "ratio"), [(0.07, 1e7, 1.022), (1e-21, 1e31, 1.19), (1e-300, 1e307, 16.001)]
)
def test_probes_are_as_dense_as_the_manual_says(low, high, ratio):
    x = core.first_probes(-INF, INF)
    assert np.array_equal(x, -x[::-1])
    x = x[x.searchsorted(low) - 1 : x.searchsorted(high) + 1]
    assert (x[1:] / x[:-1]).max() <= ratio


@pytest.mark.parametrize(("mean", "sd"), [(0, 1), (5e-20, 1e-20), (-1e4, 10), (3e25, 1e24)])
def test_the_survey_locates_the_bulk(mean, sd):
    survey = surveyed(lambda x: bump(x, mean, sd))
    assert abs(survey.median - mean) < sd / 4
    assert survey.spread == pytest.approx(0.6745 * sd, rel=0.2, abs=0)
    total = in_user_units(survey, survey.weights.sum())
    assert total == pytest.approx(sd * math.sqrt(2 * math.pi), rel=0.01, abs=0)


def test_the_zoom_climbs_a_peak_from_its_far_flanks():
    x = core.first_probes(0, 1)
    left, right = x[x.searchsorted(0.3) - 1 :][:2]
    mean, sd = 0.51 * left + 0.49 * right, (right - left) / 60
    assert 0 < bump(x, mean, sd).max() < 1e-170
    survey = surveyed(opaque(lambda x: bump(x, mean, sd)), 0, 1)
    assert survey.logs.max() > math.log(0.5) and abs(survey.median - mean) < sd


def test_the_dense_search_finds_a_box_between_the_first_probes():
    def box(x):
        return (x > 1000) & (x < 1001)

    assert not box(core.first_probes(-INF, INF)).any()
    assert 1000 < surveyed(box).median < 1001


@pytest.mark.parametrize(("height", "sd"), [(1e6, 1e-9), (1e-5, 1e-5)], ids=["spike", "low bump"])
def test_the_scan_finds_what_no_probe_touches(height, sd):
    def pdf(x):
        return bump(x, 0, 50) + height * bump(x, -31.7, sd)

    assert abs(surveyed(pdf).x + 31.7).min() > 40 * sd
    fit = fitted(pdf)
    assert fit.survey.complete and abs(fit.survey.x + 31.7).min() < 6 * sd
    total = (50 + height * sd) * math.sqrt(2 * math.pi)
    assert sum(fit.log_total) == pytest.approx(math.log(total), abs=1e-10, rel=0)


def test_the_scan_says_when_it_cannot_see_inside_a_function():
    survey = fitted(opaque(lambda x: math.exp(-abs(float(x))))).survey
    assert not survey.complete and survey.obstacle


def power_pieces(fit):
    pieces = fit.refined.pieces
    return pieces[pieces["kind"] == core.POWER]


@both_ways
@pytest.mark.parametrize(
    ("f", "mass"),
    [
        (lambda d: d**-0.5, lambda d: 2 * np.sqrt(d)),
        (lambda d: d**-0.002, lambda d: d**0.998 / 0.998),
        (lambda d: (d + 2.0**-52) ** -0.5, lambda d: 2 * np.sqrt(d + 2.0**-52) - 2.0**-25),
        (lambda d: d**2, lambda d: d**3 / 3),
        (lambda d: d**-0.0005, lambda d: d**0.9995 / 0.9995),
        (lambda d: np.exp(-d / 1000), lambda d: -1000 * np.expm1(-d / 1000)),
        (lambda d: 1 + 0 * d, lambda d: d),
    ],
    ids=["pole", "weak", "just off", "zero", "very weak", "smooth", "flat"],
)
def test_the_mass_beside_an_end_follows_its_power(wrap, f, mass):
    d, x = rv.from_pdf(wrap(f), (0, 1)), np.geomspace(1e-5, 1, 30)
    assert d.cdf(x) == pytest.approx(mass(x) / mass(1.0), rel=1e-10, abs=0)


@pytest.mark.parametrize("at", [0.0, 0.3, -1000.0])
@pytest.mark.parametrize("power", [0.05, 0.5, 0.99])
def test_the_mass_beside_a_pole_is_right_on_both_sides(at, power):
    d = rv.from_pdf(lambda x: abs(x - at) ** (power - 1), (at - 1, at + 1))
    for way, tail in (-1, d.cdf), (1, d.sf):
        x = at + way * np.geomspace(1e-12, 0.9, 30)
        assert tail(x) == pytest.approx((1 - abs(x - at) ** power) / 2, rel=1e-10, abs=0)


@pytest.mark.parametrize(
    ("at", "power"), [(0.0, 0.05), (0.3, 0.05), (-1000.0, 0.05), (0.3, 0.5), (-1000.0, 0.5)]
)
def test_a_pole_piece_has_the_exponent_and_mass_of_its_side(at, power):
    """Ordinary pieces can follow a weaker pole."""
    fit = fitted(lambda x: abs(x - at) ** (power - 1), at - 1, at + 1, wide=True)
    left, right = power_pieces(fit)
    assert left["high"] == at == right["low"]
    for piece in left, right:
        assert piece["c"][1] == pytest.approx(power, rel=1e-12)
        mass = in_user_units(fit.survey, piece["mass"])
        assert mass == pytest.approx(abs(piece["width"]) ** power / power, rel=1e-12, abs=0)


def test_a_peak_that_levels_off_gets_no_pole_piece():
    assert len(power_pieces(fitted(lambda x: (abs(x - 0.3) + 1e-14) ** -0.5, 0, 1))) == 0


def test_a_pole_of_infinite_mass_is_refused_with_its_exponent():
    with pytest.raises(rv.DensityError, match=r"distance\*\*-1\.5"):
        rv.from_pdf(lambda x: (1 - x) ** -1.5, (0, 1))


def test_a_pole_that_nobody_named_becomes_an_anchor():
    assert list(fitted(lambda x: abs(x - math.e) ** -0.8, 0, 7).anchors) == [math.e]


def test_a_tail_piece_carries_the_mass_past_overflow():
    fit = fitted(lambda x: (1 + x * x) ** -0.53125, wide=True)
    left, right = power_pieces(fit)
    assert (left["low"], right["high"]) == (-INF, INF)
    for piece in left, right:
        mass = in_user_units(fit.survey, piece["mass"])
        assert mass == pytest.approx(16 * abs(piece["width"]) ** -0.0625, rel=1e-12, abs=0)


@pytest.mark.parametrize("pdf", [bump, lambda x: abs(x) < 1e30], ids=["dies away", "stops"])
def test_a_tail_that_ends_gets_no_piece(pdf):
    assert len(power_pieces(fitted(pdf))) == 0


@pytest.mark.parametrize(
    ("value", "harmless", "harmful"),
    [
        (np.nan, lambda x: x > 20, lambda x: x > 8),
        (np.inf, lambda x: x == 1, lambda x: abs(x - 1) < 0.1),
        (np.nan, lambda x: abs(x) < 1e-15, lambda x: abs(x) < 1e-11),
    ],
    ids=["tail", "point", "sliver"],
)
def test_a_hole_is_refused_only_if_it_could_hide_mass(value, harmless, harmful):
    fit = fitted(lambda x: np.where(harmless(x), value, bump(x)), wide=True)
    assert len(fit.survey.fit.bad_points())
    assert sum(fit.log_total) == pytest.approx(math.log(2 * math.pi) / 2, abs=1e-10, rel=0)
    with pytest.raises(rv.DensityError, match=f"is {value} at x"):
        rv.from_pdf(lambda x: np.where(harmful(x), value, bump(x)))


def test_a_negative_value_is_refused_only_if_it_is_more_than_rounding():
    d = rv.from_pdf(lambda x: bump(x) - 1e-15, (-20, 20))
    assert d.cdf(1) == pytest.approx(special.ndtr(1), rel=1e-10)
    with pytest.raises(rv.DensityError, match="is -"):
        rv.from_pdf(lambda x: bump(x) - 1e-9, (-20, 20))
