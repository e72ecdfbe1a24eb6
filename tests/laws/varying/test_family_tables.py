"""A family's table: across kinks and jumps, and as the source of its cdf, pdf and truncations."""

import math
import pickle
import sys
from functools import cache

import mpmath as mp
import numpy as np
import pytest
from scipy import special, stats

import rvcore as rv
from rvcore._core import kernels
from rvcore._laws.varying.tabulated import FittedFamily

INF = math.inf


def opaque(function):
    """As a black box, whose branches only `points` can name."""
    return lambda x, a: function(*(np.frombuffer(v.tobytes()) for v in np.broadcast_arrays(x, a)))


def broken(x, b):
    return np.where(x < b, (x / b) ** -1.25, (x / b) ** -2.5)


def broken_integral(x, b):
    first = -4 * b * (min(x, b) / b) ** -0.25
    return first - b * (max(x, b) / b) ** -1.5 / mp.mpf(1.5)


def steps(x, a):
    return np.exp(-x) * np.select([x < 1, x < a, x < 4], [1.0, 1e-6, 30.0], 2.0)


def steps_integral(x, a):
    edges, heights = [0, 1, a, 4, INF], [1, 1e-6, 30, 2]
    if a < 1:
        edges[2] = 1
    parts = zip(heights, edges, edges[1:], strict=False)
    return sum(h * (mp.exp(-min(x, lo)) - mp.exp(-min(x, hi))) for h, lo, hi in parts)


# The density, its integral, the support, the range and the points.
CASES = {
    "smooth": (
        lambda x, a: x ** (a - 1) * np.exp(-x),
        lambda x, a: mp.gammainc(a, 0, x),
        (0, INF),
        (0.7, 9),
        (),
    ),
    "moving kink": (broken, broken_integral, (0.08, 100), (0.3, 3), lambda b: [b]),
    "kink that leaves": (broken, broken_integral, (1, INF), (0.5, 3), lambda b: b),
    "fixed jump": (
        lambda x, z: np.where(x < 0.16, 5, 1) * np.exp(-z * x),
        lambda x, z: -(mp.exp(-z * x) + 4 * mp.exp(-z * min(x, 0.16))) / z,
        (0, 1),
        (1, 20),
        [0.16],
    ),
    "jumps that cross": (steps, steps_integral, (0, INF), (0.5, 3), lambda a: [4, a, 1]),
    "cusp": (
        lambda x, c: np.sqrt(abs(x - c)),
        lambda x, c: mp.sign(x - c) * abs(x - c) ** 1.5 / 1.5,
        (0, 1),
        (0.2, 0.7),
        lambda c: [float(c)],
    ),
    "gap": (
        lambda x, c: np.where((x > c) & (x < 2 * c), 0, np.exp(-x)),
        lambda x, c: -mp.exp(-min(x, c)) - mp.exp(-max(x, 2 * c)),
        (0, INF),
        (0.5, 2),
        lambda c: (c, 2 * c),
    ),
    "threshold": (
        lambda x, c: np.where(x > c, np.exp(-x), 0),
        lambda x, c: -mp.exp(-max(x, c)),
        (0, INF),
        (0.5, 2),
        lambda c: [c],
    ),
    "far kink": (
        lambda x, c: np.exp(-x - np.maximum(x - c, 0)),
        lambda x, c: -mp.exp(-min(x, c)) - mp.exp(c - 2 * max(x, c)) / 2,
        (0, INF),
        (5, 80),
        lambda c: [c],
    ),
}


@cache
def family_of(name):
    pdf, _, support, span, points = CASES[name]
    return rv.family(pdf, support=support, ranges=[span], points=points)


def entries(name, count=150):
    rng = np.random.default_rng(0)
    v = np.where(
        rng.random(count) < 0.6, rng.uniform(0, 0.5, count), 2 ** -rng.uniform(1, 53, count)
    )
    return rng.uniform(*CASES[name][3], count), v


