"""Distributions from a histogram or from a tabulated density."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from rvcore._api import checks
from rvcore._api.distribution import Distribution
from rvcore._api.tables import check_weights, indexed, sorted_points, tables
from rvcore._base.annotated import require_aligned
from rvcore._base.errors import DensityError, NoMassError
from rvcore._base.types import Floats, Interpolation
from rvcore._laws.empirical.histogram import Counts, Heights
from rvcore._laws.empirical.interpolated import Linear, LogLinear, LogLog
from rvcore._laws.empirical.segments import Segments
from rvcore._laws.empirical.stacked_segments import SegmentStack

_INTERPOLATIONS = {"linear": Linear, "log": LogLinear, "loglog": LogLog}


def _build(kind: type[Segments], **named: Floats) -> Distribution:
    """From the points and then the heights, under the names that the user knows."""
    x, y = named.values()
    with np.errstate(all="ignore"):
        if x.ndim == y.ndim == 1:
            way = 1 if x[0] < x[-1] else -1
            return Distribution(kind(*(np.ascontiguousarray(part[::way]) for part in (x, y))))
        try:
            shape = np.broadcast_shapes(x.shape[:-1], y.shape[:-1])
        except ValueError:
            listed = ", ".join(f"{name} has shape {part.shape}" for name, part in named.items())
            raise ValueError(f"the axes before the last do not broadcast: {listed}") from None
        falls = np.broadcast_to(x[..., :1] > x[..., -1:], (*shape, 1))
        x, y = (np.where(falls, p[..., ::-1], p).reshape(-1, p.shape[-1]) for p in (x, y))
        try:
            return Distribution(SegmentStack(kind.tag, x, y).whole(shape))
        except NoMassError as error:
            table = indexed("table ", error.index[0], shape)
            raise DensityError(f"the density is zero throughout {table}") from None


def from_histogram(
    edges: ArrayLike, *, counts: ArrayLike | None = None, heights: ArrayLike | None = None
) -> Distribution:
    """The distribution that is uniform within each bin.

    Give exactly one of `counts`, the mass of each bin, and `heights`, its density. They differ
    when the bins are unequal. `edges` has one entry more, and rises or falls throughout.

    Axes before the last, of `edges` too, broadcast and give an array of laws, from which `take`
    picks one for each draw.
    """
    if (counts is None) == (heights is None):
        raise TypeError("give exactly one of counts and heights")
    x = sorted_points("edges", edges)
    name, kind = ("counts", Counts) if heights is None else ("heights", Heights)
    y = tables(name, counts if heights is None else heights)
    if y.shape[-1] != (bins := x.shape[-1] - 1):
        raise ValueError(
            f"{name} has {y.shape[-1]} entries, but the {bins + 1} edges make {bins} bins"
        )
    check_weights(name, y)
    return _build(kind, edges=x, **{name: y})


def from_points(
    x: ArrayLike, y: ArrayLike, *, interpolation: Interpolation = "linear"
) -> Distribution:
    """The distribution whose density passes through the points (x, y), up to a constant.

    Parameters
    ----------
    x, y : arrays
        `x` rises or falls throughout; a repeated entry is a step. The density is zero
        beyond its ends. Axes before the last broadcast and give an array of laws, from which
        `take` picks one for each draw.
    interpolation : {"linear", "log", "loglog"}
        Whether y is linear in x, log y in x, or log y in log x. With the last two, a segment that
        has a zero at either end is empty.
    """
    checks.one_of("interpolation", interpolation, _INTERPOLATIONS)
    require_aligned(x=x, y=y)
    points, heights = sorted_points("x", x, steps=True), tables("y", y)
    checks.same_length("y", heights.T, "x", points.shape[-1])
    check_weights("y", heights)
    if interpolation == "loglog":
        checks.require("x", points, points > 0, "positive for loglog interpolation")
    return _build(_INTERPOLATIONS[interpolation], x=points, y=heights)
