"""Checks the bounds of a truncation and chooses how to do it."""

import math

import numpy as np

from rvcore._api import checks
from rvcore._base import arrays
from rvcore._base.errors import DensityError, NoMassError
from rvcore._base.types import Parameter
from rvcore._laws.composed.interval_mass import Conditioned
from rvcore._laws.law import Law, within

_CLOSED = {
    "both": (True, True),
    "left": (True, False),
    "right": (False, True),
    "neither": (False, False),
}


def truncated(law: Law, low: Parameter, high: Parameter, closed: str) -> Law:
    checks.one_of("closed", closed, _CLOSED)
    shape = arrays.broadcast(parameters=law, low=low, high=high)
    checks.require("low", low, low < math.inf, "a number below inf")
    checks.require("high", high, high > -math.inf, "a number above -inf")
    checks.require("low", low, low <= high, checks.relative_to("at most", "high", high))
    keeps_low, keeps_high = _CLOSED[closed]
    start = low if keeps_low or not law.atomic else np.nextafter(low, math.inf)
    stop = high if keeps_high or not law.atomic else np.nextafter(high, -math.inf)

    if not shape:
        try:
            return within(law, float(start), float(stop)).law
        except NoMassError as error:
            raise DensityError(
                f"there is no mass between low={low} and high={high}: {error}"
            ) from None
    if law.integer:
        start, stop = np.ceil(start), np.floor(stop)
    start, stop = np.maximum(start, law.low), np.minimum(stop, law.high)
    result = law.conditioned(start, stop) or Conditioned(law, start, stop)
    assert isinstance(result, Conditioned)
    has_mass = np.broadcast_to((start <= stop) & result.has_mass(), shape)
    if not has_mass.all():
        index = np.unravel_index(has_mass.argmin(), shape)
        entry = [int(i) for i in index]
        first, last = (np.broadcast_to(end, shape)[index] for end in (low, high))
        raise DensityError(
            f"there is no mass between low={first} and high={last}, at index {entry}"
        )
    return result
