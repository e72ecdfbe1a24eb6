"""A new derived law needs only its own mathematics: each below is all that one takes."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import rvcore as rv
from rvcore._engine.compiler import if_less, if_signed
from rvcore._laws.composed.map_of_tail import MapOfTail
from rvcore._laws.composed.map_of_x import MapOfX
from rvcore._laws.composed.map_programs import Monotone
from rvcore._laws.composed.steering import folded

U = np.array([1e-30, 1e-9, 0.01, 0.3, 0.5, 0.9])


class Exp(MapOfX):
    fields = ("inner", "bounds")
    map = Monotone(np.exp, lambda x: np.log(np.maximum(x, 0.0)), lambda z: z)

    def __init__(self, inner, bounds=()):
        self.inner, self.bounds, self.shape = inner, bounds, inner.shape

    def describe(self):
        return "exp"


class Largest(MapOfTail):
    """Of n independent draws."""

    fields = ("inner", "n")

    def __init__(self, inner, n):
        self.inner, self.n, self.accuracy, self.integer = inner, n, inner.accuracy, inner.integer
        self.low, self.high = inner.low, inner.high

    def describe(self):
        return "largest"

    @staticmethod
    def program(t, quantile, n, least):
        log_cdf = if_signed(t, np.log1p(-abs(t)), np.log(abs(t))) / n
        tail = folded(if_less(log_cdf, -1.0, np.exp(log_cdf), np.expm1(log_cdf)))
        return if_less(least, abs(tail), quantile(tail), np.nan)

    def inputs(self):
        return (self.n,)

    def log_cdf_of_one(self, x):
        above = self.inner.tail(x, True)
        return np.where(above < 0.5, np.log1p(-above), self.inner.log_tail(x, False))

    def log_tail(self, x, upper):
        log_cdf = self.n * self.log_cdf_of_one(x)
        return np.log(-np.expm1(log_cdf)) if upper else log_cdf

    def reweighted(self, logs, x):
        return logs + np.log(self.n) + (self.n - 1) * self.log_cdf_of_one(x)


def assert_same_law(d, exact):
    x = np.append(exact.ppf(U), exact.isf(U))
    assert np.append(d.ppf(U), d.isf(U)) == approx(x, rel=1e-9)
    for name in "cdf", "sf", "pdf":
        assert getattr(d, name)(x) == approx(getattr(exact, name)(x), rel=1e-9, abs=0), name
    assert d.mean() == approx(exact.mean(), rel=1e-8)
    assert np.array_equal(d.sample(100, rng=1), d.ppf(np.random.default_rng(1).random(100)))
    mass = exact.cdf(3) - exact.cdf(2)
    assert d.truncate(2, 3).cdf(2.5) == approx((exact.cdf(2.5) - exact.cdf(2)) / mass, rel=1e-9)


def test_exp_of_a_normal_is_lognormal():
    assert_same_law(rv.Distribution(Exp(rv.normal(0, 0.5)._source)), stats.lognorm(0.5))


def test_exp_of_an_array_of_laws_is_truncated_entry_by_entry():
    d = rv.Distribution(Exp(rv.normal(0, [0.5, 2])._source)).truncate([1, 2], 9)
    exact = stats.truncnorm(np.log([1, 2]) / [0.5, 2], np.log(9) / [0.5, 2], scale=[0.5, 2])
    assert d.ppf(0.3) == approx(np.exp(exact.ppf(0.3)), rel=1e-9)


def test_exp_of_counts_has_their_atoms():
    d, k = rv.Distribution(Exp(rv.poisson(3)._source)), np.arange(9)
    atoms = d.ppf(stats.poisson(3).cdf(k) - 1e-6)
    assert atoms == approx(np.exp(k))
    assert d.pmf(atoms) == approx(stats.poisson(3).pmf(k))


@pytest.mark.parametrize("n", [7.0, 1e12])
def test_the_largest_of_gumbels_is_gumbel(n):
    inner = rv.gumbel(-np.log(n), 1)._source
    assert_same_law(rv.Distribution(Largest(inner, n)), stats.gumbel_r())


def test_the_largest_of_counts_has_the_steps_of_its_cdf():
    d, k = rv.Distribution(Largest(rv.poisson(3)._source, 4.0)), np.arange(12)
    assert d.pmf(k) == approx(np.diff(stats.poisson(3).cdf(k) ** 4, prepend=0), rel=1e-9)
    assert d.pmf(2.5) == 0
