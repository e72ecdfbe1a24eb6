"""Pictures of samplers. Needs the extra ``rvcore[plot]``.

Each function draws on `ax`, or on a new figure, and returns the axes. Axes that are
already logarithmic stay so, and show the part of the law that is positive.
"""

import math
from typing import Any

import numpy as np

from rvcore._api import checks
from rvcore._api.distribution import Distribution
from rvcore._api.joint import Joint
from rvcore._api.rejection import Rejection
from rvcore._api.sampler import Sampler
from rvcore._base import arrays
from rvcore._base.extras import extra
from rvcore._base.types import Array, Floats
from rvcore._interop import plot_axes
from rvcore._interop.plot_axes import View, fit_heights, is_linear, spaced
from rvcore._laws.empirical.labelled import Labels
from rvcore._laws.joint.grid import Grid
from rvcore._rejection.boxes import Boxes
from rvcore._rejection.loop import RejectionLoop

__all__ = ["cdf", "density", "envelope", "quantile", "ratio"]
__dir__ = __all__.copy

_POINTS = 1500
_BINS = 100
_MOST_BARS = 400
# On a compressed axis, the later bars run together much sooner.
_MOST_COMPRESSED_BARS = 50
# Along each axis of a heat map: the default draws then leave about 25 in each bin.
_MOST_BINS = 64


def _axes(ax: Any, x: str, y: str) -> Any:
    ax = extra("matplotlib.pyplot", "plot").subplots()[1] if ax is None else ax
    ax.set(xlabel=x, ylabel=y)
    return ax


def _require(sampler: Any, kind: type[Sampler]) -> None:
    if not isinstance(sampler, kind):
        raise TypeError(f"this plot needs a {kind.__name__}, not {arrays.shown(sampler)}")
    if sampler._source.shape or sampler._source.event:
        raise ValueError("this plot needs a sampler of one dimension, with scalar parameters")


def _span(axis: Any, d: Distribution) -> View:
    return plot_axes.view(axis, d.ppf(np.linspace(1e-4, 1 - 1e-4, 5001)), *d.support())


def _bars(ax: Any, x: Floats, seen: Floats, masses: Floats | None) -> None:
    left, right = plot_axes.bar_sides(ax.xaxis, x)
    ax.bar(left, seen, right - left, align="edge", alpha=0.5, label="draws")
    if masses is not None:
        ax.plot(x, masses, "o", color="C1", markersize=4, label="pmf")
    fit_heights(ax, seen if masses is None else np.append(seen, masses), poles=False)


def _histogram(ax: Any, draws: Floats, edges: Floats, size: int) -> Floats:
    heights: Floats = np.histogram(draws, edges)[0] / size / np.diff(edges)
    ax.stairs(heights, edges, fill=True, alpha=0.5, label="draws")
    return heights


