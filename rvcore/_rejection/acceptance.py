"""How far a value of f may pass the envelope, and what becomes of one that is out of range."""

import math
from typing import Any

import numpy as np

from rvcore._base.errors import EnvelopeError
from rvcore._base.types import Floats
from rvcore._core.reject import Caller, Sieve
from rvcore._rejection.envelope import Envelope
from rvcore._rejection.target import Target

# f / (c g) may pass 1 by this much through rounding alone, as under an exact bound.
ROUNDING = 1e-9
# Rounding in a log, for each unit of its size: 8 ulps, which exp turns into a relative error.
_LOG_ROUNDING = 2.0**-49


def violation(x: Any, ratio: float) -> str:
    return (
        f"the envelope fails at x = {np.asarray(x).tolist()!r}, where f / (c g) = {ratio:.9g}. "
        "Name that place in `points`, or give a larger bound or a proposal with more mass there."
    )


class Acceptance(Sieve):
    def __init__(self, target: Target, envelope: Envelope, log_bound: float, rate: float) -> None:
        least, most = envelope.extremes()
        inside = (target.low <= least) & (most <= target.high) & np.isfinite(most - least)
        limit = 1 + ROUNDING + _LOG_ROUNDING * abs(log_bound)
        super().__init__(envelope, Caller(target, bool(np.all(inside))), rate, limit)
        self.target = target

    def careful_ratios(self, x: Floats, cells: Any, values: Floats) -> Floats:
        """f / (c g) the slow way, which copes with bad values and overflow, and names a fault."""
        with np.errstate(all="ignore"):
            ratios = self._ratios(x, cells, values)
        if not ratios.max(initial=0) < self.limit:
            worst = np.nan_to_num(ratios, nan=math.inf).argmax()
            # Once the envelope has failed, draws that happen to miss the place are still biased.
            self.failure = violation(x[worst], ratios[worst])
            raise EnvelopeError(self.failure)
        return ratios

    def _ratios(self, x: Floats, cells: Any, values: Floats) -> Floats:
        exempt = self.envelope.exempt(cells)
        values = self.target.cleaned(x, values if exempt is None else np.where(exempt, 1, values))
        logs = values if self.target.log else np.log(values)
        ratios = np.where(logs > -math.inf, np.exp(logs - self.envelope.log_height(x, cells)), 0)
        if exempt is not None:
            ratios[exempt] = 1
        if self.target.blurred:
            ratios = np.where(self.target.is_blurred(x), np.fmin(ratios, 1), ratios)
        return ratios
