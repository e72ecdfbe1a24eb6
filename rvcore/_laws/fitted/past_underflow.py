"""The log of a tail that is too small for a float, for a law that was given as a logarithm.

Such a tail is the mass of a cut. Points share cuts that start at round numbers, and which of them
serves a point depends on that point alone.
"""

from collections.abc import Callable

import numpy as np

from rvcore._base.errors import AccuracyError, DensityError, NoMassError
from rvcore._base.types import Floats
from rvcore._engine import elementary
from rvcore._laws.capabilities import Cuts
from rvcore._laws.law import Law

# A table keeps its relative accuracy down to this tail.
LEAST_TAIL = 1e-280
# A cut may serve a point where the log density is up to this much lower than at its start.
_MOST_DROP = 500
# The bits that are kept in the start of a cut, in turn. The last keeps all.
_ROUNDINGS = *range(3, 53, 2), 53
# Below this log density, a fit would drown in its rounding. Taking the tail as exponential there
# costs about as much as one unit over this, which is a share of 1e-12.
_STEEP = -1e6
# Each round of the search for a slope's step changes it by at most this factor.
_SLOPE_ROUNDS, _MOST_CHANGE = 6, 1e4


def far_log_tail(law: Cuts, x: Floats, upper: bool, known: Floats) -> Floats:
    """At a flat array of x. The table's logs, `known`, stand where nothing better can be had."""
    log_height = law.density.logpdf if law.density else law.atoms and law.atoms.logpmf
    assert log_height
    way, logs = (1 if upper else -1), known.copy()
    start = np.floor(x) + upper if law.integer else x
    heights = log_height(start)
    steep = np.isfinite(heights) & (heights < _STEEP)
    logs[steep] = _as_exponential(log_height, start[steep], heights[steep], way, law)
    waiting = np.isfinite(heights) & ~steep
    for bits in _ROUNDINGS:
        if not len(which := np.flatnonzero(waiting)):
            break
        step = np.maximum(np.ldexp(1.0, np.frexp(start[which])[1] - bits), law.integer or 5e-324)
        anchors = np.clip(way * np.floor(way * start[which] / step) * step, law.low, law.high)
        close = log_height(anchors) - heights[which] < _MOST_DROP
        for anchor in np.unique(anchors[close]).tolist():
            some = which[close & (anchors == anchor)]
            try:
                part, log_mass = law.cut(*((anchor, law.high) if upper else (law.low, anchor)))
                tails = part.tail(x[some], upper)
            except (AccuracyError, DensityError, NoMassError):
                waiting[some] = False
                continue
            served = tails >= LEAST_TAIL
            logs[some[served]] = log_mass + elementary.log(tails[served])
            waiting[some[served]] = False
    return logs


def _as_exponential(
    log_height: Callable[[Floats], Floats], x: Floats, heights: Floats, way: int, law: Law
) -> Floats:
    """From the slope over a step whose drop is small beside the height, but far above its ulp."""
    least = np.maximum(np.spacing(abs(x)), law.integer)
    step, wanted = np.maximum(abs(x) * 1e-8, least), heights * -1e-8
    for _ in range(_SLOPE_ROUNDS):
        taken = np.ceil(step) if law.integer else step
        drop = np.fmax(heights - log_height(x + way * taken), 0)
        step = np.maximum(taken * np.clip(wanted / drop, 1 / _MOST_CHANGE, _MOST_CHANGE), least)
    slope = np.clip(drop / taken, 5e-324, 1e308)
    room = abs((law.high if way > 0 else law.low) - x) + law.integer
    per_height = -elementary.expm1(-slope * room) / (
        -elementary.expm1(-slope) if law.integer else slope
    )
    return np.asarray(heights + elementary.log(per_height))
