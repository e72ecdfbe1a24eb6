"""`Urn`: the map from uniform to index, indexing, refusals, threads and pickles."""

import copy
import math
import pickle
import signal
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from itertools import accumulate, permutations

import numpy as np
import pytest
from scipy import stats
from scripted import ALL_ONES, ALL_ZEROS, Scripted

import rvcore as rv
from rvcore._base import storage

# On both sides of each change in the tree's height.
COUNTS = 1, 2, 7, 8, 9, 25, 64, 65, 512, 513, 4097
# More than the core draws in one run.
MANY = 70_000
LARGEST = sys.float_info.max


def wild(count, rng, decades=300):
    """Weights of any size, about half of them zero."""
    weights = 10.0 ** rng.uniform(-decades, decades, count) * rng.integers(0, 2, count)
    weights[rng.integers(count)] = 1
    return weights


def around(shares):
    return np.sort(np.r_[0, np.nextafter(shares, 0), shares, np.nextafter(shares, 1), 1])


@pytest.mark.parametrize("unit", [5e-324, 2.0**-1030, 1, 2.0**1000])
@pytest.mark.parametrize("count", COUNTS)
def test_each_boundary_is_exact_where_the_sums_are(count, unit):
    whole = np.random.default_rng(count).integers(0, 4, count)
    whole[count // 2] += 1
    urn, items = rv.Urn(whole * unit), np.flatnonzero(whole)
    shares = whole.cumsum()[items] / whole.sum()
    assert urn.total == whole.sum() * unit
    assert np.array_equal(urn.ppf(shares), items)
    assert np.array_equal(urn.ppf(np.nextafter(shares, 0)), items)
    assert np.array_equal(urn.ppf(np.nextafter(np.r_[0, shares[:-1]], 1)), items)
    assert (urn.ppf(0), urn.ppf(-0.0), urn.ppf(1)) == (items[0], items[0], items[-1])


@pytest.mark.parametrize("decades", [1, 10, 300])
@pytest.mark.parametrize("count", COUNTS)
def test_rounded_sums_move_a_boundary_little_and_never_onto_a_zero(count, decades):
    weights = wild(count, np.random.default_rng(count), decades)
    sums = list(accumulate(map(Fraction, weights), initial=0))
    shares = np.array([float(part / sums[-1]) for part in sums])
    u = around(np.clip(shares + np.arange(-8, 9)[:, None] * np.spacing(shares), 0, 1).ravel())
    urn = rv.Urn(weights)
    items = urn.ppf(u)
    assert weights[items].all() and (np.diff(items) >= 0).all()
    assert (shares[items] <= u * (1 + 1e-14)).all() and (u <= shares[items + 1] * (1 + 1e-14)).all()
    assert items[[0, -1]].tolist() == np.flatnonzero(weights)[[0, -1]].tolist()
    assert urn.total == pytest.approx(math.fsum(weights), rel=1e-14)


def test_the_most_extreme_uniforms():
    urn = rv.Urn([0, 1e-300, 1, 0, 2, 1e-300, 0])
    for u, item in (ALL_ZEROS, 2), (ALL_ONES, 4):
        assert urn.sample(rng=np.random.Generator(Scripted(u))) == item
        assert urn.sample(3, rng=Scripted(u)).tolist() == [item] * 3
        assert sorted(urn.sample(4, replace=False, rng=Scripted(u))) == [1, 2, 4, 5]
    assert rv.Urn([0, LARGEST, 0]).ppf([0, 0.5, ALL_ONES, 1]).tolist() == [1] * 4


@pytest.mark.parametrize("bits", ["PCG64", "PCG64DXSM", "MT19937", "Philox", "SFC64"])
@pytest.mark.parametrize("size", [None, (), 0, 1, 65, (3, 0), (40, 70), MANY])
def test_a_draw_is_the_ppf_of_one_uniform(size, bits):
    urn = rv.Urn(wild(1000, np.random.default_rng(0), 1))
    ours, theirs = (np.random.Generator(getattr(np.random, bits)(1)) for _ in range(2))
    items = urn.sample(size, rng=ours)
    assert np.array_equal(items, urn.ppf(theirs.random(size))) and ours.random() == theirs.random()
    assert type(items) is int if size is None else items.dtype == np.int64


def test_any_rng_serves():
    urn = rv.Urn(np.ones(1000))
    assert urn.sample(rng=3) == urn.ppf(np.random.default_rng(3).random())
    assert urn.sample(rng=np.random.RandomState(3)) == urn.ppf(np.random.RandomState(3).rand())
    assert len({urn.sample() for _ in range(20)}) > 1


def test_the_state_is_a_function_of_the_present_weights():
    rng, urn, weights = np.random.default_rng(0), rv.Urn([]), np.empty(0)
    for step in range(600):
        urn.append(w := 10 ** rng.uniform(-300, 300))
        weights = np.append(weights, w)
        where = rng.integers(-len(urn), len(urn), rng.integers(1, 20))
        urn[where] = weights[where] = wild(len(where), rng)
        urn.sample(min(3, np.count_nonzero(weights)), replace=False)
        urn[where] = weights[where] = rng.random(len(where))
        urn[step] = weights[step] = rng.random()
        fresh, u = rv.Urn(np.r_[weights, np.zeros(step)]), around(weights.cumsum() / sum(weights))
        assert urn.total == fresh.total and np.array_equal(urn, weights)
        assert np.array_equal(urn.ppf(u[u <= 1]), fresh.ppf(u[u <= 1]))


MASK = np.arange(10) % 3 == 0
KEYS = [
    *(3, -1, np.int8(-10), np.uint64(9), np.array(4), True, None, ..., (), (..., 2), (None, [1])),
    *np.s_[:, 2:7, ::-3, 8:100, 5:2, -100::-1],
    *([], [1, -1, 1, 9], range(3), np.array([[0, 1, 2], [5, 1, -3]]).T, np.array([7], np.uint8)),
    *(np.arange(10)[::-2], np.array([1, 2], ">i4"), MASK, MASK.tolist(), MASK.nonzero()),
]


@pytest.mark.parametrize("key", KEYS, ids=repr)
def test_indexing_is_numpys(key):
    weights, original = np.arange(10.0), copy.deepcopy(key)
    urn, shape = rv.Urn(weights), np.shape(weights[key])
    assert np.shape(urn[key]) == shape and np.array_equal(urn[key], weights[key])
    distinct = np.arange(math.prod(shape)).reshape(shape) + 20.0
    for value in 2, np.float32(0.5), True, np.ones(shape[-1:], int), distinct:
        urn[key] = weights[key] = value
        urn[key] += 1
        weights[key] += 1
        assert list(urn) == weights.tolist() and urn.total == weights.sum()
    assert repr(key) == repr(original) and (distinct >= 20).all()


def test_an_urn_shares_no_memory():
    weights, u = np.ones(3), np.array([0.5])
    urn = rv.Urn(weights)
    weights[0] = urn[:][1] = np.asarray(urn)[2] = 9
    assert list(urn) == [1, 1, 1] and urn.ppf(u) == 1 and u == 0.5
    with pytest.raises(ValueError, match="can only be copied"):
        urn.__array__(copy=False)


@pytest.mark.parametrize(
    ("key", "value", "error", "message"),
    [
        (0, -1, ValueError, "index 0 must be finite and not negative, not -1"),
        ([0, 2], [5, math.nan], ValueError, "index 2 .* not nan"),
        (slice(None), math.inf, ValueError, "not inf"),
        (0, LARGEST, ValueError, "total"),
        ([0, 1, 0, 1], [7, 8, 0, LARGEST], ValueError, "total"),
        ([0, 1], [1, 2, 3], ValueError, r"shape \(3,\)"),
        (0, "1", TypeError, "'1'"),
        (0, None, TypeError, "None"),
        (0, 1j, TypeError, "1j"),
        (0, 10**400, TypeError, "real number"),
        (3, 1, IndexError, "index 3 is out of range for 3"),
        ([0, -4], 5, IndexError, "index -4"),
        (10**30, 1, IndexError, "index"),
        (np.array([2**64 - 1], np.uint64), 1, IndexError, "out of range"),
        (1.0, 1, IndexError, "not 1.0"),
        ([True, False], 1, IndexError, "boolean"),
        ((0, 1), 1, IndexError, "too many"),
    ],
    ids=lambda value: repr(value)[:20],
)
def test_a_bad_update_changes_nothing(key, value, error, message):
    urn = rv.Urn([1, 0, 1e308])
    with pytest.raises(error, match=message):
        urn[key] = value
    if error is IndexError:
        with pytest.raises(error, match=message):
            urn[key]
    assert list(urn) == [1, 0, 1e308] and urn.total == 1e308
    assert urn.sample(2, replace=False).tolist() == [2, 0]


def test_only_the_final_total_must_be_finite():
    urn = rv.Urn([0, LARGEST])
    urn[[0, 1]] = LARGEST, -0.0
    assert urn.total == LARGEST and urn.sample() == 0


@pytest.mark.parametrize("w", [-1, math.nan, math.inf, LARGEST, [1, 2], "1"])
def test_a_bad_append_changes_nothing(w):
    urn = rv.Urn([1e307] * 8)
    with pytest.raises((TypeError, ValueError), match=r"w must|total"):
        urn.append(w)
    assert list(urn) == [1e307] * 8 and urn.ppf(1) == 7


def test_bad_weights_and_uniforms_are_named():
    for weights, message in ([1, -2], r"weights\[1\]"), ([[1]], "vector"), ([1e308] * 2, "total"):
        with pytest.raises(ValueError, match=message):
            rv.Urn(weights)
    for u in -0.1, 1.5, math.nan:
        with pytest.raises(ValueError, match=rf"u\[1\] must be between 0 and 1, not {u}"):
            rv.Urn([1]).ppf([0.5, u])


@pytest.mark.parametrize(("weights", "message"), [([], "empty"), ([0, -0.0], "all zero")])
def test_an_urn_with_no_weight_refuses_to_draw_until_it_has_some(weights, message):
    urn, rng = rv.Urn(weights), np.random.default_rng(0)
    for size, replace in (None, True), (3, True), (MANY, True), (1, False):
        with pytest.raises(ValueError, match=message):
            urn.sample(size, replace=replace, rng=rng)
    with pytest.raises(ValueError, match=message):
        urn.ppf(0.5)
    assert urn.total == 0 and urn.sample(0).shape == (0,)
    assert rng.random() == np.random.default_rng(0).random()
    urn.append(2.5)
    assert urn.sample() == len(weights)
    assert repr(urn) in ("<Urn of 1 weight, total 2.5>", "<Urn of 3 weights, total 2.5>")


@pytest.mark.parametrize("size", [50, MANY])
def test_without_replacement_each_draw_inverts_what_is_left(size):
    weights = wild(3 * size, np.random.default_rng(0))
    urn = rv.Urn(weights)
    total, items = urn.total, urn.sample(size, replace=False, rng=1)
    assert np.array_equal(urn, weights) and urn.total == total
    for item, u in zip(items, np.random.default_rng(1).random(size), strict=True):
        if item % 50 == 0 or size < MANY:
            assert item == urn.ppf(u)
        urn[item] = 0
    assert len(set(items)) == size and weights[items].all()


def test_without_replacement_orders_have_their_probabilities():
    weights, rng, orders = [1, 2, 3, 4], np.random.default_rng(0), list(permutations(range(4), 2))
    urn = rv.Urn(weights)
    drawn = [tuple(urn.sample(2, replace=False, rng=rng)) for _ in range(5000)]
    expected = [5000 * weights[a] / 10 * weights[b] / (10 - weights[a]) for a, b in orders]
    assert stats.chisquare([drawn.count(order) for order in orders], expected).pvalue > 1e-4
    urn[0] = 0
    for size in 4, 10**15:
        with pytest.raises(ValueError, match=f"{size} items without replacement, but only 3"):
            urn.sample(size, replace=False)


def test_threads_see_each_update_whole_and_each_draw_sees_one_state():
    halves = np.arange(2 * MANY) % 2 == [[0], [1]]
    urn, rng, done = rv.Urn(halves[0]), np.random.default_rng(0), threading.Event()

    def write():
        while not done.is_set():
            for half in halves:
                urn[: len(half)] = half
                urn.append(0)

    def read(size, replace):
        for _ in range(6):
            assert np.ptp(urn.sample(size, replace=replace, rng=rng) % 2) == 0
            assert urn.total == urn[:].sum() == MANY and urn.sample(rng=rng) < 2 * MANY

    with ThreadPoolExecutor(5) as pool:
        writer = pool.submit(write)
        try:
            list(pool.map(read, [100, 100, 4 * MANY, MANY], [True, False] * 2))
        finally:
            done.set()
        writer.result()


def test_no_append_is_lost_among_threads():
    urn = rv.Urn([])
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(urn.append, range(5000)))
    assert sorted(urn) == list(range(5000)) and urn.total == sum(range(5000))