def worst_error(name, a, low, high, x, v, upper):
    """How far v is from the tails within 4 ulps of x, as a share of itself."""
    integral, worst = CASES[name][1], 0
    with mp.workdps(60):
        for p, start, stop, at, tail in zip(
            *np.broadcast_arrays(a, 1.0 * low, 1.0 * high, x, v), strict=True
        ):
            near = np.clip(at + np.array([-4, 4]) * np.spacing(at), start, stop)
            first, last, *found = (integral(mp.mpf(y), mp.mpf(p)) for y in (start, stop, *near))
            tails = [(last - y if upper else y - first) / (last - first) for y in found]
            worst = max(worst, max(min(tails) - tail, tail - max(tails)) / max(tail, 1e-300))
    return worst


@pytest.mark.parametrize("name", CASES)
def test_quantiles_and_tails_meet_the_tolerance(name):
    family, (a, v), support = family_of(name), entries(name), CASES[name][2]
    law = family(a)
    assert family._fitted.table.missing < 1e-3 and law.accuracy.relative <= 1e-10
    for upper, quantile, tail in (False, law.ppf, law.cdf), (True, law.isf, law.sf):
        x = quantile(v)
        assert worst_error(name, a, *support, x, v, upper) <= law.accuracy.relative
        assert worst_error(name, a, *support, x, tail(x), upper) <= law.accuracy.relative


@pytest.mark.parametrize("name", [name for name in CASES if callable(CASES[name][4])])
def test_beside_a_break(name):
    family, (a, _), support = family_of(name), entries(name), CASES[name][2]
    law, rng = family(a), np.random.default_rng(1)
    nudge = rng.choice([-1, 0, 1], len(a)) * 10 ** -rng.uniform(2, 16, len(a))
    x = np.clip(a * (1 + nudge), *support)
    assert worst_error(name, a, *support, x, law.sf(x), True) <= 1e-10
    v = np.clip(law.sf(a) * (1 + nudge), 2.0**-53, 1 - 2.0**-53)
    x = law.isf(v)
    assert worst_error(name, a, *support, x, v, True) <= 1e-10
    assert (np.maximum(*(CASES[name][0](x * k, a) for k in (1 - 1e-15, 1 + 1e-15))) > 0).all()


@pytest.mark.parametrize("name", CASES)
def test_the_density_is_normalised(name):
    (pdf, integral, support, *_), (a, v) = CASES[name], entries(name, 40)
    law = family_of(name)(a)
    x, ends = law.ppf(v), list(map(mp.mpf, support))
    totals = [float(integral(ends[1], mp.mpf(p)) - integral(ends[0], mp.mpf(p))) for p in a]
    assert law.pdf(x) == pytest.approx(pdf(x, a) / totals, rel=1e-10, abs=0)
    assert not law.pdf(-1).any()


@pytest.mark.parametrize("name", ["smooth", "moving kink", "fixed jump", "gap"])
@pytest.mark.parametrize("shares", [(0, 0.4), (0.7, 1), (0.1, 0.95), (0.3, 0.301), (1 - 1e-12, 1)])
def test_a_truncation_meets_the_tolerance(name, shares):
    a, v = entries(name, 80)
    law = family_of(name)(a)
    low, high = map(law.ppf, shares)
    cut = law.truncate(low, high)
    for upper, quantile, tail in (False, cut.ppf, cut.cdf), (True, cut.isf, cut.sf):
        x = quantile(v)
        assert worst_error(name, a, low, high, x, v, upper) <= cut.accuracy.relative <= 1e-10
        assert worst_error(name, a, low, high, x, tail(x), upper) <= 1e-10
    assert np.array_equal(cut.sample(rng=1), cut.ppf(np.random.default_rng(1).random(len(a))))
    x = cut.median()
    mass = law.sf(low) - law.sf(high)
    assert cut.pdf(x) == pytest.approx(law.pdf(x) / mass, rel=1e-6)


def test_a_truncation_beyond_the_table():
    a = np.array([2.0, 5.5])
    law, exact = family_of("smooth")(a), stats.gamma(a)
    assert law.truncate(200).median() == pytest.approx(exact.isf(exact.sf(200) / 2), rel=1e-11)
    wanted = exact.isf(exact.sf(55) + 2.0**-53)
    assert law.truncate(high=55).isf(2.0**-53) == pytest.approx(wanted, rel=1e-11)
    with pytest.raises(rv.DensityError, match="no mass"):
        family_of("gap")([1, 2]).truncate(2.5, 3)


