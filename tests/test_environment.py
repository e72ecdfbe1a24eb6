"""Small stacks, racing threads and strict floating-point settings."""

import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from samplers import SAMPLERS

import rvcore as rv
from rvcore._base.caching import cached

DEEP = """
import threading, numpy as np, rvcore as rv
threading.stack_size(128 * 1024)
def work():
    for d in rv.from_points([1, 2, 3], [1, 3, 2], interpolation="loglog"), rv.normal().truncate(1):
        for _ in range(6):
            d = d.symmetrize().truncate(-1e300) if d.ppf(0) < 0 else (d + 1).symmetrize()
            d = d - d.ppf(0) if np.isfinite(d.ppf(0)) else d
            assert np.isfinite(d.sample(5000, rng=1)).all()
    assert len(((rv.lognormal() + 1).symmetrize() * 2).sample(5000, rng=1)) == 5000
    assert rv.rejection(lambda x: np.exp(-x * x), proposal=rv.laplace()).sample(5000, rng=1).any()
    print("done")
threading.Thread(target=work).start()
"""


def test_nested_laws_fit_the_stack_of_a_musl_thread():
    run = subprocess.run([sys.executable, "-c", DEEP], capture_output=True, text=True)
    assert run.stdout.strip() == "done", run.stderr


def test_cached_properties_of_two_objects_do_not_wait_for_each_other():
    both_inside = threading.Barrier(2, timeout=30)

    class Waits:
        @cached
        def value(self):
            return both_inside.wait()

    with ThreadPoolExecutor(2) as pool:
        assert sorted(pool.map(lambda waits: waits.value, [Waits(), Waits()])) == [0, 1]


def test_threads_that_race_for_a_first_draw_agree():
    expected = rv.weibull(2, 3).symmetrize().sample(50, rng=1)
    with ThreadPoolExecutor(4) as pool:
        for _ in range(100):
            d = rv.weibull(2, 3).symmetrize()
            for x in pool.map(
                lambda g, d=d: d.sample(50, rng=g), map(np.random.default_rng, [1] * 8)
            ):
                assert np.array_equal(x, expected)


@pytest.mark.parametrize("name", SAMPLERS)
def test_numpy_set_to_raise(name):
    with np.errstate(all="raise"):
        sampler = SAMPLERS[name]()
        x = sampler.sample((20, 2), rng=1)
        if x.dtype.kind != "f":
            return
        for tiny, scale in (sampler, 1), (sampler * 1e-44, 1e-44):
            single = tiny.sample(out=np.empty(x.shape, np.float32), rng=1)
            with np.errstate(all="ignore"):
                assert single == pytest.approx(x * scale, rel=1e-6, abs=3e-45)
        if isinstance(sampler, rv.Distribution):
            assert np.all(sampler.cdf(sampler.ppf(0.3)) > 0.299) and np.all(
                sampler.sf(1e300) < 1e-9
            )
            assert not np.any(sampler.std() < 0) and repr(sampler)
