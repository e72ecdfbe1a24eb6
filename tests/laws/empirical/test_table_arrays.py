"""Leading axes on weights, histograms and points. Each entry is held to its own single table."""

import itertools
import pickle
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import rvcore as rv
from rvcore._base import storage

ROWS, ITEMS = 7, 12
RANDOM = np.random.default_rng(0)
Y = RANDOM.random((ROWS, ITEMS)) * (RANDOM.random((ROWS, ITEMS)) < 0.8)
Y[:, 4:10] += 0.1
Y[1] *= 1e300
Y[2] *= 1e-300
Y[3] = 10.0 ** -(20 * abs(np.arange(ITEMS) - 5.0))
Y[4, :3] = Y[4, -2:] = 0
Y[5] = 1, *[1e-30] * (ITEMS - 2), 1
EDGES = np.arange(1.0, ITEMS + 2) + RANDOM.random((ROWS, ITEMS + 1)) / 2
EDGES[6] = EDGES[6, ::-1]
X = EDGES[:, :-1].copy()
X[0, 1], X[0, -1], X[0, 8] = X[0, 0], X[0, -2], X[0, 7]
VALUES = [3.5, 1, 2, 9, 4.5, 5, 6, 5, -8, 10, 7.25, 0]
with np.errstate(divide="ignore"):
    LOGS = np.log(Y) - 2000
BUILDERS = {
    "weights": lambda k: rv.from_weights(Y[k]),
    "logs": lambda k: rv.from_weights(LOGS[k], log=True),
    "values": lambda k: rv.from_weights(Y[k], VALUES),
    "counts": lambda k: rv.from_histogram(EDGES[k], counts=Y[k]),
    "heights": lambda k: rv.from_histogram(EDGES[0], heights=Y[k]),
    "shared heights": lambda k: rv.from_histogram(EDGES[k], heights=Y[0]),
    "linear": lambda k: rv.from_points(X[k], Y[k]),
    "log": lambda k: rv.from_points(X[0], Y[k], interpolation="log"),
    "loglog": lambda k: rv.from_points(X[k], Y[k], interpolation="loglog"),
}
U = np.array([0, 1e-200, 1e-17, 0.25, 0.5, 1 - 1e-16, 1, *RANDOM.random(300)])
POINTS = np.concatenate([np.arange(-9, 15, 0.25), X[0], EDGES[1], [-np.inf, np.inf, np.nan]])


@pytest.fixture(params=BUILDERS)
def laws(request):
    build = BUILDERS[request.param]
    return build(slice(None)), [build(k) for k in range(ROWS)]


def assert_alike(many, singles, rtol, u=U):
    discrete = singles[0]._law.atoms
    heights = ("pmf", "logpmf") if discrete else ("pdf", "logpdf")
    for name in ("ppf", "isf", "cdf", "sf", "logcdf", "logsf", *heights):
        at = u if name in ("ppf", "isf") else POINTS
        expected = np.transpose([getattr(one, name)(at) for one in singles])
        assert_allclose(getattr(many, name)(at[:, None]), expected, rtol, 1e-300, err_msg=name)
    assert_allclose(np.transpose(many.support()), [one.support() for one in singles], rtol)


def test_each_entry_is_its_own_table(laws):
    many, singles = laws
    assert many.shape == (ROWS,)
    assert many.accuracy == singles[0].accuracy
    assert_alike(many, singles, 1e-15)


def test_ties_fall_as_in_one_table(laws):
    many, singles = laws
    for tail, inverse in ("cdf", "ppf"), ("sf", "isf"):
        u = getattr(many, tail)(POINTS[:, None])
        expected = [getattr(one, inverse)(u[:, k]) for k, one in enumerate(singles)]
        assert_array_equal(getattr(many, inverse)(u).T, expected)


def test_moments(laws):
    many, singles = laws
    some, singles = many.take([0, 1, 2, 4, 6]), [singles[k] for k in (0, 1, 2, 4, 6)]
    assert_allclose(some.mean(), [one.mean() for one in singles], 1e-9)
    assert_allclose(some.var(), [one.var() for one in singles], 1e-9)
    assert_allclose(some.expect(np.cos), [one.expect(np.cos) for one in singles], 1e-12)


