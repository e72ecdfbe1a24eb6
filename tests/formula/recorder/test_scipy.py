"""The spellings of scipy's special functions and laws agree with scipy, and can be bounded."""

import numpy as np
import pytest
from pytest import approx
from scipy import special, stats

import rvcore as rv
from rvcore._formula.adapt import adapted, adapted_for_each
from rvcore._formula.enclose import enclose_tightly
from rvcore._formula.recorder.record import traced
from rvcore._formula.recorder.scipy_laws import CONTINUOUS, DISCRETE

X = np.r_[-7.3, -1.4, -0.2, 1e-3, 0.3, 0.9, 1.5, 1.7, 4.2, 29.5, 41.0, 120.5]
UNARY = """gamma rgamma loggamma psi ndtri erfc erfcx erfinv erfcinv exp1 exp10 exprel cosm1 expit
log_expit logit entr i0 i0e i1 i1e k0 k0e k1 k1e"""
BINARY = "poch beta betaln binom gammainc gammaincc stdtr chdtr chdtrc xlogy xlog1py kv kve boxcox"
SPECIAL = {
    **{name: getattr(special, name) for name in UNARY.split()},
    **{name: lambda x, name=name: getattr(special, name)(2.7, x) for name in BINARY.split()},
    "betainc": lambda x: special.betainc(2.7, 0.6, x),
    "iv": lambda x: special.iv(1, x),
}


@pytest.mark.parametrize("name", SPECIAL)
def test_a_special_function_has_scipys_values_and_bounds_that_hold(name):
    f = SPECIAL[name]
    x = X[np.isfinite(f(X))]
    tape = traced(f)
    assert tape.is_bounded and tape.values([x]) == approx(f(x), rel=1e-12)
    bounds = enclose_tightly(tape, x, x + 1e-4)
    for values in f(x + 1e-9), f(x + 4e-5), f(x + 1e-4):
        room = 1e-12 * abs(values)
        assert ((bounds.low <= values + room) & (values - room <= bounds.high)).all()
    assert np.median((bounds.high - bounds.low) / (abs(f(x)) + 1e-300)) < 0.01


SHAPES = {
    **dict.fromkeys(["genextreme", "genpareto"], ((0.3,), (0,), (-0.4,))),
    **dict.fromkeys(["triang", "bernoulli", "geom", "logser"], ((0.3,),)),
    **dict.fromkeys(["binom", "nbinom"], ((70, 0.3), (1, 0.9))),
    **{"truncnorm": ((-1, 2), (6, 9)), "randint": ((-2, 9),), "erlang": ((3,),)},
    **{"hypergeom": ((90, 40, 60),), "betabinom": ((50, 0.7, 2),)},
}


@pytest.mark.parametrize("name", CONTINUOUS | DISCRETE)
def test_a_law_has_scipys_values(name):
    law, spelled = getattr(stats, name), (CONTINUOUS | DISCRETE)[name]
    count, integer = len(spelled.shapes.split()), name in DISCRETE
    for shapes in SHAPES.get(name, [(0.7, 2.5)[:count], (3.5, 40)[:count]]):
        placed = {"loc": 2} if integer else {"loc": 2, "scale": 1.5}
        frozen = law(*shapes, **placed)
        x = np.r_[frozen.ppf([1e-4, 0.1, 0.4, 0.8, 1 - 1e-4]), -20, 1.7, 2.5, 30]
        height = "pmf" if integer else "pdf"
        for reading in (
            height,
            f"log{height}",
            *("cdf", "sf", "logcdf", "logsf") * bool(spelled.cdf),
        ):
            wanted = getattr(frozen, reading)(x)
            sound = (wanted > -600) | (x == -20) & np.isfinite(frozen.support()[0])
            for f in (
                getattr(frozen, reading),
                lambda x, r=reading, s=shapes, p=placed: getattr(law, r)(x, *s, **p),
            ):
                found = adapted("logpdf" if "log" in reading else "cdf", f, x[0] - 1, x[3] + 1)
                # The tails of a count are special functions of their shapes.
                assert found.tape and (found.obstacle is None or (integer and "pmf" not in reading))
                assert found(x)[sound] == approx(wanted[sound], rel=1e-9, abs=1e-15), reading


def test_parameters_may_be_symbols_and_invalid_ones_give_nan():
    a, x = np.array([0.5, 3, -1]), np.tile([0.4, 2.0], (3, 1))
    found = adapted_for_each("pdf", lambda x, a: stats.gamma(a=a, scale=a).pdf(x), 0.0, 9.0, (a,))
    wanted = stats.gamma.pdf(x, a[:, None], scale=a[:, None])
    assert found.obstacle is None and found(x, (a,)) == approx(wanted, nan_ok=True)


def test_a_multivariate_normal_is_proved():
    law = stats.multivariate_normal([0, 1], [[2, 0.6], [0.6, 1]])
    x = np.random.default_rng(0).normal(size=(9, 2))
    assert adapted("pdf", law.pdf, np.full(2, -3.0), np.full(2, 3.0))(x) == approx(law.pdf(x))
    assert rv.rejection(law.pdf, support=[(-3, 3)] * 2).certified


def test_a_law_that_scipy_computes_with_more_digits_keeps_them():
    d = rv.from_pmf(lambda k: stats.binom.pmf(k, 10**8, 0.5), (4.99e7, 5.01e7))
    assert d.cdf(5e7 - 4000) == approx(stats.binom.cdf(5e7 - 4000, 10**8, 0.5), rel=1e-10)


def test_an_unknown_law_is_named():
    assert "scipy.stats.moyal" in repr(rv.from_pdf(stats.moyal.pdf, (-3, 9)))