@pytest.mark.parametrize("name", ["smooth", "moving kink"])
def test_the_body_of_a_law_costs_no_fit(name, monkeypatch):
    a, _ = entries(name, 3000)
    law = family_of(name)(a)
    x = law.sample(rng=0)
    law.truncate(high=x)
    monkeypatch.delattr(FittedFamily, "each")
    assert law.cdf(x) == pytest.approx(np.random.default_rng(0).random(len(a)), rel=2e-10)
    assert (law.pdf(x) > 0).all()
    assert (law.truncate(high=law.ppf(0.2)).sample(rng=1) > 0).all()


def test_small_shapes_pass_the_range_check_with_no_fit(monkeypatch):
    family = rv.family(
        logpdf=lambda x, a: (a - 1) * np.log(x) - x, support=(0, INF), ranges=[(0.01, 1e4)]
    )
    a, u = np.linspace(0.02, 0.05, 100), np.random.default_rng(1).random(100)
    monkeypatch.delattr(FittedFamily, "each")
    assert special.gammainc(a, family(a).sample(rng=1)) == pytest.approx(u, rel=1e-10)


@pytest.mark.parametrize("name", ["smooth", "jumps that cross"])
def test_every_back_end_reads_the_same_bits(name):
    (a, v), chosen, found = entries(name, 1000), rv.simd_level(), []
    law = family_of(name)(a)
    try:
        for level in kernels.simd_levels():
            kernels.select_simd(level)
            found.append([x := law.ppf(v + 0.01), law.sf(x), law.pdf(x)])
    finally:
        kernels.select_simd(chosen)
    assert (np.array(found) == found[0]).all()


def test_points_reach_the_fits_of_two_parameters():
    line = opaque(lambda x, m: stats.norm.pdf(x, m, 1e-7))
    family = rv.family(
        lambda x, m, k: k + line(x, m),
        support=(0, 1),
        ranges=[(0.1, 0.9), (1, 2)],
        points=lambda m, k: [m],
    )
    m = np.array([[0.2345], [0.7771]])
    assert family(m, [1, 2]).cdf(m) == pytest.approx((m * [1, 2] + 0.5) / [2, 3], rel=1e-7)
    assert family(0.2345, 1).cdf(0.5) == pytest.approx(0.75, rel=1e-7)


def test_bad_points_are_named():
    for points in [2], [math.nan], "a", lambda a: "a":
        with pytest.raises((TypeError, ValueError), match="points"):
            rv.family(np.power, support=(0, 1), ranges=[(1, 2)], points=points)


@pytest.mark.parametrize("name", ["moving kink", "fixed jump", "cusp", "gap"])
def test_a_formula_needs_no_points(name):
    (pdf, _, support, span, _), (a, v) = CASES[name], entries(name)
    family = rv.family(pdf, support=support, ranges=[span])
    assert family._fitted.table.missing < 1e-3
    assert worst_error(name, a, *support, family(a).ppf(v), v, False) <= 1e-10


def test_a_black_box_is_cut_at_its_points():
    support, (_, v) = CASES["moving kink"][2], entries("moving kink")
    family = rv.family(
        opaque(broken), support=support, ranges=[(1, 1.2)], points=lambda b: [b], tol=1e-7
    )
    b = np.linspace(1, 1.2, len(v))
    assert family._fitted.table.complete
    assert worst_error("moving kink", b, *support, family(b).ppf(v), v, False) <= 1e-7


def test_a_formula_pickles_with_its_points(monkeypatch):
    monkeypatch.setitem(sys.modules, "cloudpickle", None)
    family = rv.family(broken, support=(0.08, 100), ranges=[(1, 1.1)], points=lambda b: [b, 2 * b])
    law, b = pickle.loads(pickle.dumps(family)), np.array([1, 1.05])
    assert np.array_equal(law(b).mean(), family(b).mean())
