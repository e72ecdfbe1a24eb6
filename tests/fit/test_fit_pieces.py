"""The fit, part by part: pieces, witnesses, noise, the u-error and the rows."""

import mpmath as mp
import numpy as np
import pytest
from black_boxes import both_ways, opaque
from fit_parts import fitted, in_user_units

import rvcore as rv
from rvcore._core import fit as core
from rvcore._engine import drawing
from rvcore._fit.refined import blank_pieces
from rvcore._fit.table import Table
from rvcore._fit.tolerance import FLOOR

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


def pieces_between(*edges):
    pieces = blank_pieces(np.array(edges[:-1], float), np.array(edges[1:], float))
    pieces["width"] = np.diff(edges)
    return pieces


def true_error(piece, unit, antiderivative):
    """The largest error of the mass from the piece's start. A weight of 1 is a mass of `unit`."""
    low, high = piece["low"][0], piece["high"][0]
    x = np.linspace(low, high, 21)
    found = unit * core.mass_between(piece, np.zeros(len(x), np.intp), np.full(len(x), low), x)
    with mp.workdps(80):
        exact = [antiderivative(mp.mpf(y)) - antiderivative(mp.mpf(low)) for y in x]
        return float(max(abs(exact - found)))


PIECES = {
    "exponential": (np.exp, mp.exp, 0, 9),
    "near a pole": (lambda x: 1 / x, mp.log, 1, 9),
    "runge": (lambda x: 1 / (1 + x * x), mp.atan, -3, 3),
    "root": (np.sqrt, lambda x: x**1.5 / 1.5, 0, 1),
    "kink": (lambda x: 1 + abs(x - 0.3), lambda x: x + (x - 0.3) * abs(x - 0.3) / 2, 0, 1),
    "jump": (lambda x: 1.0 + (x > 0.37), lambda x: x + max(x - 0.37, 0), 0, 1),
}


@both_ways
@pytest.mark.parametrize("name", PIECES)
def test_the_error_of_a_density_piece_is_not_understated(wrap, name):
    pdf, antiderivative, low, high = PIECES[name]
    fit = fitted(wrap(pdf), low, high, tolerance=1e-3)
    unit, pieces = in_user_units(fit.survey, 1), fit.refined.pieces
    pieces = pieces[pieces["kind"] == core.POLYNOMIAL]
    assert len(pieces)
    for piece in pieces[:, None]:
        # The unit is the exponential of a log of about 140, which is good to an ulp.
        rounding = 2 * np.spacing(140.0) * piece["mass"][0]
        assert true_error(piece, unit, antiderivative) <= unit * (piece["error"][0] + rounding)


@pytest.mark.parametrize("tol", [1e-4, 1e-10])
@pytest.mark.parametrize("name", PIECES)
def test_the_error_of_a_fitted_cdf_is_not_understated(name, tol):
    _, antiderivative, low, high = PIECES[name]

    @np.vectorize
    def cdf(x):
        start, here, end = (antiderivative(mp.mpf(float(y))) for y in (low, x, high))
        return float((here - start) / (end - start))

    d, u = rv.from_cdf(opaque(cdf), (low, high), tol=tol), np.linspace(0, 1, 1001)
    assert abs(cdf(d.ppf(u)) - u).max() <= d.accuracy.absolute <= tol


def test_rounded_nodes_cost_no_accuracy():
    low, length = 2.0**40, 0.25
    fit = fitted(lambda x: np.exp(x - low), low, low + length)
    mass = in_user_units(fit.survey, fit.refined.pieces["mass"].sum())
    assert mass == pytest.approx(np.expm1(length), rel=1e-14, abs=0)


@both_ways
def test_no_piece_spreads_mass_over_a_zero(wrap):
    pieces = fitted(wrap(lambda x: 3.0 * (x > 0.37)), 0, 1, tolerance=1e-3).refined.pieces
    assert pieces["low"][pieces["mass"] > 0].min() == pytest.approx(0.37, rel=1e-15)


def test_a_misfit_that_one_probe_saw_is_held_against_the_pieces():
    x = core.first_probes(0, 1)
    place = x[x.searchsorted(0.3)]
    pdf = opaque(lambda x: 1 + 1e-3 * (abs(x - place) < 1e-6))
    fit = fitted(pdf, 0, 1, effort="unscanned")
    assert sum(fit.log_total) == pytest.approx(2e-9, abs=1e-10, rel=0)


