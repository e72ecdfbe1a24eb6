"""What arrays of laws refuse, report and find, and when."""

import threading
import warnings

import mpmath
import numpy as np
import pytest
from black_boxes import opaque
from numpy import exp, inf, log
from pytest import approx
from scipy import stats

import rvcore as rv
from rvcore._engine import by_entry
from rvcore._laws.varying import full_fits, per_entry


def power(x, a):
    return x**-a


@pytest.mark.parametrize(
    ("make", "dtype"),
    [
        (lambda: rv.from_pdf(power, (1, inf), args=([2, 1.01],)), "float64"),
        (lambda: rv.from_pdf(power, (1, inf), args=([2, 1.3],)), "float32"),
        (lambda: rv.from_pdf(power, (1, inf), args=([2, 1.3],)) * 1e280, "float64"),
        (lambda: rv.from_pmf(power, (1, inf), args=([2, 1.5],)), "int64"),
        (lambda: rv.from_ppf(lambda u, a: -(u**-a), args=([1, 3],)), "float32"),
    ],
)
def test_the_range_is_checked_before_the_generator_moves(make, dtype):
    rng = np.random.default_rng(0)
    with pytest.raises(ValueError, match=f"past the range of {dtype}"):
        make().sample(out=np.empty(2, dtype), rng=rng)
    assert rng.random() == np.random.default_rng(0).random()


@pytest.mark.parametrize("shape", [(12,), (2, 12)])
def test_a_large_array_is_refused_whatever_the_uniforms(monkeypatch, shape):
    for module in by_entry, per_entry:
        monkeypatch.setattr(module, "ENTRIES", 4)
    monkeypatch.setattr(by_entry.blocks_of, "__defaults__", (4,))
    d = rv.from_pdf(power, (1, inf), args=([2] * 11 + [1.3],))
    with pytest.raises(ValueError, match="past the range of float32"):
        d.sample(out=np.empty(shape, np.float32), rng=0)


def test_full_fits_overlap_and_leave_the_warning_filters_alone(monkeypatch):
    meeting, filters, seen = threading.Barrier(2, timeout=20), warnings.filters, []
    fit = full_fits.FullFits._fit

    def fit_together(*given):
        meeting.wait()
        seen.append(warnings.filters is filters)
        return fit(*given)

    def build():
        rv.from_pdf(lambda x, a: exp(-a * x), (0, 1), args=([1.0],)).take(0)

    monkeypatch.setattr(full_fits.FullFits, "_fit", fit_together)
    other = threading.Thread(target=build)
    other.start()
    build()
    other.join()
    assert seen == [True, True]


def test_the_bar_of_a_composition_moves_block_by_block(monkeypatch):
    counts, bar = [], pytest.importorskip("tqdm.auto").tqdm
    monkeypatch.setattr(bar, "update", lambda _, count: counts.append(count))
    d = rv.from_pdf(power, (1, 2), args=([2, 3],)) * 2
    shape = 40_000, 2
    assert (d.sample(shape, rng=0, progress=True) == d.sample(shape, rng=0)).all()
    assert len(counts) > 1 and sum(counts) == 80_000


def test_a_mirrored_mixture_has_no_mass_below_minus_infinity():
    assert (rv.mixture([rv.geometric(0.3), rv.cauchy()]) * -38).cdf(-inf) == 0


def test_a_parameter_shows_where_a_narrow_black_box_is():
    d = rv.from_pdf(opaque(stats.norm.pdf), args=([0, 2e6], 1e-3))
    assert d.ppf(0.9) - [0, 2e6] == approx(stats.norm.ppf(0.9) * 1e-3, rel=1e-5)


@pytest.mark.parametrize("rate", [2.0, [1.0, 2.0]])
def test_an_sf_is_not_taken_for_the_cdf_of_one_atom(rate):
    with pytest.raises(rv.DensityError, match="falls"):
        rv.from_cdf(lambda x, a: exp(-a * x), (0, inf), args=(rate,))
    assert np.all(rv.from_cdf(lambda x, a: 1, (0, inf), args=(rate,)).ppf(0.9) == 0)


def test_a_bound_that_is_out_of_order_names_its_entry():
    with pytest.raises(ValueError, match=r"at most high, not 2.0 at index \[1\]"):
        rv.normal().truncate(2, [3, 1])


def test_the_finest_tolerance_holds_against_mpmath():
    """scipy's incomplete gamma function is itself too coarse to judge this."""
    shapes = np.linspace(1.5, 50, 6)
    d = rv.from_logpdf(lambda x, a: (a - 1) * log(x) - x, (0, inf), args=(shapes,), tol=1e-13)
    for tail in 2.0**-53, 1e-6, 0.3:
        for a, low, high in zip(shapes, d.ppf(tail), d.isf(tail), strict=True):
            for ends in (0, low), (high, inf):
                with mpmath.workdps(30):
                    assert abs(mpmath.gammainc(a, *ends, regularized=True) / tail - 1) < 1e-13


def test_a_pmf_may_end_abruptly_where_floats_skip_integers():
    tails, zipf = np.array([1e-8, 1e-12]), rv.zipf(1.5)
    k = rv.from_pmf(lambda k: k**-1.5 * (k < 1e17), (1, inf)).isf(tails)
    assert zipf.truncate(high=[1e17]).sf(k) / tails == approx(1, rel=1e-10)
    d = rv.mixture([zipf, rv.poisson(3)])
    assert d.accuracy.relative < 1e-10
    assert zipf.sf(d.isf(tails)) / 2 / tails == approx(1, rel=1e-10)


LEAKS = {
    "max": lambda a: np.max([a, 0 * a]),
    "min": np.min,
    "mean": np.mean,
    "first": lambda a: np.ravel(a)[0],
}


@pytest.mark.parametrize("leak", LEAKS.values(), ids=LEAKS)
def test_a_parameter_that_leaks_between_entries_is_caught_wherever_it_acts(leak):
    """Each is right for one entry at a time, and silently wrong on a block of them."""
    a = np.array([2.3, 3.1, 4.9])
    for logpdf in (
        lambda x, a: -((x - leak(a)) ** 2) / 2,
        lambda x, a: -abs(x - leak(a)),
        lambda x, a: 1e4 - (x - leak(a)) ** 2 * 1e-3,
    ):
        assert rv.from_logpdf(logpdf, args=(a,)).median() == pytest.approx(a, abs=1e-6)

    for width in 0.3, 0.03:

        def beside_a_pole(x, a, width=width):
            line = np.exp(-(((x - leak(a)) / width) ** 2) / 2) / (width * np.sqrt(2 * np.pi))
            return np.exp(-x) / np.sqrt(np.pi * x) + line

        d = rv.from_pdf(beside_a_pole, (0, np.inf), args=(a,))
        assert d.mean() == pytest.approx((0.5 + a) / 2)

    family = rv.family(logpdf=lambda x, a: -((x - leak(a)) ** 2) / 2, ranges=[(2, 5)])
    assert family(a).median() == pytest.approx(a)
