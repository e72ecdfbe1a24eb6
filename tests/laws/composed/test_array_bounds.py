"""Tables, cdfs and quantile functions between bounds that differ by entry."""

import numpy as np
import pytest
from pytest import approx
from scipy import special

import rvcore as rv
from rvcore._laws.empirical import stacked

U = np.linspace(0.001, 0.999, 21)[:, None]
VALLEY = np.array([1, *np.linspace(1e-30, 9e-30, 11), 1])
X = np.arange(1.0, 14)
LOW, HIGH = np.array([2.2, 2.5, 3, 4.5, 1.5]), np.array([2.8, 3.5, 12, 11.25, 7])
TABLES = {
    "heights": lambda y: rv.from_histogram(np.arange(1.0, 15), heights=y),
    "counts": lambda y: rv.from_histogram(np.arange(1.0, 15), counts=y),
    "linear": lambda y: rv.from_points(X, y),
    "log": lambda y: rv.from_points(X, y, interpolation="log"),
    "loglog": lambda y: rv.from_points(X, y, interpolation="loglog"),
    "moved": lambda y: 14 - rv.from_points(X, y),
}
NORMALS = {
    "cdf": lambda: rv.from_cdf(special.ndtr),
    "ppf": lambda: rv.from_ppf(special.ndtri),
    "cdf with args": lambda: rv.from_cdf(lambda x, s: special.ndtr(x / s), args=([1.0],)),
    "ppf with args": lambda: rv.from_ppf(lambda u, s: special.ndtri(u) * s, args=([1.0],)),
    "scaled ppf": lambda: rv.from_ppf(lambda u: special.ndtri(u) / 2) * 2,
}


def one_by_one(d, low, high):
    return np.hstack([d.truncate(a, b).ppf(U) for a, b in zip(low, high, strict=True)])


def normal_error(d, low, high):
    return abs(rv.normal().truncate(low, high).cdf(d.ppf(U)) - U).max()


@pytest.mark.parametrize("table", TABLES.values(), ids=TABLES)
def test_a_valley_in_a_table_keeps_its_mass(table):
    d = table(VALLEY)
    assert d.truncate(LOW, HIGH).ppf(U) == approx(one_by_one(d, LOW, HIGH), rel=1e-10)


@pytest.mark.parametrize("table", TABLES.values(), ids=TABLES)
def test_more_valleys_than_get_tables_of_their_own(table, monkeypatch):
    monkeypatch.setattr(stacked, "_MOST_CUT_ITEMS", 1)
    low, high = np.tile(LOW, 2), np.tile(HIGH, 2)
    d = table([VALLEY[::-1], VALLEY]).take(np.ones(10, int)).truncate(low, high)
    assert d.ppf(U) == approx(one_by_one(table(VALLEY), low, high), rel=1e-10)


def test_an_empty_bin_is_still_refused():
    with pytest.raises(rv.DensityError, match=r"no mass.*index \[1\]"):
        rv.from_histogram([0, 1, 2, 3], counts=[1, 0, 1]).truncate([0, 1], 2)


@pytest.mark.parametrize("normal", NORMALS.values(), ids=NORMALS)
def test_rounded_tails_are_measured_reported_and_refused(normal):
    d, low, high = normal(), [-1, 0.3, 2, -9], [1, 0.3001, 2.01, -8]
    assert normal_error(d.truncate(low, high), low, high) < 1e-10
    with pytest.warns(rv.AccuracyWarning, match=r"index \[1\].*from_pdf"):
        far = d.truncate([0, 5], 6)
    assert 1e-10 < normal_error(far, [0, 5], 6) <= far.accuracy.absolute
    with pytest.raises(rv.AccuracyError, match=r"index \[1\]"):
        d.truncate([0, 7], 8)


def test_a_part_of_a_mixture_counts_by_its_share_of_the_interval():
    d = rv.mixture([NORMALS["ppf"](), rv.normal(7)]).truncate([0, 7], 8)
    assert d.median()[1] == approx(rv.normal(7).truncate(7, 8).median(), rel=1e-10)


def test_a_cdf_keeps_its_digits_in_short_intervals():
    d = rv.from_cdf(special.ndtr, sf=lambda x: special.ndtr(-x))
    low, high = [0, -1e-12, 7], [1e-9, 1e-12, 8]
    cut = d.truncate(low, high)
    assert normal_error(cut, low, high) <= cut.accuracy.absolute <= 1e-10


def test_a_cdf_with_a_kink_is_fitted_more_finely():
    d = rv.from_cdf(lambda x: np.where(x < 0.3, x * x / 0.3, 1 - (1 - x) ** 2 / 0.7), (0, 1))
    low, high = np.array([0.29, 0.1]), np.array([0.31, 0.9])
    cut = d.truncate(low, high)
    error = abs(rv.triangular(0, 0.3, 1).truncate(low, high).cdf(cut.ppf(U)) - U).max()
    assert error <= cut.accuracy.absolute <= 1e-10


def test_moments_of_truncated_entries():
    rate = np.array([1.0, 2, 3])
    by_cdf = rv.from_cdf(lambda x, a: -np.expm1(-a * x), (0, np.inf), args=(rate,))
    by_ppf = rv.from_ppf(lambda u, a: -np.log1p(-u) / a, args=(rate,))
    for d in by_cdf, by_ppf:
        assert d.truncate(1).mean() == approx(1 + 1 / rate, rel=1e-8)
