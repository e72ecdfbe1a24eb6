import ctypes
import math
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import mpmath as mp
import numpy as np
import pytest
from black_boxes import as_it_is, opaque
from densities import HARD, SMOOTH
from envelopes import CASES, ROOT_TWO_PI, bell, half_normal
from exact import INF
from scipy import LowLevelCallable, integrate, stats

import rvcore as rv


@pytest.mark.parametrize("certify", [None, False])
@pytest.mark.parametrize("name", CASES)
def test_the_bound_is_found_and_the_draws_follow_the_target(name, certify):
    case = CASES[name]
    s = case.build(certify=certify)
    assert case.bound <= s.bound <= case.bound * (1 + 1e-6)
    if case.argmax is not None:
        assert s.argmax == pytest.approx(case.argmax, abs=1e-4)
    run = s.trace(50_000, rng=1)
    assert run.trials.mean() == pytest.approx(1 / s.acceptance_rate, rel=0.02)
    if case.cdf:
        assert stats.kstest(run.samples, case.cdf).pvalue > 1e-4


def test_trial_counts_are_geometric():
    s = CASES["inside"].build()
    assert s.acceptance_rate == pytest.approx(64 / 135, rel=1e-6)
    run = s.trace((400, 500), rng=2)
    assert np.array_equal(run.samples, s.sample((400, 500), rng=2))
    counts, law = np.bincount(np.minimum(run.trials.ravel(), 15))[1:], stats.geom(64 / 135)
    expected = np.append(law.pmf(np.arange(1, 15)), law.sf(14)) * run.trials.size
    assert stats.chisquare(counts, expected).pvalue > 1e-4


def test_a_log_density_in_the_thousands():
    s = rv.rejection(logpdf=lambda x: -x * x / 2, proposal=rv.exponential(rate=100) + 100)
    assert s.log_bound == pytest.approx(-5000 - math.log(100), abs=1e-6) and s.bound == 0
    assert s.sample(10_000, rng=1).mean() == pytest.approx(100.01, abs=4e-4)


AUTOMATIC = [
    *("normal", "cauchy", "constant", "ten_modes", "two_boxes", "many_zeros", "arcsine"),
    *("steep_poles", "pole_inside", "pole_at_zero_inside", "very_heavy", "units_1e-20", "far_tail"),
    *("overflows_far_out", "scalar_only", "halving_steps", "nan_at_one_point", "damped_wave"),
]


@pytest.mark.parametrize("certify", [None, False])
@pytest.mark.parametrize("name", AUTOMATIC)
def test_an_envelope_from_the_density_alone(name, certify):
    case = (SMOOTH | HARD)[name]
    density = {"logpdf" if case.log else "pdf": case.function}
    s = rv.rejection(**density, support=case.support, certify=certify)
    run = s.trace(100_000, rng=3)
    assert s.acceptance_rate > 0.95
    assert run.trials.mean() == pytest.approx(1 / s.acceptance_rate, rel=0.005)
    edges = np.unique(case.build().ppf(np.linspace(0.02, 0.85, 40)))
    low, high = case.support or (-INF, INF)
    with mp.workdps(30):
        masses = np.diff([case.antiderivative(mp.mpf(x)) for x in (low, *edges, high)])
    counts = np.bincount(edges.searchsorted(run.samples), minlength=len(masses))
    assert stats.chisquare(counts, (masses / masses.sum()).astype(float) * 100_000).pvalue > 1e-4


def test_a_density_too_rough_to_tabulate():
    def rough(x):
        return np.sin(1 / x) ** 2

    for s in rv.rejection(rough, proposal=rv.uniform()), rv.rejection(rough, support=(0, 1)):
        # The integral from 0 to x is that of sin(t)^2 / t^2 from 1 / x on.
        share = integrate.quad(lambda t: (math.sin(t) / t) ** 2, 1, 2)[0] / 0.6734567682657729
        assert (
            stats.binomtest(int((s.sample(200_000, rng=1) > 0.5).sum()), 200_000, share).pvalue
            > 1e-4
        )


@pytest.mark.parametrize("kind", ["PCG64", "MT19937"])
@pytest.mark.parametrize(
    "build",
    [
        CASES["half_normal"].build,
        lambda: rv.rejection(bell, certify=False),
        lambda: rv.rejection(lambda p: bell(p).prod(axis=1), support=[(-3, 3)] * 2),
        lambda: rv.rejection(lambda p: bell(p).prod(axis=1), proposal=stats.multivariate_t([0, 0])),
    ],
)
def test_workers_change_neither_the_draws_nor_the_generator(build, kind):
    s, generators = build(), [np.random.Generator(getattr(np.random, kind)(1)) for _ in range(2)]
    assert np.array_equal(
        s.sample(70_000, rng=generators[0]), s.sample(70_000, rng=generators[1], workers=3)
    )
    assert generators[0].random() == generators[1].random()


