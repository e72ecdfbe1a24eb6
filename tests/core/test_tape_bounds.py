"""What a tape says of a whole cell: bounds, hidden features, switches and transparency."""

import math

import mpmath as mp
import numpy as np
import pytest
from scipy import special
from support.tapes import NoClaim, exact, random_expression, random_points, tape_of

INF = math.inf
SIZES = [0, 5e-324, 1e-160, 0.3, 1 - 2**-53, 1, 1.4616321449683622, math.pi, 38, 745.2, 1.7e308]
EDGES = sorted({*SIZES, *(-size for size in SIZES)})
GAMMA_CDF = "with_slope(call('gammainc', 1, a, x), exp((a - 1) * log(x) - x - gammaln(a)))"


def check_box(expression, tape, low, high, names="x"):
    """Returns the exact values at two corners, and at a point between them."""
    least, greatest, _ = map(float, tape.bounds(low, high, rigorous=True))
    log_least, log_greatest, _ = map(float, tape.bounds(low, high, rigorous=True, log=True))
    values = []
    for point in low, high, np.clip(0.3 * np.array(low) + 0.7 * np.array(high), low, high):
        try:
            value = exact(expression, **dict(zip(names, point, strict=True)))
        except NoClaim:
            continue
        with mp.workprec(400):
            slack = abs(value) * 1e-90
            assert least - slack <= value <= greatest + slack, (expression, low, high)
            if value > 0:
                assert log_least - 1e-90 <= mp.log(value) <= log_greatest + 1e-90, expression
        values.append(value)
    return values


def random_cells(rng, count):
    a = random_points(rng, count)
    beside = a * (1 - 10 ** rng.uniform(-16, 0, count))
    return np.sort(
        [a, np.where(rng.random(count) < 0.4, random_points(rng, count), beside)], axis=0
    )


@pytest.mark.parametrize("depth", [1, 2, 3, 4])
def test_bounds_hold_the_values_and_slopes_of_random_expressions(depth):
    rng, slopes = np.random.default_rng(depth), 0
    for _ in range(150):
        expression = random_expression(rng, depth)
        tape = tape_of(expression)
        for low, high in random_cells(rng, 8).T.tolist():
            values = check_box(expression, tape, [low], [high])
            if len(values) < 3 or low == high or tape.bounds([low], [high], rigorous=True)[2]:
                continue
            least, greatest = map(float, tape.slopes(low, high, rigorous=True))
            with mp.workprec(400):
                width = mp.mpf(high) - low
                slack = (abs(values[0]) + abs(values[1]) + 1) * 1e-60 / width
                assert least - slack <= (values[1] - values[0]) / width <= greatest + slack
            slopes += math.isfinite(least + greatest)
    assert slopes > 400


def test_bounds_hold_in_three_dimensions():
    rng, claims = np.random.default_rng(9), 0
    for _ in range(400):
        expression = random_expression(rng, 4, "xyz")
        low = rng.normal(size=3) * 3
        high = low + 10 ** rng.uniform(-4, 1, 3)
        claims += len(check_box(expression, tape_of(expression, "xyz"), low, high, "xyz"))
    assert claims > 600


@pytest.mark.parametrize(
    "text",
    [
        *(f"{name}(x)" for name in ("abs", "sqrt", "exp", "expm1", "log", "log1p")),
        *(f"{name}(x)" for name in ("sin", "cos", "tanh", "floor")),
        *(f"{name}(x)" for name in ("gammaln", "ndtr", "log_ndtr", "erf")),
        *(f"x ** {power}" for power in (0, 1, 2, 3, 4, 5, 6, -1, -2, -3, -5, 1.7, -0.3)),
        *("x % 0.3", "x % -2", "3 % x", "x ** x", "0.5 ** x", "arctan2(x, -1)", "arctan2(1, x)"),
        *("x < 1", "x <= 1", "x == 1", "where(x, 1, 2)", "minimum(x, 0.3)"),
        "interp(x, (-1, 0.3, 0.3, 1), (5, 2, -1, 0.1))",
    ],
)
def test_bounds_hold_between_awkward_ends(text):
    tape = tape_of(text)
    cells = [(low, high) for low in EDGES for high in EDGES if low <= high]
    assert sum(len(check_box(text, tape, [low], [high])) for low, high in cells) > 200


