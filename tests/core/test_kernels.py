"""The functions inside the vector kernels, against mpmath and across the back ends."""

import math
from functools import cache

import mpmath as mp
import numpy as np
import pytest
from scipy import special

import rvcore as rv
from rvcore._core import kernels
from rvcore._engine import drawing
from rvcore._engine.compiler import compiled, cot_pi, normal_between, unit_exponential

RNG = np.random.default_rng(0)


def around(points):
    return np.concatenate([points + k * np.spacing(points) for k in range(-2, 3)])


# Both sides of the end of every cell of the coefficients, and plenty in between.
LOG_SEAMS = around(np.ldexp(np.arange(16, 32), np.arange(-8, -2)[:, None]).ravel())
NORMAL_SEAMS = around(np.ldexp([0.425, 0.3], -np.arange(18)[:, None]).ravel())
TAILS = np.concatenate(
    [
        *(seams[(seams > 0) & (seams <= 0.5)] for seams in (LOG_SEAMS, 1 - LOG_SEAMS)),
        NORMAL_SEAMS,
        RNG.random(500) / 2,
        np.exp2(-RNG.uniform(1, 60, 500)),
        [2.0**-54, 1e-300, 1e-310, 5e-324],
    ]
)


def evaluate(function, x):
    return drawing.apply(compiled(function), np.array(x, float))


def test_the_back_end_asked_for_is_in_use(backend):
    assert kernels.simd_level() == backend


def spread(low, high):
    return RNG.uniform(low, high, 1000)


def cotangent(v):
    return mp.cospi(v) / mp.sinpi(v)


def exponential_quantile(t):
    return -mp.log1p(-t) if t > 0 else -mp.log(-t)


SIGNED = np.concatenate([TAILS, -TAILS])
LARGE = 1 / TAILS[:-2]
# Where exp changes its power of two, and where it changes its method.
EXP_SEAMS = around(np.append(np.arange(-8.5, 9) * math.log(2), [-700, -40, 40, 700]))
EXPONENTS = [SIGNED, EXP_SEAMS, spread(-1, 1), spread(-45, 45), spread(-750, 709.78)]
# The function, its exact form, its arguments, and the ulps its comment in src/core/math/ claims.
FUNCTIONS = {
    "sqrt": (np.sqrt, mp.sqrt, [TAILS, LARGE], 0.5),
    "log": (np.log, mp.log, [LOG_SEAMS, TAILS, 1 + SIGNED, LARGE, spread(0.85, 1.15)], 2),
    "log1p": (np.log1p, mp.log1p, [SIGNED, LARGE, spread(-0.15, 0.15), spread(-1, 2)], 2.5),
    "exponential": (unit_exponential, exponential_quantile, [SIGNED, spread(0, 0.125)], 2),
    "exp": (np.exp, mp.exp, EXPONENTS, 1.5),
    "expm1": (np.expm1, mp.expm1, EXPONENTS, 2.5),
    "cot_pi": (cot_pi, cotangent, [TAILS[:-2], 0.5 - TAILS[TAILS < 0.5], spread(0, 0.5)], 4),
}


@cache
def reference(name):
    """The arguments, the nearest floats to the results, and what those lack, in ulps."""
    _, exact, arguments, _ = FUNCTIONS[name]
    x = np.concatenate(arguments)
    with mp.workdps(40):
        wanted = [exact(mp.mpf(value)) for value in x]
        rest = [float((y - float(y)) / math.ulp(y)) for y in wanted]
    return x, np.array(wanted, float), np.array(rest)


def ulps(found, name):
    _, nearest, rest = reference(name)
    return np.max(abs((found - nearest) / np.spacing(abs(nearest)) - rest))


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_is_as_good_as_it_claims(name, backend):
    function, _, _, claim = FUNCTIONS[name]
    assert ulps(evaluate(function, reference(name)[0]), name) <= claim


@pytest.mark.parametrize("function", [np.log, np.log1p, np.exp, np.expm1, np.sqrt, np.ceil])
def test_special_values(function, backend):
    x = np.array([0, -0.0, math.inf, -math.inf, math.nan, -800, -1e300])
    with np.errstate(all="ignore"):
        assert np.array_equal(evaluate(function, x), function(x), equal_nan=True)


