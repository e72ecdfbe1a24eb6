"""The beta, F and Student's t families, against mpmath."""

import math

import mpmath as mp
import numpy as np
import pytest
from family_contract import Contract
from scipy import special, stats

import rvcore as rv
from rvcore import beta, f, student_t


def log_beta(a, b):
    return mp.loggamma(a) + mp.loggamma(b) - mp.loggamma(a + b)


def odds_tail(odds, upper, a, b):
    """A tail of the beta law at x / (1 - x) = odds."""
    with mp.workdps(40 + int(max(abs(mp.log10(a)), abs(mp.log10(b))))):
        if odds > (a + 1) / (b + 1):
            odds, upper, a, b = 1 / odds, not upper, b, a
        x = odds / (1 + odds)
        height = mp.exp(a * mp.log(odds) - (a + b) * mp.log1p(odds) - log_beta(a, b))
        # The plain continued fraction (DLMF 8.17.22), by Lentz's method.
        fraction, top, bottom, k = mp.mpf(1), mp.mpf(1), mp.mpf(0), 0
        while True:
            before = fraction
            for term in (
                -(a + k) * (a + b + k) / (a + 2 * k),
                (k + 1) * (b - k - 1) / (a + 2 * k + 2),
            ):
                step = term * x / (a + 2 * k + 1)
                top, bottom = 1 + step / top, 1 / (1 + step * bottom)
                fraction *= top * bottom
            k += 1
            if abs(fraction / before - 1) < 1e-19 * min(a / min(b, 1), 1):
                lower = height / (a * fraction)
                return 1 - lower if upper else lower


def odds_height(odds, a, b):
    with mp.workdps(40 + int(abs(mp.log10(a + b)))):
        return mp.exp(a * mp.log(odds) - (a + b) * mp.log1p(odds) - log_beta(a, b))


def t_tail(x, upper, df):
    if df == math.inf:
        return mp.ncdf(-x if upper else x) if abs(x) < 1e9 else mp.mpf((x < 0) == upper)
    beyond = odds_tail(x * x / df, True, mp.mpf(0.5), df / 2) / 2 if x else mp.mpf(0.5)
    return beyond if (x > 0) == upper else 1 - beyond


def t_height(x, df):
    return mp.npdf(x) if df == math.inf else odds_height(x * x / df, mp.mpf(0.5), df / 2) / abs(x)


# The methods change at shapes of 0.25, 0.9, 10 and 1000.
SHAPES = [
    (2, 4), (0.5, 0.5), (1, 1), (0.249, 7), (7, 0.251), (0.89, 30), (0.91, 9.99), (10, 300),
    (999, 2500), (1000, 2500), (1e-3, 0.02), (1e-9, 3), (40, 1e-12), (1e-200, 3e-200),
    (0.1, 1e12), (3, 1e19), (1e9, 2.5), (2000, 1e25),
]  # fmt: skip
CONTRACTS = {
    "beta": Contract(
        beta,
        lambda x, upper, a, b: odds_tail(x / (1 - x), upper, a, b) if x else mp.mpf(upper),
        lambda x, a, b: odds_height(x / (1 - x), a, b) / (x * (1 - x)),
        SHAPES,
    ),
    "f": Contract(
        f,
        lambda x, upper, m, n: odds_tail(m * x / n, upper, m / 2, n / 2) if x else mp.mpf(upper),
        lambda x, m, n: odds_height(m * x / n, m / 2, n / 2) / x,
        [(1, 1), (2, 9), (30, 0.4), (0.01, 0.05), (1e-8, 5), (2500, 4000), (1e15, 3), (3, 1e40)],
    ),
    # The tiles end near df = 1/16.
    "student_t": Contract(
        student_t,
        t_tail,
        t_height,
        [
            (df,)
            for df in (1e-5, 0.06, 0.065, 0.49, 0.51, 1, 2.5, 8, 47, 3000, 1e12, 1e35, math.inf)
        ],
    ),
}
CASES = [
    pytest.param(contract, case, id=f"{name}{case}")
    for name, contract in CONTRACTS.items()
    for case in contract.cases
]


@pytest.mark.parametrize(("contract", "case"), CASES)
def test_quantiles(contract, case):
    contract.check_quantiles(case)


@pytest.mark.parametrize(("contract", "case"), CASES)
def test_readings(contract, case):
    contract.check_readings(case)


@pytest.mark.parametrize(("contract", "case"), CASES)
def test_draws(contract, case):
    contract.check_draws(case)


@pytest.mark.parametrize("name", CONTRACTS)
def test_entries(name):
    CONTRACTS[name].check_entries()


@pytest.mark.parametrize("decades", [2, 20, 300])
def test_the_search_reaches_its_tail_for_any_shapes(decades):
    rng = np.random.default_rng(1)
    d, v = beta(*10 ** rng.uniform(-decades, decades, (2, 5000))), 2 ** -rng.uniform(1, 54, 5000)
    x = d.ppf(v)
    step = np.maximum(4 * np.spacing(x), 1e-300)
    assert (d.cdf(x - step) <= v * (1 + 1e-11)).all()
    assert (d.cdf(x + step) >= v * (1 - 1e-11)).all()


