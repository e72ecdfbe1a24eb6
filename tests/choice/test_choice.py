import itertools
import math
import tracemalloc

import numpy as np
import pytest
from scipy import stats

import rvcore as rv
from rvcore._core import weights as core


@pytest.mark.parametrize("size", [None, 5, (100, 200)])
def test_the_items_are_numpys(size):
    p = np.random.default_rng(0).dirichlet(np.ones(1000))
    expected = np.random.default_rng(1).choice(1000, size, p=p)
    assert np.array_equal(rv.choice(1000, size, p=7 * p, rng=1), expected)
    assert np.array_equal(rv.choice(1000, size, logp=np.log(p) + 900, rng=1), expected)
    assert np.array_equal(rv.choice(1000, size, rng=1), np.random.default_rng(1).choice(1000, size))


@pytest.mark.parametrize("k", [1, 7, 8, 9, 100])
@pytest.mark.parametrize("scale", [1, 1e307, 1e-310])
def test_each_row_is_inverted_at_its_own_uniforms(k, scale):
    p = np.random.default_rng(0).integers(1, 9, (3000, k))
    u = np.random.default_rng(1).random((3000, 2, 3))
    below = p.cumsum(axis=1) / p.sum(axis=1, keepdims=True)
    expected = (below[:, None, None] < u[..., None]).sum(axis=-1)
    assert np.array_equal(rv.choice(k, (2, 3), p=np.asfortranarray(p * scale), rng=1), expected)


def test_the_order_without_replacement_is_that_of_drawing_one_at_a_time():
    weights = np.array([5, 0, 1, 3, 1.0])
    drawn = rv.choice(5, 3, p=np.tile(weights, (200_000, 1)), replace=False, rng=2)
    orders = np.array(list(itertools.permutations([0, 2, 3, 4], 3)))
    chances = (weights[orders] / (10 - weights[orders].cumsum(axis=1) + weights[orders])).prod(
        axis=1
    )
    counts = np.bincount(drawn @ [25, 5, 1], minlength=125)[orders @ [25, 5, 1]]
    assert (
        counts.sum() == len(drawn) and stats.chisquare(counts, chances * len(drawn)).pvalue > 1e-4
    )


@pytest.mark.parametrize(
    "weights",
    [{"p": [1e-300, 1e300, 1e-300, 1]}, {"logp": [-1e20, 1e30, -1e20, 0]}],
)
def test_weights_hundreds_of_orders_apart(weights):
    rows = {name: np.tile(row, (4000, 1)) for name, row in weights.items()}
    drawn = rv.choice(4, 3, replace=False, rng=3, **rows)
    assert (drawn[:, :2] == [1, 3]).all()
    assert stats.binomtest(int((drawn[:, 2] == 0).sum()), 4000).pvalue > 1e-4


@pytest.mark.parametrize("heavy", [3, 1e200])
def test_a_long_vector_without_replacement(heavy):
    weights = np.tile([1, heavy, 0], 40_000)
    weights[4::6] = 1
    wanted = 25_000
    drawn = rv.choice(len(weights), wanted, p=weights, replace=False, rng=4)
    assert len(set(drawn)) == wanted and (weights[drawn] > 0).all()
    # Given the draws so far, each is heavy with a known chance: the surprises form a martingale.
    is_heavy = weights[drawn] > 1
    heavy_left = 20_000 - (is_heavy.cumsum() - is_heavy)
    light_left = 60_000 - ((~is_heavy).cumsum() - ~is_heavy)
    chance = heavy_left * heavy / (heavy_left * heavy + light_left)
    for part in np.array_split(np.arange(wanted), 4):
        spread = math.sqrt((chance * (1 - chance))[part].sum())
        assert abs((is_heavy - chance)[part].sum()) <= 4 * spread + 1e-9
    assert stats.kstest(drawn / len(weights), "uniform").pvalue > 1e-4


def test_shapes_and_items():
    assert type(rv.choice(3, p=[1, 1, 1])) is int and rv.choice(["a"]) == "a"
    assert rv.choice(3, p=np.ones((4, 3))).shape == (4,)
    assert rv.choice(3, 0, p=np.ones((4, 3)), replace=False).shape == (4, 0)
    assert rv.choice(np.eye(3), (5, 2), p=[1, 2, 3]).shape == (5, 2, 3)
    assert sorted(rv.choice(range(5, 9), (2, 2), p=[1, 2, 3, 4], replace=False).flat) == [
        5,
        6,
        7,
        8,
    ]


