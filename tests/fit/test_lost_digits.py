"""Formulas that cancel, overflow, underflow or oscillate for ever."""

import math
import pickle

import mpmath as mp
import numpy as np
import pytest
from black_boxes import opaque
from densities import Case, bump
from exact import INF, clip, normal_cdf, u_errors
from numpy import cos, exp, log, sin, sqrt
from scipy import special, stats

import rvcore as rv


def slash(x):
    return mp.ncdf(x) + mp.npdf(0) * mp.expm1(-x * x / 2) / x if abs(x) < 1e100 else int(x > 0)


def fejer(x):
    """An antiderivative of (1 - cos(x)) / x**2."""
    if abs(x) > 1e40:
        return mp.sign(x) * mp.pi / 2
    return mp.si(x) - 2 * mp.sin(x / 2) ** 2 / x if x else 0


CANCELLING = {
    "zeros_at_an_end": Case(
        lambda x: (1 - exp(-x)) / x, lambda x: x * mp.hyp2f2(1, 1, 2, 2, -x), (0, 5)
    ),
    "inside": Case(lambda x: (1 - exp(-x * x / 2)) / x**2, slash),
    "inside_and_shifted": Case(
        lambda x: (1 - cos((x - 3.3) / 0.01)) / (x - 3.3) ** 2,
        lambda x: fejer((x - 3.3) / 0.01),
        (3.25, 3.36),
    ),
    "false_pole": Case(
        lambda x: (exp(-x) - 1 + x) / x**2, lambda x: x * mp.hyp2f2(1, 1, 2, 3, -x), (0, 4)
    ),
    "third_order": Case(
        lambda x: (sin(x) - x * cos(x)) / x**3,
        lambda x: x * mp.hyp1f2(0.5, 1.5, 2.5, -x * x / 4),
        (0, 4),
    ),
    "zeros_far_out": Case(
        lambda x: log(1 + 1 / x**2),
        lambda x: mp.pi if x == INF else x * mp.log1p(x**-2) + 2 * mp.atan(x),
        (1, INF),
    ),
    "false_plateau": Case(
        lambda x: 1 - x / sqrt(x * x + 1), lambda x: -1 / (x + mp.sqrt(x * x + 1)), (0, INF)
    ),
    "logs_far_out": Case(
        lambda x: special.gammaln(x) - special.gammaln(x + 2),
        lambda x: -mp.log1p(1 / x),
        (1, INF),
        log=True,
    ),
}


@pytest.mark.parametrize("name", CANCELLING)
def test_cancellation_is_bridged_and_counted(name):
    case = CANCELLING[name]
    d = case.build()
    absolute, relative = u_errors(d, case.antiderivative, case.support)
    assert absolute <= d.accuracy.absolute <= 1e-10 and relative <= d.accuracy.relative


@pytest.mark.parametrize(("unit", "m"), [(4e-21, np), (1, math)])
def test_infinities_beside_a_pole_are_bridged(unit, m):
    d = rv.from_pdf(lambda x: m.sqrt(x) / (m.exp(x / unit) - 1), (0, INF))
    for x in 1e-20, 1e-8, 1:
        mass = mp.quad(lambda t: 2 * t * t / mp.expm1(t * t), [0, math.sqrt(x)])
        below = mass / (mp.gamma(1.5) * mp.zeta(1.5))
        assert abs(d.cdf(x * unit) - below) <= d.accuracy.absolute <= 1e-10


def cancelling(x):
    return (1 - cos(x)) / x**2


def test_pdf_answers_from_a_bridge():
    d = rv.from_pdf(cancelling, (0, 6))
    x = np.array([0, 1e-300, 1e-9, 3e-8, 1e-6, 1])
    exact = np.sinc(x / 2 / math.pi) ** 2 / 2 / float(fejer(mp.mpf(6)))
    for law in d, pickle.loads(pickle.dumps(d)):
        assert law.pdf(x) == pytest.approx(exact, rel=1e-9)
        assert law.pdf(-1e-9) == 0


