import collections
import datetime
import itertools
import math
import re
import sys
import tracemalloc
import types
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from scripted import ALL_ONES, ALL_ZEROS, Scripted

import rvcore as rv

RNG = np.random.default_rng(0)
WEIGHTS = {
    "dyadic": np.array([0, 1, 0, 0, 1, 2, 0, 4, 0.0]),
    "one": np.array([0, 3.0, 0]),
    "random": RNG.exponential(size=700) * (RNG.random(700) < 0.7),
    "crowded_ends": np.concatenate([np.geomspace(1e-200, 1, 300), np.geomspace(1, 1e-200, 300)]),
    "huge": np.array([1, 0.5, 0, 1, 1]) * sys.float_info.max,
    "denormal": np.array([1, 2, 0, 5]) * 5e-324,
}


@pytest.mark.parametrize("name", WEIGHTS)
def test_the_map_changes_item_exactly_at_each_boundary(name):
    weights = WEIGHTS[name]
    d, exact = rv.from_weights(weights), [Fraction(w) for w in weights]
    total = sum(exact)
    below = [part / total for part in itertools.accumulate(exact)]
    items = np.flatnonzero(weights)
    for item, following in itertools.pairwise(items):
        lower = below[item] <= 0.5
        v = float(below[item] if lower else 1 - below[item])
        inside, outside = v * (1 - 4e-16), v * (1 + 4e-16)
        if lower:
            assert list(d.ppf([inside, outside])) == [item, following]
        else:
            assert list(d.isf([outside, inside])) == [item, following]
    assert d.support() == (items[0], items[-1]) == tuple(d.ppf([0, 1]))
    assert d.pmf(np.arange(len(weights))) == pytest.approx([w / total for w in exact], 1e-15)


def test_a_tie_goes_to_the_earlier_item():
    d = rv.from_weights(WEIGHTS["dyadic"])
    edges = np.array([0.125, 0.25, 0.5])
    assert list(d.ppf(edges)) == list(d.isf(1 - edges)) == [1, 4, 5]
    assert list(d.ppf(np.nextafter(edges, 1))) == [4, 5, 7]
    assert list((-d).ppf(1 - edges)) == [-4, -5, -7]
    assert list((-d).ppf(np.nextafter(1 - edges, 1))) == [-1, -4, -5]


def test_ppf_undoes_cdf():
    d, items = rv.from_weights(WEIGHTS["random"]), np.flatnonzero(WEIGHTS["random"])
    assert np.array_equal(d.ppf(d.cdf(items)), items) and np.array_equal(d.isf(d.sf(items)), items)


@pytest.mark.parametrize("name", WEIGHTS)
def test_a_weight_of_zero_is_never_drawn(name):
    weights = WEIGHTS[name]
    d = rv.from_weights(weights)
    edges = d.cdf(np.arange(len(weights)))[:, None] + np.arange(-2, 3) * 2.0**-53
    uniforms = [ALL_ZEROS, ALL_ONES, *edges[(edges > 0) & (edges < 1)]]
    assert (weights[d.sample(len(uniforms), rng=Scripted(*uniforms))] > 0).all()
    rows = np.tile(weights, (len(uniforms), 1))
    assert (weights[rv.choice(len(weights), p=rows, rng=Scripted(*uniforms))] > 0).all()


def test_draws_are_int64_quantiles_of_one_uniform(backend):
    d = rv.from_weights(WEIGHTS["random"])
    x = d.sample(100_001, rng=1, workers=2)
    assert x.dtype == np.int64 and type(d.sample(rng=1)) is int
    assert np.array_equal(x, d.ppf(np.random.default_rng(1).random(len(x))))


@pytest.mark.parametrize(
    "weights",
    [
        [1, 0, 3, 4],
        pd.Series([1, 0, 3, 4], index=[3, 2, 1, 0]),
        np.float32([1, 0, 3, 4]),
        np.uint8([1, 0, 3, 4]),
        np.array([1.0, 9, 0, 9, 3, 9, 4])[::2],
        np.frombuffer(np.array([1.0, 0, 3, 4]).tobytes()),
        np.array([1.0, 0, 3, 4], ">f8"),
    ],
)
def test_any_kind_of_array_gives_the_same_draws(weights):
    expected = np.random.default_rng(1).choice(4, 99, p=[0.125, 0, 0.375, 0.5])
    assert np.array_equal(rv.from_weights(weights).sample(99, rng=1), expected)
    assert np.array_equal(rv.choice(4, 99, p=weights, rng=1), expected)


def test_weights_are_copied():
    for weights in np.ones(2), pd.Series([1.0, 1.0]):
        d = rv.from_weights(weights)
        weights[0] = 5
        assert d.pmf(0) == 0.5


