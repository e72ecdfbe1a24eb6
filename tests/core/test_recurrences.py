"""MT19937 and SFC64, which large draws run inline, held to numpy's own uniforms and states."""

import os
import signal
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.random import MT19937, SFC64, Generator, RandomState
from numpy.testing import assert_array_equal, assert_equal

import rvcore as rv

# Its draws are the uniforms themselves, so every bit shows.
UNIFORM = rv.uniform()
LARGE = 312 * 128  # a whole number of MT19937's keys
both = pytest.mark.parametrize("kind", [MT19937, SFC64])


def assert_follows_numpy(ours, size, d=UNIFORM, **options):
    numpys = type(ours)()
    numpys.state = ours.state
    assert_array_equal(d.sample(size, rng=ours, **options), d.ppf(Generator(numpys).random(size)))
    assert_equal(ours.state, numpys.state)


def twister(**words):
    bits = MT19937(1)
    bits.state = bits.state | {"state": bits.state["state"] | words}
    return bits


@pytest.mark.parametrize("pos", [0, 1, 2, 111, 622, 623, 624])
def test_any_position_in_the_key(backend, pos):
    for size in 2**15 - 1, 2**15, LARGE - 1, LARGE, LARGE + 1:
        assert_follows_numpy(twister(pos=pos), size)


@pytest.mark.parametrize("pos", [-1, 625])
def test_a_position_outside_the_key_is_refused(pos):
    try:
        bits = twister(pos=pos)
    except ValueError:
        pytest.skip("this numpy refuses to set such a position")
    with pytest.raises(ValueError, match=f"MT19937.*{pos}"):
        UNIFORM.sample(2**15, rng=bits)


def test_sfc64_keeps_its_buffered_half_and_wraps_its_counter(backend):
    bits = SFC64(1)
    Generator(bits).random(dtype=np.float32)
    state = bits.state
    state["state"]["state"][3] = 2**64 - 100
    bits.state = state
    for size in range(4095, 4114):
        assert_follows_numpy(bits, size)
    assert bits.state["has_uint32"]


def test_a_zero_is_read_as_the_least_uniform(backend):
    sfc = SFC64()
    sfc.state = sfc.state | {"state": {"state": np.zeros(4, np.uint64)}}
    for bits in sfc, twister(key=np.zeros(624, np.uint32)):
        assert UNIFORM.sample(2**15, rng=bits)[0] == 2.0**-54


@both
def test_a_random_state_keeps_its_cached_gaussian(kind):
    ours, numpys = RandomState(kind(2)), RandomState(kind(2))
    assert ours.standard_normal() == numpys.standard_normal()
    assert_array_equal(UNIFORM.rvs(LARGE, random_state=ours), numpys.random(LARGE))
    assert_array_equal(ours.standard_normal(3), numpys.standard_normal(3))


@both
def test_the_state_of_a_subclass_is_left_alone(kind):
    class Secretive(kind):
        state = None

    assert_array_equal(UNIFORM.sample(LARGE, rng=Secretive(3)), Generator(kind(3)).random(LARGE))


@both
@pytest.mark.parametrize("workers", [1, 2, 3])
@pytest.mark.parametrize("d", [UNIFORM, rv.from_weights([1, 2, 3])], ids=["floats", "integers"])
def test_many_chunks_and_workers(kind, workers, d):
    assert_follows_numpy(kind(4), (3, 700_001), d, workers=workers)


@both
def test_threads_sharing_a_generator_with_numpy_lose_and_repeat_no_uniform(kind):
    shared = Generator(kind(5))

    def draw(size):
        return UNIFORM.sample(size, rng=shared) if size % 2 else shared.random(size)

    with ThreadPoolExecutor(4) as pool:
        drawn = np.hstack(list(pool.map(draw, [3, 700, 5001, 40_001, 9000] * 20)))
    assert_array_equal(np.sort(drawn), np.sort(Generator(kind(5)).random(len(drawn))))


@both
@pytest.mark.skipif(os.name != "posix", reason="needs a timer's signal")
def test_an_interrupt_finds_the_generator_just_past_the_draws_made(kind):
    out, bits, seen = np.full(1 << 18, np.nan), kind(6), []
    slow = rv.noncentral_f(3, 5, np.full(len(out), 1e6))

    def interrupt_once_drawing(*_):
        if not (seen or np.isnan(out[100])):
            seen.append(bits.state)
            raise KeyboardInterrupt

    before = signal.signal(signal.SIGVTALRM, interrupt_once_drawing)
    try:
        with pytest.raises(KeyboardInterrupt):
            signal.setitimer(signal.ITIMER_VIRTUAL, 0.01, 0.01)
            slow.sample(out=out, rng=bits)
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, before)
    numpys = kind(6)
    Generator(numpys).random(np.count_nonzero(~np.isnan(out)))
    assert np.isnan(out[-1])
    assert_equal([seen[0], bits.state], [numpys.state] * 2)
