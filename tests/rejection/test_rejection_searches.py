"""Targets that strain the searches behind an envelope: each is drawn rightly, or declined."""

import math
import pickle

import numpy as np
import pytest
from black_boxes import opaque
from numpy import exp, pi
from scipy import special, stats

import rvcore as rv


def line(x, centre, width):
    return exp(-(((x - centre) / width) ** 2) / 2) / (width * math.sqrt(2 * pi))


def assert_share(hits, share):
    assert stats.binomtest(int(hits.sum()), hits.size, share).pvalue > 1e-4


@pytest.mark.parametrize("certify", [None, True, False])
def test_mass_beyond_the_reach_of_the_proposal(certify):
    with pytest.raises(rv.EnvelopeError, match=r"0\.5 of the target's mass lies beyond"):
        rv.rejection(
            lambda x: exp(-x) + line(x, 80.123, 1e-6), proposal=rv.exponential(), certify=certify
        )


def test_a_line_beyond_the_proposal_on_a_continuum_that_cancels():
    with pytest.raises(rv.EnvelopeError):
        rv.rejection(
            lambda x: x**3 / (exp(x) - 1) + line(x, 80.123, 1e-6),
            proposal=rv.gamma(3, scale=1.5),
            certify=True,
        )


def test_a_narrow_mode_beside_a_correlated_normal():
    inverse = np.linalg.inv([[1, 0.95], [0.95, 1]])

    def pdf(x):
        narrow = exp(-((x - [2.87, 2.74]) ** 2).sum(1) / 2e-6) / 1e-6
        return exp(-((x @ inverse) * x).sum(1) / 2) / math.sqrt(1 - 0.95**2) + narrow

    s = rv.rejection(pdf, support=[(-6, 6)] * 2)
    assert s.certified
    assert_share(abs(s.sample(10_000, rng=1) - [2.87, 2.74]).max(1) < 6e-3, 0.5)


def bright_pixels(count, side):
    image = np.ones((side, side))
    image[tuple(np.random.default_rng(0).integers(0, side, (2, count)))] = side**2 / count
    return image, lambda p: image[tuple(np.clip(p.astype(int), 0, side - 1).T)]


def test_bright_pixels_are_all_found():
    image, brightness = bright_pixels(10, 512)
    x = rv.rejection(brightness, support=[(0, 512)] * 2).sample(20_000, rng=1)
    assert_share(brightness(x) > 1, image[image > 1].sum() / image.sum())


def test_a_search_that_keeps_finding_spikes_warns():
    def stars(p):
        return 1 + 1e5 * (np.asarray(10 * p) % 1 < 0.003).all(axis=1)

    with pytest.warns(rv.AccuracyWarning, match="new peaks"):
        rv.rejection(opaque(stars), support=[(0, 2)] * 2)


@pytest.mark.parametrize(
    "options",
    [{"support": (0, 1)}, {"proposal": rv.uniform()}, {"proposal": stats.dirichlet([1, 1])}],
    ids=["steps", "proposal", "vectors"],
)
@pytest.mark.filterwarnings("error::rvcore.AccuracyWarning")
def test_a_search_that_keeps_finding_higher_peaks_declines(options):
    def spikes(x):
        x = np.asarray(x if x.ndim == 1 else x[:, 0])
        return 1 + 1 / (1e-20 + (99731.7 * x % 1 - 0.3) ** 2)

    with pytest.raises((rv.AccuracyWarning, rv.EnvelopeError), match=r"new peaks|unbounded"):
        rv.rejection(opaque(spikes), **options)


@pytest.mark.parametrize("proposal", [None, rv.uniform(0, 1800)])
@pytest.mark.parametrize("spelling", [lambda pdf: pdf, opaque], ids=["formula", "black_box"])
def test_fifty_thousand_periods(spelling, proposal):
    pdf = spelling(lambda t: (1 + t / 1800) * exp(20 * np.cos(2 * pi * 30 * t)))
    s = rv.rejection(pdf, support=(0, 1800), proposal=proposal)
    assert s.acceptance_rate == pytest.approx(2700 * special.i0(20) / s.bound, rel=0.02)
    t = s.sample(100_000, rng=1)
    assert stats.kstest(2 * pi * ((30 * t + 0.5) % 1 - 0.5), stats.vonmises(20).cdf).pvalue > 1e-4
    assert_share(t < 900, 5 / 12)


def test_pulses_that_die_away():
    s = rv.rejection(
        opaque(lambda t: exp(-t / 300) * (abs(30 * t % 1 - 0.5) < 0.02)), support=(0, math.inf)
    )
    assert s.acceptance_rate == pytest.approx(12 / s.bound, rel=0.03) and s.acceptance_rate > 0.02
    assert stats.kstest(s.sample(50_000, rng=1), stats.expon(0, 300).cdf).pvalue > 1e-4


# A formula that cancels in [0, 5], the same without the cancellation, and its peak.
CANCELLING = {
    "first_order": (lambda x: (1 - exp(-x)) / x, lambda x: -np.expm1(-x) / x, 1),
    "infinite": (lambda x: x / (exp(x) - 1), lambda x: x / np.expm1(x), 1),
    "second_order": (lambda x: (1 - np.cos(x)) / x**2, lambda x: np.sinc(x / 2 / pi) ** 2, 1 / 2),
    "unbounded_noise": (
        lambda x: (exp(-x) - 1 + x) / x**2,
        lambda x: special.hyp1f1(1, 3, -x),
        1 / 2,
    ),
    "inside": (
        lambda x: (1 - np.cos(x - 1.3)) / (x - 1.3) ** 2,
        lambda x: np.sinc((x - 1.3) / 2 / pi) ** 2,
        1 / 2,
    ),
    "far_end": (lambda x: (1 - exp(x - 5)) / (5 - x), lambda x: -np.expm1(x - 5) / (5 - x), 1),
}


