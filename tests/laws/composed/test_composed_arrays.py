"""Truncations and mixtures with a different law for each draw, against mpmath."""

import math
import pickle
import tracemalloc

import mpmath as mp
import numpy as np
import pytest

import rvcore as rv

INF = math.inf
TAILS = 2.0**-53, 1e-9, 2e-4, 0.03, 0.31, 0.5


def by_sf(sf):
    return lambda a, b: sf(a) - (sf(b) if b < INF else 0)


def normal_mass(a, b, loc=0):
    return mp.ncdf(loc - a) - mp.ncdf(loc - b) if a > loc else mp.ncdf(b - loc) - mp.ncdf(a - loc)


def gamma_mass(shape):
    return by_sf(lambda x: mp.gammainc(shape, x, regularized=True))


def poisson_mass(mean):
    return by_sf(lambda k: mp.gammainc(k + 1, 0, mean, regularized=True))


def valley_mass(a, b):
    return normal_mass(a, b) + normal_mass(a, b, 30)


def assert_inverts(d, masses, low, high):
    """`masses[i](a, b)` is P(a < X <= b), up to a constant, before entry i was cut."""
    integer = d.sample(rng=1).dtype.kind == "i"
    tol = d.accuracy.relative
    assert tol <= 1e-10
    with mp.workdps(70):
        for v in TAILS:
            for upper, found in enumerate((d.ppf(v), d.isf(v))):
                for mass, a, b, x in zip(masses, low, high, found, strict=True):
                    assert a <= x <= b
                    a, b = mp.mpf(a) - integer, mp.mpf(b)
                    blur = 4 * np.spacing(abs(x))
                    near = (x - 1, x) if integer else (x - blur, x + blur)
                    near = [min(max(mp.mpf(y), a), b) for y in near]
                    tails = [(mass(y, b) if upper else mass(a, y)) / mass(a, b) for y in near]
                    assert min(tails) <= v * (1 + tol), (a, b, v, upper)
                    assert max(tails) >= v * (1 - tol), (a, b, v, upper)


CUTS = {
    "weibull": (
        lambda: rv.weibull(2),
        by_sf(lambda x: mp.exp(-x * x)),
        [(0, 1e-9), (1e-3, INF), (1, 1 + 1e-11), (0.5, 3), (100, INF), (100, 200), (1e6, INF)],
    ),
    "scaled": (
        lambda: rv.weibull(0.5, 3),
        by_sf(lambda x: mp.exp(-mp.sqrt(x / 3))),
        [(0, 1), (2, INF), (1e8, INF)],
    ),
    "heavy": (lambda: rv.pareto(2), by_sf(lambda x: x**-2), [(1, 2), (1e200, INF), (9, 9.001)]),
    "gamma": (lambda: rv.gamma(2.5), gamma_mass(2.5), [(0, 0.1), (3, INF), (1e4, INF), (2, 2.001)]),
    "pole": (lambda: rv.gamma(0.1), gamma_mass(0.1), [(0, 1), (1e-30, 1e-20), (1e-5, INF)]),
    "normal": (rv.normal, normal_mass, [(-1, 1), (-INF, -50), (3, 3 + 1e-9)]),
    "density": (
        lambda: rv.from_pdf(lambda x: x**1.5 * np.exp(-x), (0, INF)),
        gamma_mass(2.5),
        [(0, 0.1), (1, INF), (2, 2 + 1e-9), (30, 31), (200, INF)],
    ),
    "log_density": (
        lambda: rv.from_logpdf(lambda x: -x * x / 2),
        normal_mass,
        [(-1, INF), (36, INF), (100, INF), (-INF, -1e3), (-60, -50)],
    ),
    "valley": (
        lambda: rv.from_pdf(lambda x: np.exp(-x * x / 2) + np.exp(-((x - 30) ** 2) / 2)),
        valley_mass,
        [(9, 21.1), (12, 13), (-1, 29)],
    ),
    "mixture": (
        lambda: rv.mixture([rv.normal(), rv.normal(30)]),
        valley_mass,
        [(9, 21.1), (12, 13), (-1, 29), (90, INF)],
    ),
    "rare_count": (lambda: rv.poisson(1e-9), poisson_mass(1e-9), [(1, INF), (50, INF), (2, 3)]),
    "far_count": (lambda: rv.poisson(4), poisson_mass(4), [(3, 9), (1000, INF), (500, 500)]),
    "flat_count": (
        lambda: rv.geometric(1e-12),
        by_sf(lambda k: (1 - mp.mpf(1e-12)) ** k),
        [(1e12, 1e12 + 6), (1e12, 1e12 + 1001), (5, INF), (1e15, INF)],
    ),
    "pmf": (
        lambda: rv.from_logpmf(lambda k: -0.25 * k),
        by_sf(lambda k: mp.exp(-k / 4)),
        [(2, 9), (1e4, INF)],
    ),
    "faint_weights": (
        lambda: rv.from_weights([1, 1e-30, 2e-30, 1]),
        lambda a, b: sum(mp.mpf(w) for k, w in enumerate([1, 1e-30, 2e-30, 1]) if a < k <= b),
        [(1, 2), (0, 2)],
    ),
}


