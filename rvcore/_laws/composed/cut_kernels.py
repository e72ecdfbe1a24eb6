"""The programs of a truncated law. Those for quantiles also run on arrays.

`start` and `stop` are the inner law's tails at the bounds: its cdf, or minus its sf.
"""

import math
from typing import Any

import numpy as np

from rvcore._base.types import Floats, Parameter
from rvcore._core.kernels import Kernel
from rvcore._core.tables import Otherwise
from rvcore._engine import drawing
from rvcore._engine.compiler import compiled, if_less, if_signed
from rvcore._laws.composed import steering
from rvcore._laws.composed.interval_mass import just_before, mass_kernel
from rvcore._laws.law import Law, Reading

# Up to here the sf serves for the cdf too, at the cost of one digit.
_MOST_SF = 0.9
# A tail that is this many times the mass to be counted off has lost all its digits.
_NO_DIGITS = 1e13


def _minus_sf(x: Any, sf: Any) -> Any:
    above = sf(x)
    return if_less(above, _MOST_SF, -above, math.nan)


def signed_tail(law: Law, x: Parameter) -> Floats:
    x = np.broadcast_to(x, np.broadcast_shapes(law.shape, np.shape(x)))
    cdf, sf = law.reading("cdf"), law.reading("sf")
    if cdf and sf:
        return drawing.apply(Otherwise(compiled(_minus_sf, sf), cdf), x)
    above = law.tail(x, True)
    return np.where(above < _MOST_SF, -above, law.tail(x, False))


def _mass(start: Any, stop: Any) -> Any:
    across = if_signed(stop, (1 - start) + stop, stop - start)
    return if_signed(start, if_signed(stop, stop - start, 0.0), across)


def clear_mass(start: Any, stop: Any, loss: Any) -> Any:
    """The mass between the bounds, or 0 if the tails are over `loss` times as large."""
    mass = _mass(start, stop)
    return if_less(abs(start) + abs(stop), mass * loss, mass, 0.0)


def through_tails(
    t: Any, quantile: Any, start: Any, stop: Any, low: Any, high: Any, loss: Any, least: Any
) -> Any:
    """NaN where errors grow over `loss` times, or where the inner tail is below `least`."""
    step = t * _mass(start, stop)
    near, far = if_signed(t, stop, start), if_signed(t, start, stop)
    tail = near + step
    size = np.maximum(abs(near), abs(tail)) + abs(t * far)
    sound = if_less(size, abs(step) * loss, abs(tail), 0.0)
    x = quantile(if_less(least, sound, steering.folded(tail), 0.25))
    return if_less(least, sound, np.minimum(np.maximum(x, low), high), math.nan)


def guess(t: Any, quantile: Any, start: Any, stop: Any, low: Any, high: Any, least: Any) -> Any:
    """Failing the tails, the bound that t counts from; or far out, the one that holds the mass."""
    x = through_tails(t, quantile, start, stop, low, high, _NO_DIGITS, least)
    near = abs(if_signed(t, stop, start))
    bound = if_less(least, near, if_signed(t, high, low), if_signed(start, low, high))
    return if_less(x, math.inf, x, bound)


def _clipped(x: Any, low: Any, high: Any) -> Any:
    return np.minimum(np.maximum(x, low), high)


def _share(x: Any, part: Any, whole: Any) -> Any:
    return np.minimum(part(x) - whole(x), 0.0)


def _plain_share(x: Any, part: Any, whole: Any) -> Any:
    return np.exp(_share(x, part, whole))


def _height(x: Any, height: Any, whole: Any, low: Any, high: Any) -> Any:
    return if_less(x, low, -math.inf, if_less(high, x, -math.inf, height(x) - whole(x)))


def _plain_height(x: Any, *inputs: Any) -> Any:
    return np.exp(_height(x, *inputs))


def reading(
    inner: Law, low: Parameter, high: Parameter, name: Reading, log_mass: Parameter | None
) -> Kernel | None:
    """If `log_mass` is None, it is found afresh for each value."""
    before = just_before(inner, low)
    start, stop = steering.constant(before), steering.constant(high)
    if (whole := mass_kernel(inner, start, stop)) is None:
        return None
    whole = whole if log_mass is None else steering.constant(log_mass)
    log, which = name.startswith("log"), name.removeprefix("log")
    if which in ("cdf", "sf"):
        edge = compiled(_clipped, before, high)
        part = mass_kernel(inner, *((start, edge) if which == "cdf" else (edge, stop)))
        return steering.shallow(compiled(_share if log else _plain_share, part, whole))
    height = inner.reading("logpdf" if which == "pdf" else "logpmf")
    program = _height if log else _plain_height
    return height and steering.shallow(compiled(program, height, whole, low, high))
