"""`take`, log tails and intervals of a `Distribution`."""

import numpy as np
import pytest
from scipy import stats

import rvcore as rv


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


@pytest.mark.parametrize(
    "build",
    [
        lambda: rv.from_logpdf(lambda x: -x * x / 2),
        lambda: rv.from_logpdf(lambda x, m: -((x - m) ** 2) / 2, args=([0.0],)),
        lambda: rv.from_scipy(stats.norm()),
        lambda: rv.mixture([rv.normal(), -rv.normal()]),
        lambda: rv.normal().truncate(0).symmetrize(),
    ],
)
def test_log_tails_and_intervals_match_scipy(build):
    d = build()
    assert np.ravel([d.logsf(50), d.logcdf(-50)]) == pytest.approx(stats.norm.logsf(50), rel=1e-9)
    assert np.ravel(d.interval(0.9)) == pytest.approx(stats.norm.interval(0.9))
