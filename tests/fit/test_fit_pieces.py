"""The fit, part by part: one piece, witnesses, splitting, noise, the u-error and the rows."""

import mpmath as mp
import numpy as np
import pytest
from fit_parts import NONE, checked, fitter_for

from rvcore._core import fit as core
from rvcore._core.fit import Ledger, cut
from rvcore._engine import drawing
from rvcore._fit.density_fit import fit_density
from rvcore._fit.noise import judge_split
from rvcore._fit.refine import _SHARE, blank_pieces, refine
from rvcore._fit.table import Table
from rvcore._fit.tolerance import FLOOR

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


def pieces_between(*edges):
    pieces = blank_pieces(np.array(edges[:-1], float), np.array(edges[1:], float))
    pieces["width"] = np.diff(edges)
    return pieces


def one_piece(f, low, high, mode=core.DENSITY):
    piece = pieces_between(low, high)
    x = core.nodes(piece, mode)
    core.fit(piece, mode, x, f(x) * (high - low if mode == core.DENSITY else 1))
    return piece


def true_error(piece, antiderivative):
    """The largest error of the mass from the piece's start."""
    low, high = piece["low"][0], piece["high"][0]
    x = np.linspace(low, high, 101)
    fitted = core.mass_between(piece, np.zeros(len(x), np.intp), np.full(len(x), low), x)
    with mp.workdps(40):
        exact = [antiderivative(mp.mpf(y)) - antiderivative(mp.mpf(low)) for y in x]
        return float(max(abs(exact - fitted)))


PIECES = {
    "exponential": (np.exp, mp.exp, 0, 9),
    "near a pole": (lambda x: 1 / x, mp.log, 1, 9),
    "runge": (lambda x: 1 / (1 + x * x), mp.atan, -3, 3),
    "root": (np.sqrt, lambda x: x**1.5 / 1.5, 0, 1),
    "kink": (lambda x: 1 + abs(x - 0.3), lambda x: x + (x - 0.3) * abs(x - 0.3) / 2, 0, 1),
    "jump": (lambda x: 1.0 + (x > 0.37), lambda x: x + max(x - 0.37, 0), 0, 1),
}


@pytest.mark.parametrize("name", PIECES)
def test_the_error_of_a_density_piece_is_not_understated(name):
    pdf, antiderivative, low, high = PIECES[name]
    piece = one_piece(pdf, low, high)
    assert true_error(piece, antiderivative) <= piece["error"][0] < 0.1 * piece["mass"][0]


@pytest.mark.parametrize("name", ["exponential", "near a pole", "runge", "root"])
def test_the_error_of_a_smooth_cdf_piece_is_not_understated(name):
    _, cdf, low, high = PIECES[name]
    piece = one_piece(np.vectorize(lambda x: float(cdf(x))), low, high, core.CUMULATIVE)
    assert true_error(piece, cdf) <= piece["error"][0] < 0.1 * piece["mass"][0]


@pytest.mark.parametrize("name", ["kink", "jump"])
def test_the_error_of_a_rough_cdf_piece_is_within_the_margin_of_its_share(name):
    _, cdf, low, high = PIECES[name]
    piece = one_piece(np.vectorize(cdf), low, high, core.CUMULATIVE)
    assert _SHARE * true_error(piece, cdf) <= piece["error"][0]


def test_a_piece_follows_an_exponential_over_the_range_that_first_pieces_get():
    piece = one_piece(np.exp, 0, 2.5)
    assert max(true_error(piece, mp.exp), piece["error"][0]) < 1e-13 * piece["mass"][0]


def test_rounded_nodes_cost_no_accuracy():
    low, length = 2.0**40, 0.25
    piece = one_piece(lambda x: np.exp(x - low), low, low + length)
    assert piece["mass"][0] == pytest.approx(np.expm1(length), rel=1e-14, abs=0)


def test_a_piece_that_touches_a_zero_is_all_error():
    (piece,) = one_piece(lambda x: 3.0 * (x > 0.5), 0, 1)
    assert (piece["mass"], piece["error"]) == (0, 3)