@pytest.mark.parametrize(
    ("text", "low", "high", "undefined"),
    [
        ("sqrt(1 - x * x)", -1, 1, False),
        ("sqrt(x)", -1, 1, True),
        ("where(0 < x, log(x), 0)", -2, -1, False),
        ("x / sin(x)", 0, 1, True),
        ("x ** 3", -1, 1, False),
        ("x ** 2.5", -1, 1, True),
        ("take(floor(x), (1, 2))", 0, 1.5, False),
        ("take(floor(x), (1, 2))", 0, 2, True),
        ("isnan(sqrt(x))", -1, 1, False),
    ],
)
def test_nan_is_foreseen(text, low, high, undefined):
    assert tape_of(text).bounds([low], [high], rigorous=True)[2] == undefined


@pytest.mark.parametrize(
    "text", ["x ** 200 * exp(-x)", "2 / (exp(x) + exp(-x))", "exp(x) * exp(-exp(x))"]
)
def test_far_cells_are_bounded(text):
    ends = np.geomspace(1e4, 1.7e308, 300)
    assert (tape_of(text).cell_bounds(ends[:-1], ends[1:])[1] < -5000).all()


def test_terms_that_cancel_are_bounded_closely():
    floor, ceiling, unresolved, *_ = tape_of("exp(1e6 * log(x) - x)").cell_bounds(999e3, 1001e3)
    assert ceiling - floor < 2.1
    assert unresolved == -INF


def test_calls_are_bounded_if_they_are_monotone_or_fixed():
    tape = tape_of(GAMMA_CDF, "x", "a")
    assert tape.is_bounded
    np.testing.assert_array_equal(tape.bounds([1], [2], [2.5])[:2], special.gammainc(2.5, [1, 2]))
    assert 0 < tape.slopes(1, 2, [2.5])[0] <= math.exp(-1) / math.gamma(2.5)
    assert tape.cell_bounds(1, 2, [2.5])[2] == -INF
    assert tape.cell_bounds(5e5, 2e6, [1e6])[2] == 0
    assert tape_of("x * call('j0', -1, a)", "x", "a").bounds([0], [1], [1])[1] == special.j0(1)
    wavy = tape_of("call('j0', -1, x)")
    assert not wavy.is_bounded
    assert wavy.bounds([0], [1])[:2] == (-INF, INF)


@pytest.mark.parametrize(
    "text",
    [
        "exp(-x * x / 2)",
        "x ** 1.5 * exp(-x)",
        "1 / (1 + (x - 2) ** 2)",
        "exp(-(x - 2) ** 2) + 0.3 * exp(-(x + 1) ** 2)",
        "(2 + sin(3 * x)) * ndtr(x) * arctan2(x, 1)",
        "exp(2 * x - gammaln(x + 1))",
        "where(x < 1, 7, where(x <= 3, x, 9)) + abs(x - 3) + floor(x / 3)",
        "where(x == 2, 5, x)",
    ],
)
def test_smooth_formulas_are_resolved(text):
    assert tape_of(text).cell_bounds(1, 3)[2:] == (-INF, False, False)
    assert tape_of(f"log({text})").cell_bounds(1, 3, is_log=True)[2] == -INF


@pytest.mark.parametrize("height", [1e-9, 1, 1e9])
@pytest.mark.parametrize("width", [1e-4, 1e-12])
@pytest.mark.parametrize(
    "line",
    [
        "exp(-((x - 1.7) / w) ** 2)",
        "1 / (1 + ((x - 1.7) / w) ** 2)",
        "(abs(x - 1.7) < w)",
        "maximum(0, 1 - abs(x - 1.7) / w)",
        "(tanh((x - 1.7) / w + 3) - tanh((x - 1.7) / w - 3)) / 2",
        "interp((x - 1.7) / w, (-1, 0, 1), (0, 1, 0))",
    ],
)
def test_a_narrow_line_on_a_continuum_is_not_resolved(line, width, height):
    text = f"(exp(-x) + h * {line})"
    assert tape_of(text, "x", "hw").cell_bounds(1, 3, [height, width])[2] > math.log(height / 2)
    found = tape_of(f"log{text}", "x", "hw").cell_bounds(1, 3, [height, width], is_log=True)
    assert found[2] > math.log(height / 2)


