"""An array of normal laws that are each cut on one side, as in a Gibbs step of a probit model."""

import math
from typing import Any

import numpy as np

from rvcore._base.caching import cached
from rvcore._base.types import Parameter
from rvcore._core.kernels import STANDARD_NORMAL, Kernel
from rvcore._core.tables import Otherwise
from rvcore._engine.compiler import compiled, flip, if_less, if_signed
from rvcore._engine.routines import Routine
from rvcore._families.truncated_normal import TruncatedNormal

# A tail of the whole law is good to 5e-14, quantile included, so this loss keeps within 1e-12.
_MOST_LOSS = 16.0
# Beyond this the standard quantile calls the exact inverse too, and for a whole vector at a time.
_LEAST_TAIL = 2.0**-16

_standard_cdf = Routine("normal_cdf")


def _through_tail(t: Any, standard: Any, loc: Any, scale: Any, bound: Any, side: Any) -> Any:
    """NaN where it would lose digits. A negative `side` mirrors an upper bound to a lower one."""
    t, scale = flip(t, side), flip(scale, side)
    z = (bound - loc) / scale
    outer = _standard_cdf(-abs(z))
    inner = 1 - outer
    mass = if_signed(z, inner, outer)
    step = t * mass
    below = if_signed(z, outer, inner) + step
    tail = if_signed(t, step, if_less(below, 0.5, below, np.maximum(step - mass, -0.5)))
    size = abs(tail)
    sound = if_less(size, abs(step) * _MOST_LOSS, size, 0.0)
    x = standard(if_less(_LEAST_TAIL, sound, tail, 0.25)) * scale + loc
    return if_less(_LEAST_TAIL, sound, x, math.nan)


def is_open(end: Parameter) -> bool:
    return np.ndim(end) == 0 and math.isinf(end)


class OneSidedNormal(TruncatedNormal, tag="one_sided_normal"):
    """Most draws take one cdf and one standard quantile. The rest take the exact inverse."""

    @cached
    def kernel(self) -> Kernel:
        if not (self.shape and (is_open(self.low) or is_open(self.high))):
            return super().kernel
        bound, side = (self.low, 1.0) if is_open(self.high) else (self.high, -1.0)
        inputs = STANDARD_NORMAL, self.normal.loc, self.normal.scale, bound, side
        return Otherwise(compiled(_through_tail, *inputs), self._exact())
