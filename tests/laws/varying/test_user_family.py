"""`rv.family`: a density with parameters, fitted once."""

import math
import pickle
import pickletools
import runpy
import sys
from pathlib import Path

import numpy as np
import pytest
from black_boxes import opaque
from scipy import special, stats

import rvcore as rv
from rvcore._base import storage
from rvcore._core import kernels

INF = math.inf


def gamma_log(x, a):
    return (a - 1) * np.log(x) - x


def enclosed(x):
    return np.log1p(x) - x / (1 + x)


@pytest.fixture(scope="module")
def gamma():
    return rv.family(logpdf=gamma_log, support=(0, INF), ranges=[(1.5, 50)])


@pytest.fixture(scope="module")
def rates():
    """There is no law at a rate of 0, so the least rates have no tiles."""
    return rv.family(logpdf=lambda x, a: -a * x, support=(0, INF), ranges=[(0, 5)], tol=1e-7)


def tail_error(x, v, tail):
    """Relative to the tail v, allowing 4 ulps in x."""
    ends = [tail(x + k * np.spacing(abs(x))) for k in (-4, 4)]
    return np.max(np.maximum(np.minimum(*ends) - v, v - np.maximum(*ends)) / v)


def spike(a):
    return np.exp(-(((a - 3.3) / 0.002) ** 2))


