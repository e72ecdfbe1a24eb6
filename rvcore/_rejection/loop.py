"""The rejection loop. Its blocks are laid out before any is drawn, so threads change nothing."""

import math
import threading
import time
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from rvcore._base.errors import EnvelopeError, LostFunctionError
from rvcore._base.types import Array, Parameter
from rvcore._core import driver
from rvcore._engine import drawing
from rvcore._engine.source import Source
from rvcore._rejection.acceptance import Acceptance, Accepted
from rvcore._rejection.envelope import Envelope
from rvcore._rejection.target import Target

# A draw is refused if its acceptance rate is this low and it needs this many candidates.
_LOW_RATE = 1e-4
_MOST_CANDIDATES = 1e9


class Findings(NamedTuple):
    """What set-up established about an envelope."""

    log_bound: float
    argmax: Any
    rate: float
    certified: bool = False
    given_bound: float | None = None
    parameters: tuple[float, ...] = ()


class RejectionLoop(Source, tag="rejection"):
    fields = ("target", "envelope", "findings")
    needs_functions = True

    def __init__(self, target: Target, envelope: Envelope, findings: tuple[Any, ...]) -> None:
        self.target, self.envelope, self.findings = target, envelope, Findings(*findings)
        self.event, self.low, self.high = target.event, target.low, target.high

    @cached_property
    def acceptance(self) -> Acceptance:
        with np.errstate(all="ignore"):
            return Acceptance(self.target, self.envelope, self.findings.log_bound)

    def describe(self) -> str:
        return f"rejection({self.target.function.name} under {self.envelope.describe()})"

    def extremes(self) -> tuple[Parameter, Parameter]:
        least, most = self.envelope.extremes()
        return np.maximum(least, self.low), np.minimum(most, self.high)

    def fill(
        self,
        out: Array,
        bits: Any,
        workers: int,
        trials: Array | None = None,
        report: Callable[[int], object] | None = None,
    ) -> None:
        """`trials` receives the position of each draw among all the candidates."""
        draws, rate = out.reshape(-1, *self.event), self.findings.rate
        if self.target.function.lost:
            raise LostFunctionError
        if self.acceptance.failure:
            raise EnvelopeError(self.acceptance.failure)
        if rate < _LOW_RATE and not len(draws) < _MOST_CANDIDATES * rate:
            raise EnvelopeError(
                f"the acceptance rate is {rate:.3g}, too low to finish {len(draws)} draws. Use a "
                "proposal closer to the target, a narrower support, or from_pdf."
            )
        done = spent = 0

        def keep(block: Accepted) -> None:
            nonlocal done, spent
            count = min(len(block.draws), len(draws) - done)
            # numpy skips this copy if the block was made in place.
            self.store(draws[done : done + count], block.draws[:count])
            if trials is not None:
                trials[done : done + count] = spent + block.positions[:count]
            if report:
                report(count)
            done, spent = done + count, spent + block.candidates

        while done < len(draws):
            if spent * rate > 4 * done + 100:
                raise EnvelopeError(
                    f"only {done} of {spent} candidates were accepted, where the set-up expected a "
                    f"rate of {rate:.3g}. The density must give the same values on every call."
                )
            # A long run stops a little short, so that few of its candidates are wasted.
            left = len(draws) - done
            aim = (
                min(left * 0.99, 100 + 2 * done + 1e7 * rate)
                if left > 10_000
                else left + math.sqrt(left)
            )
            candidates = math.ceil(aim / rate / self.acceptance.grain) * self.acceptance.grain
            self._run(candidates, bits, workers, trials is not None, keep, lambda: draws[done:])

    def _run(
        self,
        candidates: int,
        bits: Any,
        workers: int,
        traced: bool,
        keep: Callable[[Accepted], None],
        unfilled: Callable[[], Array],
    ) -> None:
        """Acceptance so many candidates, and pass the blocks to `keep` in order."""
        acceptance = self.acceptance
        stream = driver.open_stream(bits, (self.envelope.uniforms + 1) * candidates)
        starts = iter(range(0, candidates, acceptance.block))

        def begin(start: int, room: Array | None = None) -> Callable[[], Accepted]:
            return acceptance.begin(
                stream, start, min(acceptance.block, candidates - start), traced, room
            )

        if workers == 1 or candidates <= acceptance.block:
            with np.errstate(all="ignore"):
                for start in starts:
                    keep(begin(start, unfilled())())
            return

        # No thread ever waits for another's result: Ctrl-C could leave it waiting for ever.
        handing_out, keeping = threading.Lock(), threading.Lock()
        finished: dict[int, Accepted] = {}
        next_to_keep = 0
        in_order = not isinstance(stream, driver.ReservedStream)

        def work() -> bool:
            nonlocal next_to_keep
            if len(finished) > 2 * workers:
                time.sleep(1e-4)
                return True
            with handing_out:
                start = next(starts, None)
                if start is None:
                    return False
                finish = begin(start) if in_order else None
            with np.errstate(all="ignore"):
                block = (finish or begin(start))()
            with keeping:
                finished[start] = block
                while next_to_keep in finished:
                    keep(finished.pop(next_to_keep))
                    next_to_keep += acceptance.block
            return True

        drawing.in_threads(work, min(workers, math.ceil(candidates / acceptance.block)))
