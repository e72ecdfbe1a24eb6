"""A formula means its mathematics, on every route, and its sampler does without the function."""

import gc
import math
import pickle
import tracemalloc
import weakref

import numpy as np
import pytest
from black_boxes import both_ways, opaque
from numpy import exp, inf
from pytest import approx
from scipy import integrate, special, stats

import rvcore as rv
from rvcore._formula.adapt import adapted


def logistic(x, m, s):
    return exp(-(x - m) / s) / (s * (1 + exp(-(x - m) / s)) ** 2)


def two_logistics(x):
    return logistic(x, 10, 0.1) + logistic(x, 100, 0.1)


def test_a_density_beyond_the_floats():
    d = rv.from_pdf(lambda x: x**200 * exp(-x), (0, inf))
    x = np.array([1e-3, 150, 260, 9000])
    assert d.scanned and d.logpdf(x) == approx(stats.gamma.logpdf(x, 201), rel=1e-10)
    assert d.truncate(400).mean() == approx(
        201 * stats.gamma.sf(400, 202) / stats.gamma.sf(400, 201)
    )
    a = np.array([2, 200, 900])
    each = rv.from_pdf(lambda x, a: x**a * exp(-x), (0, inf), args=(a,))
    assert each.ppf(0.3) == approx(stats.gamma.ppf(0.3, a + 1), rel=1e-9)
    assert each.pdf(a) == approx(stats.gamma.pdf(a, a + 1), rel=1e-9)


@pytest.mark.parametrize("mean", [3.5, 150, 2000.0])
@pytest.mark.parametrize("lib", [(np.exp, special.factorial), (math.exp, math.factorial)])
def test_the_textbook_poisson(mean, lib):
    exp, factorial = lib
    k = stats.poisson.ppf([0.01, 0.6], mean)
    for d in (
        rv.from_pmf(lambda k: exp(-mean) * mean**k / factorial(k)),
        rv.from_pmf(lambda k, m: exp(-m) * m**k / factorial(k), args=(mean,)),
        rv.from_pmf(lambda k, m: exp(-m) * m**k / factorial(k), args=([mean, mean],)),
    ):
        assert d.cdf(k) == approx(stats.poisson.cdf(k, mean), rel=1e-9)
        assert d.pmf(k) == approx(stats.poisson.pmf(k, mean), rel=1e-9)


def test_constants_beyond_the_floats():
    for pdf, args in [
        (lambda x: x**200 * exp(-x) / math.factorial(200), ()),
        (lambda x: x**200 * exp(-x) / special.gamma(201), ()),
        (lambda x, r: r**200 * (x / r) ** 200 * exp(-x), (1e5,)),
    ]:
        assert rv.from_pdf(pdf, (0, inf), args=args).mean() == approx(201, rel=1e-9)


@pytest.mark.parametrize(
    ("pdf", "support", "mean", "sd"),
    [
        (lambda x: x**200 * exp(-x), (0, inf), 201, 14.2),
        (two_logistics, (0, 120), 55, 45),
        (
            lambda p: p[:, 0] ** 200 * exp(-p[:, 0] - p[:, 1]),
            [(0, 500), (0, 30)],
            [201, 1],
            [14.2, 1],
        ),
        (lambda p: p[0] ** 200 * math.exp(-p[0] - p[1]), [(0, inf)] * 2, [201, 1], [14.2, 1]),
        (lambda p: two_logistics(p[:, 0]), [(0, 120), (0, 1)], [55, 0.5], [45, 0.29]),
    ],
)
def test_rejection_beyond_the_floats(pdf, support, mean, sd):
    sampler = pickle.loads(pickle.dumps(rv.rejection(pdf, support=support)))
    assert (abs(sampler.sample(10_000, rng=1).mean(axis=0) - mean) < 5 * np.array(sd) / 100).all()


