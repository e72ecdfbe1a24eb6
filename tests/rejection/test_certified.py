"""Proved envelopes, and peaks that only interval arithmetic finds."""

import math

import mpmath as mp
import numpy as np
import pytest
from black_boxes import opaque
from densities import Case, bump, bumps
from envelopes import CASES, bell
from exact import INF, clip, normal_cdf, u_errors
from laws import FAMILIES
from scipy import special, stats

import rvcore as rv
from rvcore._rejection.boxes import Boxes
from rvcore._rejection.loop import RejectionLoop


def on_a_slope(height, place, width):
    return Case(
        lambda x: np.exp(-x) + height * bump(x, place, width),
        lambda x: height * mp.sqrt(2 * mp.pi) * width * normal_cdf(place, width)(x) - mp.exp(-x),
        (0, INF),
    )


NEEDLES = {
    "tall": on_a_slope(1e6, 3.7123, 1e-7),
    "low": on_a_slope(1e-3, 0.4321, 1e-6),
    "in_the_far_tail": on_a_slope(1e-3, 4567.891, 1e-6),
    "alone_far_away": bumps((1, 31415926.5, 1)),
    "second_mode_far_away": bumps((1, 0, 1), (1, -2.7e11, 3)),
    "five": bumps((1, 0, 1), *[(1e5, k + 0.123, 1e-6) for k in range(5)]),
    "a_dip": Case(
        lambda x: 1 - bump(x, 0.6543, 1e-7),
        lambda x: x - mp.sqrt(2 * mp.pi) * 1e-7 * normal_cdf(0.6543, 1e-7)(x),
        (0, 1),
    ),
    "a_thin_box": Case(
        lambda x: 1 + 1e4 * (abs(x - 0.6543) < 2.0**-20),
        lambda x: x + 1e4 * clip(x - 0.6543, -(2.0**-20), 2.0**-20),
        (0, 1),
    ),
    "in_logs": Case(
        lambda x: np.logaddexp(-x * x / 2, 14 - ((x - 1.2345) / 1e-6) ** 2 / 2),
        lambda x: normal_cdf()(x) + mp.exp(14) * 1e-6 * normal_cdf(1.2345, 1e-6)(x),
        log=True,
    ),
    "beside_an_overflow": Case(
        lambda x: x**40 * np.exp(-x) / math.factorial(40) + bump(x, 500.3, 1e-5),
        lambda x: (
            mp.gammainc(41, 0, min(x, 1e5), regularized=True)
            + mp.sqrt(2 * mp.pi) * 1e-5 * normal_cdf(500.3, 1e-5)(x)
        ),
        (0, INF),
    ),
}


@pytest.mark.parametrize("name", NEEDLES)
def test_inversion_finds_needles(name):
    case = NEEDLES[name]
    assert u_errors(case.build(), case.antiderivative, case.support)[1] <= 1e-10


@pytest.mark.parametrize("name", NEEDLES)
def test_automatic_envelopes_are_proved_over_needles(name):
    case = NEEDLES[name]
    s = rv.rejection(
        **{"logpdf" if case.log else "pdf": case.function}, support=case.support, certify=True
    )
    assert stats.kstest(s.sample(100_000, rng=1), case.build().cdf).pvalue > 1e-4


def test_a_needle_under_a_proposal():
    s = rv.rejection(on_a_slope(1, 3.7123, 1e-7).function, proposal=rv.exponential(), certify=True)
    assert s.bound == pytest.approx(1 + math.exp(3.7123), rel=1e-6)


def test_the_proof_finds_a_peak_of_the_ratio_that_holds_no_mass():
    s = rv.rejection(
        lambda x: x + 1e-5 * bump(x, 1 - 1e-6, 1e-9), proposal=rv.uniform(), certify=True
    )
    assert 1 + 9e-6 <= s.bound <= 1 + 1e-5


@pytest.mark.parametrize("name", CASES)
def test_bounds_are_proved_where_they_can_be(name):
    case = CASES[name]
    assert case.build().certified == case.provable
    assert not case.build(certify=False).certified


