"""Bounds on a tape over cells, as the proofs use them."""

import math
from typing import NamedTuple

import numpy as np

from rvcore._base.floats import SMALLEST
from rvcore._base.types import Flags, Floats
from rvcore._core.formula import Tape

# Covers the rounding of the product of a slope and a distance.
_SLOPE_ROUNDING = 1 + 1e-12


class Enclosure(NamedTuple):
    low: Floats
    high: Floats
    undefined: Flags
    """Where the formula may also give NaN."""


def enclose(tape: Tape, low: Floats, high: Floats) -> Enclosure:
    """Rigorous bounds over each interval, or each box if the arrays have a column for each axis."""
    starts, stops = ([end] if end.ndim == 1 else list(end.T) for end in (low, high))
    return Enclosure(*tape.bounds(starts, stops, rigorous=True))


def enclose_tightly(tape: Tape, low: Floats, high: Floats) -> Enclosure:
    """The better of the plain bounds and those from the mean value theorem."""
    plain = enclose(tape, low, high)
    least_slope, greatest_slope = tape.slopes(low, high, rigorous=True)
    middle = np.clip(low / 2 + high / 2, low, high)
    centre = enclose(tape, middle, middle)
    with np.errstate(all="ignore"):
        steepest = np.maximum(-least_slope, greatest_slope)
        reach = steepest * np.maximum(middle - low, high - middle) * _SLOPE_ROUNDING + SMALLEST
        # The theorem needs a function that is defined and finite throughout.
        reach = np.where(plain.undefined | np.isinf(plain.high - plain.low), math.inf, reach)
        least = np.fmax(plain.low, np.nextafter(centre.low - reach, -math.inf))
        most = np.fmin(plain.high, np.nextafter(centre.high + reach, math.inf))
    return Enclosure(least, most, plain.undefined)
