"""What `from_grid` takes and refuses, and a `Joint` as a sampler."""

import threading

import numpy as np
import pytest
from scripted import ALL_ONES, ALL_ZEROS, Scripted

import rvcore as rv

GENERATORS = [
    getattr(np.random, name) for name in ("PCG64", "PCG64DXSM", "MT19937", "Philox", "SFC64")
]
TABLE = np.random.default_rng(0).integers(0, 4, (11, 14))
CELLS = rv.from_grid([range(12), range(15)], counts=TABLE)
NODES = rv.from_grid([range(11), range(14)], values=TABLE)


@pytest.mark.parametrize("joint", [CELLS, NODES], ids=repr)
@pytest.mark.parametrize("bits", GENERATORS)
@pytest.mark.parametrize(("n", "workers"), [(0, 1), (7, 2), (30_001, 1), (30_001, 3)])
def test_a_draw_is_the_quantile_of_its_uniforms(joint, bits, n, workers):
    ours, theirs = np.random.Generator(bits(1)), np.random.Generator(bits(1))
    x = joint.sample(n, rng=ours, workers=workers)
    assert np.array_equal(x, joint.ppf(theirs.random((n, 2)))) and ours.random() == theirs.random()


@pytest.mark.parametrize("joint", [CELLS, NODES], ids=repr)
def test_the_extreme_uniforms(joint):
    u = [ALL_ZEROS, ALL_ONES, 0.5, ALL_ZEROS]
    assert np.array_equal(joint.sample(2, rng=Scripted(*u)), joint.ppf(np.reshape(u, (2, 2))))


@pytest.mark.parametrize("bits", GENERATORS)
@pytest.mark.parametrize("chunks", [-1, (7, 500), (30, 1100)])
def test_dask_chunks_do_not_change_the_draws(bits, chunks):
    pytest.importorskip("dask.array")
    ours, theirs = np.random.Generator(bits(1)), np.random.Generator(bits(1))
    lazy = rv.dask.sample(NODES, (20, 1200), chunks=chunks, rng=ours)
    x = NODES.sample((20, 1200), rng=theirs)
    assert np.array_equal(lazy.compute(), x) and np.array_equal(lazy.compute(), x)
    assert ours.random() == theirs.random()


def test_out_and_affine_maps():
    x = CELLS.sample(1000, rng=1)
    for out in np.empty((1000, 2), order="F"), np.empty((1000, 2), np.float32):
        assert CELLS.sample(out=out, rng=1) is out and np.array_equal(out, x.astype(out.dtype))
    assert np.array_equal((CELLS * [2, -1] + 3).sample(1000, rng=1), x * [2, -1] + 3)
    assert np.array_equal(CELLS.sample(rng=1), x[0])
    assert repr(CELLS) == "<Joint grid(11 x 14 counts) on [0, 11] x [0, 14]>"


@pytest.mark.parametrize(("start", "dtype"), [(2.0**21, np.float32), (2.0**50, float)])
def test_rounding_never_reaches_an_empty_cell(start, dtype):
    edges = [start + np.arange(12), start + np.arange(15)]
    x = rv.from_grid(edges, counts=TABLE).sample(out=np.empty((20_000, 2), dtype), rng=1)
    seen = np.histogramdd(x, edges)[0]
    assert seen.sum() == len(x) and np.array_equal(seen > 0, TABLE > 0)


@pytest.mark.parametrize("kind", ["counts", "heights", "values"])
def test_any_dtype_layout_and_direction_gives_the_same_law(kind):
    x, y = (np.arange(n + (kind != "values")) ** 2 for n in TABLE.shape)
    expected = rv.from_grid([x, y], **{kind: TABLE * 1.0}).sample(500, rng=1)
    for axes, table in [
        ((x, y), TABLE.tolist()),
        ((x, y), TABLE.astype(np.uint8)),
        ((x, y), TABLE.astype(">f4")),
        ((x, y), TABLE.astype(np.longdouble)),
        ((x.astype(np.float32), y), TABLE.T.astype(np.float16).copy().T),
        ((x[::-1].astype(np.uint16), y), TABLE[::-1]),
        (iter([x[::-1], y[::-1]]), TABLE[::-1, ::-1].copy()),
    ]:
        assert np.array_equal(rv.from_grid(axes, **{kind: table}).sample(500, rng=1), expected)


def test_it_keeps_its_own_copy():
    edges, counts = np.array([[0.0, 1, 2]]), np.array([1.0, 3])
    joint = rv.from_grid(edges, counts=counts)
    edges[:], counts[:] = 0, 0
    assert joint.pdf([1.5]) == 0.75


