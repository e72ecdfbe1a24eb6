"""The programs of a law that is a monotone map of another, made from those of the map.

Each takes the inner law's kernel, then `direction`, whose sign is that of the map's slope, then
any bounds, and last the map's own parameters.
"""

from collections.abc import Callable
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from rvcore._engine import drawing, elementary
from rvcore._engine.compiler import compiled, flip, if_less, if_signed

Program = Callable[..., Any]
# Times a number, this is between 0.6 and 1.2 of its ulps, so that a sum with it moves by one.
_ABOUT_AN_ULP = 0.6 * 2.0**-52


class Monotone(NamedTuple):
    """A strictly monotone map from z to x, as programs of one value and the map's parameters."""

    forward: Program
    inverse: Program
    log_slope: Program
    """The log of |dx/dz|, at z."""


@cache
def rounded_as_compiled(map_: Monotone) -> Monotone:
    """For arrays. numpy's own exp or log may differ from a kernel's in the last bit, and the image
    of an atom must be the very float that is drawn."""

    def on_arrays(program: Program, z: Any, *parameters: Any) -> Any:
        shape = np.broadcast_shapes(np.shape(z), *map(np.shape, parameters))
        points = np.broadcast_to(np.asarray(z, float), shape)
        return drawing.apply(compiled(program, *parameters), points)[()]

    forward, inverse = partial(on_arrays, map_.forward), partial(on_arrays, map_.inverse)
    return Monotone(forward, inverse, map_.log_slope)


@cache
def quantile_program(map_: Monotone, mirrors: bool, nudge: float, clipped: bool) -> Program:
    def quantile(t: Any, inner: Any, direction: Any, *rest: Any) -> Any:
        if nudge:
            # Mirroring turns the inf of the generalised inverse into a sup, which differs at a tie.
            nudged = abs(t) * nudge - t
            t = if_signed(flip(abs(t), direction), if_signed(0.5 - nudged, nudged - 1, nudged), t)
        elif mirrors:
            t = flip(t, direction)
        x = map_.forward(inner(t), *rest[2 * clipped :])
        return np.minimum(np.maximum(x, rest[0]), rest[1]) if clipped else x

    return quantile


def within_ends(x: Any, z: Any, low: Any, high: Any, first: Any, last: Any) -> Any:
    """z, such that rounding has not moved it past `first` or `last`, which `low` and `high` are the
    images of, either inwards or out."""
    inside = np.minimum(np.maximum(z, np.minimum(first, last)), np.maximum(first, last))
    below_high = if_less(low, x, inside, if_less(x, low, z, first))
    return if_less(x, high, below_high, if_less(high, x, z, last))


@cache
def continuous_program(map_: Monotone, name: str) -> Program:
    """Its four bounds are those of `within_ends`. For the density, `inner` gives its log, which
    holds where the plain one would underflow."""

    def reading(x: Any, inner: Any, *rest: Any) -> Any:
        ends, parameters = rest[:4], rest[4:]
        z = within_ends(x, map_.inverse(x, *parameters), *ends)
        if not name.endswith("pdf"):
            return inner(z)
        logs = inner(z) - map_.log_slope(z, *parameters)
        return logs if name == "logpdf" else elementary.exp(logs)

    return reading


@cache
def lattice_program(map_: Monotone, strictly: bool) -> Program:
    """For Z on the integers. `inner` is read at the one whose image is x, or else between two. If
    `strictly`, it is read just below, which turns P(Z <= z) into P(Z < z)."""

    def reading(x: Any, inner: Any, direction: Any, *parameters: Any) -> Any:
        z = np.minimum(np.maximum(map_.inverse(x, *parameters), -1e308), 1e308)
        below = np.floor(z)
        k = if_less(z - below, 0.5, below, below + 1)
        image = map_.forward(k, *parameters)
        aside = np.maximum(abs(k) * _ABOUT_AN_ULP, 0.5)
        step = flip(aside, direction)
        at = if_less(image, x, k + step, if_less(x, image, k - step, k))
        return inner(at - aside if strictly else at)

    return reading
