"""`Joint`, and its constructor from a table on a grid."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Set
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rvcore._api import checks
from rvcore._api.distribution import Distribution
from rvcore._api.public import owns_its_members
from rvcore._api.sampler import Sampler
from rvcore._api.tables import indexed, sorted_points
from rvcore._base.annotated import stripped
from rvcore._base.arrays import floats, is_mass, shown
from rvcore._base.types import Array, Floats
from rvcore._laws.joint.grid import MOST_DIMENSIONS, NARROWEST_SHARE, Grid, too_narrow
from rvcore._laws.joint.joint_law import JointLaw

# Entries that are copied and checked at once: they stay in the cache, and Ctrl-C is seen between.
_BLOCK = 1 << 15


@owns_its_members
class Joint(Sampler):
    """A law in d dimensions, drawn by inverting one conditional after another.

    Draws have shape ``(*size, d)``, and ``sample(n, rng=g)`` equals ``ppf(g.random((n, d)))``.
    """

    __module__ = "rvcore"
    __slots__ = ()
    _holds = JointLaw
    _source: JointLaw

    def __repr__(self) -> str:
        box = " x ".join(f"[{low:g}, {high:g}]" for low, high in self.support())
        return f"<Joint {self._source.describe()} on {box}>"

    def ppf(self, u: ArrayLike) -> Floats:
        """The points for uniforms of shape ``(..., d)``.

        The first coordinate is the quantile of its marginal, and each later one is the quantile
        given those before. A point is NaN if any of its uniforms is outside [0, 1].
        """
        return self._source.ppf(self._points("u", u))

    def pdf(self, x: ArrayLike) -> Any:
        """The normalised density at points of shape ``(..., d)``."""
        return self._source.density(self._points("x", x), log=False)[()]

    def logpdf(self, x: ArrayLike) -> Any:
        """The log of `pdf`, which is finite even where that overflows or underflows."""
        return self._source.density(self._points("x", x), log=True)[()]

    def support(self) -> tuple[tuple[float, float], ...]:
        """The least box that holds all the mass: a pair (low, high) for each axis."""
        return tuple(zip(self._source.low.tolist(), self._source.high.tolist(), strict=True))

    def marginal(self, axis: int) -> Distribution:
        """The distribution of one coordinate. A negative `axis` counts from the last."""
        (d,) = self._source.event
        index = checks.count("axis", axis, least=-d)
        checks.require("axis", index, index < d, f"below {d}, the number of dimensions")
        return Distribution(self._source.marginal(index % d))

    def _points(self, name: str, value: ArrayLike) -> Floats:
        array, (d,) = floats(name, value), self._source.event
        if array.shape[-1:] != (d,):
            raise ValueError(f"{name} must have shape (..., {d}), not {array.shape}")
        return array


def _axes(axes: Any) -> list[Floats]:
    if not isinstance(axes, Iterable) or isinstance(axes, str | bytes | Mapping | Set):
        raise TypeError(f"axes must be a sequence with a vector for each axis, not {shown(axes)}")
    vectors = []
    for k, axis in enumerate(axes):
        if k == MOST_DIMENSIONS:
            raise ValueError(f"axes must hold at most {MOST_DIMENSIONS} vectors, but it has more")
        x = floats(f"axes[{k}]", axis)
        if x.ndim != 1:
            advice = "Give its vector, not a mesh." if x.ndim else "For one axis, give [edges]."
            raise ValueError(f"axes[{k}] must be a vector, not of shape {x.shape}. {advice}")
        vectors.append(x)
    if not vectors:
        raise ValueError("axes must hold at least one vector, but it is empty")
    return [sorted_points(f"axes[{k}]", x) for k, x in enumerate(vectors)]


def _check_shape(name: str, shape: tuple[int, ...], axes: list[Floats]) -> None:
    nodes, cells = tuple(len(x) for x in axes), tuple(len(x) - 1 for x in axes)
    wanted, parts = (nodes, "nodes") if name == "values" else (cells, "cells")
    if shape == wanted:
        return
    hints = {
        wanted[::-1]: f" Axis k of {name} goes with axes[k]: is it transposed?",
        cells: " For one entry a cell, give counts or heights.",
        nodes: " For one entry a node, give values; otherwise give the edges of the cells.",
    }
    raise ValueError(
        f"{name} has shape {shape}, but the axes make {parts} of shape {wanted}."
        + hints.get(shape, "")
    )


def _checked_copy(name: str, given: Array, falling: tuple[int, ...]) -> Floats:
    """In float64 and C order, with the `falling` axes reversed. No other copy is ever held."""
    table = np.empty(given.shape)
    flipped, done = np.flip(table, falling), 0
    with np.nditer(
        [given, flipped],
        ["external_loop", "buffered"],
        [["readonly"], ["writeonly"]],
        [float, float],
        order="C",
        casting="same_kind",
        buffersize=_BLOCK,
    ) as blocks:
        for block, copy in blocks:
            copy[...] = block
            if not (copy.min() >= 0 and copy.max() < math.inf):
                first = int(is_mass(copy, log=False).argmin())
                entry = indexed(name, done + first, given.shape)
                raise ValueError(f"{entry} must be finite and not negative, not {copy[first]}")
            done += len(block)
    return table


def from_grid(
    axes: Iterable[ArrayLike],
    *,
    counts: ArrayLike | None = None,
    heights: ArrayLike | None = None,
    values: ArrayLike | None = None,
) -> Joint:
    """The law in proportion to a table on a grid, in 1 to 8 dimensions.

    Give exactly one of `counts`, `heights` and `values`. Its axis k goes with ``axes[k]``.

    Parameters
    ----------
    axes : sequence of vectors
        The edges of the cells along each axis, which rise or fall throughout.
    counts, heights : array
        The mass of each cell, or its constant density, as `numpy.histogramdd` gives them. They
        differ when the cells are unequal.
    values : array
        The density at each node, where edges cross. It is multilinear between them.
    """
    tables = {"counts": counts, "heights": heights, "values": values}
    given = [name for name, table in tables.items() if table is not None]
    if len(given) != 1:
        raise TypeError("give exactly one of counts, heights and values")
    (name,), vectors = given, _axes(axes)
    table = stripped(name, tables[name])
    if not (isinstance(table, np.ndarray) and table.dtype.kind in "fiub"):
        table = floats(name, table)
    _check_shape(name, table.shape, vectors)
    falling = tuple(k for k, x in enumerate(vectors) if x[0] > x[-1])
    vectors = [x[::-1].copy() if k in falling else x for k, x in enumerate(vectors)]
    for k, x in enumerate(vectors):
        if name == "values" and len(vectors) > 1 and too_narrow(x):
            raise ValueError(
                f"axes[{k}] has a cell of less than {NARROWEST_SHARE:g} of its length, which is "
                "too narrow to interpolate in. Tabulate against its logarithm."
            )
    return Joint(Grid(name, tuple(vectors), _checked_copy(name, np.asarray(table), falling)))
