import math

import mpmath as mp
import numpy as np
import pytest
from black_boxes import both_ways, opaque
from densities import HARD, NOISY, SMOOTH, bump
from exact import INF, clip, normal_cdf, u_errors
from scipy import integrate, special
from scripted import ALL_ONES, ALL_ZEROS, Scripted

import rvcore as rv

CASES = SMOOTH | HARD
# As floats, 0.01 is not the square of 0.1, so this density is 9e-19 below the square it stands for.
AS_ROUNDED = {"expanded_square": lambda x: x**3 / 3 - 0.2 * x**2 / 2 + 0.01 * x}


@pytest.mark.parametrize("name", CASES)
@both_ways
def test_quantiles_are_accurate_in_both_tails(wrap, name):
    f = CASES[name].function
    if name == "low_narrow_bump" and wrap is opaque:
        pytest.skip("the bump is narrower than the finest grid at which a black box is examined")
    f = np.vectorize(wrap(f.pyfunc)) if isinstance(f, np.vectorize) else wrap(f)
    case = CASES[name]._replace(function=f)
    d = case.build()
    absolute, relative = u_errors(d, case.antiderivative, case.support)
    assert absolute <= d.accuracy.absolute and relative <= d.accuracy.relative <= 1e-10


def test_accuracy_counts_an_error_in_the_total_where_no_ulps_cover_it():
    # The far box's ends are known only to an ulp, which moves the quantiles next to zero.
    d = rv.from_pdf(lambda x: ((x > 0) & (x < 1)) + 100.0 * ((x > 1000) & (x < 1000.125)))
    relative = u_errors(d, lambda x: clip(x, 0, 1) + 100 * clip(x, 1000, 1000.125))[1]
    assert relative <= d.accuracy.relative <= 1e-10


@pytest.mark.parametrize("name", NOISY)
def test_cancelling_formulas_keep_the_absolute_error(name):
    case = NOISY[name]
    d = case.build()
    absolute, relative = u_errors(d, AS_ROUNDED.get(name, case.antiderivative), case.support)
    assert absolute <= d.accuracy.absolute <= 1e-10 and relative <= d.accuracy.relative


def test_accuracy_tells_of_noise_in_the_tails():
    case = NOISY["one_plus_cosine"]
    d = case.build()
    assert 1e-10 < u_errors(d, case.antiderivative, case.support)[1] <= d.accuracy.relative


@pytest.mark.parametrize("tol", [1e-13, 1e-7, 1e-2])
@pytest.mark.parametrize("name", [*SMOOTH, "laplace", "two_far_modes", "arcsine", "far_tail"])
def test_an_explicit_tolerance_is_met(name, tol):
    case = CASES[name]
    assert u_errors(case.build(tol=tol), case.antiderivative, case.support)[1] <= tol


@pytest.mark.parametrize(
    "name", ["normal", "cauchy", "gamma_2.5", "pareto", "log_in_the_thousands"]
)
def test_tails_beyond_any_draw_are_answered(name):
    case = CASES[name]
    tails = np.array([1e-17, 1e-40, 1e-120, 1e-250])
    assert u_errors(case.build(), case.antiderivative, case.support, tails)[1] <= 1e-9


def test_cdf_sf_and_pdf_are_normalised():
    d = rv.from_pdf(lambda x: 7 * bump(x))
    x = np.array([[-30, -8, -1e-3], [0, 2.5, 30]])
    assert d.cdf(x) == pytest.approx(special.ndtr(x), rel=1e-10, abs=0)
    assert d.sf(x) == pytest.approx(special.ndtr(-x), rel=1e-10, abs=0)
    assert d.pdf(x) == pytest.approx(bump(x) / math.sqrt(2 * math.pi), rel=1e-12, abs=0)
    assert d.logpdf(3) == pytest.approx(-4.5 - math.log(2 * math.pi) / 2, rel=1e-12)


def test_ends_and_values_outside_the_range():
    d = SMOOTH["beta_2_4"].build()
    nan = math.nan
    np.testing.assert_equal(d.ppf([0, 1, -0.1, 1.1, nan]), [0, 1, nan, nan, nan])
    np.testing.assert_equal(d.isf([0, 1, -INF]), [1, 0, nan])
    np.testing.assert_equal(d.cdf([-INF, 0, 1, 2, INF, nan]), [0, 0, 1, 1, 1, nan])
    np.testing.assert_equal(d.sf([-1, 0, 1, INF]), [1, 1, 0, 0])
    np.testing.assert_equal(d.pdf([-1, 2, INF, nan]), [0, 0, 0, nan])
    assert d.support() == (0, 1) and d.ppf([]).shape == (0,)


@pytest.mark.parametrize("name", ["gap", "two_boxes", "thin_far_box", "triangle_with_no_support"])
def test_no_draw_falls_where_the_density_is_zero(name):
    case = CASES[name]
    d = case.build()
    near_edges = d.cdf([0.0, 10.0])[:, None] + np.arange(-300, 301) * 2.0**-53
    uniforms = [ALL_ZEROS, ALL_ONES, *near_edges[(near_edges > 0) & (near_edges < 1)]]
    x = np.append(d.sample(len(uniforms), rng=Scripted(*uniforms)), d.sample(10**5, rng=1))
    assert (case.function(x) > 0).all()


def test_points_reveal_a_peak_that_probes_miss():
    @opaque
    def pdf(x):
        return np.exp(-abs(float(x))) + 2e9 * bump(float(x), 3.7123, 1e-9) / math.sqrt(2 * math.pi)

    d = rv.from_pdf(pdf, points=[3.7123])
    assert d.cdf(3.72) - d.cdf(3.71) == pytest.approx(0.5, abs=1e-3)


