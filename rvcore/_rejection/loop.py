"""The source behind a `Rejection`: when it refuses to draw, and how threads share its blocks."""

from collections.abc import Callable
from typing import Any, NamedTuple, NoReturn

import numpy as np

from rvcore._base.caching import cached
from rvcore._base.errors import EnvelopeError, LostFunctionError
from rvcore._base.types import Array, Parameter
from rvcore._core import draw
from rvcore._core.reject import fill_by_rounds
from rvcore._engine.source import Report, Source
from rvcore._engine.threads import run_blocks
from rvcore._rejection.acceptance import Acceptance
from rvcore._rejection.envelope import Envelope
from rvcore._rejection.target import Target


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
    needs_functions = True

    def __init__(self, target: Target, envelope: Envelope, findings: tuple[Any, ...]) -> None:
        self.target, self.envelope, self.findings = target, envelope, Findings(*findings)
        self.event, self.low, self.high = target.event, target.low, target.high

    @cached
    def acceptance(self) -> Acceptance:
        if self.target.function.lost:
            raise LostFunctionError
        with np.errstate(all="ignore"):
            return Acceptance(
                self.target, self.envelope, self.findings.log_bound, self.findings.rate
            )

    @cached
    def compiled_sieve(self) -> Acceptance | None:
        """Its acceptance, if a lone draw is a float that needs nothing of `fill`."""
        is_scalar = self.scalar_dtype is not None
        return self.acceptance if is_scalar and self.acceptance.compiled else None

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
        report: Report = None,
        trials: Array | None = None,
    ) -> None:
        """`trials` receives the position of each draw among all the candidates."""
        acceptance = self.acceptance
        draws = out.reshape(-1, *self.event) if self.event else out.ravel()
        # Setting the error state would cost half as much again as a compiled draw.
        if acceptance.compiled:
            fill_by_rounds(self, acceptance, draws, trials, report, bits, workers)
            return
        with np.errstate(all="ignore"):
            fill_by_rounds(self, acceptance, draws, trials, report, bits, workers)

    def refuse_as_failed(self) -> NoReturn:
        raise EnvelopeError(self.acceptance.failure)

    def refuse_as_endless(self, wanted: int) -> NoReturn:
        raise EnvelopeError(
            f"the acceptance rate is {self.findings.rate:.3g}, too low to finish {wanted} draws. "
            "Use a proposal closer to the target, a narrower support, or from_pdf."
        )

    def refuse_shortfall(self, done: int, spent: int) -> NoReturn:
        raise EnvelopeError(
            f"only {done} of {spent} candidates were accepted, where the set-up expected a rate "
            f"of {self.findings.rate:.3g}. The density must give the same values on every call."
        )

    @staticmethod
    def share(
        stream: Any,
        starts: range,
        workers: int,
        begin: Callable[[int], Callable[[], Any]],
        keep: Callable[[Any], None],
    ) -> None:
        """`begin` takes a block's uniforms, and returns the rest of its work."""
        workers = min(workers, len(starts))

        # Each thread has its own error state.
        def finish(rest: Callable[[], Any]) -> Any:
            with np.errstate(all="ignore"):
                return rest()

        if isinstance(stream, draw.ReservedStream):
            run_blocks(lambda start: finish(begin(start)), starts, workers, keep)
        else:
            run_blocks(finish, map(begin, starts), workers, keep)