@pytest.mark.parametrize("replace", [True, False])
def test_a_matrix_is_not_copied(replace):
    p = np.ones((40_000, 100), np.float32)
    tracemalloc.start()
    rv.choice(100, 2, p=p, replace=replace, rng=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < p.nbytes / 4


def with_last_row(row):
    return np.vstack([np.ones((30_000, 3)), row])


@pytest.mark.parametrize("replace", [True, False])
@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"p": [1, -1, 1]}, ValueError, r"p\[1\].*-1"),
        ({"p": with_last_row([1, 1, math.inf])}, ValueError, r"p\[30000, 2\].*inf"),
        ({"logp": with_last_row([1, math.nan, 1])}, ValueError, r"logp\[30000, 1\].*nan"),
        ({"p": with_last_row([0, 0, 0])}, ValueError, r"p\[30000\] are all zero"),
        ({"p": [1, 1]}, ValueError, "but a has 3"),
        ({"p": [1, 1, 1], "logp": [1, 1, 1]}, TypeError, "not both"),
        ({"a": 0}, ValueError, "a must be at least 1"),
        ({"a": []}, ValueError, "empty"),
        ({"a": 2.5}, TypeError, "a must be"),
        ({"a": "abc"}, TypeError, "a must be"),
    ],
)
def test_bad_input_is_named_and_leaves_the_generator_untouched(options, error, message, replace):
    generator = np.random.default_rng(1)
    with pytest.raises(error, match=message):
        rv.choice(**{"a": 3, "size": 2, "replace": replace, "rng": generator} | options)
    assert generator.random() == np.random.default_rng(1).random()


def test_more_items_than_have_weight():
    with pytest.raises(ValueError, match=r"only 1 entries of p\[30000\]"):
        rv.choice(3, 2, p=with_last_row([0, 1, 0]), replace=False)
    with pytest.raises(ValueError, match="4 items without replacement"):
        rv.choice(3, 4, replace=False)


@pytest.mark.parametrize("size", [None, 0, 1, 7, 512, 513, (2, 3), (4, 0)])
@pytest.mark.parametrize(
    "a", [20, list("abcdefghijklmnopqrst"), tuple(range(5, 25)), np.arange(20.0), [0.5, 1] * 10]
)
def test_small_requests_give_numpys_items_in_any_form(a, size):
    w = np.arange(20) % 7
    forms = [w, w.tolist(), tuple(w / 3), w.astype("f4"), w.astype(">f8"), np.repeat(w / 3, 2)[::2]]
    ours, theirs = np.random.default_rng(1), np.random.default_rng(1)
    for p in forms * 3:
        found, expected = rv.choice(a, size, p=p, rng=ours), theirs.choice(a, size, p=w / w.sum())
        assert np.array_equal(found, expected)
        if size is None:
            assert type(found) is type(np.asarray(expected).item())
        else:
            assert found.dtype == expected.dtype
    assert ours.random() == theirs.random()


@pytest.mark.parametrize("form", [list, np.array])
@pytest.mark.parametrize("size", [None, 0, 3])
@pytest.mark.parametrize(
    ("p", "message"),
    [
        ([1, -1, 1], r"p\[1\] must be"),
        ([1, 1, math.nan], r"p\[2\] must be"),
        ([math.inf, 1, 1], r"p\[0\] must be"),
        ([0, 0, 0], "all zero"),
        ([1, 1], "a has 3 items"),
        ([1, 1, 1, 1], "a has 3 items"),
    ],
)
def test_a_small_request_with_bad_weights_leaves_the_generator_alone(p, message, size, form):
    rng = np.random.default_rng(1)
    with pytest.raises(ValueError, match=message):
        rv.choice(3, size, p=form(p), rng=rng)
    assert rng.random() == np.random.default_rng(1).random()


@pytest.mark.parametrize("count", [1, 16, 17, 100, 5000, 70_000])
@pytest.mark.parametrize("kind", ["even", "heavy", "clusters", "ties", "extremes"])
def test_arrivals_are_ordered_as_by_a_full_sort(kind, count):
    rng = np.random.default_rng(count)
    logs = {
        "even": np.zeros(count),
        "heavy": rng.standard_cauchy(count) ** 9,
        "clusters": rng.integers(-2, 3, count) * 1e9,
        "ties": rng.integers(-2, 3, count) * 1e20,
        "extremes": rng.choice([-1.7e308, 0, 1.7e308], count),
    }[kind][None]
    noise = rng.gumbel(size=logs.shape)
    keys = logs + noise
    expected = np.lexsort([(keys - logs) - noise, -keys])
    for wanted in 1, count // 3, count:
        items = np.empty((1, wanted), np.int64)
        core.earliest_by_logs(logs, noise, items)
        assert np.array_equal(items, expected[:, :wanted])


@pytest.mark.parametrize("kind", [np.random.PCG64, np.random.MT19937])
@pytest.mark.parametrize("power", [1, 30])
def test_a_long_vector_takes_one_uniform_an_item(kind, power):
    weights = np.random.default_rng(0).exponential(size=100_003) ** power
    ours, theirs = np.random.Generator(kind(1)), np.random.Generator(kind(1))
    drawn = rv.choice(len(weights), 500, p=weights, replace=False, rng=ours)
    times = -np.log1p(-theirs.random(len(weights))) / weights
    if power == 1:
        assert ours.random() == theirs.random()
    assert len(set(drawn)) == 500 and np.array_equal(drawn[:100], times.argsort()[:100])
