"""Functions that cancel, are noisy, or have thousands of kinks or steps."""

import math

import numpy as np
import pytest
from black_boxes import opaque
from exact import INF
from scipy import special, stats

import rvcore as rv

U = np.concatenate([np.geomspace(1e-15, 0.1, 300), np.linspace(0.1, 0.9, 500)])
U = np.append(U, 1 - U[60:300])


def ramp(x):
    """1 - (1 - exp(-x)) / x, without the cancellation."""
    return np.where(x < 1e-5, x / 2 - x * x / 6, 1 + np.expm1(-x) / np.maximum(x, 1e-5))


# The formula, its support, and a spelling that does not cancel.
CANCELLING = {
    "at zero": (lambda x: 1 - (1 - np.exp(-x)) / x, (0, INF), ramp),
    "scalar": (opaque(lambda x: 1 - (1 - math.exp(-x)) / x), (0, INF), ramp),
    "mirrored": (lambda x: (np.exp(x) - 1) / x, (-INF, 0), lambda x: 1 - ramp(-x)),
    "small units": (
        lambda x: 1 - (1 - np.exp(-1e9 * x)) / x / 1e9,
        (0, INF),
        lambda x: ramp(1e9 * x),
    ),
    "cosine": (
        lambda x: 1 - 2 * (1 - np.cos(x)) / x**2,
        (0, 2 * np.pi),
        lambda x: 1 - np.sinc(x / 2 / np.pi) ** 2,
    ),
    "far out": (lambda x: x * np.log(1 + 1 / x), (0, INF), lambda x: x * np.log1p(1 / x)),
}


@pytest.mark.parametrize("name", CANCELLING)
def test_a_cdf_that_cancels_at_an_end_is_carried_through(name):
    cdf, support, exact = CANCELLING[name]
    with pytest.warns(rv.AccuracyWarning):
        d = rv.from_cdf(cdf, support)
    assert abs(exact(d.ppf(U)) - U).max() <= d.accuracy.absolute < 1e-7
    assert rv.from_cdf(cdf, support, tol=1e-6).accuracy.absolute <= 1e-6
    with pytest.raises(rv.AccuracyError):
        rv.from_cdf(cdf, support, tol=1e-10)


def test_a_cdf_that_is_zero_over_zero_at_its_median():
    d = rv.from_cdf(lambda x: special.ndtr(x) + np.expm1(-x * x / 2) / x / math.sqrt(2 * math.pi))
    assert d.cdf(0) == pytest.approx(0.5, abs=1e-10)


@pytest.mark.parametrize(
    ("cdf", "support", "law"),
    [
        (lambda x: 1 - 0.999 ** np.floor(x), (0, INF), stats.geom(1e-3)),
        (stats.poisson(1e4).cdf, None, stats.poisson(1e4)),
        (stats.randint(-20_000, 30_000).cdf, None, stats.randint(-20_000, 30_000)),
    ],
)
def test_a_long_staircase_has_exact_quantiles(cdf, support, law):
    u = np.random.default_rng(0).random(3000)
    assert np.array_equal(rv.from_cdf(cdf, support).ppf(u), law.ppf(u))


def test_an_empirical_cdf_gives_back_its_data():
    data = np.sort(np.random.default_rng(0).standard_normal(5000))
    d = rv.from_cdf(lambda x: data.searchsorted(x, "right") / len(data))
    assert np.array_equal(d.ppf((np.arange(len(data)) + 0.5) / len(data)), data)


@pytest.mark.parametrize(("knots", "level"), [(1000, 0), (10_000, 0), (10_000, 1000)])
def test_kinks_of_a_spectrum_are_not_noise(knots, level):
    rng = np.random.default_rng(knots)
    x, y = 300 + 800 * np.sort(rng.random(knots)), level + rng.random(knots)
    d = rv.from_pdf(opaque(lambda t: np.interp(np.asarray(t, float), x, y)), (x[0], x[-1]))
    area = np.cumsum(np.diff(x) * (y[1:] + y[:-1]) / 2)
    assert abs(d.cdf(x[1:]) - area / area[-1]).max() <= d.accuracy.absolute
    assert d.accuracy.relative <= 1e-10


def bell(x):
    return np.exp(-x * x / 2)


