"""The core's own exponentials, logarithms and powers."""

import itertools

import mpmath as mp
import numpy as np
import pytest

from rvcore._engine import elementary

EDGES = [0.0, 5e-324, 1e-310, 0.5, 1.0, 2.0, 3.0, 709.9, 746.0, 1100.0, 1e308, np.inf, np.nan]
EDGES += [-edge for edge in EDGES]


def sizes(low, high, seed=0):
    return np.exp(np.random.default_rng(seed).uniform(np.log(low), np.log(high), 1000))


def signed(low, high):
    return np.r_[sizes(low, high), -sizes(low, high, 1)]


def ulps(name, exact, *arguments):
    found = getattr(elementary, name)(*arguments)
    with mp.workprec(120):
        return max(
            abs(exact(*map(mp.mpf, at)) - y) / np.spacing(abs(y))
            for y, *at in zip(found, *arguments, strict=True)
        )


POSITIVE = np.r_[sizes(1e-320, 1e308), sizes(0.3, 3), 1 + signed(1e-15, 0.1)]
EXPONENTS = np.r_[signed(1e-18, 1), signed(0.01, 709), -sizes(700, 745), sizes(700, 709.7)]
CASES = {
    "exp": (mp.exp, EXPONENTS),
    "exp2": (lambda x: 2**x, EXPONENTS / np.log(2)),
    "expm1": (mp.expm1, EXPONENTS),
    "log": (mp.log, POSITIVE),
    "log2": (lambda x: mp.log(x, 2), POSITIVE),
    "log1p": (mp.log1p, np.r_[POSITIVE, signed(1e-18, 1), signed(1e-3, 1)]),
}


@pytest.mark.parametrize("name", CASES)
def test_good_to_an_ulp(name):
    assert ulps(name, *CASES[name]) < 1


def test_powers_are_good_to_an_ulp_up_to_overflow():
    x = np.resize(POSITIVE, EXPONENTS.size)
    assert ulps("power", mp.power, x, EXPONENTS / np.log(x)) < 1


def test_exact_results_are_exact():
    k = np.arange(-1074, 1024)
    assert np.array_equal(elementary.exp2(k), np.ldexp(1.0, k))
    assert np.array_equal(elementary.log2(np.ldexp(1.0, k)), k)
    assert elementary.power(10, np.arange(23)).tolist() == [10**n for n in range(23)]
    assert np.array_equal(elementary.power(POSITIVE, 1), POSITIVE)


@pytest.mark.parametrize("name", [*CASES, "power", "logaddexp"])
def test_edges_are_those_of_numpy(name):
    ours = getattr(elementary, name)
    arguments = np.array(list(itertools.product(EDGES, repeat=ours.nin))).T
    with np.errstate(all="ignore"):
        expected = getattr(np, name)(*arguments)
    found = ours(*arguments)
    np.testing.assert_allclose(found, expected, rtol=5e-16)
    assert np.array_equal(np.signbit(found[found == 0]), np.signbit(expected[found == 0]))
