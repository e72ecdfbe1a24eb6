"""Distributions from a histogram or from a tabulated density."""

import numpy as np
from numpy.typing import ArrayLike

from rvcore._api import checks
from rvcore._api.distribution import Distribution
from rvcore._base.annotated import require_aligned
from rvcore._base.types import Floats
from rvcore._laws.empirical.histogram import Counts, Heights
from rvcore._laws.empirical.interpolated import Linear, LogLinear, LogLog
from rvcore._laws.empirical.segments import Segments

_INTERPOLATIONS = {"linear": Linear, "log": LogLinear, "loglog": LogLog}


def _grid(name: str, values: ArrayLike, steps: bool = False) -> tuple[Floats, int]:
    """The checked points, and -1 if they fall rather than rise. With `steps` they may repeat."""
    x = checks.vector(name, values)
    if len(x) < 2:
        raise ValueError(f"{name} needs at least 2 entries, not {len(x)}")
    checks.require(name, x, np.isfinite(x), "finite")
    way = 1 if x[0] <= x[-1] else -1
    in_order = np.append(True, (way * x[1:] > way * x[:-1]) | (steps & (x[1:] == x[:-1])))
    checks.require(
        name, x, in_order, f"sorted, so {'above' if way > 0 else 'below'} the one before"
    )
    if x[0] == x[-1]:
        raise ValueError(f"{name} must span some length, but every entry is {x[0]}")
    return x, way


def _build(kind: type[Segments], x: Floats, y: Floats, way: int) -> Distribution:
    with np.errstate(all="ignore"):
        return Distribution(kind(np.ascontiguousarray(x[::way]), np.ascontiguousarray(y[::way])))


def from_histogram(
    edges: ArrayLike, *, counts: ArrayLike | None = None, heights: ArrayLike | None = None
) -> Distribution:
    """The distribution that is uniform within each bin.

    Give exactly one of `counts`, the mass of each bin, and `heights`, its density. They differ
    when the bins are unequal. `edges` has one entry more, and rises or falls throughout.
    """
    if (counts is None) == (heights is None):
        raise TypeError("give exactly one of counts and heights")
    x, way = _grid("edges", edges)
    name, kind = ("counts", Counts) if heights is None else ("heights", Heights)
    y = checks.vector(name, counts if heights is None else heights)
    if len(y) != len(x) - 1:
        raise ValueError(
            f"{name} has {len(y)} entries, but the {len(x)} edges make {len(x) - 1} bins"
        )
    checks.weights(name, y)
    return _build(kind, x, y, way)


def from_points(x: ArrayLike, y: ArrayLike, *, interpolation: str = "linear") -> Distribution:
    """The distribution whose density passes through the points (x, y), up to a constant.

    Parameters
    ----------
    x, y : arrays
        `x` rises or falls throughout; a repeated entry is a step. The density is zero
        beyond its ends.
    interpolation : {"linear", "log", "loglog"}
        Whether y is linear in x, log y in x, or log y in log x. With the last two, a segment that
        has a zero at either end is empty.
    """
    checks.one_of("interpolation", interpolation, _INTERPOLATIONS)
    require_aligned(x=x, y=y)
    (points, way), heights = _grid("x", x, steps=True), checks.vector("y", y)
    checks.same_length("y", heights, "x", len(points))
    checks.weights("y", heights)
    if interpolation == "loglog":
        checks.require("x", points, points > 0, "positive for loglog interpolation")
    return _build(_INTERPOLATIONS[interpolation], points, heights, way)