def test_rounding_is_no_mass_but_a_pole_is():
    cancelling = adapted("pdf", lambda x: (1 + x) - 1 - x, 0.0, 1.0)
    assert not cancelling(np.geomspace(1e-9, 1, 99)).any()
    x = math.sqrt(2) + np.arange(-4, 5) * 2.0**-52
    assert (adapted("pdf", lambda x: abs(x * x - 2) ** -0.5, 0.0, 3.0)(x) > 1e7).all()


def test_overflow_in_one_term_hides_no_other():
    assert rv.from_pdf(two_logistics, (0, 120)).mean() == approx(55, rel=1e-9)
    with pytest.raises(rv.DensityError, match="nan"):
        rv.from_pdf(opaque(two_logistics), (0, 120))


def test_a_black_box_that_fails_over_a_stretch_in_view_warns():
    far_apart = opaque(lambda x: logistic(x, 10, 0.1) + logistic(x, 1000, 0.1))
    for support in (0, 1200), None:
        with pytest.warns(rv.AccuracyWarning, match="other terms"):
            rv.from_pdf(far_apart, support)
    assert rv.from_pdf(opaque(lambda x: logistic(x, 10, 0.1))).median() == approx(10)


def test_an_undefined_term_hides_no_other():
    def lognormal(x):
        return exp(-(np.log(x) ** 2) * 50) / x

    assert rv.from_pdf(lambda x: lognormal(x) + lognormal(x - 0.01)).median() == approx(1.005, 1e-3)
    with pytest.raises(rv.DensityError, match="nan"):
        rv.from_pdf(lambda x: lognormal(x) + exp(-((x + 50) ** 2)))
    guarded = rv.from_pdf(lambda x: (x > 0) * lognormal(x) + exp(-((x + 50) ** 2) * 50))
    assert guarded.cdf(0) == approx(0.5, rel=1e-9)


DATA = np.linspace(2, 4, 50)


def log_like(mu):
    return -0.5 * ((DATA[:, None] - mu) ** 2).sum(axis=0)


def by_its_sum(mu):
    w = exp(log_like(mu) - np.max(log_like(mu)))
    if w.sum() > 0:
        w /= sum(w) * (mu[1] - mu[0])
    return w


RESCALED = [
    ("pdf", lambda mu: exp(log_like(mu) - log_like(mu).max())),
    ("pdf", lambda mu: exp(log_like(mu)) / exp(log_like(mu)).sum()),
    ("pdf", lambda mu: exp(log_like(mu)) / np.mean(exp(log_like(mu)))),
    ("pdf", lambda mu: exp(log_like(mu) / 2 - max(log_like(mu) / 2)) * exp(log_like(mu) / 2)),
    ("pdf", lambda mu: special.softmax(log_like(mu))),
    ("pdf", lambda mu: exp(log_like(mu)) / integrate.trapezoid(exp(log_like(mu)), mu)),
    ("pdf", by_its_sum),
    ("logpdf", lambda mu: log_like(mu) - special.logsumexp(log_like(mu))),
    ("logpdf", lambda mu: log_like(mu) - log_like(mu).max()),
]


@pytest.mark.parametrize(("name", "f"), RESCALED)
def test_a_function_that_rescales_itself(name, f):
    build = getattr(rv, f"from_{name}")
    assert build(f, (0, 6)).std() == approx(50**-0.5, rel=1e-8)
    moved = build(lambda x, a: f(x - a), (0, 9), args=([0, 1.5],))
    assert moved.median() == approx([3, 4.5], rel=1e-9)


@pytest.mark.parametrize(("name", "f"), [case for case in RESCALED if case[1] is not by_its_sum])
def test_a_black_box_that_rescales_itself_is_refused(name, f):
    build = getattr(rv, f"from_{name}")
    with pytest.raises(rv.DensityError, match="rescales"):
        build(opaque(f), (0, 6))
    with pytest.raises(rv.DensityError, match="rescales"):
        build(opaque(lambda x, a: f(x - a)), (0, 9), args=([0, 1.5],))