@pytest.mark.parametrize("name", CUTS)
def test_truncation_to_arrays(name):
    build, mass, bounds = CUTS[name]
    low, high = np.array(bounds, float).T
    law = build()
    d = law.truncate(low, high)
    assert_inverts(d, [mass] * len(low), low, high)
    u = np.random.default_rng(2).random((3, len(low)))
    x = d.sample(u.shape, rng=2)
    assert np.array_equal(x, d.ppf(u))
    assert np.array_equal(x[:, -1:], law.truncate(low[-1:], high[-1:]).ppf(u[:, -1:]))


@pytest.mark.parametrize("name", ["weibull", "gamma", "pole", "rare_count", "far_count"])
def test_families_truncate_to_scalars(name):
    build, mass, bounds = CUTS[name]
    for a, b in bounds:
        d = build().truncate(a, b)
        x = float(d.ppf(0.4))
        start = mp.mpf(a) - name.endswith("count")
        with mp.workdps(50):
            exact = float(mass(start, mp.mpf(x)) / mass(start, mp.mpf(b)))
        blur = 0 if name.endswith("count") else 4 * np.spacing(x) * d.pdf(x)
        assert d.cdf(x) == pytest.approx(exact, abs=1e-10 + blur)


def test_mixture_of_arrays(backend):
    loc, p = np.array([0, 0.5, 3, 40, -9, 5, 5]), np.array([0.5, 0.3, 1e-12, 0.31, 0.9, 0, 1])
    d = rv.mixture([rv.normal(loc), rv.normal()], [p, 1 - p])
    masses = [
        lambda a, b, m=m, w=w: w * normal_mass(a, b, m) + (1 - w) * normal_mass(a, b)
        for m, w in zip(loc, p, strict=True)
    ]
    assert_inverts(d, masses, [-INF] * 7, [INF] * 7)
    assert_inverts(d.truncate(loc + 1), masses, loc + 1, [INF] * 7)
    assert d.mean() == pytest.approx(p * loc) and d.var() == pytest.approx(1 + p * (1 - p) * loc**2)
    x = d.sample(rng=1)
    assert np.array_equal(pickle.loads(pickle.dumps(d)).sample(rng=1), x)
    assert np.array_equal(d.take([5, 1]).ppf(0.2), d.ppf(0.2)[[5, 1]])
    assert d.take(5).ppf(0.2) == d.ppf(0.2)[5]


def test_mixture_with_atoms():
    p, zero = np.array([0, 0.25, 0.9, 1]), rv.from_weights([1])
    counts = rv.mixture([zero, rv.geometric(0.01)], [p, 1 - p])
    beyond = [by_sf(lambda k, w=w: 1 if k < 0 else (1 - w) * (1 - mp.mpf(0.01)) ** k) for w in p]
    assert_inverts(counts, beyond, [0] * 4, [INF] * 4)
    k = np.arange(1, 300)[:, None]
    assert (counts.ppf(counts.cdf(k))[:, :3] == k).all()
    assert [end.tolist() for end in counts.support()] == [[1, 0, 0, 0], [INF, INF, INF, 0]]

    both = rv.mixture([zero, rv.laplace()], [p, 1 - p])
    assert both.ppf(0.45)[1:].tolist() == [0, 0, 0] and both.pmf(0) == pytest.approx(p, rel=1e-15)
    assert both.ppf(0.01)[:3] == pytest.approx(np.log(0.02 / (1 - p[:3])), rel=1e-10)


