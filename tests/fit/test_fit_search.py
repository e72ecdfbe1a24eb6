"""The search for mass, part by part: survey, scan, power laws and bad values."""

import math

import numpy as np
import pytest
from black_boxes import opaque
from densities import bump
from exact import INF
from fit_parts import NONE, checked, in_user_units, surveyed

import rvcore as rv
from rvcore._base.floats import LARGEST, between, climb, first_true
from rvcore._fit.bad_values import refuse_harmful_values
from rvcore._fit.density_fit import fit_density
from rvcore._fit.power_laws import pole_pieces, tail_piece
from rvcore._fit.power_test import falls_steadily, follows_power, is_pole
from rvcore._fit.scan import scan
from rvcore._fit.survey import Survey, first_probes, sorted_inside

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
    x = sorted_inside(first_probes(-INF, INF, NONE), -INF, INF)
    assert np.array_equal(x, -x[::-1])
    x = x[x.searchsorted(low) - 1 : x.searchsorted(high) + 1]
    assert (x[1:] / x[:-1]).max() <= ratio


@pytest.mark.parametrize(("mean", "sd"), [(0, 1), (5e-20, 1e-20), (-1e4, 10), (3e25, 1e24)])
def test_the_survey_locates_the_bulk(mean, sd):
    survey = surveyed(lambda x: bump(x, mean, sd))
    assert abs(survey.median - mean) < sd / 4
    assert survey.spread == pytest.approx(0.6745 * sd, rel=0.2, abs=0)
    total = in_user_units(survey.density, survey.weights.sum())
    assert total == pytest.approx(sd * math.sqrt(2 * math.pi), rel=0.01, abs=0)


def test_the_zoom_climbs_a_peak_from_its_far_flanks():
    survey = Survey(checked(lambda x: bump(x, 0.3, 5e-4)), 0, 1)
    survey.probe(np.linspace(0, 1, 8))
    assert survey.values.max() < 1e-170
    survey.resolve_peaks()
    assert survey.values.max() > 0.5


def test_the_dense_search_finds_a_box_between_the_first_probes():
    def box(x):
        return (x > 1000) & (x < 1001)

    assert not box(first_probes(-INF, INF, NONE)).any()
    assert 1000 < surveyed(box).median < 1001


@pytest.mark.parametrize(("height", "sd"), [(1e6, 1e-9), (1e-5, 1e-5)], ids=["spike", "low bump"])
def test_the_scan_finds_what_no_probe_touches(height, sd):
    survey = surveyed(lambda x: bump(x, 0, 50) + height * bump(x, -31.7, sd))
    assert abs(survey.x + 31.7).min() > 40 * sd
    assert scan(survey)
    assert abs(survey.x + 31.7).min() < 6 * sd


def test_the_scan_says_when_it_cannot_see_inside_a_function():
    survey = surveyed(opaque(lambda x: math.exp(-abs(float(x)))))
    assert not scan(survey) and survey.obstacle


@pytest.mark.parametrize(
    ("f", "pole", "power", "steady"),
    [
        (lambda d: d**-0.5, True, True, True),
        (lambda d: d**-0.002, True, True, True),
        (lambda d: (d + 2) ** -0.5, True, True, True),
        (lambda d: (d + 10) ** -0.5, False, True, True),
        (lambda d: d**2, False, True, False),
        (lambda d: d**-0.0005, False, False, False),
        (lambda d: np.exp(-d / 1000), False, False, False),
        (lambda d: 1 + 0 * d, False, False, False),
        (lambda d: 0 * d, False, False, False),
    ],
    ids=["pole", "weak", "2 off", "10 off", "zero", "too weak", "smooth", "flat", "no mass"],
)
def test_a_power_of_the_distance_is_recognised(f, pole, power, steady):
    logs = np.log(f(np.array([4.0, 64, 1024])))
    assert (is_pole(logs), follows_power(logs), falls_steadily(logs)) == (pole, power, steady)


@pytest.mark.parametrize("at", [0.0, 0.3, -1000.0])
@pytest.mark.parametrize("power", [0.05, 0.5, 0.99])
def test_a_pole_piece_has_the_exponent_and_mass_of_its_side(at, power):
    survey = surveyed(lambda x: abs(x - at) ** (power - 1), at - 1, at + 1)
    left, right = np.concatenate(pole_pieces(survey, np.array([at])))
    assert left["high"] == at == right["low"]
    for piece in left, right:
        assert piece["c"][1] == pytest.approx(power, rel=1e-12)
        mass = in_user_units(survey.density, piece["mass"])
        assert mass == pytest.approx(abs(piece["width"]) ** power / power, rel=1e-12, abs=0)


def test_a_peak_that_levels_off_gets_no_pole_piece():
    survey = surveyed(lambda x: (abs(x - 0.3) + 1e-14) ** -0.5, 0, 1)
    assert pole_pieces(survey, np.array([0.3])) == []


def test_a_pole_of_infinite_mass_is_refused_with_its_exponent():
    with pytest.raises(rv.DensityError, match=r"distance\*\*-1\.5"):
        pole_pieces(surveyed(lambda x: (1 - x) ** -1.5, 0, 1), np.array([1.0]))


def test_a_pole_that_nobody_named_becomes_an_anchor():
    function = checked(lambda x: abs(x - math.e) ** -0.8).function
    assert list(fit_density(function, False, (0, 7), NONE, 1e-10).anchors) == [math.e]


@pytest.mark.parametrize("way", [-1, 1])
def test_a_tail_piece_carries_the_mass_past_overflow(way):
    survey = surveyed(lambda x: (1 + x * x) ** -0.53125)
    (piece,) = tail_piece(survey, way * INF, 1e-32)
    assert piece["high" if way > 0 else "low"] == way * INF
    mass = in_user_units(survey.density, piece["mass"])
    assert mass == pytest.approx(16 * abs(piece["width"]) ** -0.0625, rel=1e-12, abs=0)


@pytest.mark.parametrize("pdf", [bump, lambda x: abs(x) < 1e30], ids=["dies away", "stops"])
def test_a_tail_that_ends_gets_no_piece(pdf):
    assert tail_piece(surveyed(pdf), INF, 1e-32) is None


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
    survey = surveyed(lambda x: np.where(harmless(x), value, bump(x)))
    assert survey.density.bad_count
    refuse_harmful_values(survey, [])
    with pytest.raises(rv.DensityError, match=f"is {value} at x"):
        refuse_harmful_values(surveyed(lambda x: np.where(harmful(x), value, bump(x))), [])


def test_a_negative_value_is_refused_only_if_it_is_more_than_rounding():
    refuse_harmful_values(surveyed(lambda x: bump(x) - 1e-15, -20, 20), [])
    with pytest.raises(rv.DensityError, match="is -"):
        refuse_harmful_values(surveyed(lambda x: bump(x) - 1e-9, -20, 20), [])