def test_exact_values(backend):
    assert evaluate(np.log, [1]) == 0 and evaluate(np.log1p, [-1]) == -math.inf
    assert evaluate(np.exp, [710]) == evaluate(np.expm1, [710]) == math.inf
    assert list(evaluate(cot_pi, [0, 0.5])) == [math.inf, 0]


def test_the_exponential_quantile(backend):
    t = reference("exponential")[0]
    found = drawing.apply(kernels.STANDARD_EXPONENTIAL, t)
    assert ulps(found, "exponential") <= FUNCTIONS["exponential"][-1]
    assert ulps(drawing.apply(kernels.PLAIN_EXPONENTIAL, t), "exponential") <= 9


def test_the_plain_exponential_at_its_ends(backend):
    t = np.array([0.0, -0.0, -5e-324, -1e-308, -3e-308, 1e-300, 0.5, -0.5])
    expected = [0, math.inf, *(-math.log(-v) for v in t[2:5]), 1e-300, math.log(2), math.log(2)]
    np.testing.assert_allclose(drawing.apply(kernels.PLAIN_EXPONENTIAL, t), expected, rtol=4e-16)


def test_the_plain_exponential_never_falls_where_its_octaves_meet(backend):
    seams = np.rint(np.sqrt(0.5) * 2.0 ** (53 - np.arange(40)))
    w = (seams[:, None] - np.arange(-200, 200)) / 2**53
    x = drawing.apply(kernels.PLAIN_EXPONENTIAL, np.where(w > 0.5, 1 - w, -w))
    assert (np.diff(x) >= 0).all()


@pytest.mark.parametrize(
    ("low", "high"),
    [(-math.inf, math.inf), (0, math.inf), (-1, 2), (0.5, 0.7), (3, 3.01), (30, 31), (-6, -5)],
)
def test_the_normal_quantile_on_an_interval(low, high, backend):
    v = np.concatenate([np.linspace(0.01, 0.5, 30), np.geomspace(2.0**-53, 0.01, 30)])
    t = np.concatenate([v, -v])
    found = drawing.apply(compiled(normal_between, 0.0, 1.0, float(low), float(high)), t)
    side = -1 if low >= 0 else 1
    with mp.workdps(50):
        start, stop = mp.ncdf(side * low), mp.ncdf(side * high)
        for tail, x in zip(t.tolist(), found.tolist(), strict=True):
            wanted = (start if tail > 0 else stop) + tail * (stop - start)
            assert abs(mp.ncdf(side * x) - wanted) / mp.npdf(x) <= 8 * math.ulp(max(abs(x), 1))


def test_every_cell_of_the_normal_table(backend):
    v = np.geomspace(2.0**-16, 0.5, 100_000)
    x = rv.normal().ppf(v)
    assert (np.diff(x) > 0).all()
    np.testing.assert_allclose(special.ndtr(x), v, rtol=5e-14)


def test_the_normal_quantile(backend):
    d, v = rv.normal(), TAILS[TAILS > 1e-10]
    x = d.ppf(v)
    with mp.workdps(40):
        assert max(abs(mp.ncdf(a) / b - 1) for a, b in zip(x, v, strict=True)) < 4e-14
    assert np.array_equal(d.isf(v), -x) and str(d.median()) == "0.0"
    step = 2.0**-40
    assert d.ppf(0.5 + step) == pytest.approx(step * math.sqrt(2 * math.pi), rel=1e-12, abs=0)


@pytest.mark.parametrize("d", [rv.normal(), rv.exponential(), rv.weibull(1.5)], ids=repr)
def test_emulated_fused_operations_give_the_bits_of_the_hardware(d, backend):
    # Short uniforms make exact ties, which are the hard case for the emulation.
    u = np.concatenate([RNG.random(200_000), np.arange(1, 1 << 17) / (1 << 17), TAILS])
    x = d.ppf(u)
    kernels.select_simd("scalar")
    assert np.array_equal(x, d.ppf(u))
