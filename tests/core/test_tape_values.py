"""The values of tapes, and the bounds on their rounding, against mpmath."""

import itertools
import math
import pickle

import mpmath as mp
import numpy as np
import pytest
from scipy import special
from support.tapes import NoClaim, exact, random_expression, random_points, tape_of

from rvcore._core import kernels
from rvcore._core.formula import OPERATIONS, Tape

INF, NAN, EPS = math.inf, math.nan, 2.0**-52
SIZES = [0, 5e-324, 1e-300, 1e-17, 0.3, 0.5, 1, 2, 3, 2.5, 38, 709.9, 1e16, 1e160, 1.7e308, INF]
EDGES = np.array([*SIZES, *(-size for size in map(float, SIZES)), NAN])
UNARY = {
    "negate": np.negative,
    "abs": np.abs,
    "floor": np.floor,
    "isnan": np.isnan,
    **{name: getattr(np, name) for name in ("sqrt", "exp", "expm1", "log", "log1p")},
    **{name: getattr(np, name) for name in ("sin", "cos", "tanh")},
    **{name: getattr(special, name) for name in ("ndtr", "log_ndtr", "erf")},
}
BINARY = (
    "add subtract multiply divide power arctan2 remainder minimum maximum less less_equal equal"
)


def is_covered(truth, value, exponent, rounding):
    if math.isinf(value):
        return rounding == INF or (truth * value > 0 and abs(truth) > 1e308)
    if value == exponent == 0 and abs(truth) < mp.mpf("1e-323"):
        return True
    with mp.workprec(400):
        return abs(mp.ldexp(truth, -int(exponent)) - value) <= rounding + abs(value) * 1e-90


@pytest.mark.parametrize("depth", [1, 2, 3, 4])
def test_rounding_covers_the_error_of_random_expressions(depth):
    rng = np.random.default_rng(depth)
    claims = unknown = sharp = 0
    for _ in range(250):
        expression, x = random_expression(rng, depth), random_points(rng, 20)
        for point, *found in zip(x, *tape_of(expression).wide([x]), strict=True):
            try:
                truth = exact(expression, x=point)
            except NoClaim:
                continue
            claims += 1
            unknown += math.isnan(found[0])
            sharp += found[2] <= 1e-12 * abs(found[0])
            assert math.isnan(found[0]) or is_covered(truth, *found), (expression, point)
    assert unknown < 0.002 * claims
    assert sharp > 0.8 * claims


def test_no_answer_depends_on_the_back_end_the_route_or_the_other_points():
    rng, before = np.random.default_rng(5), kernels.simd_level()

    def answers(tape, x, a):
        return np.array(
            [
                *tape.wide([x, a]),
                tape.values([x, a]),
                tape.plain([x, a]),
                tape.log_values([x, a], denoise=True),
                *tape.bounds([x], [x + abs(x) / 8], [a], rigorous=True),
                *tape.cell_bounds(x, x + abs(x) / 8, [a]),
            ]
        )

    try:
        for _ in range(300):
            tape = tape_of(random_expression(rng, 4, "xxa"), "x", "a")
            x, a = random_points(rng, 37), random_points(rng, 1)[0]
            first = answers(tape, x, a)
            value, exponent, _, narrow = first[:4]
            np.testing.assert_array_equal(narrow[exponent == 0], value[exponent == 0])
            np.testing.assert_array_equal(answers(tape, x[::-1], np.full(37, a))[:, ::-1], first)
            np.testing.assert_array_equal(answers(tape, x[7], a), first[:, 7])
            for level in kernels.simd_levels():
                kernels.select_simd(level)
                np.testing.assert_array_equal(answers(tape, x, a), first)
    finally:
        kernels.select_simd(before)


@pytest.mark.usefixtures("backend")
@pytest.mark.parametrize("name", [*UNARY, *BINARY.split()])
def test_each_step_has_the_edge_cases_of_numpy(name):
    columns = [EDGES] if name in UNARY else [EDGES[:, None], EDGES]
    tape = tape_of((name, *"xy"[: len(columns)]), "xy"[: len(columns)])
    with np.errstate(all="ignore"):
        expected = (UNARY.get(name) or getattr(np, name))(*columns).astype(float)
    for found in tape.plain(columns), tape.values(columns):
        np.testing.assert_allclose(
            found, expected, rtol=8 * EPS, atol=3e-308 * ("ndtr" in name) + 5e-324
        )


@pytest.mark.parametrize(
    ("text", "low", "high", "ulps"),
    [
        ("sin(x)", 1e-3, 1e308, 2.5),
        ("cos(x)", 1e-3, 1e12, 2.5),
        ("tanh(x)", 1e-5, 30, 4),
        ("erf(x)", 1e-5, 7, 3),
        ("ndtr(-x)", 1e-3, 37, 6),
        ("log_ndtr(x)", 1e-3, 37, 8),
        ("gammaln(x)", 1e-300, 1e300, 4),
        ("gammaln(x)", 0.3, 12, 8),
        ("x ** 2.7", 1e-100, 1e100, 1),
        ("x ** 1500.5", 0.7, 1.5, 1),
        ("1.0000001 ** x", 1, 7e9, 1),
    ],
)
def test_functions_are_as_accurate_as_they_say(text, low, high, ulps):
    x = np.geomspace(low, high, 1500)
    for point, value in zip(x, tape_of(text).plain([x]), strict=True):
        assert abs(value - exact(text, x=point)) <= ulps * math.ulp(value), point


