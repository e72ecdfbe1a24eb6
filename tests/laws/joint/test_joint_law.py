"""`Joint` needs only the protocol, not a grid."""

import numpy as np
from pytest import approx
from scipy import stats

import rvcore as rv
from rvcore._laws.joint.joint_law import JointLaw


class RandomWalk(JointLaw):
    """Two standard normal steps."""

    event, low, high = (2,), np.full(2, -np.inf), np.full(2, np.inf)

    def quantile(self, t):
        return np.cumsum(np.copysign(stats.norm.ppf(abs(t)), -t), axis=-1)

    def density(self, x, log):
        logs = stats.norm.logpdf(np.diff(x, prepend=0)).sum(axis=-1)
        return logs if log else np.exp(logs)

    def marginal(self, axis):
        return rv.normal(0, np.sqrt(axis + 1))._source

    def extremes(self):
        return -20, 20


def test_a_joint_law_that_is_no_grid():
    walk, u = rv.Joint(RandomWalk()), np.random.default_rng(3).random((20_000, 2))
    assert np.array_equal(walk.sample(len(u), rng=3), walk.ppf(u))
    assert walk.ppf(u) == approx(np.cumsum(stats.norm.ppf(u), axis=1), abs=1e-9)
    assert np.array_equal(walk.ppf([[0, 0.5], [1, 0.5]]), [[-np.inf] * 2, [np.inf] * 2])
    assert np.isnan(walk.ppf([0.5, 1.5])).all()
    assert walk.pdf([0, 0]) == approx(1 / (2 * np.pi))
    assert walk.marginal(1).var() == approx(2)
