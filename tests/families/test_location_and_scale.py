"""A family's location and scale as plain numbers, and a scale of zero."""

import pickle

import numpy as np
import pytest

import rvcore as rv

PLACED = {
    **{name: getattr(rv, name) for name in ("cauchy", "gumbel", "laplace", "logistic", "normal")},
    "exponential": lambda loc, scale: rv.exponential(scale=scale),
    "rayleigh": lambda loc, scale: rv.rayleigh(scale),
}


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