@pytest.mark.parametrize(
    ("x", "value", "objects"), [(0.3, 1, False), (0.3, 1.001, True), (1.5, 9, False)]
)
def test_a_witness_objects_only_to_a_misfit_inside_the_piece(x, value, objects):
    piece = one_piece(np.ones_like, 0, 1)
    core.witness(piece, core.DENSITY, np.array([x]), np.array([value], float), np.ones(1))
    assert 1e-4 < piece["error"][0] <= 1e-3 if objects else piece["error"][0] < 1e-15


def test_a_spike_seen_by_a_parent_is_held_against_its_child():
    spike = core.nodes(pieces_between(0, 1), core.DENSITY)[0, 5]
    fitter = fitter_for(lambda x: 1.0 + (x == spike), 0, 1)
    halves = np.array([0, 0.5]), np.array([0.5, 1])
    before = fitter.fit(*halves)
    fitter = fitter_for(lambda x: 1.0 + (x == spike), 0, 1)
    fitter.before_split(fitter.fit(np.zeros(1), np.ones(1)))
    after = fitter.fit(*halves)
    assert list(before["error"] > 0.01 * before["mass"]) == [False, False]
    assert list(after["error"] > 0.01 * after["mass"]) == [True, False]


def children_of(edges, excess, depth):
    parents = pieces_between(*edges)
    kinks = np.full(len(parents), np.nan)
    return cut(parents, np.array(excess, float), np.array(depth, np.intp), kinks, False, False)


def test_worse_and_older_pieces_are_cut_finer():
    family = children_of(range(5), [2, 2, 1e9, 1e9], [9, 9, 0, 9])[2]
    assert list(np.bincount(family)) == [8, 2, 4, 8]


@pytest.mark.parametrize(
    ("edges", "depth"),
    [
        ([2, 2.5, 3, 3.5, 4], 0),
        ([0, 1, 2, 3, 4], 0),
        ([1, 10, 100, 1000, 10_000], 0),
        ([-10_000, -1000, -100, -10, -1], 0),
        ([0, *np.exp2(np.arange(-21, 1, 3))], 9),
        ([*-np.exp2(np.arange(0, -22, -3)), 0], 9),
    ],
)
def test_children_tile_their_parent_by_length_or_by_ratio(edges, depth):
    low, high, _ = children_of([edges[0], edges[-1]], [1e9], [depth])
    assert np.array_equal(low[1:], high[:-1]) and (low[0], high[-1]) == (edges[0], edges[-1])
    assert low == pytest.approx(edges[:-1], rel=1e-14, abs=0)


def test_children_take_the_place_of_their_parents():
    ledger = Ledger(pieces_between(0, 1, 2, 3), np.array([False, True, False]))
    children = np.concatenate([pieces_between(0, 0.5, 1), pieces_between(2, 2.5, 3)])
    settled = np.array([True, False, False, True])
    ledger.replace(np.array([0, 0, 2, 2], np.intp), children, settled, ~settled, True)
    assert ledger.pieces["low"].tolist() == [0, 0.5, 1, 2, 2.5]
    assert ledger.depth.tolist() == [1, 1, 0, 1, 1]
    assert ledger.settled.tolist() == [True, False, True, False, True]
    assert ledger.rounded.tolist() == [False, True, False, True, False]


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
    fitter, edges = fitter_for(pdf, 0, 1), np.linspace(0, 1, 5)
    parent, children = fitter.fit(edges[:1], edges[-1:]), fitter.fit(edges[:-1], edges[1:])
    assert list(judge_split(fitter, parent, children, np.zeros(4, np.intp)).noise) == [noise] * 4


@pytest.mark.parametrize("budget", [4, 1000])
def test_refinement_meets_the_tolerance_or_says_that_it_gave_up(budget):
    fitter = fitter_for(lambda x: 1 + abs(x - 0.3), 0, 1)
    fitter.most_pieces = budget
    fit = refine(fitter, fitter.fit(np.zeros(1), np.ones(1)), 1e-10)
    assert len(fit.pieces) <= budget
    assert fit.out_of_budget == (fit.relative > 1e-10) == (budget == 4)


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
    fit = fit_density(checked(pdf).function, False, support, NONE, 1e-13)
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
