"""Weights that change, against cpprb's prioritised replay and numpy's cheapest call."""

import itertools
from collections.abc import Iterator

import numpy as np
from cpprb import PrioritizedReplayBuffer
from harness import Row

import rvcore as rv

WEIGHTS, BATCH = 2**20, 256


def rows() -> Iterator[Row]:
    rng = np.random.default_rng(0)
    weights = rng.exponential(size=WEIGHTS)
    batches = itertools.cycle(rng.exponential(size=(64, BATCH)))
    urn = rv.Urn(weights)
    # The buffer must store something, so it gets one byte an item.
    buffer = PrioritizedReplayBuffer(WEIGHTS, {"item": {"dtype": np.uint8}}, alpha=1, eps=0)
    buffer.add(item=np.zeros(WEIGHTS, np.uint8), priorities=weights)

    def replay() -> None:
        urn[urn.sample(BATCH, rng=rng)] = next(batches)

    def replay_by_cpprb() -> None:
        buffer.update_priorities(buffer.sample(BATCH)["indexes"], next(batches))

    yield Row("2^20 weights: draw 256, then update them / cpprb", replay, replay_by_cpprb, 3, 1)

    changes = weights[:1000].tolist()

    def one_at_a_time() -> None:
        for weight in changes:
            urn[urn.sample(rng=rng)] = weight

    def normals() -> None:
        for mean in changes:
            rng.normal(mean, 2.0)

    name = "2^20 weights: one update and one draw / `g.normal(m, s)`"
    yield Row(name, one_at_a_time, normals, 1 / 3, len(changes))
