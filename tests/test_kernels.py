"""The functions inside the vector kernels, against mpmath and across the back ends."""

import math

import mpmath as mp
import numpy as np
import pytest

import rvcore as rv
from rvcore._core import kernels
from rvcore._engine import drawing
from rvcore._engine.compiler import compiled

RNG = np.random.default_rng(0)


def around(points):
    return np.concatenate([points + k * np.spacing(points) for k in range(-2, 3)])


# Both sides of the end of every cell of the tables, and plenty in between.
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


def ulps(found, exact, x):
    with mp.workdps(40):
        wanted = [exact(mp.mpf(value)) for value in x]
        return max(abs(a - b) / math.ulp(b) for a, b in zip(found.tolist(), wanted, strict=True))


def test_the_logarithm(backend):
    x = np.concatenate([LOG_SEAMS, TAILS, 1 + TAILS, 1 - TAILS, 1 / TAILS[:-2]])
    assert ulps(evaluate(np.log, x), mp.log, x) < 2
    x = np.concatenate([TAILS, -TAILS, 1 / TAILS[:-2]])
    assert ulps(evaluate(np.log1p, x), mp.log1p, x) < 2.5
    odd = evaluate(np.log, [1, 0, -0.0, math.inf, math.nan, -1, -math.inf])
    assert np.array_equal(odd, [0, -math.inf, -math.inf, math.inf] + [math.nan] * 3, equal_nan=True)


def test_the_exponential_quantile(backend):
    d = rv.exponential()
    assert ulps(d.ppf(TAILS), lambda u: -mp.log1p(-u), TAILS) < 3
    assert ulps(d.isf(TAILS), lambda q: -mp.log(q), TAILS) < 3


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