def test_moments_of_steep_and_of_long_segments():
    steep = rv.from_points([1e6, 1e6 + 1], [[1, 1e-200], [1e-200, 1]], interpolation="log")
    assert_allclose(steep.std(), 1 / np.log(1e200), 1e-13)
    powers = rv.from_points([1, 1e40], [[1, 1e-160], [1, 1]], interpolation="loglog")
    assert_allclose(powers.mean(), [1.5, 5e39], 1e-13)
    assert_allclose(powers.var(), [0.75, 1e80 / 12], 1e-12)


def test_draws_are_the_quantiles_of_the_uniforms(laws):
    many, singles = laws
    rows = np.random.default_rng(1).integers(-ROWS, ROWS, 140_001)
    u, taken = np.random.default_rng(2).random(len(rows)), many.take(rows)
    draws = taken.sample(rng=2)
    for k, one in enumerate(singles):
        assert_array_equal(draws[rows % ROWS == k], one.ppf(u[rows % ROWS == k]))
    assert_array_equal(taken.sample(rng=2, workers=2), draws)
    assert_array_equal(pickle.loads(pickle.dumps(taken)).sample(rng=2), draws)
    short, (low, high) = taken.sample(rng=2, out=np.empty(len(rows), np.float32)), taken.support()
    assert_allclose(short, draws, 2e-7)
    assert ((short >= low) & (short <= high)).all()
    assert many.take(3).sample(rng=2) == singles[3].sample(rng=2)
    assert many.take([]).sample().shape == many.take([]).cdf(1).shape == (0,)


@pytest.mark.parametrize("low", [2.6, X[0, 1], np.linspace(2, 5, ROWS)])
def test_truncation(laws, low):
    many, singles = laws
    lows, high = np.broadcast_to(low, ROWS), X[0, 7]
    cuts = [one.truncate(start, high) for one, start in zip(singles, lows, strict=True)]
    assert_alike(many.truncate(low, high), cuts, 1e-12, U[U != 0.5])


def test_truncation_with_more_intervals_than_could_have_tables(laws):
    many, singles = laws
    rows, lows = np.resize([0, 4, 6], 50_000), np.linspace(2, 5, 50_000)
    draws = many.take(rows).truncate(lows, 9).sample(rng=3)
    u = np.random.default_rng(3).random(len(rows))
    for k in range(0, len(rows), 5000):
        assert draws[k] == pytest.approx(singles[rows[k]].truncate(lows[k], 9).ppf(u[k]), 1e-9)


def test_affine_maps_and_mixtures(laws):
    many, singles = laws
    assert_alike(3 - 2 * many, [3 - 2 * one for one in singles], 1e-13)
    mixed, u = rv.mixture([many, rv.normal(5)]), U[7:40, None]
    expected = (many.cdf(POINTS[:, None]) + rv.normal(5).cdf(POINTS[:, None])) / 2
    assert_allclose(mixed.cdf(POINTS[:, None]), expected, 1e-13)
    x = mixed.ppf(u)
    assert (mixed.cdf(x - 1e-9) <= u + 1e-10).all()
    assert (mixed.cdf(x + 1e-9) >= u - 1e-10).all()


def test_dask_cuts_the_rows_with_the_chunks(laws):
    pytest.importorskip("dask.array")
    import rvcore.dask

    lazy = rvcore.dask.sample(laws[0], (4, ROWS), chunks=(2, 3), rng=4)
    assert_array_equal(lazy.compute(), laws[0].sample((4, ROWS), rng=4))


def test_dask_cuts_rows_of_labels():
    pytest.importorskip("dask.array")
    import rvcore.dask

    many = rv.from_weights(np.eye(3), ["a", "b", "c"])
    for rng in 1, np.random.MT19937(1):
        assert rvcore.dask.sample(many, chunks=2, rng=rng).compute().tolist() == ["a", "b", "c"]


def test_several_leading_axes_broadcast():
    many = rv.from_points(X[:2, None], Y[:3])
    assert many.shape == (2, 3)
    assert (
        many.take(1).take(2).ppf(0.3) == many.ppf(0.3)[1, 2] == rv.from_points(X[1], Y[2]).ppf(0.3)
    )


def test_labels():
    moves = rv.from_weights([[0, 1, 0], [1, 0, 3]], ["a", "b", "a"])
    assert moves.take([1, 0, 0]).sample(rng=1).tolist() == ["a", "b", "b"]
    assert moves.take(0).sample() == "b"
    assert moves.median().tolist() == ["b", "a"]
    assert moves.pmf("a").tolist() == moves.expect(lambda label: label == "a").tolist() == [0, 1]
    assert moves.cdf("b").tolist() == [1, 0.25]
    assert pickle.loads(pickle.dumps(moves)).sample((2, 2)).tolist() == [["b", "a"]] * 2


