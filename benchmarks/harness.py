"""Times rivals in turn, so that a noisy machine slows them alike."""

import statistics
import time
import tracemalloc
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

Work = Callable[[], object]
DRAWS = 1_000_000
# Seconds. A shorter turn would run at the clock speed that the rival's vector code left behind.
_TURN = 0.008


class Row(NamedTuple):
    """`ours` should be `target` times as fast as `peer`. A call of either does `count` things."""

    name: str
    ours: Work
    peer: Work
    target: float
    count: int = DRAWS


class Size(NamedTuple):
    """An amount that should not pass `limit`."""

    name: str
    amount: float
    limit: float


def black_box(function: Callable[[np.ndarray], np.ndarray]) -> Callable[[np.ndarray], np.ndarray]:
    """The same function of arrays, which cannot be recorded."""
    return lambda x: function(np.frombuffer(x.tobytes()).reshape(x.shape))


def _seconds(work: Work, calls: int) -> float:
    start = time.perf_counter()
    for _ in range(calls):
        work()
    return (time.perf_counter() - start) / calls


def _duration(seconds: float) -> str:
    unit, scale = next((u, s) for u, s in (("ms", 1e-3), ("us", 1e-6), ("ns", 0)) if seconds >= s)
    return f"{seconds / (scale or 1e-9):.3g} {unit}"


def report(row: Row | Size) -> str:
    """One line of a Markdown table. The ratio is the median over pairs of adjacent runs."""
    if isinstance(row, Size):
        verdict = "" if row.amount <= row.limit else " MISSED"
        return f"| {row.name} | {row.amount:.3g} | | | at most {row.limit:g}{verdict} |"
    row.ours(), row.peer()
    once = _seconds(row.ours, 1), _seconds(row.peer, 1)
    our_calls, peer_calls = (max(1, int(_TURN / seconds)) for seconds in once)
    rounds = min(max(int(1.2 / (once[0] * our_calls + once[1] * peer_calls)), 5), 41)
    pairs = [(_seconds(row.ours, our_calls), _seconds(row.peer, peer_calls)) for _ in range(rounds)]
    ratio = statistics.median(peer / ours for ours, peer in pairs)
    ours, peer = (
        _duration(statistics.median(times) / row.count) for times in zip(*pairs, strict=True)
    )
    verdict = "" if ratio >= row.target else " MISSED"
    return f"| {row.name} | {ours} | {peer} | {ratio:.3g} | {row.target:.3g}{verdict} |"


def microseconds(work: Work, calls: int = 200, rounds: int = 15) -> float:
    """The median time of a call that has no rival."""
    return 1e6 * statistics.median(_seconds(work, calls) for _ in range(rounds))


def traced(work: Work) -> tuple[float, float]:
    """The kilobytes that the result holds, and the most that were in use."""
    work()
    tracemalloc.start()
    result = work()
    held, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    del result
    return held / 1024, peak / 1024