@pytest.mark.parametrize(
    "name",
    [
        *("uniform", "exponential", "laplace", "logistic", "cauchy", "gumbel", "normal"),
        *("lognormal", "weibull", "pareto", "power", "triangular", "rayleigh", "semicircle"),
        *("bridge", "gamma", "gamma_large", "beta", "beta_large"),
    ],
)
@pytest.mark.parametrize("truncated", [False, True])
def test_every_family_can_be_a_proved_proposal(name, truncated):
    proposal = FAMILIES[name].build()
    low, high = proposal.ppf([0.1, 0.8])
    if truncated:
        proposal = proposal.truncate(low)
    s = rv.rejection(lambda x: 1, proposal=proposal, support=(low, high), certify=True)
    assert s.bound == pytest.approx(1 / proposal.pdf([low, high]).min(), rel=1e-6)
    assert stats.kstest(s.sample(20_000, rng=1), stats.uniform(low, high - low).cdf).pvalue > 1e-4


@pytest.mark.parametrize(
    "options",
    [{"proposal": rv.laplace()}, {}, {"support": [(-4, 4)] * 2}],
    ids=["proposal", "steps", "boxes"],
)
def test_the_squeeze_spares_most_calls_of_the_density(options):
    points = []

    def counted(x):
        points.append(len(x))
        return bell(x).prod(axis=1) if x.ndim == 2 else bell(x)

    s = rv.rejection(counted, certify=True, **options)
    points.clear()
    s.sample(100_000, rng=1)
    assert sum(points) < 30_000


def test_candidates_in_the_caps_of_steps_are_accepted_rightly(backend):
    # With steps this coarse, two candidates in five fall in a cap.
    s = rv.rejection(lambda x: x + 0.5, support=(0, 1), certify=False)
    edges = np.array([[0, 0.5], [0.5, 1]])
    squeeze = np.array([[0.5, 1], [2 / 3, 1]])
    hat = Boxes(edges[:, None], np.log([1, 1.5]), True, squeeze)
    run = rv.Rejection(RejectionLoop(s._source.target, hat, (hat.log_bound, 1, 0.8))).trace(
        10**6, rng=1
    )
    assert stats.kstest(run.samples, lambda x: (x * x + x) / 2).pvalue > 1e-4
    assert run.trials.mean() == pytest.approx(1.25, rel=0.003)


def test_a_squeeze_decides_as_the_density_would(backend):
    s = rv.rejection(bell, proposal=rv.laplace(), certify=True)
    squeezed = s.trace(100_000, rng=1)
    s._source.envelope.padded_squeeze[:, :2] = 0, 1
    np.testing.assert_equal(tuple(squeezed), tuple(s.trace(100_000, rng=1)))


def test_our_own_densities_can_be_part_of_a_proved_target():
    prior, likelihood = rv.beta(2, 4), rv.normal(0.5, 0.1)
    assert rv.rejection(prior.pdf, proposal=rv.uniform(), certify=True).bound == pytest.approx(
        135 / 64
    )
    assert rv.rejection(logpdf=lambda x: prior.logpdf(x) + likelihood.logpdf(x)).certified


def test_a_needle_in_the_plane():
    s = rv.rejection(
        lambda p: (
            1 + 1e12 / (2 * math.pi) * bump(p[:, 0], 0.123, 1e-6) * bump(p[:, 1], 0.789, 1e-6)
        ),
        support=[(0, 1)] * 2,
    )
    hits = (abs(s.sample(20_000, rng=1) - [0.123, 0.789]) < 1e-5).all(axis=1).sum()
    assert s.certified and stats.binomtest(int(hits), 20_000).pvalue > 1e-4


def lies_to_intervals(x):
    return 2 * x if type(x) is np.ndarray else x


@pytest.mark.parametrize("options", [{"proposal": rv.uniform()}, {"support": (0, 1)}])
@pytest.mark.parametrize(
    ("pdf", "obstacle"),
    [
        (opaque(math.exp), "real arrays"),
        (opaque(lambda x: 1 if x < 0.5 else 2), "real arrays"),
        (special.j0, "j0"),
        (opaque(lambda x: np.sum((x - np.array([0.2])) ** 2)), "real arrays"),
        (lies_to_intervals, "differ"),
    ],
)
def test_a_black_box_is_sampled_but_never_called_proved(pdf, obstacle, options):
    s = rv.rejection(pdf, **options)
    assert not s.certified and len(s.sample(1000, rng=1)) == 1000
    with pytest.raises(rv.EnvelopeError, match=obstacle):
        rv.rejection(pdf, certify=True, **options)


def test_a_given_bound_below_a_needle_is_refused():
    with pytest.raises(rv.EnvelopeError, match="too small"):
        rv.rejection(NEEDLES["tall"].function, proposal=rv.exponential(), bound=2)