CASES = {
    "gamma": (gamma_log, (0, INF), (1.5, 50), stats.gamma),
    "pole": (gamma_log, (0, INF), (0.1, 2), stats.gamma),
    "through zero": (lambda x, m: -((x - m) ** 2) / 2, None, (-100, 100), stats.norm),
    "far location": (lambda x, m: -((x - m) ** 2) / 2, None, (1, 1e3), stats.norm),
    "wide location": (lambda x, m: -((x - m) ** 2) / 2, None, (1, 1e6), stats.norm),
    "negative location": (lambda x, m: -((x - m) ** 2) / 2, None, (-1e7, -1), stats.norm),
    "wide Cauchy": (lambda x, m: -np.log1p((x - m) ** 2), None, (1, 1e6), lambda m: stats.t(1, m)),
    "wide scale": (lambda x, s: -((x / s) ** 2) / 2, None, (1e-6, 1e6), lambda s: stats.norm(0, s)),
    "two floats": (lambda x, m: -((x - m) ** 2) / 2, None, (0.5, 0.5 + 2**-53), stats.norm),
    "negative octaves": (lambda x, s: x / s, (0, INF), (-1e9, -1e-9), lambda s: stats.expon(0, -s)),
    "moving end": (
        lambda x, a: -3 * np.log(x),
        lambda a: (a, INF),
        (1, 5),
        lambda a: stats.pareto(2, 0, a),
    ),
    "end for numbers": (
        lambda x, a: -x,
        lambda a: (math.sqrt(a), INF),
        (1, 2),
        lambda a: stats.expon(np.sqrt(a)),
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_both_tails_meet_the_tolerance(name):
    logpdf, support, span, exact = CASES[name]
    family, rng = rv.family(logpdf=logpdf, support=support, ranges=[span]), np.random.default_rng(0)
    spread = np.geomspace if span[0] * span[1] > 0 else np.linspace
    a = rng.permutation(spread(*span, 10_000))
    v = np.r_[rng.uniform(0, 0.5, 5000), 2 ** -rng.uniform(1, 54, 4999), 2**-54]
    law, exact = family(a), exact(a)
    error = max(tail_error(law.ppf(v), v, exact.cdf), tail_error(law.isf(v), v, exact.sf))
    assert error <= law.accuracy.relative <= 1e-10


def test_a_wide_location_needs_few_tiles_and_keeps_its_last_digits():
    family = rv.family(logpdf=lambda x, m: -((x - m) ** 2) / 2, ranges=[(0, 1e9)])
    assert family._fitted.table.missing < 1e-4
    m, u = np.random.default_rng(0).uniform([1e7, 0], [1e9, 1], (200_000, 2)).T
    assert (abs(family(m).ppf(u) - m - special.ndtri(u)) <= 4 * np.spacing(m)).all()


def test_a_noisy_function_needs_few_full_fits():
    with pytest.warns(rv.AccuracyWarning, match="noisy"):
        family = rv.family(logpdf=gamma_log, support=(0, INF), ranges=[(1, 1e6)])
    a, v = np.geomspace(1, 1e6, 2000), np.random.default_rng(0).uniform(1e-4, 0.5, 2000)
    law = family(a)
    assert tail_error(law.isf(v), v, stats.gamma(a).sf) <= law.accuracy.relative < 1e-7


def test_a_law_that_no_table_can_follow_is_fitted_for_each_entry():
    family = rv.family(logpdf=lambda x, a: -((x - np.sin(99 * a)) ** 2) / 2, ranges=[(0, 1000)])
    a = np.linspace(0, 1000, 50)
    assert "miss" in repr(family)
    assert special.ndtr(family(a).ppf(0.3) - np.sin(99 * a)) == pytest.approx(0.3, rel=1e-10)


def test_a_moving_kink_leaves_few_draws_to_the_function(monkeypatch):
    monkeypatch.setitem(sys.modules, "cloudpickle", None)
    family = rv.family(
        logpdf=opaque(lambda x, m: -np.maximum(x - m, 0)), support=(0, INF), ranges=[(0.5, 2)]
    )
    assert family._fitted.table.missing < 0.006
    m, u = np.random.default_rng(0).uniform([0.5, 0], [2, 1], (20_000, 2)).T
    x = family(m).ppf(u)
    assert np.where(x < m, x, m - np.expm1(m - x)) / (m + 1) == pytest.approx(u, rel=1e-10)
    with pytest.raises(ValueError, match="lost when it was pickled"):
        pickle.loads(pickle.dumps(family))(m).ppf(u)


def test_a_feature_between_the_nodes_is_found():
    family = rv.family(logpdf=lambda x, a: -((x - spike(a)) ** 2) / 2, ranges=[(0, 10)], tol=1e-8)
    a = np.linspace(3.28, 3.32, 2001)
    assert special.ndtr(family(a).ppf(0.3) - spike(a)) == pytest.approx(0.3, rel=1e-8)


def test_draws_call_no_function_and_pickle_from_lambdas(monkeypatch):
    monkeypatch.setitem(sys.modules, "cloudpickle", None)
    calls = []
    family = rv.family(
        opaque(lambda x, a: calls.append(1) or x),
        support=lambda a: (0, 2 * np.sqrt(a)),
        ranges=[(1, 9)],
    )
    calls.clear()
    a = np.linspace(1, 9, 1000)
    x = family(a).sample(rng=1)
    assert x == pytest.approx(2 * np.sqrt(a * np.random.default_rng(1).random(1000)), rel=1e-10)
    data = pickle.dumps(family)
    assert np.array_equal(pickle.loads(data)(a).sample(rng=1), x)
    assert np.array_equal(pickle.loads(pickle.dumps(family(a))).sample(rng=1), x)
    assert pickle.loads(data)(1).sample(rng=1) == x[0]
    assert not calls
    assert not any("rvcore._" in str(arg)[:99] for _, arg, _ in pickletools.genops(data))


@pytest.mark.parametrize("name", ["gamma", "rates"])
def test_one_uniform_a_draw_however_it_is_run(name, request):
    family = request.getfixturevalue(name)
    # Enough for two threads, which take far fewer entries each if those have no table.
    a = np.random.default_rng(0).uniform(1.5, 5, 140_001 if name == "gamma" else 9001)
    a[::30_000] = family.ranges[0][0] + 1e-7
    law, u = family(a), np.random.default_rng(1).random(len(a))
    x, chosen = law.ppf(u), rv.simd_level()
    assert np.array_equal(law.sample(rng=1, workers=2), x)
    assert np.array_equal(law.sample(rng=1, out=np.empty(len(a), np.float32)), x.astype(np.float32))
    assert np.array_equal(law.take([0, 7]).ppf(u[[0, 7]]), x[[0, 7]])
    assert np.array_equal(
        family(a[:2, None]).sample((2, 3), rng=1).ravel(), family(a[:2].repeat(3)).ppf(u[:6])
    )
    assert np.array_equal(family(a[0]).sample(3, rng=1), family(a[0]).ppf(u[:3]))
    try:
        for level in kernels.simd_levels():
            kernels.select_simd(level)
            assert np.array_equal(law.sample(rng=1), x)
    finally:
        kernels.select_simd(chosen)


def test_draws_with_no_tile_fit_their_own_law(rates):
    assert "miss" in repr(rates)
    a = np.array([1e-9, 1e-6, 2])
    assert rates(a).isf(0.01) == pytest.approx(-np.log(0.01) / a, rel=1e-7)
    with pytest.raises(rv.DensityError):
        rates([1, 0]).sample(rng=1)


@pytest.mark.parametrize("a", [4.0, np.array([[2.0], [30.0]])])
def test_it_is_a_whole_distribution(gamma, a):
    law, exact, x = gamma(a), stats.gamma(a), np.array([1.0, 5, 40])
    for name in "cdf", "sf", "pdf", "logpdf":
        assert getattr(law, name)(x) == pytest.approx(getattr(exact, name)(x), rel=1e-9)
    assert (law.mean(), law.var()) == (pytest.approx(a), pytest.approx(a))
    assert law.isf(1e-40) == pytest.approx(exact.isf(1e-40), rel=1e-10)
    assert (2 * law + 1).ppf(1e-30) == pytest.approx(2 * exact.ppf(1e-30) + 1, rel=1e-10)
    assert (-law).isf(1e-30) == pytest.approx(-exact.ppf(1e-30), rel=1e-9, abs=0)
    assert law.truncate(3, 25).median() == pytest.approx(
        exact.ppf((exact.cdf(3) + exact.cdf(25)) / 2)
    )
    assert gamma([]).sample(rng=1).shape == (0,)


def test_two_parameters():
    family = rv.family(
        logpdf=lambda x, a, b: gamma_log(b * x, a), support=(0, INF), ranges=[(1, 9), (0.1, 10)]
    )
    a, b = np.array([[2.0], [7.5]]), np.array([0.1, 1, 10])
    assert family(a, b).ppf(0.2) == pytest.approx(special.gammaincinv(a, 0.2) / b, rel=1e-10)
    assert family(2, 1).median() == pytest.approx(special.gammaincinv(2, 0.5), rel=1e-10)
    with pytest.raises(ValueError, match=r"parameters\[1\]\[2\].*10.5"):
        family(2, b + 0.5)


def test_bad_input_is_named(gamma):
    for bad in 51, 1.25, math.nan:
        with pytest.raises(ValueError, match=rf"parameter\[1\].*\(1.5, 50.0\), not {bad}"):
            gamma([2, bad])
    with pytest.raises(TypeError, match="takes 1 parameter"):
        gamma(2, 3)
    with pytest.raises(TypeError, match="exactly one"):
        rv.family(ranges=[(0, 1)])
    for ranges in (0, 1), [], [(1, 1)], [(0, INF)]:
        with pytest.raises(ValueError, match="ranges"):
            rv.family(logpdf=gamma_log, ranges=ranges)
    with pytest.raises(rv.DensityError, match="with the parameter at"):
        rv.family(lambda x, a: x - a, support=(0, 1), ranges=[(0, 1)])


@pytest.mark.parametrize("field", ["column", "index"])
def test_a_stored_index_cannot_point_outside_the_table(gamma, field):
    make, arguments, state = gamma.__reduce__()
    array = state["content"]["table"][field]
    array["data"] = b"\xff\xff" + array["data"][2:]
    state["checksum"] = storage.checksum(state["content"])
    with pytest.raises(ValueError, match="points outside"):
        make(*arguments).__setstate__(state)


def test_halo_catalogue():
    names = runpy.run_path(Path(__file__).parents[3] / "examples/halo_catalogue.py")
    c, radius = names["concentration"][names["host"]], names["radius"]
    assert stats.kstest(enclosed(c * radius) / enclosed(c), "uniform").pvalue > 1e-4
