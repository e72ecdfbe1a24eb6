"""One contract for every family and composition."""

from functools import cache

import numpy as np
import pytest
from exact import TAILS, u_errors
from laws import COMPOSITIONS, FAMILIES, TABLES
from scripted import ALL_ONES, ALL_ZEROS, Scripted

from rvcore._core import kernels

CASES = FAMILIES | COMPOSITIONS | TABLES
pytestmark = pytest.mark.parametrize("name", CASES)


@cache
def built(name):
    return CASES[name].build()


def test_quantiles_in_both_tails(name):
    case, d = CASES[name], built(name)
    assert d.support() == case.support
    assert u_errors(d, case.cdf, case.support)[1] <= case.tol
    assert d.accuracy.relative <= case.tol


def test_cdf_and_quantile_are_inverse(name):
    d = built(name)
    for quantile, tail in (d.ppf, d.cdf), (d.isf, d.sf):
        x = quantile(TAILS)
        slack = np.maximum(6 * np.spacing(abs(x)), 1e-300)
        around = np.sort([tail(x - slack), tail(x + slack)], axis=0)
        assert (around[0] <= TAILS * (1 + 2e-10)).all() and (around[1] >= TAILS * (1 - 2e-10)).all()


def test_pdf_is_the_slope_of_the_cdf(name):
    d = built(name)
    # Where nearly all the mass underflows to zero, look at the rest of it.
    share = d.sf(1e-200) if 0 <= d.ppf(0.013) <= d.ppf(0.97) < 1e-290 else 1
    v = np.array([0.987, 0.71, 0.39, 0.03])
    x, beside = d.isf(share * v), d.isf(share * (v - 1e-6))
    step = np.maximum(beside - x, np.spacing(abs(x)))
    resolved = (abs(x) > 1e-290) & (step < d.support()[1] / 1000 - x / 1000)
    assert resolved.any()
    x, step = x[resolved], step[resolved]
    low, high = x - step, x + step
    simpson = (d.pdf(low) + 4 * d.pdf(x) + d.pdf(high)) * (high - low) / 6
    assert simpson == pytest.approx(d.sf(low) - d.sf(high), rel=1e-3, abs=0)


def test_a_draw_is_the_quantile_of_one_uniform_on_every_back_end(name, backend):
    d = built(name)
    ours, numpys = np.random.default_rng(8), np.random.default_rng(8)
    drawn = np.hstack([d.sample(size, rng=ours) for size in (3001, None, 11)])
    kernels.select_simd("scalar")
    assert np.array_equal(drawn, d.ppf(numpys.random(len(drawn))))
    assert ours.random() == numpys.random()


def test_the_most_extreme_draws_are_finite_and_inside(name):
    d = built(name)
    x = d.sample(3, rng=Scripted(ALL_ZEROS, 0.5, ALL_ONES))
    assert np.array_equal(x, d.ppf([2.0**-54, 0.5, ALL_ONES]))
    assert np.isfinite(x).all() and d.support()[0] <= x[0] <= x[1] <= x[2] <= d.support()[1]
