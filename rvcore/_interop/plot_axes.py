"""What to show along a matplotlib axis, and where to put points on it, whatever its scale."""

import math
from typing import Any

import numpy as np

from rvcore._base import arrays
from rvcore._base.types import Floats

View = tuple[float, float]

# Values that reach this many times their median size need a compressed axis.
_HEAVY = 30
# A compressed axis goes on to the end of the support if that is within this factor.
_FARTHEST_END = 1e8
# The least height shown, against the greatest. It leaves room for x^-4 over four decades.
_DEEPEST = 1e-18


def is_linear(axis: Any) -> bool:
    return bool(axis.get_scale() == "linear")


def visible(axis: Any, values: Floats) -> Floats:
    """Those that have a place on the axis."""
    low = 0 if axis.get_scale() in ("log", "logit") else -math.inf
    return values[(values > low) & (values < (1 if axis.get_scale() == "logit" else math.inf))]


def checked_range(value: Any, shape: tuple[int, ...]) -> Floats:
    ends = arrays.floats("range", value)
    if ends.shape != shape or not (np.isfinite(ends).all() and (np.diff(ends) > 0).all()):
        form = "(low, high)" if len(shape) == 1 else "((low, high), (low, high))"
        raise ValueError(f"range must be {form}, finite with low < high, not {value!r}")
    return ends


def compress(axis: Any, values: Floats) -> None:
    """Make a linear axis logarithmic. If zero is in the way, only a heavy tail gets "symlog"."""
    if not is_linear(axis):
        return
    set_scale = getattr(axis.axes, f"set_{axis.axis_name}scale")
    sizes = abs(values[values != 0].astype(float))
    if values.min() > 0:
        set_scale("log")
    elif len(sizes) and sizes.max() > _HEAVY * np.median(sizes):
        set_scale("symlog", linthresh=10 ** np.floor(np.log10(np.median(sizes))))
        # A label for every decade on both sides would overlap the next.
        axis.get_major_locator().set_params(numticks=5)


def choose_view(axis: Any, draws: Floats, support: Any, ends: Floats | None, log: bool) -> View:
    """Set the axis up for `density`, and return the part that it shows."""
    if log:
        spans_zero = ends is not None and ends[0] <= 0
        compress(axis, draws if ends is None else np.append(draws, 0) if spans_zero else ends)
    if ends is None:
        return view(axis, draws, *support)
    if len(visible(axis, ends)) < 2:
        raise ValueError(f"range {ends.tolist()} does not fit on a {axis.get_scale()} axis")
    return float(ends[0]), float(ends[1])


def view(axis: Any, draws: Floats, low: Any, high: Any) -> View:
    """The range worth showing: nearly all the draws, unless a heavy tail would squash the rest."""
    draws, low, high = visible(axis, draws.astype(float)), float(low), float(high)
    if not len(draws):
        raise ValueError(f"no draw from ({low:g}, {high:g}) fits on a {axis.get_scale()} axis")
    if not is_linear(axis):
        start, stop = np.quantile(draws, [0.0001, 0.9999], method="nearest").tolist()
        for end in visible(axis, np.array([low, high])).tolist():
            near = abs(start) / _FARTHEST_END <= end or start <= 0
            if near and abs(end) / _FARTHEST_END <= max(abs(start), abs(stop)):
                start, stop = min(start, end), max(stop, end)
        return (start, stop) if start < stop else widened(axis, start, stop)
    least, first, third, most = np.quantile(draws, [0.0005, 0.1, 0.9, 0.9995])
    spread = (third - first) or (most - least) or 1
    start, stop = widened(axis, max(least, first - 3 * spread), min(most, third + 3 * spread))
    near = (stop - start) / 8
    return low if start - near < low else start, high if stop + near > high else stop


def widened(axis: Any, start: float, stop: float) -> View:
    """With a margin at each end."""
    scale = axis.get_transform()
    left, right = scale.transform(np.array([start, stop]))
    margin = (right - left) / 20 or 1
    with np.errstate(over="ignore"):
        ends = scale.inverted().transform(np.array([left - margin, right + margin]))
    return (float(ends[0]), float(ends[1])) if len(visible(axis, ends)) == 2 else (start, stop)


def spaced(axis: Any, start: float, stop: float, count: int) -> Floats:
    """Points that look evenly spaced."""
    scale = axis.get_transform()
    left, right = scale.transform(np.array([start, stop]))
    places = np.linspace(left, right, count)
    points: Floats = scale.inverted().transform(places)
    points[[0, -1]] = start, stop
    return points


def bar_sides(axis: Any, x: Floats) -> tuple[Floats, Floats]:
    """The left and right sides of bars at the sorted x, which do not touch."""
    scale = axis.get_transform()
    places = scale.transform(x.astype(float))
    gaps = np.diff(places) if len(x) > 1 else np.ones(1)
    room = np.minimum(np.append(gaps[0], gaps), np.append(gaps, gaps[-1]))[: len(x)]
    # A bar that is far narrower than this would fall between two pixels.
    half = np.maximum(0.4 * (room.min() if is_linear(axis) else room), gaps.sum() / 1000)
    return scale.inverted().transform(places - half), scale.inverted().transform(places + half)


def ceiling(heights: Floats) -> float:
    """The greatest height, unless it is a pole that would flatten the rest."""
    return float(min(heights.max(), 4 * np.quantile(heights, 0.97)))


def fit_heights(ax: Any, heights: Floats, poles: bool = True) -> None:
    """Set the limits of the y axis."""
    heights = heights[np.isfinite(heights) & (heights > 0)]
    if not len(heights):
        return
    if is_linear(ax.yaxis):
        ax.set_ylim(0, 1.08 * (ceiling(heights) if poles else heights.max()))
    elif ax.get_yscale() == "log":
        ax.set_ylim(max(heights.min(), _DEEPEST * heights.max()) / 2, 2 * heights.max())
