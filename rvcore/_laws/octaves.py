"""Adaptive quadrature over one tail of the uniform, with a sum for each octave of it."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rvcore._base.errors import AccuracyError
from rvcore._base.floats import between
from rvcore._base.types import Floats
from rvcore._laws.rules import clenshaw_curtis

# A result in more doubt than this, as a share of E |f(X)|, is not passed off as right.
MOST_DOUBT = 1e-6
# For each tail. Both together are about a second's work for a plain function.
_MOST_CELLS = 30_000
# As a share of E |f(X)|. Thousands of cells then stay within the default tolerance.
_CELL_TOLERANCE = 1e-13
# As shares of the tail: a cell with hardly more floats than nodes, and one that may see a single x.
_LAST_CELL, _POINT_CELL = 2.0**-49, 2.0**-30
# A last cell whose error is above this share of E |f(X)| may hold a pole of f.
_MAY_BE_POLE = 1e-12
# The order of a pole is read at these distances from it, as shares of the tail.
_POLE_RATIO = 32
_POLE_DISTANCES = 2.0**-34 * _POLE_RATIO ** np.arange(3)
# Rounding in x blurs that order, so one this near 1 counts as 1.
_DIVERGENT_ORDER = 0.999
# The nodes of the last cell miss the top of a pole, which holds a few times the error they show.
_POLE_MARGIN = 10


class Octaves(NamedTuple):
    """Octave k runs from the tail 2**-(k + 2) to twice that."""

    sums: Floats
    sizes: Floats
    """The integrals of the absolute value."""
    doubt: float
    pole: float
    """Infinite or NaN if the integral diverges inside an octave, and otherwise zero."""


def integrate_octaves(
    integrand: Callable[[Floats], Floats], count: int, knots: Floats, step: float, scale: float
) -> Octaves:
    """Integrate a function of the tail probability, which it sees only to within `step`.

    It may jump or bend at `knots`. Errors are judged against its own size plus `scale`.
    """
    nodes, weights, rough = clenshaw_curtis()
    edges = np.ldexp(0.5, -np.arange(count + 1))
    edges = np.unique(np.append(edges, knots[(knots > edges[-1]) & (knots < 0.5)]))
    start, stop = edges[:-1], edges[1:]
    sums, sizes, doubt, cells, worst = np.zeros(count), np.zeros(count), 0.0, 0, (0.0, 0.0)
    while len(start):
        width = stop - start
        t = start[:, None] + width[:, None] * nodes
        # Just inside each cell, so that a jump at a knot is not seen from both sides.
        t[:, 0], t[:, -1] = np.nextafter(start, stop), np.nextafter(stop, start)
        values = integrand(t)
        # f may be infinite at a point, as log |x| is.
        bad = ~np.isfinite(values)
        at_point = (bad.sum(axis=1) == 1) | (width < _POINT_CELL * stop)
        values = np.where(bad & at_point[:, None], 0, values)
        noise = np.where(start > step, step * np.ptp(values, axis=1), 0)
        values = values * width[:, None]
        estimate, size = values @ weights, abs(values) @ weights
        error = np.nan_to_num(abs(estimate - values @ rough), nan=0, posinf=0)
        whole = scale + size[np.isfinite(size)].sum()
        split = error > _CELL_TOLERANCE * whole + noise
        last = (error > _MAY_BE_POLE * whole) & (
            ~split & (width < _POINT_CELL * stop) | (width <= _LAST_CELL * stop)
        )
        if last.any():
            worst = max(worst, *zip(error[last], (start + width / 2)[last], strict=True))
        split &= width > _LAST_CELL * stop
        cells += 4 * int(split.sum())
        if cells > _MOST_CELLS + 8 * len(knots):
            if error.sum() > MOST_DOUBT * whole:
                raise AccuracyError("the expectation does not settle: f or the law is too rough")
            split[:] = False
        octave = -1 - np.frexp(start[~split])[1]
        sums += np.bincount(octave, estimate[~split], count)
        sizes += np.bincount(octave, size[~split], count)
        doubt += error[~split].sum()
        scale += size[~split & np.isfinite(size)].sum()
        edges = between(start[split], stop[split], 5)
        start, stop = edges[:, :-1].ravel(), edges[:, 1:].ravel()
    order, pole = _pole(integrand, worst[1]) if worst[0] else (0.0, 0.0)
    return Octaves(sums, sizes, doubt + _POLE_MARGIN * worst[0] / (1 - order), pole)


def _pole(integrand: Callable[[Floats], Floats], t: float) -> tuple[float, float]:
    """The order of the pole at t if it can be integrated, and what it adds if it cannot."""
    sides = t * (1 + np.outer([-1, 1], _POLE_DISTANCES))
    falls = -np.diff(integrand(sides[sides.max(axis=1) <= 0.5]))
    orders = np.nan_to_num(np.log(falls[:, 0] / falls[:, 1]), posinf=0) / math.log(_POLE_RATIO)
    diverges = orders >= _DIVERGENT_ORDER
    return orders[~diverges].max(initial=0), (falls[diverges, 0] * math.inf).sum()
