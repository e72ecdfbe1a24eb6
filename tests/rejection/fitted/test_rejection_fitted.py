"""Rejection in several dimensions under a proposal that is fitted to the target."""

import math
import pickle

import numpy as np
import pytest
from black_boxes import opaque
from joint_targets import CASES, HALF, LINE, REFUSED, UNIT, bumps, squared
from scipy import optimize, special, stats

import rvcore as rv
from rvcore._core import kernels
from rvcore._rejection.fitted.chart import Chart
from rvcore._rejection.fitted.mixture import DEGREES, StudentMixture
from rvcore._rejection.fitted.tuning import _Objective


def bell(x):
    return -squared(x) / 2


@pytest.fixture(scope="module")
def bounded():
    """A normal, a gamma(3) and a beta(2, 2), with a total mass of sqrt(2 pi) / 3."""
    return rv.rejection(
        lambda x: np.exp(-(x[:, 0] ** 2) / 2 - x[:, 1]) * x[:, 1] ** 2 * x[:, 2] * (1 - x[:, 2]),
        support=[LINE, HALF, UNIT],
    )


@pytest.mark.parametrize("name", CASES)
def test_draws_follow_the_target(name):
    case = CASES[name]
    s = rv.rejection(**case.arguments())
    x = s.sample(20_000, rng=1)
    assert s.acceptance_rate > case.least_rate and not s.certified
    for statistic, cdf in case.laws:
        assert stats.kstest(statistic(x), cdf).pvalue > 1e-4


@pytest.mark.parametrize("name", REFUSED)
def test_what_cannot_be_bounded_is_refused(name):
    logpdf, support = REFUSED[name]
    with pytest.raises(rv.EnvelopeError, match=r"no proposal could be fitted.* x = \[.*MCMC"):
        rv.rejection(logpdf=logpdf, support=support)


def test_a_long_run_stays_under_the_bound_and_reaches_the_tails(bounded):
    x = bounded.sample(1_000_000, rng=1)
    for column, law in zip(x.T, [stats.norm(), stats.gamma(3), stats.beta(2, 2)], strict=True):
        shares = np.array([0, 2e-5, 1e-3, 0.1, 0.5, 0.9, 1 - 1e-3, 1 - 2e-5, 1])
        counts = np.histogram(law.cdf(column), shares)[0]
        assert stats.chisquare(counts, np.diff(shares) * len(x)).pvalue > 1e-4


def test_findings(bounded):
    mass = bounded.bound * bounded.acceptance_rate
    assert mass == pytest.approx(math.sqrt(2 * math.pi) / 3, rel=0.03)
    assert bounded.argmax.shape == (3,) and bounded.argmax[1] > 0 and 0 < bounded.argmax[2] < 1
    run = bounded.trace(20_000, rng=1)
    assert np.array_equal(run.samples, bounded.sample(20_000, rng=1))
    assert run.trials.mean() == pytest.approx(1 / bounded.acceptance_rate, rel=0.05)


def test_draws_depend_on_the_generator_alone(bounded):
    x, level = bounded.sample(50_000, rng=1), rv.simd_level()
    assert np.array_equal(x, bounded.sample(50_000, rng=1, workers=3))
    single = bounded.sample(out=np.empty(x.shape, np.float32), rng=1)
    assert np.array_equal(single, x.astype(np.float32))
    try:
        for other in kernels.simd_levels():
            kernels.select_simd(other)
            assert np.array_equal(x, bounded.sample(50_000, rng=1))
    finally:
        kernels.select_simd(level)


def test_a_pickle_keeps_its_draws():
    s = rv.rejection(logpdf=bell, support=[LINE, HALF])
    assert np.array_equal(pickle.loads(pickle.dumps(s)).sample(999, rng=1), s.sample(999, rng=1))


