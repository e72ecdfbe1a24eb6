"""Compiled tails and densities: a scalar gets the bits of an array, and far tails hold."""

import math

import mpmath as mp
import numpy as np
import pytest
from scipy import special, stats

import rvcore as rv
from rvcore._core.tables import Search
from rvcore._engine import drawing
from rvcore._laws import queries

TAILS = "cdf", "sf", "logcdf", "logsf"
DENSITY, MASS = (*TAILS, "pdf", "logpdf"), (*TAILS, "pmf", "logpmf")
POINTS = [1, 2, 4, 5, 9], [3, 1, 0, 2, 2]


def bell():
    return rv.from_logpdf(lambda x: -x * x / 2)


def counts():
    return rv.from_logpmf(lambda k: k * math.log(3) - special.gammaln(k + 1), (0, math.inf))


# Each law, and those of its functions that are compiled.
LAWS = {
    "family": (lambda: rv.lognormal(1, 2), DENSITY),
    "moved": (lambda: rv.weibull(0.5, 3) + 0.1, DENSITY),
    "mirrored": (lambda: 0.3 - rv.power(0.5) * 7, DENSITY),
    "from_logpdf": (bell, TAILS),
    "pole": (lambda: rv.from_pdf(lambda x: x**-0.5, (0, 1)), TAILS),
    "moved_table": (lambda: bell() * -2 + 1, TAILS),
    "jump": (lambda: rv.from_cdf(lambda x: (x + (x >= 0.5)) / 2, support=(0, 1)), TAILS),
    "from_logpmf": (counts, TAILS),
    "blocks": (lambda: rv.from_pmf(lambda k: k**-2.0, (1, math.inf)), TAILS),
    "weights": (lambda: rv.from_weights([0, 1, 0, 2, 4, 0]), MASS),
    "values": (lambda: rv.from_weights([1, 3, 2], values=[-0.5, 0.1, 7.0]), MASS),
    "lattice": (lambda: rv.from_weights([1, 2, 0, 4]) * 0.1, MASS),
    "moved_twice": (lambda: rv.from_weights([1, 2, 0, 4]) * 0.1 + 0.7, ()),
    "mirrored_lattice": (lambda: rv.from_weights([1, 2, 0, 4]) / -3, MASS),
    "histogram": (lambda: rv.from_histogram([0, 1, 3, 3.5], counts=[1, 0, 3]), DENSITY),
    "linear": (lambda: rv.from_points(*POINTS), DENSITY),
    "log": (lambda: rv.from_points(*POINTS, interpolation="log"), DENSITY),
    "loglog": (lambda: rv.from_points(*POINTS, interpolation="loglog"), DENSITY),
    "symmetrized": (lambda: rv.weibull(1.5).symmetrize(), DENSITY),
}


@pytest.mark.parametrize("name", LAWS)
def test_a_scalar_gets_the_bits_of_an_array(name):
    build, compiled = LAWS[name]
    d = build()
    x = np.append(d.ppf(np.linspace(0, 1, 23)), [d.ppf(1e-9), d.isf(1e-9), -20, 20, 0.05])
    x = np.concatenate([x, np.nextafter(x, math.inf), np.nextafter(x, -math.inf)])
    x = x[~(np.isfinite(x) & (abs(x) > 1e300))]
    for function in DENSITY if d._source.density else MASS:
        read = getattr(d, function)
        assert [read(value) for value in x.tolist()] == read(x).tolist(), function
    assert all(d._source.reading(function) for function in compiled)


@pytest.mark.parametrize("scale", [0.1, -0.1, 3, -7])
def test_moved_integers_keep_their_masses(scale):
    weights = np.array([1, 2, 0, 4, 1]) / 8
    d, x = rv.from_weights(weights) * scale, np.arange(5.0) * scale
    for at in x, np.nextafter(x, math.inf), np.nextafter(x, -math.inf):
        assert d.pmf(at).tolist() == ((x == at[:, None]) @ weights).tolist()
        assert d.cdf(at).tolist() == ((x <= at[:, None]) @ weights).tolist()
        assert d.sf(at).tolist() == ((x > at[:, None]) @ weights).tolist()


@pytest.mark.parametrize("name", DENSITY)
def test_the_kernel_of_laws_that_are_partly_points(name):
    d, x = rv.laplace(1, [0, 2]), np.array([[0.0, 0], [1, 1], [3, 3]])
    found = drawing.apply(d._source.reading(name), x)
    assert found == pytest.approx(getattr(d, name)(x), rel=1e-15)
    assert found[:, 1] == pytest.approx(getattr(stats.laplace(1, 2), name)(x[:, 1]), rel=1e-14)


@pytest.mark.parametrize("span", [(-1, 1), (0, 0), (-math.inf, 5), (1e300, 1e301), (3, -3)])
def test_a_search_is_right_whatever_its_guide_spans(span):
    rng = np.random.default_rng(1)
    points = np.sort(np.append(rng.standard_cauchy(500).round(1), -math.inf))
    x = np.concatenate([points, rng.standard_cauchy(2000), [math.inf]])
    assert np.array_equal(
        drawing.apply(Search(points, *span), x), points.searchsorted(x, "right") - 1
    )