@pytest.mark.parametrize("certify", [False, True])
@pytest.mark.parametrize("proposal", [None, rv.uniform(-3, 3), rv.cauchy()])
def test_one_draw_is_an_array_of_one_and_only_a_black_box_notices_a_change(proposal, certify):
    scale = [1.0]
    pdf = (as_it_is if certify else opaque)(lambda x: bell(x) * scale[0])
    s = rv.rejection(pdf, proposal=proposal, support=(-3, 3), certify=certify)
    g, twin = np.random.default_rng(0), np.random.default_rng(0)
    draws = [s.sample(rng=g) for _ in range(200)]
    assert type(draws[0]) is float and draws == [s.sample(1, rng=twin)[0] for _ in draws]
    scale[0] = 0.5
    if certify:
        assert s.sample(rng=0) == draws[0]
    else:
        with pytest.raises(rv.DensityError, match="changed"):
            s.sample(rng=g)
    assert g.bit_generator.state == twin.bit_generator.state


@pytest.mark.parametrize(
    "spelled", [list, lambda y: y[:, None], lambda y: y.repeat(2)[::2], lambda y: y.astype(">f8")]
)
def test_values_in_any_layout_give_the_same_draws(spelled):
    plain, other = (
        rv.rejection(pdf, proposal=rv.uniform(), bound=1.5, certify=False).sample(100, rng=1)
        for pdf in (bell, lambda x: spelled(bell(x)))
    )
    assert np.array_equal(plain, other)


def test_scalars_out_and_composition():
    s = CASES["half_normal"].build()
    assert type(s.sample(rng=1)) is float and s.sample(0).shape == (0,)
    out = np.empty((30, 2), np.float32)
    assert np.array_equal(s.sample(rng=1, out=out), s.sample((30, 2), rng=1).astype(np.float32))
    x = (s.symmetrize() * 3 + 5).sum_of(4).sample(50_000, rng=2)
    assert stats.kstest(x, stats.norm(20, 6).cdf).pvalue > 1e-4


def test_the_generator_is_not_locked_while_the_density_runs():
    generator = np.random.default_rng(1)
    with ThreadPoolExecutor(1) as pool:

        def pdf(x):
            pool.submit(generator.random).result(timeout=10)
            return x

        assert (
            rv.rejection(pdf, proposal=rv.uniform(), certify=False)
            .sample(20_000, rng=generator)
            .max()
            <= 1
        )


def test_a_low_level_callable():
    plain = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double)(lambda x: x * x)
    s = rv.rejection(LowLevelCallable(plain), proposal=rv.uniform())
    same = rv.rejection(lambda x: x * x, proposal=rv.uniform(), certify=False)
    assert np.array_equal(s.sample(5000, rng=1), same.sample(5000, rng=1))
    with pytest.raises(ValueError, match="signature"):
        rv.rejection(LowLevelCallable(plain), support=[(0, 1)] * 2)


@pytest.mark.parametrize(("size", "width"), [(2_000_000, 1), (50, 1e5)])
def test_working_memory_grows_with_neither_size_nor_bound(size, width):
    s, out = rv.rejection(bell, proposal=rv.uniform(-width, width), certify=False), np.empty(size)
    tracemalloc.start()
    s.sample(rng=1, out=out)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2**20


def test_the_progress_bar(capsys):
    s = CASES["inside"].build()
    assert np.array_equal(s.sample(20_000, rng=1, progress=True), s.sample(20_000, rng=1))
    assert "20000/20000" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("pdf", "proposal", "support", "message"),
    [
        (lambda x: x * np.exp(-x), rv.exponential, None, "unbounded towards x = inf"),
        (lambda x: np.log(2 + x) * np.exp(-x), rv.exponential, None, "unbounded"),
        (lambda x: x**0.01 * np.exp(-x), rv.exponential, None, "unbounded"),
        (stats.t(30).pdf, rv.normal, None, "unbounded"),
        (lambda x: bell(x / 1.001), rv.normal, None, "unbounded"),
        (lambda x: (1 + abs(x)) ** -1.9, rv.cauchy, None, "unbounded"),
        (lambda x: x**-0.5, rv.uniform, None, "unbounded towards x = 0"),
        (lambda x: -np.log(x), rv.uniform, None, "unbounded"),
        (lambda x: -np.log1p(-x), rv.uniform, None, "unbounded towards x = 1"),
        (lambda x: abs(x - 0.3) ** -0.1, rv.uniform, None, r"unbounded towards x = 0\.(3|29999)"),
        (lambda x: 1, lambda: rv.beta(1, 1.5), None, "unbounded towards x = 1"),
        (lambda x: x**20, lambda: rv.power(22), None, "unbounded towards x = 0"),
        (lambda x: 1, lambda: rv.from_pdf(lambda x: abs(x - 0.3), (0, 1)), None, "unbounded"),
        (half_normal, lambda: rv.uniform(0, 2), (0, INF), "no mass at x = 2"),
        (bell, rv.exponential, (-INF, INF), "no mass at x = "),
        (bell, lambda: rv.pareto(1).symmetrize(), None, "no mass at x = "),
    ],
)
def test_a_proposal_that_does_not_cover_the_target(pdf, proposal, support, message):
    with pytest.raises(rv.EnvelopeError, match=message):
        rv.rejection(pdf, proposal=proposal(), support=support)


