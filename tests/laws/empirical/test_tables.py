"""Histograms and tabulated densities. Their accuracy is held in test_law_contract.py."""

import math

import pytest

import rvcore as rv


def test_counts_are_not_heights():
    assert rv.from_histogram([0, 1, 1001], counts=[1, 1]).median() == 1
    assert rv.from_histogram([0, 1, 1001], heights=[1, 1]).median() == pytest.approx(500.5)


def test_the_support_leaves_out_empty_ends_and_ties_go_left():
    d = rv.from_histogram(range(6), counts=[0, 1, 0, 1, 0])
    assert d.support() == (1, 4) and d.ppf(0.5) == 2 and list(d.pdf([0.5, 1.5, 2.5])) == [0, 0.5, 0]


def test_moments_are_those_of_the_interpolant():
    assert rv.from_points([1, 2, 5], [0, 7, 0]).var() == pytest.approx(13 / 18, rel=1e-12)
    assert rv.from_histogram(range(20_001), counts=[1, 0] * 10_000).mean() == pytest.approx(
        9999.5, 1e-12
    )
    spectrum = rv.from_points([0.01, 1], [100, 1], interpolation="loglog")
    assert spectrum.mean() == pytest.approx(0.99 / math.log(100), rel=1e-12)


@pytest.mark.parametrize(
    ("build", "error", "message"),
    [
        (lambda: rv.from_histogram([0, 1]), TypeError, "exactly one"),
        (lambda: rv.from_histogram([0, 1], counts=[1], heights=[1]), TypeError, "exactly one"),
        (
            lambda: rv.from_histogram([0, 2, 1, 3], counts=[1] * 3),
            ValueError,
            r"edges\[2\].*sorted",
        ),
        (lambda: rv.from_histogram([0, 0, 1], counts=[1, 1]), ValueError, r"edges\[1\]"),
        (lambda: rv.from_histogram([0, math.inf], counts=[1]), ValueError, "finite"),
        (lambda: rv.from_histogram([0, 1], counts=[1, 1]), ValueError, "1 bins"),
        (lambda: rv.from_histogram([0, 1, 2], heights=[1, -1]), ValueError, r"heights\[1\]"),
        (lambda: rv.from_points([0], [1]), ValueError, "at least 2"),
        (lambda: rv.from_points([0, 1], [1]), ValueError, "y has 1 entries"),
        (lambda: rv.from_points([1, 0], [1, math.nan]), ValueError, r"y\[1\]"),
        (lambda: rv.from_points([0, 1], [0, 0]), ValueError, "all zero"),
        (lambda: rv.from_points([0, 1], [0, 1], interpolation="log"), rv.DensityError, "zero"),
        (lambda: rv.from_points([0, 1], [1, 1], interpolation="loglog"), ValueError, r"x\[0\]"),
        (lambda: rv.from_points([0, 1], [1, 1], interpolation="cubic"), ValueError, "'cubic'"),
    ],
)
def test_bad_tables_are_named(build, error, message):
    with pytest.raises(error, match=message):
        build()


@pytest.mark.parametrize("interpolation", ["linear", "log", "loglog"])
@pytest.mark.parametrize("way", [1, -1])
def test_a_repeated_x_is_a_step(interpolation, way):
    x, y = [1, 1, 2, 2, 2, 3, 3][::way], [7, 1, 1, 50, 3, 3, 9][::way]
    d = rv.from_points(x, y, interpolation=interpolation)
    assert d.cdf([1, 1.5, 2, 2.5, 3]) == pytest.approx([0, 0.125, 0.25, 0.625, 1])
    assert d.ppf([1e-9, 0.125, 0.25, 0.625]) == pytest.approx([1 + 4e-9, 1.5, 2, 2.5])
    assert d.pdf([1, 1.5, 2, 3]) == pytest.approx([0.25, 0.25, 0.75, 0.75])
    assert (d.truncate(2).mean(), d.truncate(1.5, 2).mean()) == pytest.approx((2.5, 1.75))
    assert d.mean() == pytest.approx(2.25) and d.support() == (1, 3)
