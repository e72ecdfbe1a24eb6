"""`args` on `from_cdf` and `from_ppf`."""

import math
import pickle

import numpy as np
import pytest
from black_boxes import opaque
from numpy import exp, inf
from scipy import special, stats

import rvcore as rv

K = np.array([0.5, 1, 2.5, 9])
SCALE = np.array([[1e-20], [3], [1e15]])
TAILS = np.array([1e-15, 1e-6, 0.03, 0.5])[:, None, None]
WEIBULL = stats.weibull_min(K, scale=SCALE)


def cdf(x, k, scale):
    return -np.expm1(-((x / scale) ** k))


def sf(x, k, scale):
    return exp(-((x / scale) ** k))


def pdf(x, k, scale):
    return k / scale * (x / scale) ** (k - 1) * sf(x, k, scale)


def ppf(u, k, scale):
    return scale * (-np.log1p(-u)) ** (1 / k)


BUILDS = {
    "cdf": lambda: rv.from_cdf(cdf, (0, inf), args=(K, SCALE)),
    "sf": lambda: rv.from_cdf(cdf, (0, inf), args=(K, SCALE), sf=sf),
    "pdf": lambda: rv.from_cdf(cdf, (0, inf), args=(K, SCALE), pdf=pdf),
    "ppf": lambda: rv.from_ppf(ppf, args=(K, SCALE)),
}


@pytest.mark.parametrize("name", BUILDS)
def test_a_whole_distribution(name):
    d = BUILDS[name]()
    u = np.random.default_rng(1).random((5, 3, 4))
    x = d.sample(u.shape, rng=1)
    assert d.shape == (3, 4) and np.array_equal(x, d.ppf(u))
    assert WEIBULL.cdf(x) == pytest.approx(u, abs=1e-10) and d.cdf(x) == pytest.approx(u, abs=1e-10)
    assert WEIBULL.cdf(d.ppf(TAILS)) / TAILS == pytest.approx(1, rel=1e-10)
    assert d.pdf(x[0]) == pytest.approx(WEIBULL.pdf(x[0]), rel=1e-6)
    assert d.mean() == pytest.approx(WEIBULL.mean(), rel=1e-6) and not d.pmf(x[0]).any()
    assert np.array_equal(d.take([2, 0]).ppf(u[0, ::-2]), x[0, ::-2])
    assert np.array_equal(pickle.loads(pickle.dumps(d)).sample(u.shape, rng=1), x)
    cut = d.truncate(SCALE).median()
    assert cut == pytest.approx(SCALE * (1 + math.log(2)) ** (1 / K), rel=1e-8)
    assert (d * 2 + SCALE).median() == pytest.approx(2 * WEIBULL.median() + SCALE, rel=1e-9)


@pytest.mark.parametrize("name", ["sf", "pdf"])
def test_the_upper_tail_needs_more_than_a_cdf(name):
    d = BUILDS[name]()
    assert WEIBULL.sf(d.isf(TAILS)) / TAILS == pytest.approx(1, rel=1e-10)
    assert d.accuracy.relative <= 1e-10 and BUILDS["cdf"]().accuracy.relative >= 0.1


def test_more_entries_than_are_kept():
    loc = np.linspace(-1e6, 1e6, 9001)
    u = np.random.default_rng(2).random(len(loc))
    by_cdf = rv.from_cdf(lambda x, loc: special.ndtr(x - loc), args=(loc,))
    by_ppf = rv.from_ppf(lambda u, loc: special.ndtri(u) + loc, args=(loc,))
    for d in by_cdf, by_ppf:
        assert d.sample(rng=2, workers=2) - loc == pytest.approx(special.ndtri(u), abs=1e-9)


def test_atoms_and_supports_of_their_own():
    dry, top = np.array([0.2, 0.7]), np.array([1, 8])
    d = rv.from_cdf(lambda x, dry, top: dry + (1 - dry) * x / top, (0, top), args=(dry, top))
    assert d.ppf(0.6) == pytest.approx([0.5, 0]) and d.cdf(0) == pytest.approx(dry)
    assert d.pmf(0) == pytest.approx(dry) and np.array_equal(d.support()[1], top)
    dice = rv.from_ppf(lambda u, sides: np.ceil(u * sides), args=([4, 6],))
    assert dice.pmf(2) == pytest.approx([1 / 4, 1 / 6]) and dice.mean() == pytest.approx([2.5, 3.5])
    assert np.array_equal(dice.support(), [[1, 1], [4, 6]])


def test_careless_and_scalar_formulas():
    rate = np.array([0.5, 40])
    for function in (
        lambda x, r: exp(r * x) / (1 + exp(r * x)),
        opaque(lambda x, r: 1 / (1 + math.exp(-r * x))),
    ):
        assert rv.from_cdf(function, args=(rate,)).ppf(0.75) == pytest.approx(math.log(3) / rate)


def test_scalar_args_give_one_law():
    assert rv.from_cdf(cdf, (0, inf), args=(2, 3.0), sf=sf).isf(exp(-4)) == pytest.approx(6)
    assert rv.from_ppf(ppf, args=(1, 3.0)).mean() == pytest.approx(3)


@pytest.mark.parametrize(
    "build",
    [
        lambda c: rv.from_cdf(lambda x, c: -np.expm1(-x) * (2 + c) / 3, (0, inf), args=(c,)),
        lambda c: rv.from_cdf(lambda x, c: special.ndtr(c * x), args=(c,)),
        lambda c: rv.from_ppf(lambda u, c: c * u, args=(c,)),
        lambda c: rv.from_cdf(
            lambda x, c: x * x, (0, 1), args=(c,), pdf=lambda x, c: 1 + c * (2 * x - 1)
        ),
    ],
)
def test_the_entry_at_fault_is_named(build):
    with pytest.raises(rv.DensityError, match=r"index \[2\].*-1"):
        build(np.array([1.0, 1, -1])).sample(rng=1)


def test_the_progress_bar(capsys):
    pytest.importorskip("tqdm")
    for d in BUILDS["ppf"](), rv.gamma(K * np.ones((3, 1))):
        x = d.sample((100, 3, 4), rng=1, progress=True)
        assert np.array_equal(x, d.sample(x.shape, rng=1))
        assert "1200/1200" in capsys.readouterr().err


def test_a_pmf_that_insists_on_python_integers_is_not_probed_far_out():
    d = rv.from_pmf(opaque(lambda k, mean: mean**k / math.factorial(k)), args=(K,))
    assert d.mean() == pytest.approx(K)