def test_a_given_bound_is_kept_and_checked():
    for name in "at_an_end", "inside", "half_normal":
        case = CASES[name]
        assert case.build(bound=case.bound).bound == case.bound
        assert len(case.build(bound=case.bound).sample(10**5, rng=1)) == 10**5
        with pytest.raises(rv.EnvelopeError, match=r"too small.*= 1\.00001"):
            case.build(bound=case.bound / 1.000011)


@pytest.mark.parametrize("workers", [1, 3])
@pytest.mark.parametrize(
    ("later", "error", "message"),
    [
        (2.0, rv.EnvelopeError, r"x = 0\.50.*= 1\.99"),
        (math.nan, rv.DensityError, "nan at x = 0.50"),
        (-1.0, rv.DensityError, "-1.0 at x = 0.50"),
    ],
)
def test_every_candidate_is_checked(later, error, message, workers):
    height = [1.0]
    s = rv.rejection(
        opaque(lambda x: np.where(abs(x - 0.505) < 1e-3, height[0], 1)),
        proposal=rv.uniform(),
        certify=False,
    )
    height[0] = later
    with pytest.raises(error, match=message):
        s.sample(10**5, rng=1, workers=workers)
    if error is rv.EnvelopeError:
        with pytest.raises(error, match=message):
            s.sample(1, rng=1)


def test_a_rate_too_low_to_finish():
    with pytest.raises(rv.EnvelopeError, match="too low"):
        rv.rejection(opaque(bell), proposal=rv.uniform(-1e10, 1e10)).sample(10)
    height = [1.0]
    # It changes only on long arrays, which the check before each draw cannot see.
    s = rv.rejection(
        opaque(lambda x: np.full(len(x), height[0] if len(x) > 12 else 1)),
        proposal=rv.uniform(),
        certify=False,
    )
    height[0] = 0.0
    with pytest.raises(rv.EnvelopeError, match="only 0 of"):
        s.sample(100)


@pytest.mark.parametrize(
    ("pdf", "family", "search", "parameters", "rate"),
    [
        (
            half_normal,
            lambda t: rv.exponential(rate=t),
            [(0, 10)],
            [1],
            math.sqrt(math.pi / 2 / math.e),
        ),
        (
            lambda x: x * np.exp(-x),
            lambda t: rv.exponential(rate=t),
            [(0.01, 50)],
            [0.5],
            math.e / 4,
        ),
        (
            lambda x: bell(x - 3),
            rv.cauchy,
            [(-5, 9), (0.1, 9)],
            [3, 1],
            math.sqrt(math.e) / ROOT_TWO_PI,
        ),
        (bell, lambda s: rv.normal(0, s), [(0.2, 4)], [1], 1),
        (lambda x: np.maximum(1 - x * x, 0), lambda h: rv.uniform(-h, h), [(0.1, 3)], [1], 2 / 3),
    ],
)
def test_the_best_of_a_family(pdf, family, search, parameters, rate):
    s = rv.optimal_rejection(pdf, family=family, search=search)
    assert s.parameters == pytest.approx(parameters, abs=1e-3)
    assert s.acceptance_rate == pytest.approx(rate, abs=1e-4)


def test_a_family_with_no_good_member():
    with pytest.raises(rv.EnvelopeError, match="every proposal"):
        rv.optimal_rejection(stats.cauchy.pdf, family=lambda s: rv.normal(0, s), search=[(1, 9)])


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"pdf": None}, TypeError, "exactly one"),
        ({"logpdf": bell}, TypeError, "exactly one"),
        ({"proposal": 3}, TypeError, "proposal"),
        ({"proposal": rv.poisson(1)}, ValueError, "atoms"),
        ({"proposal": rv.normal([0, 1])}, ValueError, "scalar"),
        ({"bound": 2}, TypeError, "needs a proposal"),
        ({"bound": -1, "proposal": rv.normal()}, ValueError, "bound"),
        ({"certify": "yes"}, TypeError, "certify"),
        ({"support": [(0, 1), (2, 1)]}, ValueError, "support"),
        ({"support": [(0, INF)] * 65}, ValueError, "above 64"),
        (
            {"support": [(0, 1)] * 3, "proposal": stats.multivariate_t([0, 0])},
            ValueError,
            "2 pairs",
        ),
        ({"pdf": np.sin, "support": (0, 6)}, rv.DensityError, "at x = "),
        ({"pdf": lambda p: p[:, 0], "support": [(-1, 1)] * 2}, rv.DensityError, r"at x = \[-"),
        ({"pdf": lambda p: 0 * p[:, 0], "support": [(-1, 1)] * 2}, rv.DensityError, "no mass"),
    ],
)
def test_bad_input_is_named(options, error, message):
    with pytest.raises(error, match=message):
        rv.rejection(**{"pdf": bell} | options)
