"""The fastest peers, hard densities, small and huge draws, threads, and the cost of importing."""

import importlib.util
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from functools import partial

import numpy as np
from densities import ours
from harness import DRAWS, Row, Size, microseconds, traced

import rvcore as rv

NOISE = np.random.default_rng(0)
HOPELESS = {
    "noise": lambda x: NOISE.random(np.shape(x)),
    "sin(1/x)^2": lambda x: np.sin(1 / x) ** 2,
    "a million oscillations": lambda x: np.sin(1e6 * np.pi * x) ** 2,
}


def against_vector_libraries(rng: np.random.Generator) -> Iterator[Row]:
    families = {"normal": rv.normal(), "exponential": rv.exponential(), "weibull": rv.weibull(1.5)}
    peers = {}
    # randompack runs the fastest generator that it has, so it meets the fastest of numpy's.
    others = np.random.PCG64DXSM, np.random.SFC64, np.random.MT19937, np.random.Philox
    generators = {
        "randompack": [rng, *(np.random.Generator(kind(0)) for kind in others)],
        "mkl_random": [rng],
    }
    if importlib.util.find_spec("randompack"):
        peer = importlib.import_module("randompack").Rng()
        peers["randompack"] = peer.normal, peer.exp, partial(peer.weibull, shape=1.5)
    if importlib.util.find_spec("mkl_random"):
        module = importlib.import_module("mkl_random")
        peer = getattr(module, "MKLRandomState", module.RandomState)(1)
        peers["mkl_random"] = (
            peer.standard_normal,
            peer.standard_exponential,
            partial(peer.weibull, 1.5),
        )
    for library, methods in peers.items():
        for (name, d), method in zip(families.items(), methods, strict=True):
            draws = [partial(d.sample, DRAWS, rng=g) for g in generators[library]]
            yield Row(
                f"{name} / {library}",
                min(draws, key=lambda draw: microseconds(draw, 1, 7)),
                partial(method, size=DRAWS),
                1,
            )


def attempt(pdf: object) -> None:
    with suppress(rv.AccuracyError):
        rv.from_pdf(pdf, (0, 1))


def seconds_to_stop(sampler: rv.Sampler, workers: int) -> float:
    """From Ctrl-C, half a second into a draw of 1e9, until the draw has stopped."""
    out, pressed = np.zeros(1000 * DRAWS, np.float32), time.perf_counter() + 0.5
    threading.Timer(0.5, signal.raise_signal, [signal.SIGINT]).start()
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    with suppress(KeyboardInterrupt):
        sampler.sample(rng=0, out=out, workers=workers)
    signal.signal(signal.SIGINT, before)
    return time.perf_counter() - pressed


def rows() -> Iterator[Row | Size]:
    rng = np.random.default_rng(0)
    yield from against_vector_libraries(rng)

    d = ours("normal")()
    smooth = partial(d.sample, DRAWS, rng=rng)
    hard = {
        "three gaps": rv.from_pdf(lambda x: np.maximum(np.sin(x), 0), (0, 22)),
        "ten modes": rv.from_pdf(
            lambda x: sum(np.exp(-((x - 10 * k) ** 2) / 2) for k in range(10))
        ),
    }
    for name, other in hard.items():
        yield Row(f"{name} / a smooth density", partial(other.sample, DRAWS, rng=rng), smooth, 0.5)
    yield Row(
        "one draw / `standard_normal()`",
        lambda: d.sample(rng=rng),
        lambda: rng.standard_normal(),
        0.8,
        1,
    )
    yield Row(
        "100 draws / `standard_normal(100)`",
        lambda: d.sample(100, rng=rng),
        lambda: rng.standard_normal(100),
        1,
        1,
    )

    out = np.ones(100 * DRAWS)
    into = partial(d.sample, rng=rng, out=out[: 20 * DRAWS])
    yield Row("2e7 draws, two workers / one", partial(into, workers=2), into, 1.7, 20 * DRAWS)
    yield Row(
        "1e8 draws into `out` / ten times 1e7",
        partial(d.sample, rng=rng, out=out),
        lambda: [d.sample(rng=rng, out=out[: 10 * DRAWS]) for _ in range(10)],
        1 / 1.3,
        len(out),
    )
    stopped = [d, rv.normal(0, 1).sum_of(100), rv.rejection(np.exp, support=(0, 1))]
    waits = [seconds_to_stop(sampler, workers) for sampler in stopped for workers in (1, 2)]
    yield Size("longest wait for Ctrl-C to stop 1e9 draws, s", max(waits), 1)
    # A bare `import rvcore` defers the API, which every program goes on to load.
    imports = (
        partial(subprocess.run, [sys.executable, "-c", code], check=True)
        for code in ("from rvcore import from_pdf", "from numpy.random import default_rng")
    )
    yield Row("importing rvcore with its API / `numpy.random`", *imports, 1 / 2, 1)
    attempts = [partial(attempt, pdf) for pdf in HOPELESS.values()]
    yield Size(
        "slowest hopeless function, s", max(microseconds(a, 1, 1) for a in attempts) / 1e6, 5
    )
    yield Size("its largest heap, MB", max(traced(a)[1] for a in attempts) / 1024, 500)
