"""Single numbers, degenerate parameters, and the members for arrays of laws."""

import doctest
import multiprocessing
import os
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import stats

import rvcore as rv

PLACED = {
    **{name: getattr(rv, name) for name in ("cauchy", "gumbel", "laplace", "logistic", "normal")},
    "exponential": lambda loc, scale: rv.exponential(scale=scale),
    "rayleigh": lambda loc, scale: rv.rayleigh(scale),
}
FAMILIES = [
    name
    for name in rv.__all__
    if getattr(getattr(rv, name), "__module__", "").startswith("rvcore._api.families")
]


@pytest.mark.parametrize("loc, scale", [(0, 1), (1.5, np.float64(0.3)), (-7, 2**40)])
@pytest.mark.parametrize("name", PLACED)
def test_plain_numbers_give_the_draws_of_arrays(name, loc, scale):
    generator, build = np.random.default_rng(1), PLACED[name]
    x = [build(loc, scale).sample(rng=generator) for _ in range(50)]
    assert x == build([loc], [scale]).sample(50, rng=1).tolist()
    assert x == pickle.loads(pickle.dumps(build(loc, scale))).sample(50, rng=1).tolist()


def test_plain_numbers_are_still_checked():
    generator = np.random.default_rng(1)
    for build in lambda: rv.normal(0, 1e308), lambda: rv.cauchy(0.0, 1e300):
        with pytest.raises(ValueError, match="truncate"):
            build().sample(rng=generator)
    for loc, scale in (np.nan, 1.0), (0.0, np.nan), (0.0, -1), (np.inf, 1):
        with pytest.raises(ValueError, match="must be finite"):
            rv.normal(loc, scale)
    assert generator.random() == np.random.default_rng(1).random()


@pytest.mark.parametrize(
    ("build", "point"),
    [
        *((lambda s, name=name: getattr(rv, name)(4, s), 4) for name in list(PLACED)[:5]),
        (lambda s: rv.uniform(4, np.add(4, s)), 4),
        (lambda s: rv.lognormal(0, s), 1),
        (lambda s: rv.exponential(scale=s), 0),
        (lambda s: rv.weibull(s, 2), 0),
        (lambda s: rv.gamma(3, scale=s), 0),
        (rv.rayleigh, 0),
    ],
)
def test_a_scale_of_zero_is_a_point(build, point):
    one, both, ordinary = build(0), build([0, 2]), build([2, 2])
    assert (one.sample(rng=1), one.mean(), one.var(), one.pmf(point)) == (point, point, 0, 1)
    x = both.sample((9, 2), rng=1)
    assert (x[:, 0] == point).all() and np.array_equal(
        x[:, 1], ordinary.sample((9, 2), rng=1)[:, 1]
    )
    assert both.cdf([[point - 1e-9], [point]])[:, 0].tolist() == [0, 1]
    assert both.pmf(point).tolist() == [1, 0] and both.support()[1][0] == point
    assert both.pdf(x[0])[1] == pytest.approx(ordinary.pdf(x[0])[1])
    assert both.var()[0] == 0 and both.take(0).median() == point
    cut = both.truncate(point, point + 1).sample((99, 2), rng=1)
    assert (cut[:, 0] == point).all() and (cut[:, 1] > point).all()
    assert np.array_equal(pickle.loads(pickle.dumps(both)).sample((9, 2), rng=1), x)


def test_take_picks_laws_along_the_first_axis():
    loc, low = np.arange(6.0).reshape(3, 2), np.array([0.0, 1])
    d, rows = (rv.laplace(loc).truncate(low) * 2), [[2, 0], [-1, 1]]
    assert d.shape == (3, 2) and d.take(rows).shape == (2, 2, 2) and rv.normal().shape == ()
    assert np.array_equal(d.take(rows).ppf(0.3), d.ppf(0.3)[rows,])
    assert d.take(1).take(0).median() == pytest.approx(d.median()[1, 0], rel=1e-10)
    assert d.take([]).sample(rng=1).shape == (0, 2)
    with pytest.raises(IndexError, match="3"):
        d.take([0, 3])
    with pytest.raises(TypeError, match="integers"):
        d.take([0.5])
    with pytest.raises(TypeError, match="scalar"):
        rv.normal().take([0])


def test_log_tails_and_intervals_are_scipys():
    d, exact = rv.normal([0, 1], 2), stats.norm([0, 1], 2)
    x = np.array([-np.inf, -300, -20, 0.3, 20, 300, np.inf, np.nan])[:, None]
    assert d.logcdf(x) == pytest.approx(exact.logcdf(x), rel=1e-13, abs=0, nan_ok=True)
    assert d.logsf(x) == pytest.approx(exact.logsf(x), rel=1e-13, abs=0, nan_ok=True)
    assert np.array(d.interval(0.95)) == pytest.approx(np.array(exact.interval(0.95)))
    assert rv.poisson(9).interval(0.9) == stats.poisson(9).interval(0.9)
    assert rv.from_weights([1, 3], ["a", "b"]).logcdf("a") == pytest.approx(np.log(0.25))
    with pytest.raises(ValueError, match=r"confidence.*95"):
        d.interval(95)


def test_each_thread_has_its_own_generator():
    with ThreadPoolExecutor(4) as pool:
        x = np.concatenate(list(pool.map(lambda _: rv.uniform().sample(100), range(40))))
    assert len(set(x)) == len(x)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_fork_gets_a_new_generator():
    context, d = multiprocessing.get_context("fork"), rv.uniform()
    d.sample()
    queue = context.Queue()
    children = [context.Process(target=lambda: queue.put(d.sample())) for _ in range(2)]
    for child in children:
        child.start()
    assert len({queue.get(timeout=60), queue.get(timeout=60), d.sample()}) == 3
    for child in children:
        child.join()


@pytest.mark.parametrize("name", FAMILIES)
def test_the_example_in_a_docstring_holds(name):
    text = getattr(rv, name).__doc__
    example = doctest.DocTestParser().get_doctest(text, {"rv": rv, "np": np}, name, None, 0)
    result = doctest.DocTestRunner().run(example)
    assert result.attempted and not result.failed and "numpy" in text and "scipy" in text
