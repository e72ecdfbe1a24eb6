"""A law's functions as users see them: at any point, NaN and the ends of the support included.

Arguments already span the law's shape.
"""

import math
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np

from rvcore._base.errors import LostFunctionError
from rvcore._base.types import Floats, Parameter
from rvcore._core.kernels import Kernel
from rvcore._engine import drawing
from rvcore._engine.compiler import around, if_less
from rvcore._fit.tolerance import FLOOR
from rvcore._laws.compiled_readings import kept_reading, tail_name
from rvcore._laws.law import Law, density_of

LOG_HALF = -math.log(2)
# Stands in for a tail that has no quantile, so that the kernel sees only valid ones.
_ANY_TAIL = 0.25
# Nearer the end of the floats, a location or scale could overflow inside a kernel.
_LARGE = 1e308
# A law ends at an edge if its last ten octaves of tail span under this share of its interquartile
# range, as those of a box or a triangle do, or if one atom holds all of a tail of 1e-6.
_EDGE_TAIL, _EDGE_SPAN, _EDGE_ATOM = 1024 * FLOOR, 1e-4, 1e-6


def support(law: Law) -> tuple[Any, Any]:
    if law.shape:
        return np.full(law.shape, law.low), np.full(law.shape, law.high)
    ends = float(law.low), float(law.high)
    low, high = (int(end) if law.integer and math.isfinite(end) else end for end in ends)
    return low, high


def quantile(law: Law, p: Floats, upper: bool) -> Any:
    """`isf` if `upper`, or else `ppf`."""
    kernel = around(_plain_quantile(upper), law.single_kernel())
    return _mostly_by(kernel, lambda rest: _quantile(law, rest, upper), p)


@cache
def _plain_quantile(upper: bool) -> Callable[..., Any]:
    """The program for the probabilities that a draw can have."""

    def program(p: Any, kernel: Any) -> Any:
        def if_plain(yes: Any, no: Any) -> Any:
            return if_less(p, 1, if_less(p, FLOOR, no, yes), no)

        t = if_less(0.5, p, 1 - p, -p) if upper else if_less(p, 0.5, p, p - 1)
        return if_plain(kernel(if_plain(t, _ANY_TAIL)), math.nan)

    return program


def _plain_tail(x: Any, reading: Any, low: Any, high: Any, before: Any) -> Any:
    """The program for the tails that need no deeper table. `before` is the tail below `low`."""
    size = abs(x)
    found = reading(if_less(size, _LARGE, x, 0.0))
    found = if_less(x, high, if_less(found, FLOOR, math.nan, found), 1 - before)
    return if_less(size, _LARGE, if_less(x, low, before, found), math.nan)


def _mostly_by(kernel: Kernel | None, general: Callable[[Floats], Any], points: Floats) -> Any:
    """One pass of the kernel, if there is one. It gives NaN where `general` must answer."""
    if kernel is None or not points.size:
        return general(points)
    values = drawing.apply(kernel, points)
    if (rest := np.isnan(values)).any():
        values[rest] = general(points[rest])
    return values[()]


def _quantile(law: Law, p: Floats, upper: bool) -> Any:
    t = np.where(p <= 0.5, -p, 1 - p) if upper else np.where(p < 0.5, p, p - 1)
    inside = (p > 0) & (p < 1)
    if (inside & (abs(t) < FLOOR / 2)).any() and law.lost:
        raise LostFunctionError
    with np.errstate(all="ignore"):
        if inside.all():
            return law.quantile(t)[()]
        x = law.quantile(np.where(inside, t, _ANY_TAIL))
    return np.select([inside, p == upper, p == (not upper)], [x, law.low, law.high], np.nan)[()]


def tail(law: Law, x: Floats, upper: bool) -> Any:
    """`sf` if `upper`, or else `cdf`."""
    reading = None if law.shape or law.atoms else kept_reading(law, tail_name(upper))
    general = partial(_at, law, lambda points: _tail(law, points, upper))
    kernel = reading and around(_plain_tail, reading, *map(float, (law.low, law.high, upper)))
    return _mostly_by(kernel, general, x)


def log_tail(law: Law, x: Floats, upper: bool) -> Any:
    """`logsf` if `upper`, or else `logcdf`."""
    return _at(law, lambda points: _log_tail(law, points, upper), x)


def density(law: Law, x: Floats, log: bool) -> Any:
    part = density_of(law)
    return _at(law, part.logpdf if log else part.pdf, x)


def mass(law: Law, x: Floats, log: bool) -> Any:
    if (part := law.atoms) is None:
        return _at(law, lambda points: np.full(points.shape, -math.inf if log else 0.0), x)
    return _at(law, part.logpmf if log else part.pmf, x)


def moment(law: Law, find: Callable[[], Parameter]) -> Any:
    with np.errstate(all="ignore"):
        return np.full(law.shape, find(), float)[()]


def _at(law: Law, function: Callable[[Floats], Floats], x: Floats) -> Any:
    missing = np.isnan(x)
    with np.errstate(all="ignore"):
        values = function(np.where(missing, law.high, x))
    return np.where(missing, np.nan, values)[()]


def _tail(law: Law, x: Floats, upper: bool) -> Floats:
    found = np.where(x < law.low, upper, np.where(x >= law.high, not upper, law.tail(x, upper)))
    if (beyond := found < FLOOR).any() and law.lost:
        _require_edge(law, x, beyond, upper)
    if not law.atoms or not (found > 0.5).any():
        return found
    # Above one half, round the way that makes ppf(cdf(x)) and isf(sf(x)) the atom x itself.
    other = law.tail(x, not upper)
    rest = 1 - other
    crossed = (1 - rest > other if upper else 1 - rest < other) & (other > 2.0**-53)
    return np.where(found > 0.5, np.where(crossed, np.nextafter(rest, 2 * upper), rest), found)


def _log_tail(law: Law, x: Floats, upper: bool) -> Floats:
    before, beyond = (0, -math.inf) if upper else (-math.inf, 0)
    logs = np.where(x < law.low, before, np.where(x >= law.high, beyond, law.log_tail(x, upper)))
    if (far := logs < math.log(FLOOR)).any() and law.lost:
        _require_edge(law, x, far, upper)
    if (near_one := (logs > LOG_HALF) & (x >= law.low) & (x < law.high)).any():
        # The other tail holds the digits.
        logs = np.where(near_one, np.log1p(-law.tail(x, not upper)) + 0.0, logs)
    return logs


def _require_edge(law: Law, x: Floats, beyond: Any, upper: bool) -> None:
    """Without its function, a table knows a tail `beyond` its reach only where the mass ends."""
    tails = FLOOR, _EDGE_TAIL if law.density else _EDGE_ATOM, 0.25, -0.25
    way = -1 if upper else 1
    last, near, first, third = (law.quantile(np.full(law.shape, way * t)) for t in tails)
    span = abs(last - near)
    past_edge = (span <= _EDGE_SPAN * abs(third - first)) & (way * (last - x) >= span)
    at_start = x < law.low if law.atoms else x <= law.low
    if (beyond & ~(past_edge | at_start | (x >= law.high))).any():
        raise LostFunctionError