def test_a_line_of_many_gentle_factors_is_not_resolved():
    line = " * ".join(f"exp(-(x - {1.7 + k * 1e-9}) ** 2)" for k in range(60))
    assert tape_of(f"1 + {line}").cell_bounds(1, 3)[2] > -1


def test_one_whole_number_shows_among_the_others():
    tape = tape_of("0.5 ** x + 0.25 * (x == 1234)")
    assert tape.cell_bounds(1000, 2000, integers=True)[2] == pytest.approx(math.log(0.25))
    assert tape.cell_bounds(1235, 2000, integers=True)[1] < -800
    assert tape_of("exp(-gammaln(11 - x))").cell_bounds(11, 1e9, integers=True)[1] == -INF


@pytest.mark.parametrize(
    ("test", "count"),
    [
        ("x < 1", 1),
        ("0 < x", 1),
        ("(x - 0.1) / 3 <= 0.7", 1),
        ("x + 1 < 1", 1),
        ("x / 3 < (1 - x) / 7", 1),
        ("x * x < 2", 2),
        ("exp(-(x - 5) ** 2) < 0.01", 2),
        ("1 / (x - 2) < 3", 2),
        ("log(x) < 2", 2),
        ("x == 3", 2),
        ("floor(minimum(maximum(x, 0.5), 7.5) * 0.9)", 8),
    ],
)
def test_switches_are_at_the_last_float_before_a_change(test, count):
    tape = tape_of(test)
    x = tape.switches(-INF, INF)
    changes = tape.plain([x]) != tape.plain([np.nextafter(x, INF)])
    assert len(x) == count
    assert changes.sum() == count - 2 * ("floor" in test)


def test_kinks_and_stairs_are_found():
    assert tape_of("abs(abs(x - a) - 1)", "x", "a").switches(-9, 9, [2]).tolist() == [1, 2, 3]
    assert tape_of("interp(2 * x, (0, 1, 4), (1, 3, 2))").switches(0.1, 9).tolist() == [0.5, 2]
    x = tape_of("x % 0.1").switches(0.05, 99.95)
    assert len(x) == 999
    assert (x % 0.1 > 0.09).all()
    assert (np.nextafter(x, INF) % 0.1 < 0.01).all()
    assert not len(tape_of("floor(x)").switches(0, 1e9))


@pytest.mark.parametrize(
    "text",
    [
        "x ** (a - 1) * exp(-x / b) / exp(gammaln(a))",
        "exp(-((x - a) / b) ** 2 / 2)",
        "x ** (a - 1) * (1 - x) ** (b - 1)",
        "1 / (1 + ((x - a) / b) ** 2)",
        "(1 + x * x / a) ** (-(a + 1) / 2)",
        "(x / b) ** (a - 1) * exp(-(x / b) ** a)",
        "exp(-(log(x) - a) ** 2 / (2 * b * b)) / x",
        "exp(-a) * a ** x / exp(gammaln(x + 1))",
        "exp(-x - exp(-x))",
        "exp(-abs(x - a) / b)",
        "where(x < a, x ** -1.3, b * x ** -2.3) * interp(x, (0, 1, 2), (1, 3, 2))",
    ],
)
def test_textbook_densities_are_transparent(text):
    assert tape_of(text, "x", "ab").is_transparent()
    assert tape_of(f"log({text})", "x", "ab").is_transparent(is_log=True)


@pytest.mark.parametrize(
    "text",
    [
        "exp(-x * x) + exp(-(x - a) ** 2 / b)",
        "1 + 1 / (1 + (x / b) ** 2)",
        "(a + x * x) / (b + x * x)",
        "exp(b / (b + x * x))",
        "exp(exp(-x * x / b))",
        "where(sin(x) < a, 1, 2)",
        "where(x < a, 1, 1 + exp(-(x - 5) ** 2))",
        "1 + floor(x)",
    ],
)
def test_what_can_hide_a_feature_is_not_transparent(text):
    assert not tape_of(text, "x", "ab").is_transparent()
    assert not tape_of(f"log({text})", "x", "ab").is_transparent(is_log=True)
