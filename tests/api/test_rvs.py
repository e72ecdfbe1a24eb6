"""`rvs` and numpy's global state, as users of scipy expect them."""

import numpy as np
import pytest
from samplers import SAMPLERS

import rvcore as rv

# ruff: noqa: NPY002

KINDS = "normal exponential poisson strings ppf args sum grid_of_values rejection"


@pytest.mark.parametrize("kind", [*KINDS.split(), "rejection_multivariate"])
@pytest.mark.parametrize("size", [None, (3, 2)])
def test_rvs_draws_from_the_global_state_and_moves_it(kind, size):
    sampler, own = SAMPLERS[kind](), np.random.RandomState(5)
    expected, following = sampler.sample(size, rng=own), own.random()
    for state in None, np.random:
        np.random.seed(5)
        assert np.array_equal(sampler.rvs(size, state), expected)
        assert np.random.random() == following
    assert np.array_equal(sampler.rvs(size, np.random.RandomState(5)), expected)
    assert np.array_equal(sampler.rvs(size, 5), sampler.sample(size, rng=5))


def test_rvs_follows_a_replaced_global_generator():
    before = np.random.get_bit_generator()
    rv.normal().rvs()
    np.random.set_bit_generator(np.random.PCG64(3))
    try:
        assert rv.normal().rvs() == rv.normal().sample(rng=3)
    finally:
        np.random.set_bit_generator(before)


def test_sample_leaves_the_global_state_alone():
    np.random.seed(5)
    rv.normal().sample(3)
    assert np.random.random() == np.random.RandomState(5).random()


def test_a_bad_random_state_is_named():
    with pytest.raises(TypeError, match=r"random_state must be .* not 'a'"):
        rv.normal().rvs(random_state="a")
