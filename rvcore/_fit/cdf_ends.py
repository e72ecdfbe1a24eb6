"""Finds how far out from its median a cdf can be believed, and holds the mass beyond there."""

import math
from typing import NoReturn

import numpy as np

from rvcore._base.errors import DensityError
from rvcore._base.types import Array, Floats
from rvcore._core import fit as core
from rvcore._fit.fitter import blank_pieces
from rvcore._formula.function import Function

# Two steps of a cdf that is near 1.
STEP = 2.0**-52
# Where a formula cancels, the true tail is its value plus its noise, and the noise at the first
# probes that show any may be small by chance. This many times the largest of them covers both.
_DOUBT_MARGIN = 2
_DOUBT_PROBES = 3
# A tail is lost in its noise once it rises to this many times its least value so far.
_REBOUND = 1.25
# A fault this many times as far out as where the tail ran out (or as near to a finite end) is
# overflow or cancellation, and no part of the law.
_FAR_BEYOND = 4
# A tail that has not fallen over this many probes, 32 octaves at the far end, has stalled.
_STALL_PROBES = 8
# Only the probe at the largest float is further out than this.
_LAST_PROBE = 1e308


def refuse(function: Function, fault: str) -> NoReturn:
    raise DensityError(
        f"{function.name} {fault}. Correct the formula, or give a support on which it holds."
    )


def middle_probe(x: Floats, below: Floats, noise: float) -> int:
    """The probe at which the cdf reaches one half.

    A formula that has run out of digits may do so too. The true place is in the longest steady
    rise, and of equals it is the one nearest zero.
    """
    crossings = np.flatnonzero((below >= 0.5) & np.append(True, below[:-1] < 0.5))
    if not len(crossings):
        return int(np.nan_to_num(below, nan=-1).argmax())
    change = np.diff(below, prepend=below[0])
    run = (~(change >= -noise) | ~(abs(below - 0.5) <= 0.5 + noise)).cumsum()
    rises = np.bincount(run, change > 0)[run[crossings]]
    return int(crossings[np.lexsort([abs(x[crossings]), -rises])[0]])


def last_needed(
    x: Floats, tail: Floats, end: float, negligible: float, noise: float
) -> tuple[int, float]:
    """The index of the probe at which to stop, going outwards from the median towards `end`.

    If the formula gives out where next to no mass is left, that is where to stop, and the second
    result bounds the mass beyond. Any other fault is kept, to be refused.
    """
    change = np.diff(tail)
    last_sound = int(np.append(~(change <= noise) | (tail[1:] < -noise), True).argmax())
    stop = min(int(np.append(tail <= negligible, True).argmax()), last_sound)
    if last_sound + 1 == len(tail):
        return stop, 0.0
    small = np.flatnonzero(tail[: last_sound + 1] <= noise)
    if not len(small):
        return last_sound + 1, 0.0
    ran_out, fault = small[0], last_sound + 1
    if math.isinf(end):
        far = abs(x[fault] - x[0]) > _FAR_BEYOND * abs(x[ran_out] - x[0])
    else:
        far = _FAR_BEYOND * abs(x[fault] - end) < abs(x[ran_out] - end)
    if not (far or np.isnan(tail[fault:]).all()):
        return fault, 0.0
    if (abs(tail[stop:fault]) <= 2 * STEP).all():
        return stop, 0.0
    least = np.minimum.accumulate(tail[ran_out:fault])[1:]
    erratic = (least <= 0) | (tail[ran_out + 1 : fault] > _REBOUND * least)
    stop = int(ran_out + np.append(erratic, True).argmax())
    return stop, _DOUBT_MARGIN * float(abs(tail[stop:fault][:_DOUBT_PROBES]).max())


def end_atom(
    function: Function, end: float, x: Floats, tail: Floats, doubt: float, noise: float
) -> Array:
    """The mass beyond the last of the probes, which run outwards: at an end, or past the floats."""
    mass = max(float(tail[-1]), 0)
    stalled = math.isinf(end) and not tail[-1] < tail[max(len(tail) - 1 - _STALL_PROBES, 0)]
    if mass > noise and stalled:
        refuse(function, f"leaves a probability of {mass} beyond x = {float(x[-1])!r}")
    beyond_floats = math.isinf(end) and not stalled and abs(x[-1]) > _LAST_PROBE
    atom = blank_pieces(x[-1:], x[-1:])
    if beyond_floats:
        atom["low"] = atom["high"] = end
    atom["kind"], atom["origin"], atom["width"] = core.ATOM, atom["low"], 1
    atom["mass"] = atom["least"] = mass
    atom["error"] = max(mass if stalled else 0, doubt)
    return atom


def spread_to_end(atom: Array, end: float) -> None:
    """Spread an atom evenly over the stretch to a finite end, where the formula told nothing."""
    low, high = sorted([float(atom["low"][0]), end])
    atom["kind"], atom["low"], atom["high"] = core.POLYNOMIAL, low, high
    atom["origin"], atom["width"], atom["c"][:, 0] = low, high - low, atom["mass"] / 2
