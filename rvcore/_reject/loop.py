"""The rejection loop. Its blocks are laid out before any is drawn, so threads change nothing."""

import math
import threading
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .. import _drawing
from .._core import driver
from .._core import reject as core
from .._errors import EnvelopeError
from .._process import Process
from .._types import Array, Floats, Parameter
from .envelope import Envelope
from .target import Target

# f / (c g) may pass 1 by this much through rounding alone, as under an exact bound.
ROUNDING = 1e-9
# Just under the size at which malloc maps fresh pages for each array.
_BLOCK = 63 * 256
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


class Judged(NamedTuple):
    draws: Floats
    positions: Floats | None
    """Of the draws in their block, if they were asked for."""
    candidates: int


class RejectionLoop(Process):
    fields = ("target", "envelope", "findings")

    def __init__(self, target: Target, envelope: Envelope, findings: tuple[Any, ...]) -> None:
        self.target, self.envelope, self.findings = target, envelope, Findings(*findings)
        self.event, self.low, self.high = target.event, target.low, target.high
        # Once the envelope has failed, draws that happen to miss the place are still biased.
        self._failure: str | None = None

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
        if self._failure:
            raise EnvelopeError(self._failure)
        if rate < _LOW_RATE and not len(draws) < _MOST_CANDIDATES * rate:
            raise EnvelopeError(
                f"the acceptance rate is {rate:.3g}, too low to finish {len(draws)} draws. Use a "
                "proposal closer to the target, a narrower support, or from_pdf."
            )
        done = spent = 0

        def keep(block: Judged) -> None:
            nonlocal done, spent
            count = min(len(block.draws), len(draws) - done)
            self.store(draws[done : done + count], block.draws[:count])
            if trials is not None and block.positions is not None:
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
            aim = min(left * 0.99, 100 + 2 * done + 1e7 * rate) if left > _BLOCK else left + math.sqrt(left)
            candidates = math.ceil(aim / rate / core.PAD) * core.PAD
            self._run(candidates, bits, workers, trials is not None, keep)

    def _run(self, candidates: int, bits: Any, workers: int, traced: bool, keep: Callable[[Judged], None]) -> None:
        """Judge so many candidates, and pass the blocks to `keep` in order."""
        rows = self.envelope.uniforms + 1
        stream = driver.open_stream(bits, rows * candidates)
        starts = iter(range(0, candidates, _BLOCK))

        def take(start: int) -> Floats:
            tails = np.empty((rows, min(_BLOCK, candidates - start)))
            stream.draw(driver.Sink(None, tails), 0, tails.size, rows * start)
            return tails

        if workers == 1 or candidates <= _BLOCK:
            with np.errstate(all="ignore"):
                for start in starts:
                    keep(self.judge(take(start), traced))
            return

        handing_out, finishing = threading.Lock(), threading.Condition()
        next_to_keep, abandoned = 0, False

        def work() -> bool:
            nonlocal next_to_keep, abandoned
            try:
                with handing_out:
                    start = next(starts, None)
                    if start is None:
                        return False
                    tails = take(start)
                with np.errstate(all="ignore"):
                    block = self.judge(tails, traced)
                with finishing:
                    finishing.wait_for(lambda: next_to_keep == start or abandoned)
                    if not abandoned:
                        keep(block)
                        next_to_keep += _BLOCK
                        finishing.notify_all()
            except BaseException:
                with finishing:
                    abandoned = True
                    finishing.notify_all()
                raise
            return not abandoned

        _drawing.in_threads(work, min(workers, math.ceil(candidates / _BLOCK)))

    def judge(self, tails: Floats, traced: bool) -> Judged:
        """The last row of `tails` accepts or rejects the candidates that the others make."""
        envelope, u = self.envelope, tails[-1]
        x, cells, factors = envelope.propose(tails[:-1])
        limit = 1 + ROUNDING + 2.0**-49 * abs(self.findings.log_bound)
        by_position = traced or bool(self.event)
        payload = np.arange(len(u), dtype=float) if by_position else x
        if envelope.squeeze_table is not None:
            ratios, which = core.screen(envelope.squeeze_table, cells, envelope.bins, u)
            open_x = x[which]
            ratios[which] = self._ratios(open_x, cells[which], self._values(open_x), limit)
            kept = core.keep(ratios, 1.0, math.inf, u, payload)
        else:
            values, kept = self._values(x), None
            if envelope.exempt(cells) is None:
                if self.target.log:
                    kept = core.keep(np.exp(values - envelope.log_height(x, cells)), 1.0, limit, u, payload)
                else:
                    factors = np.exp(-envelope.log_height(x, cells)) if factors is None else factors
                    kept = core.keep(values, factors, limit, u, payload)
            if kept is None:
                kept = core.keep(self._ratios(x, cells, values, limit), 1.0, math.inf, u, payload)
        assert kept is not None
        if by_position:
            return Judged(x.take(kept.astype(np.intp), axis=0), kept, len(u))
        return Judged(kept, None, len(u))

    @cached_property
    def _all_inside(self) -> bool:
        least, most = self.envelope.extremes()
        return bool(np.all(self.low <= least) and np.all(most <= self.high) and self._reach < math.inf)

    def _values(self, x: Floats) -> Floats:
        return self.target.function.peek(x) if self._all_inside else self.target(x)

    def _ratios(self, x: Floats, cells: Any, values: Floats, limit: float) -> Floats:
        """f / (c g) the slow way, which copes with bad values and overflow, and names a fault."""
        exempt = self.envelope.exempt(cells)
        values = self.target.cleaned(x, values if exempt is None else np.where(exempt, 1, values))
        logs = values if self.target.log else np.log(values)
        ratios = np.where(logs > -math.inf, np.exp(logs - self.envelope.log_height(x, cells)), 0)
        if exempt is not None:
            ratios[exempt] = 1
        if not ratios.max(initial=0) < limit:
            worst = np.nan_to_num(ratios, nan=math.inf).argmax()
            self._failure = violation(x[worst], ratios[worst])
            raise EnvelopeError(self._failure)
        return ratios


def violation(x: Any, ratio: float) -> str:
    return (
        f"the envelope fails at x = {np.asarray(x).tolist()!r}, where f / (c g) = {ratio:.9g}. Name "
        "that place in `points`, or give a larger bound or a proposal with more mass there."
    )