@pytest.mark.parametrize(
    "pdf",
    [
        lambda mu: exp(log_like(mu) - log_like(mu).max()) + 0.1,
        lambda mu: exp(-mu) / exp(-mu).sum() + mu / mu.sum(),
        lambda mu: exp(-mu) / np.median(exp(-mu)),
    ],
)
def test_a_rescaling_that_changes_the_law_is_refused(pdf):
    with pytest.raises(rv.DensityError, match="rescales"):
        rv.from_pdf(pdf, (0, 6))


@both_ways
def test_scalar_code_that_sums_is_no_rescaling(wrap):
    d = rv.from_pdf(wrap(lambda x: x * exp(-np.sum(x**2))), (0, inf))
    assert d.median() == approx(math.sqrt(math.log(2)), rel=1e-9)


@both_ways
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.int8, np.uint64])
def test_integer_args_do_not_wrap(wrap, dtype):
    on, off = np.array([20, 100, 25, 50], dtype), np.array([10, 90, 30, 5], dtype)
    logpdf = wrap(lambda x, on, off: -((x - (on - off)) ** 2) / (2 * (on + off)))
    assert rv.from_logpdf(logpdf, args=(on, off)).median() == approx([10, 10, -5, 45], rel=1e-8)


@both_ways
def test_a_support_keeps_its_entries_apart(wrap):
    a, b = np.array([1.0, 2.0, 5.0]), np.array([1.5, 1.0, 3.0])
    ends = wrap(lambda a, b: (np.min([a, b]), np.max([a, b])))
    flat = rv.family(lambda x, a, b: 1 + 0 * x, support=ends, ranges=[(0, 5)] * 2)
    assert flat(a, b).mean() == approx((a + b) / 2)


RATE = 2.0
ROUTES = [
    lambda keep: rv.from_pdf(keep(lambda x: math.exp(-RATE * x)), (0, inf)),
    lambda keep: rv.from_cdf(keep(lambda x: 1 - math.exp(-RATE * x)), (0, inf)),
    lambda keep: rv.from_ppf(keep(lambda u: -math.log1p(-u) / RATE)),
    lambda keep: rv.from_ppf(keep(lambda u, a: -np.log1p(-u) * a / RATE), args=([1, 1],)),
    lambda keep: rv.from_cdf(keep(lambda x, a: -np.expm1(-a * RATE * x)), (0, inf), args=([1],)),
    lambda keep: rv.family(
        lambda x, a: exp(-RATE * x), support=keep(lambda a: (max(a - 2, 0), inf)), ranges=[(1, 2)]
    )(1.5),
]


@pytest.mark.parametrize("build", ROUTES)
def test_every_route_pickles_whole_and_lets_its_function_go(build, monkeypatch):
    made = []
    d = build(lambda f: made.append(weakref.ref(f)) or f)
    monkeypatch.setitem(globals(), "RATE", 7.0)
    gc.collect()
    stored = pickle.dumps(d)
    assert made[0]() is None and b"by_value" not in stored
    assert pickle.loads(stored).truncate(1).median() == approx(1 + math.log(2) / 2, rel=1e-9)


def test_a_long_likelihood_takes_little_memory():
    data = np.random.default_rng(0).normal(3, 1, 30_000)
    tracemalloc.start()
    try:
        d = rv.from_logpdf(lambda mu: -0.5 * ((data[:, None] - mu) ** 2).sum(axis=0), (2, 4))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert d.median() == approx(data.mean(), rel=1e-9) and peak < 60e6


def test_our_own_laws_inside_a_formula():
    broad = rv.mixture([rv.exponential(scale=50), rv.from_pdf(lambda x: x, (0, 1))])
    d = rv.from_pdf(lambda x: broad.pdf(x) + rv.normal(6123.4, 1e-3).pdf(x), (0, inf))
    assert d.scanned and d.sf(6000) == approx(0.5, rel=1e-8)