def test_log_weights_keep_what_underflows():
    d = rv.from_weights([5000, 5000 + math.log(3), -math.inf, 1000, 1000], log=True)
    assert d.pmf([0, 1, 2]) == pytest.approx([0.25, 0.75, 0])
    assert d.logpmf(3) == pytest.approx(-4000 - math.log(4))
    assert list(d.truncate(2).pmf([3, 4])) == [0.5, 0.5]


def test_numbers_are_sorted_and_merged():
    d = rv.from_weights([1, 2, 4, 1], values=[0.3, -1, 7, 0.3])
    assert list(d.ppf([0.25, 0.5, 0.6])) == [-1, 0.3, 7]
    assert list(d.pmf([0.3, 0.31])) == [0.25, 0] and list(d.cdf([-2, 0, 1, 7])) == [0, 0.25, 0.5, 1]
    assert d.mean() == pytest.approx(3.325) and d.truncate(0.3, closed="right").support() == (7, 7)


@pytest.mark.parametrize(
    "values",
    [
        ["ant", "bee", "cat"],
        [None, "1", 1],
        [(1, 2), (3, 4), (5, 6)],
        [[1], {}, len],
        [2**60, 2**60 + 1, 2**60 + 2],
        [datetime.date(2001, 1, day) for day in (1, 2, 3)],
    ],
)
def test_values_may_be_anything(values):
    d = rv.from_weights([1, 0, 3], values)
    positions = rv.from_weights([1, 0, 3]).sample(20, rng=1)
    expected = [values[k] for k in positions]
    assert list(d.sample(20, rng=1)) == expected == list(d.ppf(np.random.default_rng(1).random(20)))
    assert d.sample(rng=1) == expected[0] == rv.choice(values, p=[1, 0, 3], rng=1)
    assert list(d.pmf(values)) == [0.25, 0, 0.75] and d.cdf(values[1]) == 0.25
    assert d.support() == (values[0], values[2]) and np.isnan(d.ppf(2))
    assert d.expect(lambda value: value == values[2]) == 0.75
    for needs_numbers in (
        d.mean,
        d.truncate,
        d.__neg__,
        lambda: d.sum_of(2),
        lambda: rv.mixture([d]),
    ):
        with pytest.raises(TypeError, match="needs numbers"):
            needs_numbers()


def test_memory_is_at_most_32_bytes_a_weight():
    weights = RNG.random(10**6)
    values = np.arange(10.0**6)
    tracemalloc.start()
    d = rv.from_weights(weights, values)
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert held <= 32 * len(weights) and d.sample(rng=1) < 10**6


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        (([1, -2, 3],), ValueError, r"weights\[1\].*-2"),
        (([1] * 20 + [math.nan],), ValueError, r"weights\[20\].*nan"),
        (([math.inf, 1],), ValueError, r"weights\[0\].*inf"),
        (([0, 0],), ValueError, "all zero"),
        (([],), ValueError, "non-empty"),
        (([[], []],), ValueError, "vector"),
        ((["1"],), TypeError, "weights"),
        (([1, 2], [1]), ValueError, "values has 1 entries, but weights has 2"),
        (([1, 2], "ab"), TypeError, "values"),
        (([1, 2], [0, math.nan]), ValueError, r"values\[1\]"),
    ],
)
def test_bad_weights_are_named(arguments, error, message):
    with pytest.raises(error, match=message):
        rv.from_weights(*arguments)


@pytest.mark.parametrize("logs", [[0, math.inf], [0, math.nan], [-math.inf]])
def test_bad_log_weights_are_named(logs):
    with pytest.raises(ValueError, match="weights"):
        rv.from_weights(logs, log=True)


@pytest.mark.parametrize(
    "kind", [collections.Counter, collections.ChainMap, types.MappingProxyType]
)
def test_any_mapping_holds_weights(kind):
    assert rv.from_weights(kind({"a": 1, "b": 3})).pmf(["b", "a"]) == pytest.approx([0.75, 0.25])


def test_a_series_is_an_array_unless_its_index_is_given():
    counts = pytest.importorskip("pandas").Series({"a": 0, "b": 3})
    assert rv.from_weights(counts).sample() == 1
    assert rv.from_weights(counts, counts.index).sample() == "b"


@pytest.mark.parametrize(
    ("weights", "words"),
    [
        ({}, "empty mapping"),
        ({"a": 1, "b": -1}, "weights['b'] must be finite and not negative, not -1"),
        ({5: [1, math.nan], 6: [1, 1]}, "weights[5][1] must be"),
        ({"a": "x"}, "weights['a'] must be a real number"),
        ({"a": [1, 2], "b": 1}, "weights['b'] has shape ()"),
    ],
)
def test_a_fault_in_a_mapping_is_named_by_its_key(weights, words):
    with pytest.raises((TypeError, ValueError), match=re.escape(words)):
        rv.from_weights(weights)
