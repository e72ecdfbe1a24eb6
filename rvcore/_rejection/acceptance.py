"""Turns a block of uniforms into accepted draws, checking each value of f against the envelope."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from rvcore._base.errors import EnvelopeError
from rvcore._base.types import Array, Floats
from rvcore._core import driver
from rvcore._core import screening as core
from rvcore._rejection.envelope import Envelope
from rvcore._rejection.target import Target

# f / (c g) may pass 1 by this much through rounding alone, as under an exact bound.
ROUNDING = 1e-9
# Candidates in a block. As arrays, they stay under the size at which malloc maps fresh pages.
_BLOCK = 63 * core.BLOCK
# The core hands back only the few undecided ones, so a longer block spreads the cost of calling f.
_COMPILED_BLOCK = 6 * _BLOCK
# Rounding in a log, for each unit of its size: 8 ulps, which exp turns into a relative error.
_LOG_ROUNDING = 2.0**-49


class Accepted(NamedTuple):
    draws: Floats
    positions: Floats
    """Of the draws in their block. Meaningless unless they were asked for."""
    candidates: int


def violation(x: Any, ratio: float) -> str:
    return (
        f"the envelope fails at x = {np.asarray(x).tolist()!r}, where f / (c g) = {ratio:.9g}. "
        "Name that place in `points`, or give a larger bound or a proposal with more mass there."
    )


class Acceptance:
    def __init__(self, target: Target, envelope: Envelope, log_bound: float) -> None:
        self.target, self.envelope = target, envelope
        self.limit = 1 + ROUNDING + _LOG_ROUNDING * abs(log_bound)
        least, most = envelope.extremes()
        inside = (target.low <= least) & (most <= target.high) & np.isfinite(most - least)
        self.values = target.function.peek if np.all(inside) else target
        self.compiled = None if envelope.squeeze is None else envelope.compiled()
        # A block has at most `block` candidates, and a multiple of `grain`.
        self.block, self.grain = (
            (_COMPILED_BLOCK, core.BLOCK) if self.compiled else (_BLOCK, core.PAD)
        )
        # Once the envelope has failed, draws that happen to miss the place are still biased.
        self.failure: str | None = None

    def begin(
        self, stream: Any, start: int, count: int, traced: bool, room: Array | None = None
    ) -> Callable[[], Accepted]:
        """Take the uniforms for `count` candidates from number `start`.

        Returns the rest of the work. The draws may be made directly in `room`.
        """
        envelope, rows = self.envelope, self.envelope.uniforms + 1
        if self.compiled:
            fits = room is not None and not traced and room.dtype == float and len(room) >= count
            kept = (
                room[None, :count] if fits and room is not None else np.empty((1 + traced, count))
            )
            screening = core.Screening(envelope.padded_squeeze, envelope.bins, kept)
            screening.propose_by(*self.compiled)
            stream.draw(screening, 0, count, rows * start)
            return lambda: self._finish(screening, count)
        tails = np.empty((rows, count))
        stream.draw(driver.Sink(None, tails), 0, tails.size, rows * start)
        if envelope.squeeze is None:
            return lambda: self._evaluate_all(tails, traced)
        return lambda: self._screen(tails)

    def _finish(self, screening: core.Screening, count: int) -> Accepted:
        indices, x, uniforms, cells = screening.undecided()
        left = screening.without(indices[uniforms >= self._ratios(x, cells, self.values(x))])
        return Accepted(left[0], left[-1], count)

    def _screen(self, tails: Floats) -> Accepted:
        envelope, count = self.envelope, tails.shape[1]
        x, cells, _ = envelope.propose(tails[:-1])
        screening = core.Screening(envelope.padded_squeeze, envelope.bins, np.empty((1, count)))
        screening.take(np.arange(count, dtype=float), cells, tails[-1])
        indices, positions, uniforms, open_cells = screening.undecided()
        open_x = x.take(positions.astype(np.intp), axis=0)
        ratios = self._ratios(open_x, open_cells, self.values(open_x))
        positions = screening.without(indices[uniforms >= ratios])[0]
        return Accepted(x.take(positions.astype(np.intp), axis=0), positions, count)

    def _evaluate_all(self, tails: Floats, traced: bool) -> Accepted:
        """The last row of `tails` accepts or rejects the candidates that the others make."""
        envelope, u = self.envelope, tails[-1]
        x, cells, factors = envelope.propose(tails[:-1])
        by_position = traced or x.ndim > 1
        payload = np.arange(len(u), dtype=float) if by_position else x
        values, kept = self.values(x), None
        if envelope.exempt(cells) is None:
            if self.target.log:
                ratios = np.exp(values - envelope.log_height(x, cells))
                kept = core.keep(ratios, 1.0, self.limit, u, payload)
            else:
                factors = np.exp(-envelope.log_height(x, cells)) if factors is None else factors
                kept = core.keep(values, factors, self.limit, u, payload)
        if kept is None:
            kept = core.keep(self._ratios(x, cells, values), 1.0, math.inf, u, payload)
        assert kept is not None
        return Accepted(x.take(kept.astype(np.intp), axis=0) if by_position else kept, kept, len(u))

    def _ratios(self, x: Floats, cells: Any, values: Floats) -> Floats:
        """f / (c g) the slow way, which copes with bad values and overflow, and names a fault."""
        exempt = self.envelope.exempt(cells)
        values = self.target.cleaned(x, values if exempt is None else np.where(exempt, 1, values))
        logs = values if self.target.log else np.log(values)
        ratios = np.where(logs > -math.inf, np.exp(logs - self.envelope.log_height(x, cells)), 0)
        if exempt is not None:
            ratios[exempt] = 1
        if self.target.blurred:
            ratios = np.where(self.target.is_blurred(x), np.fmin(ratios, 1), ratios)
        if not ratios.max(initial=0) < self.limit:
            worst = np.nan_to_num(ratios, nan=math.inf).argmax()
            self.failure = violation(x[worst], ratios[worst])
            raise EnvelopeError(self.failure)
        return ratios