def _bins(edges: Floats, draws: Floats) -> Floats:
    """For the draws along one axis of a grid: whole cells, or equal parts of them."""
    first = max(int(edges.searchsorted(draws.min(), "right")) - 1, 0)
    cells = int(edges.searchsorted(draws.max(), "right").clip(max=len(edges) - 1)) - first
    step = math.ceil(cells / _MOST_BINS) if cells > _MOST_BINS else 1 / (_MOST_BINS // cells)
    places = np.append(np.arange(0, cells - min(step, 1) / 2, step), cells)
    return np.unique(np.interp(first + places, np.arange(len(edges)), edges))


def _heat_map(ax: Any, sampler: Sampler, draws: Floats, ends: Floats | None, log: bool) -> None:
    """Of the first two coordinates."""
    source, bins = sampler._source, []
    lows, highs = (np.broadcast_to(end, source.event) for end in (source.low, source.high))
    for k, axis in enumerate((ax.xaxis, ax.yaxis)):
        own = None if ends is None else ends[k]
        view = plot_axes.choose_view(axis, draws[:, k], (lows[k], highs[k]), own, log)
        if isinstance(source, Grid) and is_linear(axis) and ends is None:
            bins.append(_bins(source.axes[k], draws[:, k]))
        else:
            bins.append(np.unique(spaced(axis, *view, _MOST_BINS + 1)))
    counts = np.histogram2d(draws[:, 0], draws[:, 1], bins)[0]
    heights = counts / len(draws) / np.diff(bins[0])[:, None] / np.diff(bins[1])
    if log and counts.any():
        ax.pcolormesh(*bins, heights.T, norm="log")
    else:
        top = plot_axes.ceiling(heights[counts > 0]) if counts.any() else 1
        ax.pcolormesh(*bins, heights.T, vmin=0, vmax=top)
    ax.set(xlim=bins[0][[0, -1]], ylim=bins[1][[0, -1]])


def _labelled(ax: Any, source: Labels, size: int, rng: Any) -> None:
    positions, x = Distribution(source.positions), np.arange(len(source.labels), dtype=float)
    seen = np.bincount(positions.sample(size, rng=rng), minlength=len(x)) / size
    ax.set_xscale("linear")
    _bars(ax, x, seen, positions.pmf(x))
    ax.set_xticks(x, map(str, source.labels))


def _discrete(ax: Any, sampler: Sampler, draws: Floats, view: View, size: int) -> None:
    """A bar for each value, or bins if there are too many."""
    law, integer = sampler if isinstance(sampler, Distribution) else None, sampler._source.integer
    most = _MOST_BARS if is_linear(ax.xaxis) else _MOST_COMPRESSED_BARS
    first, last = math.ceil(view[0]), math.floor(view[1])
    if integer and last < first:
        raise ValueError(f"the draws are integers, and range {view} holds none")
    x: Array = np.unique(draws)
    if law is not None and integer and last - first < most:
        # With the values that are too rare to have been drawn.
        x = np.arange(first, last + 1)
        x = x[law.pmf(x) > 0]
    if 0 < len(x) <= most:
        seen = np.bincount(x.searchsorted(draws), minlength=len(x)) / size
        _bars(ax, x, seen, None if law is None else law.pmf(x))
        if integer and is_linear(ax.xaxis):
            ax.locator_params("x", integer=True, min_n_ticks=1)
        return
    edges = spaced(ax.xaxis, *view, _BINS + 1)
    if integer:
        # Each bin holds a whole number of integers, or its height would beat against them.
        edges = np.append(np.ceil(edges[:-1]), last + 1) - 0.5
        if is_linear(ax.xaxis):
            step = max(math.ceil((last + 1 - first) / _BINS), 1)
            edges = np.append(first + float(step) * np.arange(_BINS), last + 1) - 0.5
            edges = edges[edges <= edges[-1]]
    edges = np.unique(edges)
    heights = _histogram(ax, draws, edges, size)
    if law is not None:
        # The first bin is closed below. Differences of sf keep their digits in the upper tail.
        at = np.append(np.nextafter(edges[0], -np.inf), edges[1:])
        masses = np.where(law.cdf(at[1:]) < 0.5, np.diff(law.cdf(at)), -np.diff(law.sf(at)))
        means = masses / np.diff(edges)
        ax.plot((edges[:-1] + edges[1:]) / 2, means, color="C1", label="binned pmf")
        heights = np.append(heights, means)
    ax.set_ylabel("probability per unit of x")
    fit_heights(ax, heights, poles=False)


def _continuous(ax: Any, sampler: Sampler, draws: Floats, view: View, size: int) -> None:
    if isinstance(sampler, Distribution) and sampler._law.atoms:
        on_atom, second = sampler.pmf(draws) > 0, ax.twinx()
        atoms, draws = np.unique(draws[on_atom]), draws[~on_atom]
        second.set(ylabel="probability of an atom", yscale=ax.get_yscale())
        second.vlines(atoms, 0, sampler.pmf(atoms), color="C2", linewidth=3)
        fit_heights(second, sampler.pmf(atoms), poles=False)
    heights = _histogram(ax, draws, np.unique(spaced(ax.xaxis, *view, _BINS + 1)), size)
    if isinstance(sampler, Distribution | Rejection):
        x = spaced(ax.xaxis, *view, _POINTS)
        if isinstance(sampler, Distribution):
            curve = sampler.pdf(x)
        else:
            curve = _relative(sampler._source, x) / sampler.acceptance_rate
        ax.plot(x, curve, color="C1", label="density")
        heights = np.append(heights, curve)
    fit_heights(ax, heights)


def density(
    sampler: Sampler,
    *,
    size: int = 100_000,
    rng: Any = 0,
    log: bool = False,
    range: Any = None,
    ax: Any = None,
) -> Any:
    """A histogram of `size` draws under the density, or bars for a pmf.

    Atoms amid a density are stems against a second axis. In two dimensions or more it is a heat
    map of the first two coordinates.

    Parameters
    ----------
    log : bool
        Make the heights (or colours) logarithmic, and each coordinate that is positive. One that
        reaches zero or below stays linear, or is "symlog" if its tail is heavy.
    range : (low, high), or a pair of those for a heat map
        The part to show. Heights remain those of the whole law. By default a linear axis leaves
        out a heavy tail, and a logarithmic one shows it.
    """
    if not isinstance(log, bool | np.bool_):
        raise TypeError(f"log must be True or False, not {arrays.shown(log)}")
    size = checks.count("size", size, least=1)
    if isinstance(sampler, Joint) and sampler._source.event == (1,):
        sampler = sampler.marginal(0)
    if isinstance(sampler, Sampler) and math.prod(sampler._source.event) > 1:
        ends = None if range is None else plot_axes.checked_range(range, (2, 2))
        ax = _axes(ax, "x[0]", "x[1]")
        _heat_map(ax, sampler, sampler.sample(size, rng=rng), ends, log)
        return ax
    _require(sampler, Sampler)
    source, ends = sampler._source, None if range is None else plot_axes.checked_range(range, (2,))
    if isinstance(source, Labels) and ends is not None:
        raise ValueError(f"range is {range!r}, but these draws are labels, not numbers")
    discrete = source.integer or (isinstance(sampler, Distribution) and not sampler._order.density)
    ax = _axes(ax, "x", "probability" if discrete else "density")
    if log:
        ax.set_yscale("log")
    if isinstance(source, Labels):
        _labelled(ax, source, size, rng)
    else:
        draws = sampler.sample(size, rng=rng)
        view = plot_axes.choose_view(ax.xaxis, draws, (source.low, source.high), ends, log)
        draws = draws[(draws >= view[0]) & (draws <= view[1])]
        (_discrete if discrete else _continuous)(ax, sampler, draws, view, size)
        if ends is not None:
            ax.set_xlim(view)
    ax.legend()
    return ax


def cdf(distribution: Distribution, *, ax: Any = None) -> Any:
    """The cdf."""
    _require(distribution, Distribution)
    ax = _axes(ax, "x", "F(x)")
    x = spaced(ax.xaxis, *plot_axes.widened(ax.xaxis, *_span(ax.xaxis, distribution)), _POINTS)
    u = distribution.cdf(x)
    ax.plot(x, u)
    if not is_linear(ax.yaxis):
        fit_heights(ax, u)
    return ax


def quantile(distribution: Distribution, *, ax: Any = None) -> Any:
    """The quantile function, which turns each uniform into a draw."""
    _require(distribution, Distribution)
    ax = _axes(ax, "u", "ppf(u)")
    start, stop = _span(ax.yaxis, distribution)
    u = np.linspace(0, 1, _POINTS + 2)[1:-1]
    if not is_linear(ax.xaxis):
        u = np.union1d(u, spaced(ax.xaxis, 1e-4, 1 - 1e-4, _POINTS))
    if not is_linear(ax.yaxis):
        # The last few decades of a tail lie between two of those.
        u = np.union1d(u, distribution.cdf(spaced(ax.yaxis, start, stop, _POINTS)))
    x = distribution.ppf(u)
    ax.plot(u, np.where((x >= start) & (x <= stop), x, np.nan))
    return ax


def _relative(loop: RejectionLoop, x: Floats) -> Floats:
    """f / c"""
    with np.errstate(all="ignore"):
        return np.asarray(np.exp(loop.target.logs(x) - loop.findings.log_bound))


def _proposal_density(loop: RejectionLoop, x: Floats) -> Floats:
    """g"""
    hat: Any = loop.envelope
    with np.errstate(all="ignore"):
        if not isinstance(hat, Boxes):
            return np.asarray(hat.density.pdf(x))
        steps = hat.boxes[: len(hat.boxes) - (0 if hat.powers is None else len(hat.powers)), 0]
        cell = np.maximum(steps[:, 0].searchsorted(x, "right") - 1, 0)
        inside = (x >= steps[cell, 0]) & (x <= steps[cell, 1])
        return np.where(inside, np.exp(hat.log_heights[cell] - hat.log_bound), 0)


def _candidates(
    axis: Any, sampler: Rejection, size: int, rng: Any
) -> tuple[Floats, Floats, Floats, float]:
    """A grid, candidates, their uniforms, and the factor that restores the user's units."""
    hat = sampler._source.envelope
    u = np.random.default_rng(rng).random((hat.uniforms + 1, 16 * math.ceil(max(size, 4000) / 16)))
    with np.errstate(all="ignore"):
        x = hat.propose(u[:-1] - 0.5).x
        grid = spaced(axis, *plot_axes.view(axis, x, *hat.extremes()), _POINTS)
    return grid, x[:size], u[-1, :size], sampler.bound if abs(sampler.log_bound) < 600 else 1


def envelope(sampler: Rejection, *, size: int = 1000, rng: Any = 0, ax: Any = None) -> Any:
    """The density f under its envelope c g, with `size` candidates, accepted and rejected."""
    _require(sampler, Rejection)
    size = checks.count("size", size, least=0)
    loop, ax = sampler._source, _axes(ax, "x", "density")
    grid, x, u, unit = _candidates(ax.xaxis, sampler, size, rng)
    y, hat = u * _proposal_density(loop, x), unit * _proposal_density(loop, grid)
    accepted, f = y < _relative(loop, x), unit * _relative(loop, grid)
    # Dashed and on top, so that both show where the envelope is tight.
    ax.plot(grid, hat, "--", color="C1", linewidth=2, zorder=3, label="c g")
    ax.plot(grid, f, color="C0", label="f")
    ax.scatter(x[accepted], unit * y[accepted], 5, "C0", alpha=0.6, label="accepted")
    ax.scatter(x[~accepted], unit * y[~accepted], 5, "C3", alpha=0.6, label="rejected")
    ax.set_xlim(grid[0], grid[-1])
    fit_heights(ax, hat if is_linear(ax.yaxis) else np.concatenate([hat, f, unit * y]))
    ax.legend(framealpha=0.95)
    return ax


def ratio(sampler: Rejection, *, ax: Any = None) -> Any:
    """f / g, with its bound c and the place where it peaks."""
    _require(sampler, Rejection)
    loop, ax = sampler._source, _axes(ax, "x", "f / g")
    grid, _, _, unit = _candidates(ax.xaxis, sampler, 0, 0)
    with np.errstate(all="ignore"):
        ratios = unit * _relative(loop, grid) / _proposal_density(loop, grid)
    ax.plot(grid, ratios, label="f / g")
    ax.axhline(unit, color="C1", linestyle="--", label="bound c")
    if grid[0] <= sampler.argmax <= grid[-1]:
        ax.plot(sampler.argmax, unit, "o", color="C1")
    fit_heights(ax, np.append(ratios, unit), poles=False)
    ax.legend()
    return ax
