"""Repeated calls into the compiled modules hold on to no memory."""

import gc
import sys
import tracemalloc

import numpy as np
import pytest

import rvcore as rv

NORMAL = rv.from_pdf(lambda x: np.exp(-x * x / 2))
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
