"""The rejection loop. Its blocks are laid out before any is drawn, so threads change nothing."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from rvcore._base.caching import cached
from rvcore._base.errors import EnvelopeError, LostFunctionError
from rvcore._base.types import Array, Parameter
from rvcore._core import driver
from rvcore._engine.source import Source
from rvcore._engine.threads import run_blocks
from rvcore._rejection.acceptance import Acceptance, Accepted
from rvcore._rejection.envelope import Envelope
from rvcore._rejection.target import Target

# A draw is refused if its acceptance rate is this low and it needs this many candidates: it
# would look like a hang.
_LOW_RATE = 1e-4
_MOST_CANDIDATES = 1e9
# Draws that were due, beyond which the rate must be wrong. Bad luck alone has a chance of e^-100.
_DUE_FACTOR = 4
_DUE_EXTRA = 100
# A long run aims a little short, so that few candidates are wasted. The shortfall is about one
# standard deviation at the least length. A short run aims one over, to finish in one round.
_LONG_RUN = 10_000
_LONG_RUN_SHARE = 0.99
# A round aims at this many draws, plus those from so many candidates, plus twice those made, so
# that a wrong rate is noticed early.
_FIRST_DRAWS = 100
_FIRST_CANDIDATES = 1e7


class Findings(NamedTuple):
    """What set-up established about an envelope."""

    log_bound: float
    argmax: Any
    rate: float
    certified: bool = False
    given_bound: float | None = None
    parameters: tuple[float, ...] = ()

    @property
    def log_mass(self) -> float:
        """The log of the target's integral."""
        return float(self.log_bound + np.log(self.rate))


class RejectionLoop(Source, tag="rejection"):
    fields = ("target", "envelope", "findings")
    needs_functions = reports_progress = True

    def __init__(self, target: Target, envelope: Envelope, findings: tuple[Any, ...]) -> None:
        self.target, self.envelope, self.findings = target, envelope, Findings(*findings)
        self.event, self.low, self.high = target.event, target.low, target.high

    @cached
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
        self.target.function.verify()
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
            if spent * rate > _DUE_FACTOR * done + _DUE_EXTRA:
                raise EnvelopeError(
                    f"only {done} of {spent} candidates were accepted, where the set-up expected a "
                    f"rate of {rate:.3g}. The density must give the same values on every call."
                )
            left = len(draws) - done
            aim = (
                min(left * _LONG_RUN_SHARE, _FIRST_DRAWS + 2 * done + _FIRST_CANDIDATES * rate)
                if left > _LONG_RUN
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
        """Try so many candidates, and pass those accepted to `keep`, block by block in order."""
        acceptance = self.acceptance
        stream = driver.open_stream(bits, (self.envelope.uniforms + 1) * candidates)
        starts = range(0, candidates, acceptance.block)
        workers = min(workers, len(starts))

        def begin(start: int) -> Callable[[], Accepted]:
            # Only a lone thread knows where its draws will go, and can make them in place.
            room = unfilled() if workers == 1 else None
            count = min(acceptance.block, candidates - start)
            return acceptance.begin(stream, start, count, traced, room)

        # Each thread has its own error state.
        def finish(rest: Callable[[], Accepted]) -> Accepted:
            with np.errstate(all="ignore"):
                return rest()

        if workers == 1:
            with np.errstate(all="ignore"):
                run_blocks(lambda start: begin(start)(), starts, 1, keep)
        elif isinstance(stream, driver.ReservedStream):
            run_blocks(lambda start: finish(lambda: begin(start)()), starts, workers, keep)
        else:
            run_blocks(finish, map(begin, starts), workers, keep)
