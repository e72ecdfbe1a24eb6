"""Drawing after a fork, and Ctrl-C during a draw."""

import multiprocessing
import os
import signal
import sys
import threading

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
