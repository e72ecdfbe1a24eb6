"""The map from uniforms to points of a grid, against rational arithmetic."""

import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
from pytest import approx
from scipy.interpolate import RegularGridInterpolator

import rvcore as rv

KINDS = "counts", "heights", "values"
SHAPES = [(40,), (13, 30), (1, 12), (12, 1), (4, 11, 3), (2, 1, 3, 2, 2), (1, 2, 1, 1, 2, 1, 1, 2)]
rational = np.vectorize(Fraction, [object])


def ragged(kind, cells, seed=0):
    """Unequal cells, with empty ones, empty rows, and entries over twelve decades."""
    rng = np.random.default_rng(seed)
    axes = [np.cumsum(rng.uniform(0.1, 2, n + 1)) - 2 for n in cells]
    shape = [n + (kind == "values") for n in cells]
    table = 10 ** rng.uniform(-6, 6, shape) * (rng.random(shape) < 0.6)
    table[1:3] = 0
    table.flat[table.size // 2] = 1
    return axes, table


def integral(kind, table, edges):
    """Each cell's mass along the last axis."""
    if kind == "values":
        table = (table[..., 1:] + table[..., :-1]) / 2
    return table if kind == "counts" else table * np.diff(edges)


def conditional_cdfs(kind, axes, table, point):
    """For each axis, the exact cdf given the coordinates before, a few ulps to either side."""
    axes, table = [rational(x) for x in axes], rational(table)
    for k, (edges, x) in enumerate(zip(axes, point, strict=True)):
        line = table
        for later in axes[:k:-1]:
            line = integral(kind, line, later).sum(-1)
        masses, found = integral(kind, line, edges), []
        for offset in -4, 4, 0:
            at = Fraction(x) + offset * Fraction(math.ulp(max(abs(x), 1)))
            at = min(max(at, edges[0]), edges[-1])
            j = int((edges[1:-1] <= at).sum())
            part = s = (at - edges[j]) / (edges[j + 1] - edges[j])
            if kind == "values" and masses[j]:
                part = s * (line[j] * (2 - s) + line[j + 1] * s) / (line[j] + line[j + 1])
            found.append((masses[:j].sum() + masses[j] * part) / masses.sum())
        yield found[:2]
        table = table[j] * (1 - s) + table[j + 1] * s if kind == "values" else table[j]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("cells", SHAPES, ids=str)
def test_each_coordinate_inverts_its_conditional_cdf(kind, cells):
    axes, table = ragged(kind, cells)
    u = np.random.default_rng(1).random((12, len(cells)))
    u[:2, -1] = 1e-13, 1 - 1e-13
    for row, point in zip(u, rv.from_grid(axes, **{kind: table}).ppf(u), strict=True):
        cdfs = conditional_cdfs(kind, axes, table, point)
        for v, (least, most) in zip(row, cdfs, strict=True):
            slack = Fraction(1e-11 * min(v, 1 - v))
            assert least - slack <= Fraction(v) <= most + slack


def test_the_boundaries_of_cells():
    counts = [[0, 0, 0, 0], [0, 1, 0, 1], [0, 0, 0, 0], [3, 0, 3, 0], [0, 0, 0, 0]]
    joint = rv.from_grid([range(6), range(5)], counts=counts)
    under = [math.nextafter(edge, 0) for edge in range(5)]
    past_quarter, past_half = math.nextafter(0.25, 1), math.nextafter(0.5, 1)
    for u, x in [
        ((0, 0), [1, 1]),
        ((-0.0, 1), [1, 4]),
        ((0.125, 0.25), [1.5, 1.5]),
        ((0.25, 0.5), [under[2], under[2]]),
        ((0.25, past_half), [under[2], 3]),
        ((past_quarter, 0), [3, 0]),
        ((1, 0.5), [under[4], under[1]]),
        ((1, 1), [under[4], under[3]]),
    ]:
        assert joint.ppf(u).tolist() == x and joint.pdf(x) > 0
    assert joint.support() == ((1, 4), (0, 4))


def test_every_boundary_of_a_guided_row():
    rng = np.random.default_rng(0)
    counts = rng.integers(0, 3, 1000) * rng.choice([1, 5000], 1000, p=[0.99, 0.01])
    counts[500] += 2**20 - counts.sum()
    full = np.flatnonzero(counts)
    ends, joint = counts.cumsum()[full[:-1]] / 2**20, rv.from_grid([range(1001)], counts=counts)
    assert np.array_equal(joint.ppf(ends[:, None])[:, 0], np.nextafter(full[:-1] + 1.0, 0))
    assert np.array_equal(np.floor(joint.ppf(np.nextafter(ends, 1)[:, None])[:, 0]), full[1:])


def test_the_boundaries_between_nodes():
    product = rv.from_grid([[0, 1]] * 2, values=[[0, 0], [0, 1]])
    u = np.array([[0, 0.25], [1, 1], [0.25, 0], [2.0**-1000, 2.0**-600]])
    assert np.array_equal(product.ppf(u), np.sqrt(u))
    gap = rv.from_grid([range(4)], values=[1, 0, 0, 1])
    x = gap.ppf([[0], [0.375], [0.5], [math.nextafter(0.5, 1)], [1]])[:, 0]
    assert x[[0, 1, 2, 4]].tolist() == [0, 0.5, math.nextafter(1, 0), 3] and 2 < x[3] < 2.0000001


@pytest.mark.parametrize("tilt", [0, 2.0**-52, -1e-12, 1e-9])
def test_a_nearly_flat_density_does_not_cancel(tilt):
    u = np.linspace(0, 1, 101)
    x = rv.from_grid([[0, 1]], values=[1, 1 + tilt]).ppf(u[:, None])[:, 0]
    assert x == approx(u + tilt * u * (1 - u) / 2, rel=1e-15, abs=0)


@pytest.mark.parametrize("kind", KINDS)
def test_a_coordinate_never_falls_and_never_lands_without_mass(kind):
    axes, table = ragged(kind, (12, 30))
    joint, rng = rv.from_grid(axes, **{kind: table}), np.random.default_rng(0)
    centres = np.concatenate([rng.random(300), joint.marginal(0).cdf(axes[0]), [0.5]])
    v = np.sort((centres + np.arange(-20, 21)[:, None] * np.spacing(centres)).clip(0, 1), None)
    for axis, other in itertools.product((0, 1), (0, 0.3, 0.9, 1)):
        u = np.full((len(v), 2), float(other))
        u[:, axis] = v
        x = joint.ppf(u)
        assert (np.diff(x[:, axis]) >= 0).all()
        inner = ((u > 0) & (u < 1)).all(1) | (kind != "values")
        assert np.isfinite(joint.logpdf(x[inner])).all()


def test_a_bad_uniform_spoils_its_own_point():
    joint = rv.from_grid([[0, 1]] * 2, counts=[[1]])
    x = joint.ppf([[0.5, np.nan], [-1e-300, 0.5], [0.5, 0.25], [0.5, np.inf], [1.5, 0]])
    assert np.isnan(x[[0, 1, 3, 4]]).all() and x[2].tolist() == [0.5, 0.25]
    assert joint.ppf(np.empty((3, 0, 2))).shape == (3, 0, 2)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("entries", [-1070, 0, 1020])
@pytest.mark.parametrize("lengths", [-1000, 0, 1022])
def test_powers_of_two_change_nothing(kind, entries, lengths):
    rng, axes = np.random.default_rng(0), [np.array([-3.0, 2, 2.5, 3])] * 3
    table, u = rng.integers(0, 16, [3 + (kind == "values")] * 3) * 1.0, rng.random((200, 3))
    plain = rv.from_grid(axes, **{kind: table})
    scaled = rv.from_grid(np.ldexp(axes, lengths), **{kind: np.ldexp(table, entries)})
    x = plain.ppf(u)
    assert np.array_equal(scaled.ppf(u), np.ldexp(x, lengths))
    assert scaled.logpdf(scaled.ppf(u)) == approx(plain.logpdf(x) - 3 * lengths * math.log(2))
    assert scaled.marginal(1).median() == approx(np.ldexp(plain.marginal(1).median(), lengths))


def test_a_faint_row_keeps_its_law_beside_a_bright_one():
    joint = rv.from_grid([range(3)] * 2, counts=[[1e-300, 3e-300], [1e308, 1e308]])
    assert joint.ppf([0, 0.625]) == approx([0, 1.5]) and joint.marginal(0).support() == (0, 2)
    assert joint.logpdf([0.5, 0.5]) == approx(-608 * math.log(10) - math.log(2))
    last = rv.from_grid([range(3)], counts=[2.0**52 - 1, 1])
    assert last.ppf([1 - 2.0**-53]) == 1.5


@pytest.mark.parametrize("kind", KINDS)
def test_the_density_and_the_marginals(kind):
    axes, table = ragged(kind, (5, 4, 3))
    joint, masses = rv.from_grid(axes, **{kind: table}), table
    for edges in axes[::-1]:
        masses = np.moveaxis(integral(kind, masses, edges), -1, 0)
    x = np.random.default_rng(0).uniform([a[0] for a in axes], [a[-1] for a in axes], (200, 3))
    if kind == "values":
        heights = RegularGridInterpolator(axes, table)(x)
    else:
        cell = tuple(a.searchsorted(column) - 1 for a, column in zip(axes, x.T, strict=True))
        heights = masses[cell] / math.prod(np.diff(a)[j] for a, j in zip(axes, cell, strict=True))
    assert joint.pdf(x) == approx(heights / masses.sum(), rel=1e-12, abs=0)
    assert joint.pdf([-9, 0, 0]) == 0 and joint.logpdf([0, np.inf, 0]) == -np.inf
    assert np.isnan(joint.pdf([-9, np.nan, 0]))
    for k, edges in enumerate(axes):
        sums = np.moveaxis(masses, k, 0).sum((1, 2)).cumsum() / masses.sum()
        assert joint.marginal(k - 3).cdf(edges[1:]) == approx(sums, rel=1e-12, abs=0)
        assert joint.marginal(k).support() == joint.support()[k]