def test_a_mapping():
    assert rv.from_weights({"a": 1, (1, 2): 3}).pmf((1, 2)) == 0.75
    assert rv.from_weights({5: [1, 0], 1: [3, 2]}).mean().tolist() == [2, 1]
    with pytest.raises(TypeError, match="leave values out"):
        rv.from_weights({"a": 1}, ["b"])


def test_take_copies_no_table():
    many, rows = rv.from_points(range(1000), np.ones((5, 1000))), np.zeros(100_000, int)
    tracemalloc.start()
    many.take(rows).truncate(1, 5).sample()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20 * rows.nbytes


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: rv.from_weights([[1, 1], [1, -1]]), r"weights\[1, 1\] must be finite and not"),
        (lambda: rv.from_weights([[1, 1], [np.inf, 1]]), r"weights\[1, 0\] must be finite"),
        (lambda: rv.from_weights([[1, np.nan]], log=True), r"weights\[0, 1\] must be finite or"),
        (lambda: rv.from_weights([[[1, 1], [0, 0]]]), r"weights\[0, 1\] are all zero"),
        (lambda: rv.from_histogram([0, 1], counts=[[1], [0]]), r"counts\[1\] are all zero"),
        (
            lambda: rv.from_points([[0, 1, 2], [2, 3, 1]], [1] * 3),
            r"x\[1, 1\] must be sorted, so b",
        ),
        (lambda: rv.from_points([[0, 1], [1, 1]], [1, 1]), r"x\[1\] must span"),
        (lambda: rv.from_points([1, 2], [[1, 1], [1, 0]], interpolation="log"), r"table \[1\]"),
        (lambda: rv.from_points(X[:2], Y[:3]), "do not broadcast"),
        (lambda: rv.from_weights([[1, 1, 1], [1, 0, 1]]).truncate(1, 1), r"index \[1\]"),
    ],
)
def test_a_bad_row_is_named(build, message):
    with pytest.raises(ValueError, match=message):
        build()


@pytest.mark.parametrize(
    "index", [ROWS, -ROWS - 1, np.array([0, ROWS]), np.full(2000, -ROWS - 1), [ROWS], 2**63]
)
def test_take_refuses_a_row_that_is_not_there(index):
    with pytest.raises(IndexError, match="out of range"):
        rv.from_weights(Y).take(index)


@pytest.mark.parametrize("row", [-1, ROWS, 0.5, np.nan])
def test_stored_row_numbers_are_checked(laws, row):
    state = laws[0].__getstate__()
    state["content"]["rows"]["data"] = np.full(ROWS, row, "<f8").tobytes()
    state["checksum"] = storage.checksum(state["content"])
    with pytest.raises(ValueError, match="damaged"):
        storage.restored(state)


@pytest.mark.parametrize("length", [1, 2, 300, 40_000])
def test_every_instruction_set_finds_items_in_crowded_cells(backend, length):
    random = np.random.default_rng(5)
    weights, rows = random.random((3, length)) ** 40, random.integers(0, 3, 3001)
    u = random.random(len(rows)) ** random.choice([1, 30], len(rows))
    many = rv.from_weights(weights).take(rows)
    for k, inverse in itertools.product(range(3), ["ppf", "isf"]):
        expected = getattr(rv.from_weights(weights[k]), inverse)(u[rows == k])
        assert_array_equal(getattr(many, inverse)(u)[rows == k], expected)


@pytest.mark.parametrize("kind", ["weights", "values", "counts"])
def test_faint_intervals_among_many_keep_their_digits(kind):
    many, one = BUILDERS[kind](slice(None)), BUILDERS[kind](5)
    rows, lows = np.zeros(50_000, int), np.linspace(2, 2.5, 50_000)
    rows[::10_000], lows[::10_000] = 5, np.linspace(4, 5, 5)
    found = many.take(rows).truncate(lows, 9).ppf(0.37)[::10_000]
    assert_allclose(found, [one.truncate(low, 9).ppf(0.37) for low in lows[::10_000]], 1e-9)


def test_a_row_of_values_for_each_table_is_not_read_as_vectors():
    with pytest.raises(ValueError, match="share one list of values"):
        rv.from_weights(np.ones((3, 3)), np.arange(9).reshape(3, 3))
