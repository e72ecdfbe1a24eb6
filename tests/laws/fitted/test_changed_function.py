"""A function that changed, or was lost, after set-up."""

import math
import pickle
import sys

import numpy as np
import pytest
from black_boxes import opaque
from exact import INF
from scipy import special, stats

import rvcore as rv

SETTINGS = {"scale": 1.0}


def decay(x):
    return np.exp(-x / SETTINGS["scale"])


BUILDS = {
    "pdf": lambda: rv.from_pdf(opaque(decay), (0, INF)),
    "logpdf": lambda: rv.from_logpdf(opaque(lambda x: -x / SETTINGS["scale"]), (0, INF)),
    "scalar": lambda: rv.from_pdf(opaque(lambda x: math.exp(-x / SETTINGS["scale"])), (0, INF)),
    "moved": lambda: rv.from_pdf(opaque(decay), (0, INF)).truncate(0, 200) * 2,
    "cdf": lambda: rv.from_cdf(opaque(lambda x: 1 - decay(x)), (0, INF), sf=opaque(decay)),
    "pmf": lambda: rv.from_pmf(opaque(decay)),
}


@pytest.mark.parametrize("scale", [5, 1 + 1e-7])
@pytest.mark.parametrize("name", BUILDS)
def test_a_changed_function_is_refused_and_the_table_still_draws(name, scale, monkeypatch):
    d = BUILDS[name]()
    before = d.sample(100, rng=1), d.cdf(1)
    monkeypatch.setitem(SETTINGS, "scale", scale)
    assert np.array_equal(d.sample(100, rng=1), before[0]) and d.cdf(1) == before[1]
    assert d.truncate(0.5).isf(0.3) == pytest.approx(d.isf(0.3 * d.sf(0.5)), rel=1e-9)
    calls = [lambda: d.truncate(100), d.mean, lambda: d.sf(150), lambda: d.isf(1e-40)]
    if name != "cdf":
        calls.append(lambda: d.pmf(1) if name == "pmf" else d.pdf(1))
    for call in calls:
        with pytest.raises(rv.DensityError, match=r"changed since set-up.*loop"):
            call()


def test_a_light_line_that_moved_is_noticed():
    laws = []
    for centre in 3.0, 4.0:
        laws.append(
            rv.from_pdf(
                opaque(lambda x: np.exp(-x) + np.exp(-(((x - centre) / 1e-4) ** 2))),  # noqa: B023
                (0, 9),
            )
        )
    with pytest.raises(rv.DensityError, match="changed"):
        laws[0].pdf(1)
    assert laws[1].pdf(4) > 1


def test_a_pickle_does_not_adopt_a_namesake(monkeypatch):
    data = pickle.dumps(rv.from_pdf(opaque(decay), (0, INF)))
    assert pickle.loads(data).truncate(2).mean() == pytest.approx(3)
    monkeypatch.setattr(sys.modules[__name__], "decay", lambda x: np.exp(-x * x))
    with pytest.raises(rv.DensityError, match="by name"):
        pickle.loads(data).truncate(2).mean()


def test_noise_is_no_change():
    noise = np.random.default_rng(0)
    d = rv.from_pdf(lambda x: 1 + 1e-8 * noise.normal(size=x.shape), (0, 2), tol=1e-6)
    assert d.pdf(1) == pytest.approx(0.5, rel=1e-6)


def lost(d):
    return pickle.loads(pickle.dumps(d))


@pytest.mark.parametrize(
    "build",
    [
        lambda: lost(rv.from_pdf(opaque(lambda x: np.exp(-x * x / 2)))),
        lambda: lost(rv.from_pdf(opaque(lambda x: np.exp(-x * x / 2)))).truncate(0),
        lambda: rv.mixture([lost(rv.from_pdf(opaque(lambda x: np.exp(-x * x / 2)))), rv.uniform()]),
        lambda: lost(
            rv.from_cdf(opaque(lambda x: special.ndtr(x)), sf=opaque(lambda x: special.ndtr(-x)))
        ),
        lambda: lost(
            rv.from_cdf(opaque(lambda x: special.ndtr(x)), sf=opaque(lambda x: special.ndtr(-x)))
        ).truncate(0),
        lambda: lost(rv.from_pmf(opaque(lambda k: 0.01**k))),
        lambda: lost(rv.from_pmf(opaque(lambda k: 0.01**k))).truncate(1),
    ],
)
def test_a_far_tail_raises_once_the_function_is_lost(build):
    d = build()
    assert 0 < d.sf(3) < 0.003 and d.sf(INF) == 0
    for call in lambda: d.sf(20), lambda: d.isf(1e-60), lambda: d.truncate([1, 20]):
        with pytest.raises(ValueError, match="lost"):
            call()


def test_beyond_a_hard_edge_the_tail_is_zero_without_the_function():
    d = lost(rv.from_pdf(opaque(lambda x: np.maximum(1 - abs(x), 0))))
    x = np.array([-5, -0.5, 0.2, 7])
    assert d.cdf(x) == pytest.approx(stats.triang(0.5, -1, 2).cdf(x), rel=1e-10, abs=0)


def test_a_bridge_over_lost_digits_is_no_change():
    d = rv.from_pdf(lambda x: (1 - np.cos(x)) / x**2, (0, 6))
    part, whole = (special.sici(x)[0] - (1 - math.cos(x)) / x for x in (1, 6))
    assert d.truncate(high=1).pdf(1) == pytest.approx((1 - math.cos(1)) / part)
    assert d.cdf(1) == pytest.approx(part / whole, abs=1e-10)
