"""Rejection in several dimensions."""

import math

import numpy as np
import pytest
from black_boxes import opaque
from scipy import stats

import rvcore as rv


def squared(p):
    return (p**2).sum(axis=1)


def radius(p):
    return np.hypot(p[:, 0], p[:, 1])


def angle(p):
    return np.arctan2(p[:, 1], p[:, 0])


ANY_ANGLE = stats.uniform(-math.pi, 2 * math.pi).cdf
# A density, its box, the least acceptance rate, and a statistic with its cdf.
BOXED = {
    "ring": (
        lambda p: np.exp(-((radius(p) - 3) ** 2) / 0.02),
        [(-5, 5)] * 2,
        0.5,
        angle,
        ANY_ANGLE,
    ),
    "disc": (lambda p: squared(p) < 1, [(-3, 2), (-1, 7)], 0.5, squared, stats.uniform.cdf),
    "thin_annulus": (lambda p: abs(radius(p) - 1) < 0.005, [(-2, 2)] * 2, 0.5, angle, ANY_ANGLE),
    "sharp_wedge": (
        lambda p: (p[:, 1] > 0.3 * p[:, 0]) & (p[:, 1] < 0.35 * p[:, 0]),
        [(0, 1)] * 2,
        0.5,
        lambda p: p[:, 0],
        stats.beta(2, 1).cdf,
    ),
    "banana": (
        lambda p: np.exp(-(p[:, 0] ** 2) / 2 - 8 * (p[:, 1] - p[:, 0] ** 2) ** 2),
        [(-6, 6), (-3, 40)],
        0.5,
        lambda p: 4 * (p[:, 1] - p[:, 0] ** 2),
        stats.norm.cdf,
    ),
    "two_modes": (
        lambda p: np.exp(-squared(p - 20) / 2) + np.exp(-squared(p + 20) * 2) * 4,
        [(-50, 50)] * 2,
        0.5,
        lambda p: p[:, 0],
        lambda x: (stats.norm.cdf(x, 20) + stats.norm.cdf(x, -20, 0.5)) / 2,
    ),
    "one_point_at_a_time": (
        opaque(lambda p: math.exp(-p[0] - 2 * p[1])),
        [(0, 30)] * 2,
        0.5,
        lambda p: p[:, 0] + 2 * p[:, 1],
        stats.gamma(2).cdf,
    ),
    "ball": (lambda p: squared(p) < 1, [(-1, 1)] * 3, 0.5, squared, stats.beta(1.5, 1).cdf),
    "normal_4": (lambda p: np.exp(-squared(p) / 2), [(-7, 7)] * 4, 0.1, squared, stats.chi2(4).cdf),
    "normal_6": (
        lambda p: np.exp(-squared(p) / 2),
        [(-7, 7)] * 6,
        0.01,
        squared,
        stats.chi2(6).cdf,
    ),
}


@pytest.mark.parametrize("certify", [None, False])
@pytest.mark.parametrize("name", BOXED)
def test_a_box_is_partitioned(name, certify):
    pdf, box, rate, statistic, cdf = BOXED[name]
    s = rv.rejection(pdf, support=box, certify=certify)
    run = s.trace((2, 50_000), rng=1)
    assert run.samples.shape == (2, 50_000, len(box)) and s.acceptance_rate > rate
    assert run.trials.mean() == pytest.approx(1 / s.acceptance_rate, rel=0.05)
    assert stats.kstest(statistic(run.samples.reshape(-1, len(box))), cdf).pvalue > 1e-4


@pytest.mark.parametrize("dimension", [1, 2, 5])
def test_a_scipy_proposal(dimension):
    proposal = stats.multivariate_normal(np.full(dimension, 0.5), 2)
    s = rv.rejection(logpdf=lambda p: -squared(p) / 2, proposal=proposal)
    # On each axis -x^2 / 2 + (x - 1/2)^2 / 4 peaks at x = -1/2.
    exact = (math.exp(1 / 8) * math.sqrt(4 * math.pi)) ** dimension
    assert exact <= s.bound <= exact * (1 + 1e-6) and s.argmax == pytest.approx(-0.5, abs=1e-3)
    assert s.sample(rng=1).shape == (dimension,) and not s.certified
    assert stats.kstest(squared(s.sample(50_000, rng=1)), stats.chi2(dimension).cdf).pvalue > 1e-4


def test_a_region_under_a_scipy_proposal():
    s = rv.rejection(
        lambda p: squared(p - [0.3, 0.4]) < 1, proposal=stats.multivariate_normal([0, 0])
    )
    exact = 2 * math.pi * math.exp(1.5**2 / 2)
    assert exact <= s.bound <= exact * (1 + 1e-6)
    assert s.acceptance_rate == pytest.approx(math.pi / exact, rel=0.02)


def test_a_dirichlet_proposal():
    s = rv.rejection(lambda p: p[:, 0] * p[:, 1], proposal=stats.dirichlet([1, 1, 1]), bound=0.125)
    assert stats.kstest(s.sample(20_000, rng=1)[:, 2], stats.beta(1, 4).cdf).pvalue > 1e-4


def test_heavier_tails_than_the_proposal():
    with pytest.raises(rv.EnvelopeError, match="unbounded"):
        rv.rejection(
            stats.multivariate_t([0, 0], df=5).pdf, proposal=stats.multivariate_normal([0, 0])
        )


def test_the_best_multivariate_proposal():
    s = rv.optimal_rejection(
        lambda p: np.exp(-squared(p) / 2),
        family=lambda v: stats.multivariate_t([0, 0], v, df=3),
        search=[(0.2, 4)],
    )
    assert s.parameters == pytest.approx([1], abs=0.01)


def test_vectors_are_moved_and_signed_whole():
    s = rv.rejection(lambda p: 1, support=[(1, 2)] * 2)
    x = (s.symmetrize() * [1, 10] + [0, 100]).sample(1000, rng=1)
    assert ((x[:, 0] > 0) == (x[:, 1] > 100)).all() and (abs(x[:, 1] - 100) >= 10).all()
    assert s.sum_of(3).sample(4, rng=1).shape == (4, 2)


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("vonmises_fisher", ([0, 0, 1], 2)),
        ("uniform_direction", (3,)),
        ("multinomial", (5, [0.2, 0.8])),
        ("wishart", (3, 1)),
        ("wishart", (3, np.eye(2))),
        ("multivariate_t", ([0, 0], np.ones((2, 2)), 3, True)),
        ("gaussian_kde", ([0, 1, 3],)),
    ],
)
def test_a_proposal_that_cannot_serve_is_named(name, arguments):
    proposal = getattr(stats, name)(*arguments)
    with pytest.raises(TypeError, match=f"{name} cannot be a proposal"):
        rv.rejection(lambda x: np.exp(-(x * x).sum(-1)), proposal=proposal)