def test_a_bridge_that_underflows_is_counted():
    d = rv.from_pdf(lambda x: 1e-305 * (2 / (1 + x / 1.75) ** 3), (0, INF))
    absolute, relative = u_errors(d, lambda x: -((1 + x / 1.75) ** -2), (0, INF))
    assert absolute <= d.accuracy.absolute <= 1e-10 and relative <= d.accuracy.relative


@pytest.mark.parametrize("scale", [1, 1.6875])
def test_the_bias_of_rounding_in_a_tail_is_counted(scale):
    d = rv.from_logpdf(lambda x: log(1 - exp(-x / scale)) - x / scale, (0, INF))
    errors = u_errors(d, lambda x: mp.expm1(-min(x / scale, 1e9)) ** 2, (0, INF))
    assert errors[1] <= d.accuracy.relative < 1e-7


def test_a_pmf_that_cancels_far_out():
    d = rv.from_logpmf(lambda k: special.gammaln(k) - special.gammaln(k + 3), (1, INF))
    k = np.array([3, 1e3, 1e7])
    assert d.sf(k) == pytest.approx(2 / (k + 1) / (k + 2), rel=d.accuracy.relative, abs=0)
    assert d.accuracy.relative < 1e-6


def test_a_bridge_does_not_erase_a_line():
    def pdf(x):
        return log(1 + 1 / x**2) + bump(x, 1e9, 1e6) * 1e-6 * math.sqrt(math.pi / 2)

    with pytest.warns(rv.AccuracyWarning):
        d = rv.from_pdf(pdf, (0, INF))
    assert abs(d.sf(9e8) - 0.5 - 1 / 9e8 / (2 * math.pi)) <= d.accuracy.absolute < 1e-6


def test_cancellation_does_not_hide_infinite_mass():
    with pytest.raises(rv.DensityError, match="infinite"):
        rv.from_pdf(lambda x: sqrt(x * x + 1) - x, (0, INF))


LEAVING = [
    (rv.from_pmf, lambda k: 14.0**k / special.factorial(k) ** 0.5, (0, INF)),
    (rv.from_pmf, lambda k: special.factorial(k) ** -0.001, (0, 250)),
    (rv.from_pdf, lambda x: 14**x / special.gamma(x + 1) ** 0.5, (0, INF)),
    (rv.from_pdf, lambda x: special.i0(x) ** -0.01, None),
    (rv.from_pdf, lambda x: special.erfc(x) ** 0.001, (0, INF)),
    (rv.from_pdf, lambda x: exp(0.99 * x) / (1 + exp(x)), (0, 715)),
    (rv.from_pdf, lambda x: exp(1000 - 1000 * x * x) ** -0.001, (-1, 1)),
    (rv.from_pdf, lambda g: g * sqrt(g * g - 1) * exp(-740 * g), (1, INF)),
    (rv.from_pdf, lambda x: 1e300 * exp(-738 - x * x / 2), None),
    (rv.from_logpdf, lambda x: log(exp(-x)) + 739 * log(x), (0, INF)),
]


# scipy's i0 and erfc raise no flag, so in a black box their ends look like true jumps.
@pytest.mark.parametrize(("build", "function", "support"), LEAVING[:3] + LEAVING[5:])
def test_a_black_box_that_leaves_the_floats_amid_the_mass_is_refused(build, function, support):
    with pytest.raises(rv.DensityError, match=r"overflows or underflows.*log"):
        build(opaque(function), support)


def mean_of(log_height, points):
    """By mpmath: a sum over a range of integers, or an integral through a list of places."""
    total = (
        (lambda f: mp.fsum(map(f, points)))
        if type(points) is range
        else lambda f: mp.quad(f, points)
    )
    return total(lambda x: x * mp.exp(log_height(x))) / total(lambda x: mp.exp(log_height(x)))