def test_mixture_never_draws_in_a_gap():
    d = rv.mixture([rv.uniform(0, 1), rv.uniform([2, 5], 6)])
    assert d.ppf(0.5) == pytest.approx([1, 1]) and d.ppf(0.5 + 1e-15) == pytest.approx([2, 5])


def test_many_parts_nest():
    parts = [rv.normal(k + np.zeros(2)).truncate(k - 0.5, k + 0.5) for k in range(7)]
    d = rv.mixture([rv.mixture(parts), rv.uniform(10, 11)], [7, [1, 1]])
    u = (np.arange(7)[:, None] + 0.5) / 8
    assert d.ppf(u) == pytest.approx(np.arange(7)[:, None] + np.zeros(2), abs=1e-10)


def test_a_mixture_of_truncations_is_compiled():
    d = rv.mixture([rv.exponential(scale=[1, 2]), rv.exponential()]).truncate([3, 900])
    assert d._law.kernel
    both = by_sf(lambda x: mp.exp(-x / 2)), by_sf(lambda x: mp.exp(-x))
    masses = [both[1], lambda a, b: both[0](a, b) / 2 + both[1](a, b) / 2]
    assert_inverts(d, masses, [3, 900], [INF, INF])


def test_a_part_with_no_weight_has_no_say():
    d = rv.mixture([rv.normal(2), rv.pareto(0.001)], [[1, 3], 0])
    assert d.mean().tolist() == [2, 2] and (abs(d.sample(rng=1) - 2) < 9).all()


LARGE = {
    "kernel": lambda a: rv.weibull(2).truncate(a, a + 1e-5),
    "function": lambda a: rv.from_pdf(lambda x: np.exp(-x), (0, INF)).truncate(a),
    "mixture": lambda a: rv.mixture([rv.normal(a), rv.normal()], [a, 1]),
    "moved": lambda a: rv.weibull(2).truncate(a) * 2,
}


@pytest.mark.parametrize("name", LARGE)
def test_threads_float32_and_memory(name):
    d = LARGE[name](np.linspace(0.1, 3, 150_000))
    x = d.sample(rng=1)
    assert np.array_equal(d.sample(rng=1, workers=2), x)
    single = d.sample(rng=1, out=np.empty(x.shape, np.float32), workers=2)
    low, high = d.support()
    assert ((single >= low) & (single <= high)).all()
    assert np.allclose(single, x, rtol=2e-7, atol=0)
    tracemalloc.start()
    d.sample(rng=1, out=x)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < x.nbytes


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: rv.weibull(2).truncate([0, -2], [1, -1]), r"low=-2.0 and high=-1.0.*index \[1\]"),
        (lambda: rv.geometric(0.5).truncate([1, 1.2], 1.7), r"index \[1\]"),
        (lambda: rv.normal([0, 1], [1, 0]).truncate(2), r"index \[1\]"),
        (lambda: rv.from_weights([1, 0, 0, 1]).truncate([0, 1], 2), r"index \[1\]"),
        (lambda: rv.mixture([rv.uniform(), rv.uniform(3, 4)]).truncate([0, 2], 3), r"index \[1\]"),
        (lambda: rv.mixture([rv.normal()] * 2, [1, [1, -3]]), r"weights\[1\]\[1\].*-3"),
        (lambda: rv.mixture([rv.normal()] * 2, [[1, math.nan], 1]), r"weights\[0\]\[1\].*nan"),
        (lambda: rv.mixture([rv.normal()] * 2, [[1, 0], [1, 0]]), r"all zero at index \[1\]"),
        (lambda: rv.mixture([rv.normal([1, 2, 3])] * 2, [[1, 2], 1]), "do not broadcast"),
        (lambda: rv.mixture([rv.normal()] * 2, np.ones((3, 2))), "components has 2"),
    ],
)
def test_bad_input_names_its_entry(build, message):
    with pytest.raises(ValueError, match=message):
        build()


def test_one_truncated_normal_draw_has_the_bits_of_many():
    u = np.random.default_rng(4).random(5000)
    many = rv.normal(1.5, 2).truncate(0).ppf(u)
    assert [rv.normal(1.5, 2).truncate(0).ppf(v) for v in u[:300].tolist()] == many[:300].tolist()
    assert rv.normal(1.5, 2).truncate(0).sample(rng=4) == many[0]