def test_the_sine_keeps_its_digits_at_the_float_nearest_a_zero():
    for x in 6381956970095103 * 2.0**798, math.pi, 6411027962775774 * 2.0**-46:
        assert tape_of("sin(x)").plain([x]) == pytest.approx(
            float(exact("sin(x)", x=x)), 3 * EPS, 0
        )


def test_whole_powers_are_exact():
    pairs = [(b, n) for b in range(-40, 41) for n in range(54) if abs(b) ** n <= 2**53]
    found = tape_of("x ** y", "xy").plain(np.transpose(pairs))
    assert found.tolist() == [b**n for b, n in pairs]


def test_gammaln_at_its_zeros_poles_and_negative_numbers():
    tape = tape_of("gammaln(x)")
    assert tape.plain([[1, 2, 0, -3, -1e300, INF]]).tolist() == [0, 0, INF, INF, INF, INF]
    x = np.array([-1e-300, -0.5, -2.0000001, -170.3])
    np.testing.assert_allclose(tape.plain([x]), special.gammaln(x), rtol=1e-14)


def test_tables_and_calls():
    x = np.array([-INF, -1, 0, 0.25, 1, 1.5, 2, 3, 4, INF, NAN])
    tape = tape_of("interp(x, (0, 1, 1, 3), (2, 4, -1, 0))")
    np.testing.assert_array_equal(tape.values([x]), np.interp(x, (0, 1, 1, 3), (2, 4, -1, 0)))
    taken = [NAN, NAN, 7, NAN, 8, NAN, 9, NAN, NAN, NAN, NAN]
    np.testing.assert_array_equal(tape_of("take(x, (7, 8, 9))").values([x]), taken)
    tape = tape_of("call('betainc', 2, a, 3, x)", "x", "a")
    np.testing.assert_array_equal(tape.values([x, 2.5]), special.betainc(2.5, 3, x))


@pytest.mark.usefixtures("backend")
@pytest.mark.parametrize(
    ("text", "x"),
    [
        ("x ** 200 * exp(-x)", 200),
        ("x ** 200 * exp(-x)", 1e5),
        ("exp(-1000) * 1000 ** x / exp(gammaln(x + 1))", 1000),
        ("exp(-x) / (1 + exp(-x)) ** 2", -5000),
        ("1 / (1 + x * x)", 1e300),
        ("sqrt(1 + x ** 4)", 1e300),
        ("ndtr(-x) * exp(x * x / 2)", 50),
        ("log1p(exp(x))", 1e300),
        ("log1p(exp(-x))", 1e4),
        ("sin(x * x) / x / x", 1e-300),
        ("maximum(exp(-x), exp(-2 * x))", 1e4),
        ("where(exp(-x) < exp(-x + 1), 2, 3)", 1e4),
        ("gammaln(x)", 1.7e308),
        ("exp(-x * x)", 1e150),
        ("exp(-x) / (1 + exp(-x)) ** 2", -1e300),
    ],
)
def test_a_formula_means_its_mathematics(text, x):
    with mp.workprec(400):
        expected = float(mp.log(exact(text, x=x)))
    assert tape_of(text).log_values([x]) == pytest.approx(expected, rel=1e-14, abs=1e-11)


@pytest.mark.parametrize(
    "text",
    [
        "exp(x) * exp(-exp(x))",
        "exp(-x) / (1 + exp(-x)) ** 2",
        "(exp(3 * x) + exp(-3 * x)) * exp(-x * x)",
        "exp(x) / (1 + exp(x)) * exp(-x * x)",
        "(2 + sin(x * x)) * exp(-abs(x))",
        "abs(x) ** 1e6 * 0.5 ** abs(x)",
    ],
)
def test_far_tails_vanish(text):
    x = np.geomspace(1e8, 1.7e308, 400)
    assert (tape_of(text).values([np.r_[x, -x]]) == 0).all()


def test_a_value_whose_exponent_has_lost_its_digits_is_not_passed_off():
    assert np.isnan(tape_of("exp(x) * exp(1 - x)").values([1e300]))


@pytest.mark.parametrize(
    ("text", "sound", "noise"), [("1 - cos(x)", 1e-7, 1e-8), ("1 + cos(x)", 3.1415925, 3.14159264)]
)
def test_denoising_loses_only_noise(text, sound, noise):
    tape = tape_of(text)
    assert tape.values([sound], denoise=True) == pytest.approx(float(exact(text, x=sound)), 0.02, 0)
    assert tape.values([noise], denoise=True) == 0
    assert tape_of(f"log({text})").values([noise], denoise=True, is_log=True) == -INF


