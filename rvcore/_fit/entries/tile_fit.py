"""Fits tiles to exact quantiles, and checks them between their nodes.

Arrays have the shape (tile, parameter, score). Along both axes, nodes and checks alternate.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from rvcore._base.types import Flags, Floats
from rvcore._core.tables import CORNER
from rvcore._engine import elementary

TERMS = 8
# cos(k pi / 14). No library's cosine or inverse of a matrix may decide the bits of a table.
_COSINES = np.array(
    [
        1.0,
        0.9749279121818236,
        0.9009688679024191,
        0.7818314824680298,
        0.6234898018587336,
        0.4338837391175581,
        0.22252093395631448,
    ]
)
POINTS = np.concatenate([-_COSINES, [0], _COSINES[::-1]])
POWERS = np.vander(POINTS, TERMS, increasing=True)
# By way of Chebyshev coefficients, which fall off, so that little is lost to rounding. The discrete
# cosine transform gives those, with the first and last node and term at half weight.
_HALVED = np.array([0.5, *[1] * (TERMS - 2), 0.5])
_ANGLES = np.outer(np.arange(TERMS), np.arange(TERMS)[::-1]) % (2 * TERMS - 2)
_BASIS = -POINTS[2 * np.minimum(_ANGLES, 2 * TERMS - 2 - _ANGLES)]
TO_SERIES = _BASIS * np.outer(_HALVED, _HALVED) * 2 / (TERMS - 1)
TO_POWERS = np.array(
    [np.pad(chebyshev.cheb2poly(row), (0, TERMS - 1 - k)) for k, row in enumerate(np.eye(TERMS))]
).T
_EPSILON = 2.0**-52
# Of the 4 ulps that a draw may be off, the rest are for the exact quantiles and the look-up.
_ULPS = 2
# Smaller terms only follow the rounding of the nodes, and add up to several ulps between them.
_NOISE_ULPS = 0.5
# A tile moves with the parameter if the score accounts for less than this share of its spread, and
# a residual of so many roundings is no fault of the polynomial.
_MOVING, _ROUNDINGS = 0.25, 8
# Whether a tile holds the log of a distance, and from which end of the support, or else from 0.
_PLAIN, _LOG = False, True
_FORMS = (_PLAIN, 0), (_LOG, -1), (_LOG, 1), (_PLAIN, -1), (_PLAIN, 1)


class Samples(NamedTuple):
    x: Floats
    low: Floats
    high: Floats
    tails: Floats
    # That of the log of the tail against x.
    slope: Floats
    # The error that a tile may have at each point, relative to the tail.
    allowed: Floats
    # How far the look-up may misplace the parameter, as a share of the tile's width.
    blur: Floats


class FittedTile(NamedTuple):
    coefficients: Floats
    scale: Floats
    end: Floats
    # The largest errors as shares of what is allowed: of all, and those due to each axis.
    worst: Floats
    along_score: Floats
    along_parameter: Floats
    # The error along the score at the parameter that has least, which no narrowing lessens.
    inevitable: Floats
    absolute: Floats
    relative: Floats


def fit_tiles(samples: Samples, plain_only: Flags, trim: bool) -> FittedTile:
    """Each tile in the first form that fits it, or else in the one that comes nearest.

    To `trim` is to leave its corner empty, which takes more tiles but speeds the look-up."""
    best = _fit(samples, *_FORMS[0], trim)
    for log, end in _FORMS[1:]:
        if not log and np.isinf(samples.low if end < 0 else samples.high).all():
            continue
        failed = np.flatnonzero((best.worst > 1) & ~plain_only)
        if not len(failed):
            break
        other = _fit(Samples(*(part[failed] for part in samples)), log, end, trim)
        better = other.worst < best.worst[failed]
        for kept, found in zip(best, other, strict=True):
            kept[failed[better]] = found[better]
    return best


def _along_both(matrix: Floats, tiles: Floats) -> Any:
    return elementary.matmul(elementary.matmul(matrix, tiles), matrix.T)


def _fit(samples: Samples, log: bool, end: int, trim: bool) -> FittedTile:
    x, middle = samples.x, TERMS - 1
    origin = (samples.low if end < 0 else samples.high) if end else np.zeros(1)
    origin = np.where(np.isfinite(origin), origin, 0)
    distance = x - origin
    central = distance[:, middle, middle, None, None]
    y = elementary.log(distance / central) if log else distance - central
    series = _along_both(TO_SERIES, y[:, ::2, ::2])
    ulps = np.spacing(np.abs(x))
    grain = (ulps / np.abs(distance) if log else ulps).min(axis=(1, 2), keepdims=True)
    dropped = np.abs(series) < _NOISE_ULPS * grain
    dropped[:, 0, 0] = False
    dropped[:, CORNER:, TERMS // 2 :] |= trim
    coefficients = _along_both(TO_POWERS, np.where(dropped, 0, series))
    value = _along_both(POWERS, coefficients)
    if log:
        residual = origin + central * elementary.exp(value) - x
    else:
        # Taken apart from the constant, whose size would round the residual to whole ulps.
        constant = coefficients[:, :1, :1] + central
        residual = value - y + (constant - central - coefficients[:, :1, :1])
        coefficients[:, :1, :1] = constant
        if end:
            residual = origin + _along_both(POWERS, coefficients) - x

    # Rounding that the checks might be too few to see, from the polynomial and from its variable.
    spread = np.abs(y).max(axis=(1, 2), keepdims=True)
    rounding = spread * (_EPSILON + 2 * samples.blur) * (np.abs(distance) if log else 1)
    excess = np.abs(residual) + rounding - _ULPS * ulps
    errors = np.where(excess <= 0, 0, excess * samples.slope)
    errors[np.isnan(errors)] = math.inf
    shares = errors / samples.allowed
    # The rounding of a tile that moves far with the parameter falls only with its width.
    moving = np.abs(y[:, middle]).max(axis=1) < _MOVING * spread.ravel()
    rounded = moving & (np.abs(residual) <= _ROUNDINGS * rounding + _ULPS * ulps).all((1, 2))
    along_score = np.where(rounded[:, None], 0, shares[:, ::2, 1::2].max(axis=2))
    return FittedTile(
        coefficients,
        central.ravel() * log + 0.0,
        np.full(len(x), float(end)),
        shares.max(axis=(1, 2)),
        along_score.max(axis=1),
        np.where(rounded, math.inf, shares[:, :, ::2].max(axis=(1, 2))),
        along_score.min(axis=1),
        (errors * samples.tails).max(axis=(1, 2)),
        errors.max(axis=(1, 2)),
    )


def tail_slope(x: Floats, tails: Floats) -> Floats:
    """The slope of the log of the tail against x: the steeper of those on the two sides."""
    steps = np.abs(np.diff(elementary.log(tails))) / np.abs(np.diff(x))
    steps = np.concatenate([steps[..., :1], steps, steps[..., -1:]], axis=-1)
    return np.asarray(np.maximum(steps[..., :-1], steps[..., 1:]))
