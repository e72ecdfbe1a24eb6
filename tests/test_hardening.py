"""Forks, signals, leaks and hopeless functions."""

import gc
import multiprocessing
import os
import signal
import sys
import threading
import tracemalloc

import numpy as np
import pytest

import rvcore as rv

NORMAL = rv.from_pdf(lambda x: np.exp(-x * x / 2))
posix = pytest.mark.skipif(os.name != "posix", reason="needs fork and signals")


@posix
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_drawing_works_after_a_fork():
    expected = NORMAL.sample(300_000, rng=1, workers=2)

    def check():
        sys.exit(not np.array_equal(NORMAL.sample(300_000, rng=1, workers=2), expected))

    child = multiprocessing.get_context("fork").Process(target=check)
    child.start()
    child.join(60)
    assert child.exitcode == 0


@posix
@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize("kind", ["PCG64", "MT19937"])
@pytest.mark.parametrize(
    "build",
    [
        lambda: NORMAL,
        lambda: rv.rejection(np.exp, support=(0, 1)),
        lambda: rv.gamma(np.linspace(1, 9, 100)),
        lambda: rv.from_pdf(np.power, (1, 2), args=(np.linspace(1, 9, 100),)),
        lambda: rv.from_grid([[1, 2, 3]] * 2, counts=np.eye(2)),
    ],
    ids=["table", "rejection", "gamma_with_arrays", "args", "grid"],
)
def test_ctrl_c_stops_a_long_draw_and_leaves_the_generator_usable(build, kind, workers, ctrl_c):
    sampler, generator = build(), np.random.Generator(getattr(np.random, kind)(1))
    # Pages that are never written cost no memory.
    out, finished = np.zeros(10**9, np.float32), threading.Event()
    draws = out.reshape(-1, *np.shape(sampler.sample(rng=0)))

    def interrupt_once_started():
        while not out[0] and not finished.wait(0.001):
            pass
        os.kill(os.getpid(), signal.SIGINT)

    thread = threading.Thread(target=interrupt_once_started)
    try:
        with pytest.raises(KeyboardInterrupt):
            thread.start()
            sampler.sample(rng=generator, out=draws, workers=workers)
    finally:
        finished.set()
        thread.join()
    assert not out[len(out) // 2]
    other = threading.Thread(target=generator.random)
    other.start()
    other.join(60)
    assert not other.is_alive() and np.isfinite(sampler.sample(rng=generator)).all()


WEIGHTS, STEPS = rv.from_weights([1, 2, 3]), rv.rejection(np.exp, support=(0, 1))


@pytest.mark.parametrize(
    ("call", "count"),
    [
        (lambda g: (NORMAL.sample(rng=g), WEIGHTS.sample(2, rng=g)), 500_000),
        (lambda g: NORMAL.sample(3000, rng=g), 5000),
        (lambda g: rv.normal([0, 1]).truncate(0).sample(rng=g), 1000),
        (lambda g: rv.from_weights([1, 2], [0.5, 3]).capsule, 2000),
        (lambda g: rv.choice(2, p=[[1, 2]], rng=g), 2000),
        (lambda g: STEPS.sample(rng=g), 2000),
        (lambda g: rv.from_pdf(np.exp, (0, 1)), 400),
        (lambda g: rv.from_pdf(np.power, (0, 1), args=([1.5, 4],)).ppf(1e-9), 200),
        (lambda g: rv.gamma([1.5, 4]).sample(rng=g), 1000),
        (lambda g: rv.from_weights(np.eye(2)).take([1, 0]).sample(rng=g), 1000),
        (lambda g: rv.from_grid([[0, 1, 2]] * 2, counts=np.eye(2)).sample(rng=g), 1000),
        (lambda g: rv.Urn([1, 2, 3]).sample(2, replace=False, rng=g), 2000),
    ],
)
def test_calls_leak_no_memory(call, count):
    generator, held = np.random.default_rng(1), []
    tracemalloc.start()
    for _ in range(3):
        for _ in range(count // 2):
            call(generator)
        gc.collect()
        # The interpreter's cache of attribute look-ups holds on to some of their names.
        (getattr(sys, "_clear_internal_caches", None) or sys._clear_type_cache)()
        held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    # The smallest object, leaked on each call, would be several times this.
    assert held[2] - held[1] < 4000 + 2 * count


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
