import math
import pickle

import numpy as np
import pytest
from black_boxes import opaque
from scipy import special, stats

import rvcore as rv


def die(u):
    return np.ceil(6 * u)


def censored(u):
    return np.maximum(special.ndtri(u), 0)


def test_a_die_has_atoms():
    d = rv.from_ppf(die)
    assert d.support() == (1, 6) and d.sample(3, rng=1).dtype == float
    assert d.pmf([0, 1, 2.5, 6]) == pytest.approx([0, 1 / 6, 0, 1 / 6])
    assert set(d.truncate(2, 5, closed="neither").sample(1000, rng=1)) == {3, 4}
    assert d.truncate(2, 5, closed="left").pmf([2, 4, 5]) == pytest.approx([1 / 3, 1 / 3, 0])
    assert d.truncate(2, 2).mean() == pytest.approx(2)
    assert (-d).cdf(-3) == pytest.approx(4 / 6)
    assert (d / 10 + 0.1).pmf(3 / 10 + 0.1) == pytest.approx(1 / 6)
    assert d.symmetrize().pmf(-2) == pytest.approx(1 / 12)
    assert (d.mean(), d.var()) == pytest.approx((3.5, 35 / 12), rel=1e-12)
    assert pickle.loads(pickle.dumps(d)).pmf(2) == pytest.approx(1 / 6)
    with pytest.raises(TypeError, match="no density"):
        d.pdf(1)


def test_a_censored_law_has_an_atom_and_a_density():
    d, x = rv.from_ppf(censored), np.array([1e-4, 0.5, 3])
    assert d.pmf([0, 1]) == pytest.approx([0.5, 0])
    assert d.pdf(x) == pytest.approx(stats.norm.pdf(x), rel=1e-7)
    assert d.truncate(0, closed="right").mean() == pytest.approx(math.sqrt(2 / math.pi))
    assert (-d).sf(-1e-300) == pytest.approx(0.5)
    assert d.var() == pytest.approx(0.5 - 0.5 / math.pi, rel=1e-10)


@pytest.mark.parametrize(
    ("ppf", "peer"),
    [
        # As scipy's own, whose steps are off by 1e-8 in older versions.
        (lambda u: stats.poisson.cdf(range(40), 3).searchsorted(u) - (u == 0), stats.poisson(3)),
        (lambda u: np.ceil(np.log1p(-u) / math.log(0.9)), stats.geom(0.1)),
        (lambda u: math.floor(1e9 + 50 * u), stats.randint(10**9, 10**9 + 50)),
    ],
)
def test_counts_by_their_quantile_function(ppf, peer):
    d, k = rv.from_ppf(ppf), peer.ppf([0.01, 0.5, 1 - 1e-9])
    assert d.pmf(k) == pytest.approx(peer.pmf(k), rel=1e-5)
    assert d.var() == pytest.approx(peer.var(), rel=1e-9)
    assert rv.mixture([d, rv.normal()], [1, 3]).pmf(k) == pytest.approx(peer.pmf(k) / 4, rel=1e-5)


def test_atoms_too_many_to_list():
    d = rv.from_ppf(lambda u: np.ceil(1e6 * u))
    assert d.pmf(123456) == pytest.approx(1e-6) and (-d).cdf(-2) == pytest.approx(1 - 1e-6, 1e-12)


@pytest.mark.parametrize("mass", [1e-2, 1e-5, 1e-8])
def test_a_small_atom_amid_a_density(mass):
    d = rv.from_ppf(lambda u: special.ndtri(u - np.clip(u - 0.3, 0, mass)))
    assert d.pmf(special.ndtri(0.3)) == pytest.approx(mass, rel=1e-6)


@pytest.mark.parametrize(
    "ppf",
    [
        special.ndtri,
        lambda u: 1e9 + u,
        lambda u: (1e6 + u) - 1e6,
        lambda u: 1 - (1 - u) ** 10,
        lambda u: special.erfinv(2 * u - 1),
        lambda u: special.ndtri(u).astype(np.float32),
        lambda u: np.sqrt(u.astype(np.float32)),
    ],
)
def test_rounding_makes_no_atoms(ppf):
    d = rv.from_ppf(ppf)
    assert not d.pmf(d.ppf([1e-17, 1e-9, 0.3, 0.5, 1 - 1e-9])).any()


@pytest.mark.parametrize(
    ("part", "peer"),
    [
        (lambda: rv.from_ppf(special.ndtri), stats.norm()),
        (lambda: 1 - rv.from_ppf(special.ndtri), stats.norm(1)),
        (lambda: rv.from_ppf(opaque(lambda u: -math.log1p(-u))), stats.expon()),
        (lambda: rv.from_ppf(lambda u: (1 - u) ** -0.5), stats.pareto(2)),
        (lambda: rv.from_ppf(lambda u: np.tan(np.pi * (u - 0.5))), stats.cauchy()),
        (lambda: rv.from_cdf(special.ndtr), stats.norm()),
    ],
)
def test_mixtures_are_right_to_the_steps_of_a_part(part, peer):
    d, other = rv.mixture([part(), rv.normal(3)], [1, 1]), stats.norm(3)
    v = np.array([1e-14, 1e-9, 1e-4, 0.2, 0.5])
    for tail, x in ("cdf", d.ppf(v)), ("sf", d.isf(v)):
        found = (getattr(peer, tail)(x) + getattr(other, tail)(x)) / 2
        assert found == pytest.approx(v, rel=1e-10, abs=1e-15)


def test_a_mixture_keeps_the_precise_tail_and_needs_few_calls():
    points = []
    part = rv.from_ppf(opaque(lambda u: points.append(np.size(u)) or special.ndtri(u)))
    d = rv.mixture([part, rv.normal(3)], [1, 1])
    assert sum(points) < 300_000
    assert special.ndtr(d.ppf(1e-15)) / 2 == pytest.approx(1e-15, rel=1e-9, abs=0)


def test_a_mixture_keeps_atoms_and_gaps():
    d = rv.mixture([rv.from_ppf(censored), rv.normal(-20)], [1, 1])
    assert d.pmf(0) == pytest.approx(0.25) and list(d.ppf([0.501, 0.749])) == [0, 0]
    d = rv.mixture([rv.from_ppf(lambda u: u + (u > 0.5)), rv.uniform(5, 6)], [1, 1])
    assert d.ppf([0.25 - 1e-12, 0.25 + 1e-12]) == pytest.approx([0.5, 1.5])


def test_a_changed_quantile_function_is_refused():
    scale = [1.0]
    d = rv.from_ppf(opaque(lambda u: scale[0] * u))
    scale[0] = 2.0
    for use in d.sample, d.mean, lambda: d.cdf(0.5), lambda: d.truncate(0.5):
        with pytest.raises(rv.DensityError, match="changed"):
            use()
