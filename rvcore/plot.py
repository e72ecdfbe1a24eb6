"""Pictures of samplers. Needs the extra ``rvcore[plot]``.

Each function draws on `ax`, or on a new figure, and returns the axes.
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
from rvcore._base.types import Floats
from rvcore._laws.empirical.labelled import Labels
from rvcore._rejection.boxes import Boxes
from rvcore._rejection.loop import RejectionLoop

__all__ = ["cdf", "density", "envelope", "quantile", "ratio"]
__dir__ = __all__.copy

_POINTS = 1500
_MOST_BARS = 400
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


def _view(draws: Floats, low: float, high: float) -> tuple[float, float]:
    """The range worth showing: nearly all the draws, unless a heavy tail would squash the rest."""
    least, first, third, most = np.quantile(draws, [0.0005, 0.1, 0.9, 0.9995])
    spread = (third - first) or (most - least) or 1
    start, stop = max(least, first - 3 * spread), min(most, third + 3 * spread)
    margin = (stop - start) / 20 or 1
    return float(max(start - margin, low)), float(min(stop + margin, high))


def _span(d: Distribution) -> tuple[float, float]:
    return _view(d.ppf(np.linspace(1e-4, 1 - 1e-4, 5001)), *d.support())


def _cap(ax: Any, heights: Floats) -> None:
    """Keep a pole from flattening the rest of a curve."""
    finite = heights[np.isfinite(heights)]
    ax.set_ylim(0, 1.08 * min(finite.max(), 4 * np.quantile(finite[finite > 0], 0.97)))


def _bars(ax: Any, x: Floats, masses: Floats, seen: Floats) -> None:
    ax.bar(x, seen, 0.8 * np.diff(x).min() if len(x) > 1 else 0.8, alpha=0.5, label="draws")
    ax.plot(x, masses, "o", color="C1", markersize=4, label="pmf")


def _bins(edges: Floats, draws: Floats) -> Floats:
    """For the draws along one axis of a grid: whole cells, or equal parts of them."""
    first = max(int(edges.searchsorted(draws.min(), "right")) - 1, 0)
    cells = int(edges.searchsorted(draws.max(), "right").clip(max=len(edges) - 1)) - first
    step = math.ceil(cells / _MOST_BINS) if cells > _MOST_BINS else 1 / (_MOST_BINS // cells)
    places = np.append(np.arange(0, cells - min(step, 1) / 2, step), cells)
    return np.unique(np.interp(first + places, np.arange(len(edges)), edges))


def _heat_map(joint: Joint, size: int, rng: Any, ax: Any) -> Any:
    """Of the first two coordinates."""
    x, y = joint.sample(checks.count("size", size, least=1), rng=rng).T[:2]
    bins = _bins(joint._source.axes[0], x), _bins(joint._source.axes[1], y)
    heights = np.histogram2d(x, y, bins, density=True)[0]
    # A few bright pixels would leave all the others dark.
    top = min(heights.max(), 4 * np.quantile(heights[heights > 0], 0.97))
    ax = _axes(ax, "x[0]", "x[1]")
    ax.pcolormesh(*bins, heights.T, vmin=0, vmax=top)
    return ax


def density(sampler: Sampler, *, size: int = 100_000, rng: Any = 0, ax: Any = None) -> Any:
    """A histogram of `size` draws under the density, or bars for a pmf.

    Atoms amid a density are stems against a second axis. In two dimensions it is a heat map.
    A `Joint` in more is shown by its first two coordinates.
    """
    if isinstance(sampler, Joint):
        if sampler._source.event != (1,):
            return _heat_map(sampler, size, rng, ax)
        sampler = sampler.marginal(0)
    if isinstance(sampler, Sampler) and sampler._source.event == (2,):
        ax = _axes(ax, "x[0]", "x[1]")
        ax.hist2d(*sampler.sample(size, rng=rng).T, bins=100, density=True)
        return ax
    _require(sampler, Sampler)
    source = sampler._source
    discrete = source.integer or (isinstance(sampler, Distribution) and not sampler._order.density)
    ax = _axes(ax, "x", "probability" if discrete else "density")
    if isinstance(source, Labels):
        positions, x = Distribution(source.positions), np.arange(len(source.labels), dtype=float)
        seen = np.bincount(positions.sample(size, rng=rng), minlength=len(x)) / size
        _bars(ax, x, positions.pmf(x), seen)
        ax.set_xticks(x, map(str, source.labels))
        ax.legend()
        return ax

    draws = sampler.sample(checks.count("size", size, least=1), rng=rng)
    start, stop = _view(draws, source.low, source.high)
    draws = draws[(draws >= start) & (draws <= stop)]
    x, counts = np.unique(draws, return_counts=True)
    if discrete and len(x) <= _MOST_BARS:
        masses = sampler.pmf(x) if isinstance(sampler, Distribution) else np.full(len(x), np.nan)
        _bars(ax, x, masses, counts / size)
        ax.legend()
        return ax
    if isinstance(sampler, Distribution) and sampler._law.atoms and not discrete:
        atoms = x[sampler.pmf(x) > 0]
        draws, second = draws[~np.isin(draws, atoms)], ax.twinx()
        second.vlines(atoms, 0, sampler.pmf(atoms), color="C2", linewidth=3)
        second.set(ylabel="probability of an atom", ylim=(0, None))
    counts, edges = np.histogram(draws, 100, (start, stop))
    heights = counts / size / np.diff(edges)
    ax.stairs(heights, edges, fill=True, alpha=0.5, label="draws")
    x = np.linspace(start, stop, _POINTS)
    if isinstance(sampler, Distribution) and not discrete:
        heights = sampler.pdf(x)
        ax.plot(x, heights, label="density")
    elif isinstance(sampler, Rejection):
        heights = _relative(sampler._source, x) / sampler.acceptance_rate
        ax.plot(x, heights, label="density")
    _cap(ax, heights)
    ax.legend()
    return ax


def cdf(distribution: Distribution, *, ax: Any = None) -> Any:
    """The cdf."""
    _require(distribution, Distribution)
    start, stop = _span(distribution)
    margin = (stop - start) / 20 or 1
    x = np.linspace(start - margin, stop + margin, _POINTS)
    ax = _axes(ax, "x", "F(x)")
    ax.plot(x, distribution.cdf(x))
    return ax


def quantile(distribution: Distribution, *, ax: Any = None) -> Any:
    """The quantile function, which turns each uniform into a draw."""
    _require(distribution, Distribution)
    start, stop = _span(distribution)
    u = np.linspace(0, 1, _POINTS + 2)[1:-1]
    x = distribution.ppf(u)
    ax = _axes(ax, "u", "ppf(u)")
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


def _candidates(sampler: Rejection, size: int, rng: Any) -> tuple[Floats, Floats, Floats, float]:
    """A grid, candidates, their uniforms, and the factor that restores the user's units."""
    _require(sampler, Rejection)
    hat = sampler._source.envelope
    u = np.random.default_rng(rng).random((hat.uniforms + 1, 16 * math.ceil(max(size, 4000) / 16)))
    with np.errstate(all="ignore"):
        x = hat.propose(u[:-1] - 0.5).x
        grid = np.linspace(*_view(x, *hat.extremes()), _POINTS)
    return grid, x[:size], u[-1, :size], sampler.bound if abs(sampler.log_bound) < 600 else 1