def test_what_numpy_gives():
    data, bins = np.random.default_rng(0).normal(size=(500, 3)), [[-5, -1, 0, 5], 4, 2]
    (counts, edges), (heights, _) = (np.histogramdd(data, bins, density=d) for d in (False, True))
    cell = tuple(e[1:-1].searchsorted(x, "right") for e, x in zip(edges, data.T, strict=True))
    for joint in rv.from_grid(edges, counts=counts), rv.from_grid(edges, heights=heights):
        assert joint.pdf(data) == pytest.approx(heights[cell], rel=1e-13)


@pytest.mark.parametrize("bad", [-1, np.nan, np.inf])
def test_a_bad_entry_is_named_as_the_user_indexes_it(bad):
    table = np.ones((300, 400), np.float32).T
    table[350, 7] = bad
    with pytest.raises(ValueError, match=rf"counts\[350, 7\] must be .* not {bad}"):
        rv.from_grid([range(400, -1, -1), range(301)], counts=table)


@pytest.mark.parametrize(
    ("axes", "tables", "error", "words"),
    [
        ([[0, 1]], {}, TypeError, "exactly one"),
        ([[0, 1]], {"counts": [1], "values": [1, 1]}, TypeError, "exactly one"),
        ([[0, 1]], {"counts": [1j]}, TypeError, "real number"),
        (3, {"counts": [1]}, TypeError, "axes must be a sequence"),
        ([], {"counts": 1}, ValueError, "at least one"),
        ([[0, 1]] * 9, {"counts": np.ones([1] * 9)}, ValueError, "at most 8"),
        ([0, 1], {"counts": [1]}, ValueError, r"\[edges\]"),
        (np.mgrid[:2, :2], {"counts": [[1]]}, ValueError, "not a mesh"),
        ([[0, 1, 1]], {"counts": [1, 1]}, ValueError, r"axes\[0\]\[2\] must be sorted"),
        ([[0, np.inf]], {"counts": [1]}, ValueError, "finite"),
        ([[0]], {"values": [1]}, ValueError, "at least 2"),
        ([range(4), range(3)], {"counts": np.ones((2, 3))}, ValueError, "transposed"),
        ([[0, 1]], {"counts": [1, 1]}, ValueError, "give values"),
        ([[0, 1]], {"values": [1]}, ValueError, "give counts"),
        ([[0, 1, 2]], {"heights": [0, -0.0]}, ValueError, "all zero"),
        ([[0, 1]], {"counts": np.ma.masked_all(1)}, ValueError, "masked"),
        ([[0, 1e-305, 1], [0, 1]], {"values": np.ones((3, 2))}, ValueError, "too narrow"),
    ],
)
def test_refusals(axes, tables, error, words):
    with pytest.raises(error, match=words):
        rv.from_grid(axes, **tables)


def test_bad_queries():
    with pytest.raises(ValueError, match=r"u must have shape \(..., 2\), not \(3,\)"):
        CELLS.ppf([0.1, 0.2, 0.3])
    for axis in -3, 2:
        with pytest.raises(ValueError, match=f"axis must be .* not {axis}"):
            CELLS.marginal(axis)


def test_ctrl_c_stops_the_compiled_sums(ctrl_c):
    joint = rv.from_grid([range(1001)] * 2, counts=np.ones((1000, 1000)))
    timer = threading.Timer(0.05, ctrl_c)
    with pytest.raises(KeyboardInterrupt):
        timer.start()
        for _ in range(1000):
            joint.marginal(0)


def test_plots():
    figure = pytest.importorskip("matplotlib.figure").Figure()
    left, middle, right = figure.subplots(1, 3)
    mesh = rv.plot.density(CELLS, ax=left).collections[0]
    corners = np.asarray(mesh.get_coordinates())
    expected = CELLS.pdf((corners[1:, 1:] + corners[:-1, :-1]) / 2)
    assert np.corrcoef(mesh.get_array().ravel(), expected.ravel())[0, 1] > 0.95
    assert not mesh.get_array().reshape(expected.shape)[expected == 0].any()
    x, y = rv.plot.density(rv.from_grid([[0, 1]], values=[0, 1]), ax=middle).lines[0].get_data()
    assert y == pytest.approx(2 * x)
    cube = rv.from_grid([[0, 1], [2, 4], [5, 9]], counts=[[[1]]])
    assert rv.plot.density(cube, ax=right).get_ylim() == (2, 4)
