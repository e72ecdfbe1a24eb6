"""The quantiles of a mixture whose entries cost a fit each."""

import numpy as np

from rvcore._base.types import Floats
from rvcore._engine.by_entry import by_blocks
from rvcore._engine.inverter import FitsEntries
from rvcore._fit.tolerance import FLOOR
from rvcore._laws.composed.stand_ins import replaced
from rvcore._laws.law import Law, bisected

# From this tail on, a part's tail that no draw can reach is under 1e-11 of the whole.
_ROUGH_ENOUGH = 1e11 * FLOOR


def searched(law: Law, t: Floats) -> Floats:
    """A search reads the tails many times, and mostly far out, where each costs a full fit."""
    return by_blocks(law, t, _in_block)


def _in_block(law: Law, t: Floats) -> Floats:
    x = bisected(replaced(law, FitsEntries, lambda part: part.rough()), t)
    if (far := np.abs(t) < _ROUGH_ENOUGH).any():
        x[far] = bisected(law.select(t.shape, far), t[far])
    return x