def envelope(sampler: Rejection, *, size: int = 1000, rng: Any = 0, ax: Any = None) -> Any:
    """The density f under its envelope c g, with `size` candidates, accepted and rejected."""
    grid, x, u, unit = _candidates(sampler, size, rng)
    loop, ax = sampler._source, _axes(ax, "x", "density")
    y, hat = u * _proposal_density(loop, x), unit * _proposal_density(loop, grid)
    accepted = y < _relative(loop, x)
    ax.plot(grid, hat, color="C1", label="c g")
    ax.plot(grid, unit * _relative(loop, grid), color="C0", label="f")
    ax.scatter(x[accepted], unit * y[accepted], 5, "C0", alpha=0.6, label="accepted")
    ax.scatter(x[~accepted], unit * y[~accepted], 5, "C3", alpha=0.6, label="rejected")
    ax.set_xlim(grid[0], grid[-1])
    _cap(ax, hat)
    ax.legend()
    return ax


def ratio(sampler: Rejection, *, ax: Any = None) -> Any:
    """f / g, with its bound c and the place where it peaks."""
    grid, _, _, unit = _candidates(sampler, 0, 0)
    loop, ax = sampler._source, _axes(ax, "x", "f / g")
    with np.errstate(all="ignore"):
        ax.plot(grid, unit * _relative(loop, grid) / _proposal_density(loop, grid), label="f / g")
    ax.axhline(unit, color="C1", linestyle="--", label="bound c")
    if grid[0] <= sampler.argmax <= grid[-1]:
        ax.plot(sampler.argmax, unit, "o", color="C1")
    ax.set_ylim(0, 1.08 * unit)
    ax.legend()
    return ax