def test_a_second_difference_of_calls_keeps_its_digits_and_loses_its_noise():
    def integral(k):
        return f"(({k}) * call('gammainc', 1, 3, {k}) - 3 * call('gammainc', 1, 4, {k}))"

    tape = tape_of(f"{integral('x + 1')} - 2 * {integral('x')} + {integral('x - 1')}")
    k = np.arange(1.0, 30)
    truth = [
        mp.quad(lambda t, c=c: (1 - abs(t - c)) * t * t * mp.exp(-t) / 2, [c - 1, c, c + 1])
        for c in k
    ]
    np.testing.assert_allclose(tape.values([k], denoise=True), np.array(truth, float), atol=1e-13)
    assert not tape.values([np.geomspace(60, 1e300, 3000).round()], denoise=True).any()


def test_rounding_outside_a_domain_is_forgiven():
    x = np.linspace(0.1, 3, 500)
    nothing = "(1 - sin(x) ** 2 - cos(x) ** 2)"
    assert np.isnan(tape_of(f"sqrt{nothing}").plain([x])).any()
    for text in f"sqrt{nothing}", f"{nothing} ** 0.7":
        assert (tape_of(text).values([x]) < 1e-7).all()
    assert np.isnan(tape_of("sqrt(1 - x * x)").values([1.001], denoise=True))


def test_division_by_rounding_is_not_a_pole():
    assert tape_of("x ** 3 / (exp(x) - 1)").values([1e-20], denoise=True) == 0
    assert tape_of("1 / (exp(1) * x) - 1").values([0.0], denoise=True) == INF


def test_a_step_less_itself_is_exactly_zero():
    assert np.array(tape_of("exp(x) - exp(x)").wide([[0.3, 1e4, 1e300]])).tolist() == [[0] * 3] * 3


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x ** (a - 1) * exp(-x / b)", False),
        ("exp((a - 1) * log(x) - x - gammaln(a))", False),
        ("exp(-((x - a) / b) ** 2 / 2)", False),
        ("x ** (a - 1) * (1 - x) ** (b - 1)", False),
        ("1 / (1 + ((x - a) / b) ** 2)", False),
        ("1 - cos(x)", True),
        ("exp(-x) - exp(-a * x)", True),
        ("exp(gammaln(x) - gammaln(x + a))", True),
        ("x / (exp(x) - 1)", True),
        ("maximum(ndtr(x + 1) - ndtr(x), 0)", True),
    ],
)
def test_cancellation_is_foreseen(text, expected):
    assert tape_of(text, "x", "ab").may_cancel == expected


def test_a_long_sum_in_the_order_of_its_operations():
    data = np.random.default_rng(0).normal(size=200_000)
    n, k = len(data), np.arange(len(data))

    def steps(name, a, b=0):
        return np.column_stack(np.broadcast_arrays(OPERATIONS[name], a, b, 0))

    rows = [steps("input", [0]), steps("constant", k), steps("subtract", 0, 1 + k)]
    rows += [steps("abs", 1 + n + k), steps("add", 2 + 2 * n + k[:-1], 3 * n + k[:-1])]
    rows[-1][0, 2] = 1 + 2 * n
    tape = Tape(np.concatenate(rows).ravel(), data, [], [], 1, 0, 4 * n - 1)
    assert tape.size == 3 * n
    assert tape.values([0.5]) == np.cumsum(abs(0.5 - data))[-1]
    np.testing.assert_array_equal(tape.switches(-9, 9), np.sort(data))


def test_a_tape_pickles_and_a_damaged_one_is_refused():
    tape = tape_of("interp(x, (0, 1), (1, 2)) * call('gammainc', 1, 2.5, x) + take(x, (3, 4))")
    assert pickle.loads(pickle.dumps(tape)).values([1]) == tape.values([1])
    steps, *rest = tape.arguments()
    refused = 0
    for place, wrong in itertools.product(range(len(steps)), [-1, 1, 3, 34, 35, 2**31 - 1]):
        damaged = steps.copy()
        damaged[place] = wrong
        try:
            other = Tape(damaged, *rest)
        except ValueError:
            refused += 1
        else:
            assert other.values([[0.0, 1.0]]).shape == other.cell_bounds([0, 1], 2)[0].shape
    assert refused > len(steps)
    for place, wrong in [
        (0, steps[:-1]),
        (0, steps + 2**32 * np.ones(len(steps), np.int64)),
        (0, None),
        (1, []),
        (2, [[1, 0], [1, 2], [3]]),
        (2, [[0, NAN], [1, 2], [3]]),
        (2, [[], [], []]),
        (3, [("system", (0, 0), -1)]),
        (3, [("gammainc", (0,), -1)]),
        (3, [("gammainc", (0, 99), -1)]),
        (4, -1),
        (5, 2**40),
        (6, 99),
    ]:
        arguments = list(tape.arguments())
        arguments[place] = wrong
        with pytest.raises(ValueError, match="damaged"):
            Tape(*arguments)
