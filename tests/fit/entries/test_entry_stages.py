"""The body of each entry is fitted first, and its far tails on demand."""

import gc
import weakref

import numpy as np
import pytest
from black_boxes import opaque
from numpy import exp, inf, log
from scipy import stats

import rvcore as rv
from rvcore._fit.entries import densities
from rvcore._fit.entries.densities import BODY

SHAPES = np.geomspace(0.5, 200, 100)


def gammas(shapes=SHAPES):
    return rv.from_logpdf(lambda x, a: (a - 1) * log(x) - x, (0, inf), args=(shapes,))


def test_both_sides_of_the_seam_hold_the_tolerance():
    d, exact = gammas(), stats.gamma(SHAPES)
    tails = BODY * np.array([1e-12, 0.5, 1 - 1e-9, 1, 1.01, 2, 100])[:, None]
    assert abs(exact.cdf(d.ppf(tails)) / tails - 1).max() < 1e-10
    assert abs(exact.sf(d.isf(tails)) / tails - 1).max() < 1e-10
    assert abs(d.cdf(exact.ppf(tails)) / tails - 1).max() < 1e-10
    assert abs(d.sf(exact.isf(tails)) / tails - 1).max() < 1e-10


def test_quantiles_do_not_step_back_at_the_seam():
    d, tails = gammas(), np.array([[np.nextafter(BODY, 0)], [BODY]])
    assert (np.diff(d.ppf(tails), axis=0) >= 0).all()
    assert (np.diff(d.isf(tails), axis=0) <= 0).all()


def test_no_answer_depends_on_what_was_asked_before_or_beside_it():
    u, used = np.geomspace(1e-12, 0.5, len(SHAPES)), gammas()
    assert used.mean() == pytest.approx(SHAPES, rel=1e-10)
    assert np.array_equal(used.ppf(u), gammas().ppf(u))
    assert np.array_equal(used.ppf(u)[::9], gammas(SHAPES[::9]).ppf(u[::9]))


def test_only_the_entries_that_are_asked_get_far_tails(monkeypatch):
    seen, fit = set(), densities.fit_densities
    d = rv.from_logpdf(lambda x, a: (a - 1) * log(x) - x, (0, inf), args=(SHAPES,))
    monkeypatch.setattr(densities, "fit_densities", lambda e: seen.update(e.args[0]) or fit(e))
    d._source.check_range(np.dtype(np.float32))
    d.ppf(np.where(np.arange(len(SHAPES)) == 7, 1e-9, 0.3))
    assert seen == {SHAPES[7]}


@pytest.mark.parametrize("weight", [1e-6, 1e-11, 1e-14])
def test_a_faint_far_mode_is_in_the_tail(weight):
    places = np.linspace(12, 40, 15)
    d = rv.from_pdf(
        lambda x, m: exp(-x * x / 2) + weight * exp(-((x - m) ** 2) / 2), args=(places,)
    )
    assert d.isf(weight / 2 / (1 + weight)) == pytest.approx(places, abs=1e-9)
    assert stats.norm.cdf(d.ppf(BODY)) / (1 + weight) == pytest.approx(BODY, rel=1e-10)


@pytest.mark.parametrize(
    "logpdf",
    [
        lambda x, a: -((x + a**3) ** 2) / 2,
        lambda x, a: -(a + 3) * np.log1p(x * x),
        lambda x, a: np.logaddexp(-a * x * x, -30 - np.log1p(x * x)),
    ],
)
def test_the_bounds_on_the_draws_hold_them_all(logpdf):
    d = rv.from_logpdf(logpdf, args=(SHAPES[::10],))
    least, most = d._source.extremes()
    assert (least <= d.ppf(2.0**-54)).all() and (most >= d.isf(2.0**-53)).all()


@pytest.mark.parametrize(("shift", "high"), [(1, inf), (0, 1)])
def test_infinite_mass_is_refused_however_faint_its_start(shift, high):
    with pytest.raises(rv.DensityError, match="infinite mass"):
        rv.from_pdf(lambda x, a: exp(-a * x) + 1e-25 / (shift + x), (0, high), args=([1, 2],))


def test_a_changed_function_is_refused_at_once_and_not_at_some_later_draw():
    rate = [1.0]
    d = rv.from_logpdf(opaque(lambda x, a: a * log(x) - rate[0] * x), (0, inf), args=([1, 2],))
    rate[0] = 2.0
    with pytest.raises(rv.DensityError, match="changed since set-up"):
        d.ppf(0.5)


def test_fits_are_freed_without_the_collector():
    gc.disable()
    try:
        d = gammas()
        d.ppf(1e-9)
        batch = weakref.ref(d._source._fits.block.batch)
        del d
        assert batch() is None
    finally:
        gc.enable()