@pytest.mark.parametrize("size", [None, 5])
def test_a_draw_that_waits_for_its_generator_does_not_hold_the_urn(size):
    urn, bits, waiting = rv.Urn([1, 0]), Scripted(0.5), threading.Event()

    class Watched(threading.Semaphore):
        def acquire(self):
            waiting.set()
            return super().acquire(timeout=60)

        __enter__ = acquire

    bits.lock = Watched(0)
    with ThreadPoolExecutor(1) as pool:
        drawn = pool.submit(urn.sample, size, rng=np.random.Generator(bits))
        assert waiting.wait(60)
        urn[:] = 0, 1
        bits.lock.release()
        assert np.all(drawn.result() == 1)


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs an interval timer")
@pytest.mark.parametrize("find", ["_find", "_find_distinct"])
def test_a_signal_stops_a_long_search_and_its_handler_may_use_the_urn(find):
    urn, slots = rv.Urn(np.ones(2**22)), np.full(2**22, 0.5).view(np.int64)

    def interrupt(*_):
        if slots[0] < len(urn):
            signal.setitimer(signal.ITIMER_VIRTUAL, 0)
            urn[0] = 2
            raise KeyboardInterrupt

    previous = signal.signal(signal.SIGVTALRM, interrupt)
    try:
        with pytest.raises(KeyboardInterrupt):
            signal.setitimer(signal.ITIMER_VIRTUAL, 0.002, 0.002)
            getattr(urn, find)(slots)
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, previous)
    assert slots[-1:].view(float) == 0.5 and urn.total == 2**22 + 1


@pytest.mark.parametrize(
    "clone", [copy.copy, copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))]
)
@pytest.mark.parametrize("weights", [[], [0], [5e-324, 0, 1e300]])
def test_a_copy_is_equal_and_apart(weights, clone):
    urn = rv.Urn(weights)
    other = clone(urn)
    assert type(other) is rv.Urn and list(other) == weights
    other.append(1)
    other[:] = 3
    assert list(urn) == weights


@pytest.mark.parametrize("damage", [np.array([1, -1.0]), np.ones((2, 2)), np.array([np.nan]), None])
def test_a_damaged_pickle_is_refused(damage):
    urn = rv.Urn([1, 2])
    content = storage.restored(urn.__getstate__())
    content.weights = damage
    for state in storage.stored(content), rv.normal().__getstate__():
        with pytest.raises(ValueError, match="damaged"):
            urn.__setstate__(state)
    assert list(urn) == [1, 2]