def test_log_tails_of_a_log_density_hold_past_underflow():
    d, x = bell(), np.array([30, 37, 39, 50, 50.5, 333.3, 1400, 1500, 1e6, 1e100])
    assert d.logsf(x) == pytest.approx(special.log_ndtr(-x), rel=1e-11)
    assert d.logcdf(-x) == pytest.approx(special.log_ndtr(-x), rel=1e-11)
    assert d.logsf(50) == d.logsf(x)[3] and d.logsf(1e200) == -math.inf


def test_a_log_tail_counts_a_mode_further_out():
    d = rv.from_logpdf(lambda x: np.logaddexp(-x * x / 2, -1000 - (x - 200) ** 2 / 2))
    assert d.logsf(60) == pytest.approx(-1000, rel=1e-11)


def test_log_tails_of_a_log_pmf_hold_past_underflow():
    for k in 300, 1001.5, 10**6:
        exact = mp.log(mp.gammainc(int(k) + 1, 0, 3, regularized=True))
        assert counts().logsf(k) == pytest.approx(float(exact), rel=1e-11)


@pytest.mark.parametrize(
    "build", [lambda: rv.poisson(3.5), lambda: rv.binomial(40, 0.3), lambda: rv.geometric(0.2)]
)
def test_a_mirrored_count_inverts_its_own_tails(build):
    d = 5 - build()
    x = np.unique(d.sample(2000, rng=1))[:-1]
    assert np.array_equal(d.ppf(d.cdf(x)), x) and np.array_equal(d.isf(d.sf(x)), x)


@pytest.mark.parametrize("name", LAWS)
@pytest.mark.parametrize("upper", [False, True])
def test_one_pass_of_a_kernel_agrees_with_the_laws_own_methods(name, upper):
    d = LAWS[name][0]()
    law, rng = d._source, np.random.default_rng(1)
    odd = [0, 1, 0.5, 1e-30, 2.0**-54, 1 - 2.0**-53, -0.1, 2, math.nan, math.inf]
    p = rng.permutation(np.append(rng.random(590), odd)).reshape(20, 30).T
    x = (d.isf if upper else d.ppf)(p)
    assert np.array_equal(x, queries._quantile(law, p, upper), equal_nan=True)
    x[0, :4] = -math.inf, math.inf, -20, 20
    expected = queries._at(law, lambda at: queries._tail(law, at, upper), x)
    assert np.array_equal((d.sf if upper else d.cdf)(x), expected, equal_nan=True)


@pytest.mark.parametrize("name", ["from_logpdf", "pole", "jump"])
def test_pieces_read_in_lanes_give_the_bits_of_one_at_a_time(name):
    table = LAWS[name][0]()._source.table
    edges = np.append(table.pieces["low"], table.pieces["high"])
    x = np.concatenate([edges, np.nextafter(edges, 9), np.random.default_rng(1).normal(size=999)])
    for reader in table.reader("cdf"), table.reader("sf"):
        assert drawing.apply(reader, x).tolist() == [reader.at(value) for value in x]


@pytest.mark.parametrize("values", [None, [-2.5, 0.1, 1, 3, 4, 4.5, 5]])
def test_log_tails_of_weights_hold_past_underflow(values):
    logs = np.array([-3000, -math.inf, -740, 0, -1, -2000, -2001]) + 50
    rows = np.array([logs, logs[::-1], np.zeros(7)])
    places = np.arange(7.0) if values is None else np.array(values)
    x = np.concatenate([places, np.nextafter(places, -9), [-math.inf, 9]])
    stack = rv.from_weights(rows, values, log=True)
    for k, row in enumerate(rows):
        d, weights = rv.from_weights(row, values, log=True), np.array([mp.exp(w) for w in row])
        for name, held in ("logcdf", places <= x[:, None]), ("logsf", places > x[:, None]):
            sums = [float(mp.log(mp.fsum(weights[some]) / mp.fsum(weights))) for some in held]
            expected = pytest.approx(sums, rel=1e-14, abs=1e-15)
            assert getattr(d, name)(x) == expected
            assert [getattr(d, name)(at) for at in x.tolist()] == expected
            assert getattr(stack, name)(x[:, None])[:, k] == expected


def test_faint_weights_keep_their_logs_in_any_form():
    d, faint = rv.from_weights([0, -2000], log=True), pytest.approx(-2000, rel=1e-15)
    assert d.logsf(0) == faint and (d * 2 + 1).logsf(2) == faint and (-d).logcdf(-1) == faint
    assert rv.mixture([d, d]).logsf(0) == faint
    named = rv.from_weights({"a": 0, "b": -2000}, log=True)
    assert named.logsf("a") == faint and named.logpmf("b") == faint
    assert rv.from_weights([1e300, 1e-300]).logsf(0) == pytest.approx(-600 * math.log(10))