def truncated_series(x):
    k, x = np.arange(1, 200), x[..., None]
    terms = (-1.0) ** (k - 1) * 8 * k * k * x * np.exp(-2 * k * k * x * x)
    return abs((terms * (abs(terms) > 1e-9)).sum(axis=-1))


def noise(x):
    return 1e-8 * np.sin(1e12 * x)


@pytest.mark.parametrize("vectorised", [False, True])
@pytest.mark.parametrize(
    ("build", "function", "support", "cdf"),
    [
        (rv.from_pdf, lambda x: bell(x) * (1 + noise(x)), (-9, 9), special.ndtr),
        (rv.from_pdf, lambda x: abs(bell(x) + noise(x)), (-8, 8), special.ndtr),
        (rv.from_pdf, lambda x: np.maximum(bell(x) + noise(x), 0), (-8, 8), special.ndtr),
        (rv.from_pdf, lambda x: np.round(bell(x), 8), None, special.ndtr),
        (rv.from_pdf, lambda x: np.float32(bell(x)), None, special.ndtr),
        (rv.from_pdf, truncated_series, (0.05, INF), stats.kstwobign.cdf),
        (rv.from_cdf, lambda x: np.round(special.ndtr(x), 8), None, special.ndtr),
    ],
    ids=["relative", "added", "clipped", "rounded", "float32", "series", "rounded cdf"],
)
def test_noise_below_the_tolerance_is_not_chased(build, function, support, cdf, vectorised):
    seen = []

    def counted(x):
        x = np.asarray(x, float) if vectorised else np.float64(float(x))
        seen.append(x.size)
        return function(x)

    d, u = build(opaque(counted), support, tol=1e-6), U[::5]
    assert sum(seen) < 30_000
    assert abs(cdf(d.ppf(u)) - u).max() <= d.accuracy.absolute <= 1e-6


@pytest.mark.parametrize(("steps", "tol"), [(4, 1e-6), (4, None), (10, None)])
def test_the_steps_of_a_histogram_are_not_noise(steps, tol):
    d = rv.from_pdf(lambda x: np.exp(-np.floor(steps * x) / steps), (0, INF), tol=tol)
    x = np.arange(1.0, 37)
    assert abs(d.isf(np.exp(-x)) - x).max() <= d.accuracy.relative <= (tol or 1e-10)


@pytest.mark.parametrize("tol", [None, 1e-7, 1e-4])
@pytest.mark.parametrize("power", [0.5, 1, 2])
@pytest.mark.parametrize("given", ["pdf", "cdf"])
def test_accuracy_covers_kinks_and_cusps(given, power, tol):
    rng = np.random.default_rng(1)
    for place, size in zip(rng.uniform(0.03, 0.97, 4), np.geomspace(1e-6, 10, 4), strict=True):

        def pdf(x, place=place, size=size):
            return 1 + size * abs(x - place) ** power

        def cdf(x, place=place, size=size):
            def area(y):
                return y + size * (y - place) * abs(y - place) ** power / (power + 1)

            return (area(x) - area(0)) / (area(1) - area(0))

        d = (
            rv.from_pdf(pdf, (0, 1), tol=tol)
            if given == "pdf"
            else rv.from_cdf(cdf, (0, 1), tol=tol)
        )
        u = np.append(cdf(place) + np.geomspace(1e-13, 0.3, 1000) * [[-1], [1]], U)
        u = u[(u > 1e-3) & (u < 1 - 1e-3)]
        # The reference is itself rounded.
        error = abs(cdf(d.ppf(u)) - u) - 2.0**-50
        assert error.max() <= d.accuracy.absolute <= (tol or 1e-10)
        assert (error / np.minimum(u, 1 - u)).max() <= d.accuracy.relative


@pytest.mark.parametrize(
    "pdf",
    [
        lambda x, rng=np.random.default_rng(0): rng.random(len(x)),  # noqa: B008
        lambda x: np.sin(1 / x) ** 2,
        lambda x: np.sin(1e6 * np.pi * x) ** 2,
        lambda x: np.floor(1e6 * x) % 2,
    ],
)
def test_a_hopeless_function_is_refused_within_its_budget(pdf):
    calls = []

    def counted(x):
        calls.append(np.size(x))
        return pdf(np.atleast_1d(x))

    with pytest.raises(rv.AccuracyError):
        rv.from_pdf(counted, (0, 1))
    assert sum(calls) < 4_000_000
