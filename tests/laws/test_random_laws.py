"""Random densities, weights, parameters and compositions keep the promises, or are refused."""

import math
import pickle
import warnings

import mpmath as mp
import numpy as np
from densities import bump
from exact import INF, TAILS, clip, normal_cdf, u_errors
from hypothesis import HealthCheck, Phase, given, reject, settings
from hypothesis import strategies as st
from scripted import ALL_ONES, ALL_ZEROS, Scripted

import rvcore as rv

seeded = settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=150,
    phases=[Phase.generate],
    suppress_health_check=list(HealthCheck),
)


def sizes(decades):
    return st.floats(-decades, decades).map(lambda power: 10**power)


@st.composite
def terms(draw):
    """A density and its antiderivative on the whole line."""
    height, place, width = draw(sizes(4)), draw(st.floats(-50, 50)), draw(sizes(2))
    kind = draw(st.sampled_from(["bell", "kink", "box", "heavy", "pole"]))

    def z(x):
        return (x - place) / width

    ends = place, place + width
    density, mass = {
        "bell": (lambda x: bump(z(x)), lambda x: mp.sqrt(2 * mp.pi) * normal_cdf()(z(x))),
        "kink": (
            lambda x: np.exp(-abs(z(x))),
            lambda x: -mp.sign(z(x)) * mp.expm1(-min(abs(z(x)), 1e9)),
        ),
        "box": (lambda x: (x > ends[0]) & (x < ends[1]), lambda x: clip(x, *ends) / width),
        "heavy": (lambda x: (1 + z(x) ** 2) ** -1, lambda x: mp.atan(z(x))),
        "pole": (
            lambda x: np.exp(-abs(z(x))) / np.sqrt(abs(z(x))),
            lambda x: mp.sign(z(x)) * mp.sqrt(mp.pi) * mp.erf(mp.sqrt(min(abs(z(x)), 1e9))),
        ),
    }[kind]
    return (lambda x: height * density(x)), (lambda x: height * mp.mpf(width) * mass(x))


@settings(seeded, max_examples=150)
@given(st.lists(terms(), min_size=1, max_size=4))
def test_random_densities(parts):
    d = rv.from_pdf(lambda x: sum(density(x) for density, _ in parts))
    absolute, relative = u_errors(d, lambda x: sum(mass(x) for _, mass in parts), tails=TAILS[::2])
    assert absolute <= d.accuracy.absolute and relative <= d.accuracy.relative <= 1e-10
    assert_keeps_its_promises(d)


def assert_keeps_its_promises(d):
    u = np.append([ALL_ZEROS, ALL_ONES, 0.5], np.random.default_rng(1).random(200))
    x = d.sample(len(u), rng=Scripted(*u))
    u[0] = 2.0**-54
    low, high = d.support()
    assert (
        np.array_equal(x, d.ppf(u)) and np.isfinite(x).all() and low <= x.min() and x.max() <= high
    )
    assert np.array_equal(x, pickle.loads(pickle.dumps(d)).sample(len(u), rng=Scripted(*u)))
    return u, x.astype(float)


WEIGHTS = st.lists(
    st.one_of(st.just(0.0), st.floats(0, 1e308), sizes(3)), min_size=1, max_size=40
).filter(any)


@seeded
@given(WEIGHTS)
def test_random_weights(weights):
    u, items = assert_keeps_its_promises(rv.from_weights(weights))
    with mp.workdps(40):
        edges = np.cumsum([0, *map(mp.mpf, weights)]) / mp.fsum(weights)
        for uniform, item in zip(u, items.astype(int), strict=True):
            slack = mp.mpf(1e-15) * min(uniform, 1 - uniform)
            assert weights[item] > 0 and edges[item] - slack <= uniform <= edges[item + 1] + slack


PLACES, SHAPES = st.floats(-100, 100), sizes(1.5)
LEAVES = st.one_of(
    *(
        st.tuples(st.just(name), PLACES, sizes(3))
        for name in ("normal", "laplace", "cauchy", "gumbel")
    ),
    *(st.tuples(st.just(name), SHAPES, SHAPES) for name in ("weibull", "pareto", "power", "beta")),
    st.tuples(st.sampled_from(["gamma", "poisson", "rayleigh", "bridge_maximum"]), SHAPES),
    st.tuples(st.just("geometric"), st.floats(0.01, 1)),
    st.tuples(st.just("from_weights"), WEIGHTS),
)
RECIPES = st.recursive(
    LEAVES,
    lambda inner: st.one_of(
        st.tuples(st.just("move"), inner, sizes(2), st.sampled_from([1, -1]), PLACES),
        st.tuples(st.just("cut"), inner, st.floats(0, 0.5), st.floats(0.5, 1)),
        st.tuples(st.just("sign"), inner),
        st.tuples(st.just("mix"), inner, inner, sizes(6)),
    ),
    max_leaves=4,
)


def cooked(recipe):
    """The distribution, and how far rounding in its moves may have shifted a value."""
    match recipe:
        case ("move", inner, scale, sign, shift):
            d, blur = cooked(inner)
            return d * (sign * scale) + shift, blur * scale + 8 * math.ulp(shift)
        case ("cut", inner, first, last):
            d, blur = cooked(inner)
            low, high = d.ppf([first, last])
            return d.truncate(low, high), blur
        case ("sign", inner):
            d, blur = cooked(inner)
            return d.symmetrize(), blur
        case ("mix", first, second, weight):
            (a, a_blur), (b, b_blur) = cooked(first), cooked(second)
            return rv.mixture([a, b], [1, weight]), max(a_blur, b_blur)
    located = recipe[0] in ("normal", "laplace", "cauchy", "gumbel")
    return getattr(rv, recipe[0])(*recipe[1:]), 8 * math.ulp(recipe[1]) if located else 0


@settings(seeded, max_examples=300)
@given(RECIPES)
def test_random_compositions(recipe):
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            d, blur = cooked(recipe)
        u, x = assert_keeps_its_promises(d)
    except ValueError as error:
        if not any(words in str(error) for words in ("no mass", "past the range", "low must be")):
            raise
        reject()
    slack = 8 * np.spacing(abs(x)) + blur + 1e-300
    tolerance = 3e-10 * np.minimum(u, 1 - u) + 4e-16
    assert (d.cdf(x - slack) <= u + tolerance).all() and (d.cdf(x + slack) >= u - tolerance).all()
    assert d.cdf(-INF) == 0 and d.cdf(INF) == 1
