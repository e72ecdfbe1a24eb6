"""Arguments that carry more than numbers: units, masks, indexes and scipy's own state."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import rvcore as rv


@pytest.fixture(params=["astropy.units", "pint"])
def units(request):
    module = pytest.importorskip(request.param)
    return module.get_application_registry() if request.param == "pint" else module


@pytest.mark.parametrize(
    "call",
    [
        rv.uniform,
        rv.normal,
        rv.laplace,
        lambda a, b: rv.triangular(0, a, b),
        lambda a, b: rv.normal().truncate(a, b),
        lambda a, b: rv.from_pdf(np.exp, (a, b)),
        lambda a, b: rv.from_pdf(np.exp, (0, b), points=[a]),
        lambda a, b: rv.from_weights([a, b]),
    ],
)
def test_differing_units_are_refused_and_a_dropped_one_is_announced(call, units):
    with pytest.raises(ValueError, match="units differ"):
        call(1 * units.m, 5 * units.km)
    with pytest.warns(rv.AccuracyWarning, match="unit .* dropped") as caught:
        d = call(1 * units.km, 5 * units.km)
    assert caught[0].filename == __file__ and d.ppf(0.3) == call(1, 5).ppf(0.3)


def test_other_ways_to_lose_a_unit(units):
    lengths = np.array([1.0, 2]) * units.m
    for call in (
        lambda: rv.normal() + 2 * units.m,
        lambda: rv.normal().cdf(lengths),
        lambda: rv.choice(lengths),
        lambda: rv.from_points(lengths, np.ones(2) * units.s),
        lambda: rv.from_ppf(lambda u: u * units.m),
    ):
        with pytest.warns(rv.AccuracyWarning, match="dropped"):
            call()


def test_units_that_do_not_matter(units):
    assert rv.uniform(0, (4 * units.m) / (2 * units.m)).median() == 1
    assert rv.from_pdf(lambda x: np.asarray(x) * units.m, (0, 1)).cdf(0.5) == pytest.approx(0.25)


MASKED = np.ma.masked_greater([1.0, 2, 9], 5)


@pytest.mark.parametrize("masked", [MASKED, list(MASKED)], ids=["array", "list"])
@pytest.mark.parametrize(
    "call",
    [
        rv.choice,
        rv.normal,
        rv.from_weights,
        lambda m: rv.normal([m, m]),
        lambda m: rv.choice(3, p=m),
        lambda m: rv.from_weights([1, 1, 1], m),
    ],
)
def test_masked_items_are_refused(call, masked):
    with pytest.raises(ValueError, match="masked"):
        call(masked)
    assert call(np.ma.masked_greater([1.0, 2, 3], 5)) is not None


@pytest.mark.parametrize(
    "call",
    [
        lambda a, b: rv.choice(a, p=b),
        lambda a, b: rv.choice(a, p=b.to_frame().T),
        lambda a, b: rv.normal().truncate(a, b + 9),
        *(rv.from_weights, rv.from_points, rv.normal, rv.weibull),
    ],
)
def test_series_must_agree_on_their_index(call):
    first = pd.Series([1, 2, 3], index=list("abc"))
    with pytest.raises(ValueError, match="different indexes"):
        call(first, pd.Series([4, 5, 6], index=list("cba")))
    assert call(first, first + 3) is not None


class Decay(stats.rv_continuous):
    def __init__(self, rate=1.0, **options):
        super().__init__(**options | {"a": 0})
        self.rate = rate

    def _pdf(self, x):
        return self.rate * np.exp(-self.rate * x)


def test_a_scipy_instance_keeps_its_state():
    frozen = Decay()(loc=1)
    frozen.dist.rate = 4.0
    assert rv.from_scipy(Decay(5.0)).mean() == pytest.approx(0.2)
    assert rv.from_scipy(frozen).mean() == pytest.approx(1.25)


def test_a_scipy_name_is_only_a_label():
    class Positive(stats.rv_discrete):
        def _pmf(self, k, mu):
            return stats.poisson.pmf(k, mu) / -np.expm1(-mu)

    assert rv.from_scipy(Positive(a=1, name="poisson")(1.0)).pmf(1) == pytest.approx(
        1 / np.expm1(1)
    )
    assert rv.from_scipy(Decay(0.1, name="vonmises")).mean() == pytest.approx(10)


@pytest.mark.parametrize(
    "logpdf",
    [lambda x: [][0], lambda x: np.where(x > 1, np.nan, -x), lambda x: -2 * x],
    ids=["raises", "nan", "wrong"],
)
def test_scipys_pdf_serves_when_its_logpdf_fails(logpdf):
    class Faulty(Decay):
        def _logpdf(self, x):
            return logpdf(x)

    assert rv.from_scipy(Faulty()).sf(3) == pytest.approx(np.exp(-3), rel=1e-10)