@pytest.mark.parametrize(
    ("case", "log_height", "points"),
    [
        (0, lambda k: k * mp.log(14) - mp.loggamma(k + 1) / 2, range(700)),
        (1, lambda k: -mp.loggamma(k + 1) / 1000, range(251)),
        (2, lambda x: x * mp.log(14) - mp.loggamma(x + 1) / 2, [0, 100, 200, 300, 700]),
        (3, lambda x: -mp.log(mp.besseli(0, x)) / 100, [0, 3, 30, 300, 1000, 6000]),
        (4, lambda x: mp.log(mp.erfc(x)) / 1000, [0, 3, 30, 100, 300]),
        (5, lambda x: 0.99 * x - mp.log1p(mp.exp(x)), [0, 5, 50, 715]),
        (6, lambda x: x * x, [0, 1]),
        (7, lambda g: mp.log(g * mp.sqrt(g * g - 1)) - 740 * (g - 1), [1, 1.001, 1.01, 1.1]),
        (8, lambda x: -x * x / 2, [0, 3, 12]),
        (9, lambda x: 739 * mp.log(x / 739) - x + 739, [400, 650, 739, 830, 1200]),
    ],
)
def test_a_formula_that_leaves_the_floats_amid_the_mass_is_right(case, log_height, points):
    build, function, support = LEAVING[case]
    found = build(function, support).expect(abs)
    assert found == pytest.approx(float(mean_of(log_height, points)), rel=1e-8)


def test_a_subnormal_tail_is_counted():
    d = rv.from_pdf(opaque(lambda x: exp(-705 - x * x / 2)))
    absolute, relative = u_errors(d, normal_cdf())
    assert absolute <= d.accuracy.absolute <= 1e-10 and 1e-10 < relative <= d.accuracy.relative


@pytest.mark.parametrize(
    "case",
    [
        Case(
            lambda x: np.where(x < 170.6, exp(-x / 99), 0), lambda x: -mp.exp(-min(x, 170.6) / 99)
        ),
        Case(lambda x: (x > 1e-16) * (x < 1) / sqrt(x), lambda x: mp.sqrt(clip(x, 1e-16, 1))),
        Case(lambda x: (x < 1e8) / (1 + x * x), lambda x: mp.atan(min(x, 1e8))),
        Case(lambda x: (x < 2) * (1 + 0 * exp(-1e4 * x)), lambda x: min(x, 2)),
    ],
)
def test_a_true_jump_stays_a_jump(case):
    d = case._replace(support=(0, INF)).build()
    assert u_errors(d, case.antiderivative, (0, INF))[1] <= d.accuracy.relative <= 1e-10


def test_a_pmf_may_be_cut_where_a_factorial_would_overflow():
    assert rv.from_pmf(lambda k: 1.0 * (k <= 170)).cdf(56) == pytest.approx(1 / 3)


def test_a_power_tail_goes_on_where_scipy_overflows():
    given = stats.t(0.03)
    expected = 0.5 + (given.cdf(1) - 0.5) / (2 * given.cdf(10) - 1)
    assert rv.from_scipy(given).truncate(-10, 10).cdf(1) == pytest.approx(expected, rel=1e-9)


def test_airy_pattern():
    with pytest.warns(rv.AccuracyWarning):
        d = rv.from_pdf(lambda r: special.j1(r) ** 2 / r, (0, INF))
    r = np.geomspace(0.1, 1e9, 3000)
    beyond = special.j0(r) ** 2 + special.j1(r) ** 2
    assert abs(d.sf(r) - beyond).max() <= d.accuracy.absolute < 1e-7
    assert abs(d.sf(r) / beyond - 1).max() <= d.accuracy.relative
    assert d.pdf(r) == pytest.approx(2 * special.j1(r) ** 2 / r, rel=1e-6, abs=0)


def test_shifted_and_scaled_sinc():
    with pytest.warns(rv.AccuracyWarning):
        d = rv.from_pdf(lambda x: np.sinc((x - 50) / 0.01) ** 2)
    z = np.geomspace(0.1, 1e9, 3000) * [[-1], [1]]
    below = 0.5 + (special.sici(2 * z)[0] - sin(z) ** 2 / z) / math.pi
    assert abs(d.cdf(50 + 0.01 * z / math.pi) - below).max() <= d.accuracy.absolute < 1e-7