def test_tiles_hold_their_accuracy():
    rng = np.random.default_rng(2)
    d, v = student_t(10 ** rng.uniform(-1.2, 3, 30_000)), 2 ** -rng.uniform(1, 16, 30_000)
    assert abs(d.cdf(d.ppf(v)) / v - 1).max() < d.accuracy.relative


@pytest.mark.parametrize("shape", [2.0**60, 2.0**80])
def test_a_narrow_beta_is_normal(shape):
    d, deviation = beta(shape, shape), 1 / math.sqrt(8 * shape)
    x = 0.5 + deviation * np.array([-30, -3.1, -2.9, -0.2, 0, 1, 6])
    z = (x - 0.5) / deviation
    assert d.logcdf(x) == pytest.approx(special.log_ndtr(z), rel=1e-11)
    assert d.ppf(special.ndtr(z[:-1])) == pytest.approx(x[:-1], abs=3e-16)


def test_log_tails_far_past_underflow():
    assert beta(500, 1).logcdf(1e-300) == pytest.approx(500 * math.log(1e-300), rel=1e-13)
    assert beta(1, 1e15).logsf(0.5) == pytest.approx(-1e15 * math.log(2), rel=1e-13)
    assert f(2, 80).logsf(4e300) == pytest.approx(-40 * math.log(1e299), rel=1e-13)
    assert student_t(2).logsf(1e300) == pytest.approx(math.log(0.5e-300) + math.log(1e-300))
    assert student_t(math.inf).logsf(1e5) == pytest.approx(special.log_ndtr(-1e5), rel=1e-13)


@pytest.mark.parametrize("df", [1, [1]])
def test_t_keeps_its_digits_near_the_median(df):
    gap = 2.0 ** -np.arange(8, 53, 4)
    assert student_t(df).ppf(0.5 + gap) == pytest.approx(np.tan(np.pi * gap), rel=1e-8, abs=0)
    assert student_t(df).median() == 0


def test_densities_at_special_points():
    assert beta([0.5, 1, 2], 3).pdf(0) == pytest.approx([math.inf, 3, 0])
    assert beta(3, [0.5, 1, 2]).pdf(1) == pytest.approx([math.inf, 3, 0])
    assert f([1, 2, 3], 5).pdf(0) == pytest.approx([math.inf, 1, 0])
    assert student_t([1, 2]).pdf(0) == pytest.approx([1 / math.pi, 8**-0.5], rel=1e-13)
    assert student_t(3).cdf(0) == 0.5


@pytest.mark.parametrize(
    ("ours", "peer"),
    [
        (beta([0.5, 3], 2), stats.beta([0.5, 3], 2)),
        (f(3, [1, 2, 3, 4, 9]), stats.f(3, [1, 2, 3, 4, 9])),
        (student_t([1.5, 2, 5, math.inf], 1, 2), stats.t([1.5, 2, 5, math.inf], 1, 2)),
    ],
)
def test_moments(ours, peer):
    assert ours.mean() == pytest.approx(peer.mean())
    assert ours.var() == pytest.approx(peer.var())


def test_moments_that_do_not_exist():
    assert math.isnan(student_t(1).mean())
    assert student_t(2).var() == f(3, 2).mean() == f(3, 4).var() == math.inf


@pytest.mark.parametrize("d", [beta(0.5, 3), beta(1e9, 3e9), f(3, 7), f(2, 1e9), student_t(2.5)])
def test_the_formula_is_the_density(d):
    x = d.ppf([0.01, 0.4, 0.99])
    assert d._source.formula(x) == pytest.approx(d.logpdf(x), abs=1e-11)


@pytest.mark.parametrize(
    ("logpdf", "proposal", "bound"),
    [
        (lambda x: np.log(x * x * (1 - x) ** 2), beta(2, 2), 1 / 24),
        (lambda x: -2 * x, f(2, 2), 1),
        (lambda x: -x * x / 2, student_t(1), 2 * math.pi * math.exp(-0.5)),
    ],
)
def test_as_a_proved_proposal(logpdf, proposal, bound):
    sampler = rv.rejection(logpdf=logpdf, proposal=proposal, support=proposal.support())
    assert sampler.certified
    assert bound <= sampler.bound < bound * 1.001


def test_truncated_far_out():
    assert student_t(2).truncate(1e100).median() == pytest.approx(2**0.5 * 1e100, rel=1e-9)
    assert beta(500, 1).truncate(0, 1e-5).median() == pytest.approx(1e-5 * 0.5**0.002, rel=1e-9)


def test_a_scale_of_zero():
    assert student_t(3, 7, [0, 1]).sample(rng=1)[0] == 7


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: beta(0, 1), "a must be positive"),
        (lambda: beta(1, [1, 1e301]), "1e300"),
        (lambda: f(math.nan, 1), "dfnum"),
        (lambda: f(1, math.inf), "dfden"),
        (lambda: student_t([1, -2]), "df"),
        (lambda: student_t([3, 0.01]).sample(rng=1), "truncate"),
    ],
)
def test_bad_input(build, message):
    with pytest.raises(ValueError, match=message):
        build()