def test_damaged_arrays_are_refused():
    with pytest.raises(ValueError, match="differ in length"):
        StudentMixture(np.zeros((2, 3)), np.eye(3)[None], np.ones((2, 4)), np.ones((2, 4)))
    with pytest.raises(ValueError, match="differ in number"):
        Chart(np.zeros(3, int), np.zeros((2, 2)))


def test_a_proof_cannot_be_demanded():
    with pytest.raises(rv.EnvelopeError, match=r"cannot be proved.*infinite support"):
        rv.rejection(logpdf=bell, support=[LINE] * 2, certify=True)


def test_a_box_in_many_dimensions_keeps_a_proof_that_is_cheap():
    assert rv.rejection(lambda x: 9 + x.sum(axis=1), support=[UNIT] * 8).certified


def test_points_lead_to_mass_that_no_probe_finds():
    case = bumps([1, 1], [[0] * 5, [900, -40, 7, 300, 2]], [1, 0.01], as_pdf=True)
    s = rv.rejection(**case.arguments(), points=[[900.01, -40, 7, 300, 2]])
    assert (s.sample(10_000, rng=1)[:, 0] > 100).mean() == pytest.approx(0.5, abs=0.02)


def test_a_candidate_above_the_bound_is_caught():
    raised = []
    s = rv.rejection(
        logpdf=opaque(lambda x: bell(x) + 9 * len(raised) * (x[:, 0] > 4)), support=[LINE] * 2
    )
    raised.append(True)
    with pytest.raises(rv.EnvelopeError, match="envelope fails"):
        s.sample(100_000, rng=1)


def test_faults_in_the_density():
    with pytest.raises(rv.DensityError, match="no mass found"):
        rv.rejection(lambda x: 0 * x[:, 0], support=[LINE] * 2)
    with pytest.raises(rv.DensityError, match="pdf is -"):
        rv.rejection(lambda x: 1 - squared(x), support=[LINE] * 2)


def test_a_function_of_one_point():
    s = rv.rejection(opaque(lambda p: math.exp(-(p[0] ** 2) - (p[1] - 3) ** 2)), support=[LINE] * 2)
    assert stats.kstest(s.sample(5000, rng=1)[:, 1], stats.norm(3, 0.5**0.5).cdf).pvalue > 1e-4


def random_mixture(d, rng):
    frames = np.tril(rng.normal(size=(2, d, d)), -1) / 3 + np.eye(d)
    weights = rng.dirichlet(np.full(8, 9)).reshape(2, 4)
    return StudentMixture(rng.normal(size=(2, d)), frames, rng.uniform(1, 2, (2, 4)), weights)


@pytest.mark.parametrize("d", [1, 2, 7, 20])
def test_the_mixture_against_scipy(d):
    rng = np.random.default_rng(0)
    m = random_mixture(d, rng)
    y = m.draw(20_000, rng)
    far = y[:40] * np.logspace(0, 60, 40)[:, None]
    logs, marginals = [], []
    for (k, j), weight in np.ndenumerate(m.weights):
        shape = m.frames[k] @ m.frames[k].T * m.widths[k, j] ** 2
        logs.append(
            np.log(weight) + stats.multivariate_t(m.centres[k], shape, DEGREES[j]).logpdf(far)
        )
        marginals.append((weight, stats.t(DEGREES[j], m.centres[k, -1], shape[-1, -1] ** 0.5)))
    assert m.logpdf(far) == pytest.approx(special.logsumexp(logs, axis=0), rel=1e-11)
    assert stats.kstest(y[:, -1], lambda x: sum(w * t.cdf(x) for w, t in marginals)).pvalue > 1e-4


def test_the_gradient_for_tuning():
    rng = np.random.default_rng(0)
    y = rng.normal(size=(200, 3))
    objective = _Objective(random_mixture(3, rng), y, bell(y))
    at = rng.normal(size=len(objective.bounds())) / 10
    differences = optimize.approx_fprime(at, lambda vector: objective(vector)[0])
    assert objective(at)[1] == pytest.approx(differences, abs=1e-5)