def single_precision(x):
    return bump(x.astype(np.float32))


def test_a_noisy_function_is_built_with_a_warning():
    with pytest.warns(rv.AccuracyWarning, match="noisy") as caught:
        d = rv.from_pdf(single_precision)
    assert caught[0].filename == __file__
    assert u_errors(d, normal_cdf())[0] <= d.accuracy.absolute <= 1e-6


def test_a_noisy_function_meets_a_loose_tolerance_and_not_a_tight_one():
    assert u_errors(rv.from_pdf(single_precision, tol=1e-6), normal_cdf())[0] <= 1e-6
    with pytest.raises(rv.AccuracyError, match="near x = "):
        rv.from_pdf(single_precision, tol=1e-10)


def test_a_density_that_is_itself_an_integral():
    d = rv.from_pdf(lambda x: integrate.quad(lambda t: math.exp(-t * x), 1, 2)[0], (0, 5))
    exact = u_errors(d, lambda x: mp.e1(2 * x) - mp.e1(x) if x else -mp.log(2), (0, 5))
    assert exact[1] <= 1e-10


@pytest.mark.parametrize(
    ("pdf", "support", "message"),
    [
        (np.sin, (0, 6), r"is -0\.\d+ at x = [345]"),
        (lambda x: 1 - x * x, None, "at x = "),
        (np.sqrt, (-1, 1), "nan at x = -"),
        (lambda x: np.where(abs(x - 0.5) < 1e-3, np.nan, 1), (0, 1), r"nan at x = 0\.[45]"),
        (opaque(lambda x: np.exp(1000 - x * x)), None, "inf at x = .* log"),
        (opaque(lambda x: x**200 * np.exp(-x)), (0, INF), "log"),
        (opaque(lambda x: x**50 / (1 + x**52)), (0, INF), "log"),
        (lambda x: np.nan, None, "nan at x"),
        (lambda x: 0 * x, (0, 1), "no mass"),
        (lambda x: x == 0.5, (0, 1), "no mass"),
        (lambda x: 1, None, "infinite"),
        (lambda x: 1 / x, (0, 1), "infinite"),
        (lambda x: 1 / x, (1, INF), "infinite"),
        (lambda x: 1 / (x * np.log(x)), (2, INF), "infinite"),
        (lambda x: 1 / np.sqrt(1 + x * x), None, "infinite"),
        (lambda x: 1 / abs(x - 0.3), (0, 1), r"infinite.*0\.3"),
        (lambda x: (1 - x) ** -1.5, (0, 1), "infinite"),
        (lambda x: x**-2.0, (0, 1), "inf"),
        (np.exp, (0, INF), "inf"),
    ],
)
def test_what_is_no_density_is_refused(pdf, support, message):
    with pytest.raises(rv.DensityError, match=message):
        rv.from_pdf(pdf, support)


def test_a_formula_that_overflows_is_no_fault():
    assert rv.from_pdf(lambda x: np.exp(1000 - x * x)).var() == pytest.approx(0.5, rel=1e-9)
    d = rv.from_pdf(lambda x: x**50 / (1 + x**52), (0, INF))
    assert d.sf(1e9) == pytest.approx(1e-9 * 52 * math.sin(math.pi / 52) / math.pi, rel=1e-9)


def test_a_tail_past_the_floats_is_kept_but_not_drawn():
    d = rv.from_pdf(lambda x: x**-1.01, (1, INF))
    assert d.ppf(0.5) == pytest.approx(2.0**100, rel=1e-8)
    with pytest.raises(ValueError, match="truncate"):
        d.sample(rng=1)


class OwnError(Exception):
    pass


def raises_beyond_2(x):
    if np.any(x > 2):
        raise OwnError
    return bump(x)


@pytest.mark.parametrize(
    ("pdf", "error"),
    [
        (raises_beyond_2, OwnError),
        (lambda x: 1 / 0, ZeroDivisionError),
        (lambda x: math.sqrt(x) * math.exp(-x * x), ValueError),
        (lambda x: {}[float(x)], KeyError),
    ],
)
def test_the_functions_own_exception_arrives_unchanged(pdf, error):
    with pytest.raises(error) as caught:
        rv.from_pdf(pdf)
    assert caught.type is error


def test_a_function_may_change_its_argument():
    def in_place(x):
        x *= -x / 2
        return np.exp(x)

    assert u_errors(rv.from_pdf(in_place), normal_cdf())[1] <= 1e-10


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"pdf": 3}, TypeError, "pdf must be callable, not 3"),
        ({"pdf": lambda x: None}, TypeError, "result of pdf"),
        ({"pdf": lambda x: np.exp(1j * x)}, TypeError, "real"),
        ({"pdf": lambda x: np.array([x, x])}, TypeError, "one number a point"),
        ({"support": (1, 0)}, ValueError, r"support.*\(1, 0\)"),
        ({"support": (0, math.nan)}, ValueError, "support.*nan"),
        ({"support": 3}, ValueError, "support"),
        ({"support": "ab"}, TypeError, "support"),
        ({"points": [0, math.nan]}, ValueError, r"points\[1\].*nan"),
        ({"tol": 1e-14}, ValueError, "tol.*1e-14"),
        ({"tol": math.nan}, ValueError, "tol"),
    ],
)
def test_bad_arguments_are_named(options, error, message):
    with pytest.raises(error, match=message):
        rv.from_pdf(**{"pdf": bump} | options)