def test_a_spike_seen_by_a_parent_is_held_against_its_child():
    def pdf(x, place):
        calls.append(np.array(x))
        return 1 + abs(x - 0.3) + (abs(x - place) < 1e-7)

    calls = []
    plain = fitted(opaque(lambda x: pdf(x, -1)), 0, 1, effort="unscanned")
    # Points beside the kink that no probe made are nodes of pieces that were later split.
    nodes = np.setdiff1d(np.concatenate(calls, axis=None), plain.survey.x)
    first = next(
        x for call in calls if len(x := np.intersect1d(call, nodes[abs(nodes - 0.3) < 0.05]))
    )
    place = first[abs(first - 0.3).argmin()]
    fit = fitted(opaque(lambda x: pdf(x, place)), 0, 1, effort="unscanned")
    assert sum(fit.log_total) == pytest.approx(np.log(1.29 + 2e-7), abs=1e-10, rel=0)


@both_ways
@pytest.mark.parametrize(
    ("pdf", "low", "high"),
    [
        (lambda x: 1 + abs(x - 2.3), 2, 4),
        (lambda x: 1 / x, 1, 10_000),
        (lambda x: -1 / x, -10_000, -1),
        (lambda x: -np.log(x), 0, 1),
        (lambda x: -np.log(-x), -1, 0),
    ],
)
def test_the_pieces_tile_the_support(wrap, pdf, low, high):
    pieces = fitted(wrap(pdf), low, high).refined.pieces
    assert np.array_equal(pieces["low"][1:], pieces["high"][:-1])
    assert (pieces["low"] < pieces["high"]).all()
    ends = pieces["low"][0], pieces["high"][-1]
    assert ends == pytest.approx((low, high), rel=1e-15, abs=1e-10 * FLOOR)


@pytest.mark.parametrize(
    ("pdf", "noise"),
    [
        (lambda x: np.exp(x).astype(np.float32), True),
        (lambda x: 1 + 1e-8 * np.sin(1e12 * x), True),
        (lambda x: 1 + 1e-8 * np.sin(1000 * x), False),
        (lambda x: 1 + np.floor(100 * x) % 2, False),
        (lambda x: 1 + abs(x - 0.3), False),
    ],
    ids=["float32", "hash", "ripple", "steps", "kink"],
)
def test_noise_is_told_from_detail(pdf, noise):
    refined = fitted(opaque(pdf), 0, 1).refined
    assert refined.noisy == noise and not refined.out_of_budget
    assert noise or refined.relative <= 1e-10


@pytest.mark.parametrize("budget", [8, 1000])
def test_refinement_meets_the_tolerance_or_says_that_it_gave_up(budget):
    fit = fitted(opaque(lambda x: 1 + abs(x - 0.3)), 0, 1, most_pieces=budget).refined
    assert len(fit.pieces) <= budget
    assert fit.out_of_budget == (fit.relative > 1e-10) == (budget == 8)


def test_the_u_error_carries_an_error_inwards_only_if_tails_are_sums():
    pieces = pieces_between(0, 1, 2, 3, 4, 5, 6)
    pieces["mass"] = [0.01, 0.09, 0.4, 0.4, 0.09, 0.01]
    assert core.accumulate(pieces) == pytest.approx(1)
    errors = np.array([0, 1e-9, 2e-9, 0, 0, 0])
    # Relative: the second piece's error over its tail. Absolute: both errors, at the median.
    # A sum also has a wrong total, which moves every tail in proportion.
    summed = 3e-9 + 0.5 * 3e-9, 1e-9 / 0.01 + 3e-9, 1
    assert core.u_error(pieces, FLOOR, True, errors) == pytest.approx(summed, rel=1e-12, abs=0)
    separate = 2e-9, 1e-9 / 0.01, 1
    assert core.u_error(pieces, FLOOR, False, errors) == pytest.approx(separate, rel=1e-12, abs=0)


def table_for(pdf, support, tolerance):
    fit = fitted(pdf, *support, tolerance=1e-13)
    table = Table.from_fit(fit.refined, True)
    table.speed_up(tolerance)
    return table


@pytest.mark.parametrize("tolerance", [1e-6, 1e-10])
def test_rows_are_as_accurate_as_they_report_between_their_check_points(tolerance):
    table = table_for(lambda x: 1 / (1 + x * x), (-np.inf, np.inf), tolerance)
    v = np.geomspace(2.0**-20, 0.499, 200_001)
    for sign in 1, -1:
        error = abs(np.arctan2(1, -sign * drawing.apply(table.kernel, sign * v)) / np.pi - v)
        assert error.max() <= table.accuracy.absolute
        assert (error / v).max() <= table.accuracy.relative <= 1.4 * tolerance + 1e-13


def test_rows_never_bridge_a_gap():
    table = table_for(lambda x: (x < 0.3) | (x > 0.31), (0, 1), 1e-2)
    x = drawing.apply(table.kernel, 0.3 / 0.99 + np.linspace(-1e-3, 1e-3, 10_001))
    assert x.min() < 0.3 and x.max() > 0.31 and not ((x >= 0.3) & (x <= 0.31)).any()