@pytest.mark.parametrize("proposal", [None, rv.uniform(0, 5)])
@pytest.mark.parametrize("name", CANCELLING)
def test_cancellation_at_a_point(name, proposal):
    pdf, sound, peak = CANCELLING[name]
    s = rv.rejection(pdf, support=(0, 5), proposal=proposal)
    if proposal is not None:
        # At a place that is not known to the last bit, the bound covers the noise, which doubles f.
        assert 5 * peak <= s.bound < (10.5 if name == "inside" else 5.001) * peak
    assert stats.kstest(s.sample(50_000, rng=1), rv.from_pdf(sound, (0, 5)).cdf).pvalue > 1e-4


def test_candidates_amid_the_cancellation_are_no_fault():
    # One candidate in forty is under 1e-16, where the formula gives anything from 0 to 2.
    s = rv.rejection(lambda x: (1 - exp(-x)) * x**-1.9, proposal=rv.power(0.1))
    assert 10 <= s.bound < 10.01 and s.sample(100_000, rng=1).max() <= 1


def test_a_line_amid_the_cancellation_is_kept():
    s = rv.rejection(
        lambda x: (1 - np.cos(x)) / x**2 + line(x, 2e-5, 1e-7), support=(0, 5), points=[2e-5]
    )
    continuum = special.sici(5)[0] - (1 - math.cos(5)) / 5
    assert_share(abs(s.sample(20_000, rng=1) - 2e-5) < 1e-6, 1 / (1 + continuum))


def test_a_pole_is_not_taken_for_cancellation():
    with pytest.raises(rv.EnvelopeError, match="unbounded"):
        rv.rejection(lambda x: (1 - exp(-x)) / x**1.1, proposal=rv.uniform(0, 5))


# The proposal's alpha, the ratio of the target to its kernel, and the supremum of that.
ON_A_SIMPLEX = {
    "middle": (np.ones(6), lambda p: (p**2).prod(1), 6.0**-12),
    "two_parts": ([2, 2], lambda p: 1 + p[:, 0], 2),
    "corner": ([3, 2, 5, 1], lambda p: exp(3 * p[:, 2]), math.exp(3)),
    "face": ([2, 2, 2], lambda p: p[:, 0] * p[:, 1], 1 / 4),
    "shared_poles": ([0.5, 0.5, 0.5], lambda p: 1 + p[:, 0] * p[:, 1], 5 / 4),
    "small_alpha": ([0.05, 0.1, 2], lambda p: 2 - np.sqrt(p[:, 0]), 2),
    "large_alpha": ([40, 60, 30], lambda p: p[:, 0] * p[:, 1] ** 2 * p[:, 2], 1 / 64),
    "ten_parts": (np.full(10, 1.5), lambda p: p[:, 0] * p[:, 1] + 1, 5 / 4),
}


@pytest.mark.parametrize("name", ON_A_SIMPLEX)
def test_the_bound_under_a_dirichlet(name):
    alpha, ratio, peak = ON_A_SIMPLEX[name]
    alpha = np.array(alpha, float)
    s = rv.rejection(
        lambda p: (p ** (alpha - 1)).prod(1) * ratio(p), proposal=stats.dirichlet(alpha)
    )
    exact = peak * special.gamma(alpha).prod() / special.gamma(alpha.sum())
    assert exact <= s.bound <= exact * (1 + 1e-4)
    assert s.trace(20_000, rng=1).trials.mean() == pytest.approx(1 / s.acceptance_rate, rel=0.05)


def test_a_part_found_by_subtraction():
    s = rv.rejection(
        lambda p: p[:, 0] ** 2 * p[:, 1] * (1 - p[:, 0] - p[:, 1]),
        proposal=stats.dirichlet([2, 2, 2]),
    )
    assert 1 <= s.bound * 120 < 1 + 1e-4
    assert stats.kstest(s.sample(20_000, rng=1)[:, 0], stats.beta(3, 4).cdf).pvalue > 1e-4


@pytest.mark.parametrize(
    "pdf", [lambda p: p[:, 1] * p[:, 2], lambda p: p.prod(1) / (1 - p[:, 0]) ** 0.1]
)
def test_a_dirichlet_that_is_too_thin_on_a_face_or_in_a_corner(pdf):
    with pytest.raises(rv.EnvelopeError, match="unbounded"):
        rv.rejection(pdf, proposal=stats.dirichlet([2, 2, 2]))


@pytest.mark.parametrize(
    "options",
    [
        {"support": (-4, 4)},
        {"proposal": rv.laplace()},
        {"support": [(-4, 4)] * 2},
        {"proposal": stats.multivariate_t([0, 0])},
    ],
    ids=["steps", "proposal", "boxes", "vectors"],
)
def test_a_density_that_changed_is_refused(options):
    precision = 1.0

    def pdf(x):
        return exp(-precision * ((x * x).sum(axis=1) if x.ndim == 2 else x * x))

    s = rv.rejection(opaque(pdf), **options)
    precision = 1.01
    with pytest.raises(rv.DensityError, match="has changed"):
        s.sample(rng=1)


def cancelling(x):
    return (1 - exp(-x)) / x


def test_a_pickle_keeps_its_blurred_stretch():
    s = rv.rejection(cancelling, proposal=rv.uniform(0, 5))
    assert pickle.loads(pickle.dumps(s))._source.target.blurred == s._source.target.blurred != ()
