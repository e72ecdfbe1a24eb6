"""The scheduler behind every call that takes `workers`, and draws from the user's threads."""

import itertools
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import rvcore as rv
from rvcore._engine.threads import run_blocks

PATIENCE = 30


@pytest.mark.parametrize("workers", [1, 2, 5])
@pytest.mark.parametrize("count", [0, 1, 200])
def test_every_block_is_worked_once_and_kept_in_order(workers, count):
    worked, kept = [], []
    run_blocks(worked.append, range(count), workers)
    run_blocks(lambda k: k * k, (k for k in range(count)), workers, kept.append)
    assert sorted(worked) == list(range(count))
    assert kept == [k * k for k in range(count)]


def test_a_slow_block_is_kept_first_and_few_results_wait_for_it():
    backlog_full, overrun, kept = threading.Event(), threading.Event(), []

    def work(k):
        if k == 0:
            assert backlog_full.wait(PATIENCE)
            assert not overrun.wait(0.05)
        elif k == 5:
            backlog_full.set()
        elif k == 6:
            overrun.set()
        return k

    run_blocks(work, range(50), 2, kept.append)
    assert kept == list(range(50))


@pytest.mark.parametrize("workers", [1, 3])
@pytest.mark.parametrize("error", [ValueError, KeyboardInterrupt])
@pytest.mark.parametrize("stage", ["blocks", "work", "keep"])
def test_an_error_ends_an_endless_run_and_its_threads(workers, error, stage):
    def step(name):
        def passed_on(k):
            if name == stage and k == 20:
                raise error
            return k

        return passed_on

    before = threading.active_count()
    with pytest.raises(error):
        run_blocks(step("work"), map(step("blocks"), itertools.count()), workers, step("keep"))
    assert threading.active_count() == before


@pytest.mark.parametrize("workers", [1, 2])
def test_ctrl_c_stops_a_slow_kernel_within_a_block(workers, ctrl_c):
    out = np.full(1 << 20, np.nan)
    d = rv.noncentral_f(3, 5, np.full(len(out), 1e6))

    def interrupt_once_drawing():
        while np.isnan(out[:: len(out) // 2]).all():
            time.sleep(0.01)
        ctrl_c()

    threading.Thread(target=interrupt_once_drawing, daemon=True).start()
    with pytest.raises(KeyboardInterrupt):
        d.sample(out=out, rng=1, workers=workers)
    assert np.isnan(out).mean() > 0.9


def test_threads_that_race_for_a_first_draw_agree():
    expected = rv.weibull(2, 3).symmetrize().sample(50, rng=1)
    with ThreadPoolExecutor(4) as pool:
        for _ in range(100):
            d = rv.weibull(2, 3).symmetrize()
            for x in pool.map(
                lambda g, d=d: d.sample(50, rng=g), map(np.random.default_rng, [1] * 8)
            ):
                assert np.array_equal(x, expected)


def test_each_thread_has_its_own_generator():
    with ThreadPoolExecutor(4) as pool:
        x = np.concatenate(list(pool.map(lambda _: rv.uniform().sample(100), range(40))))
    assert len(set(x)) == len(x)
