import os
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
from black_boxes import opaque
from samplers import SAMPLERS
from scipy import stats

import rvcore as rv

pytest.importorskip("dask.array")

HERE = str(Path(__file__).parent)
TABLE = rv.from_pdf(lambda x: np.exp(-(x**4)))
DISTRIBUTIONS = {
    "table": TABLE,
    "integers": rv.poisson(4),
    "labels": rv.from_weights([1, 2], ["a", "bb"]),
    "arrays": rv.normal(np.arange(7.0)).truncate(np.arange(5.0)[:, None]),
    "callback": rv.from_ppf(lambda u: u * u),
}


@pytest.mark.parametrize("chunks", ["auto", (4, 5, 7), (11, 2, 7), (3, 2, 4)])
@pytest.mark.parametrize("kind", [np.random.PCG64, np.random.PCG64DXSM])
@pytest.mark.parametrize("name", DISTRIBUTIONS)
def test_any_chunking_equals_the_one_machine_draw(name, kind, chunks):
    d, ours, plain = DISTRIBUTIONS[name], np.random.Generator(kind(1)), np.random.Generator(kind(1))
    for generator in ours, plain:
        generator.random(dtype=np.float32)  # leaves half a word in the buffer
    lazy, expected = (
        rv.dask.sample(d, (11, 5, 7), chunks=chunks, rng=ours),
        d.sample((11, 5, 7), rng=plain),
    )
    assert ours.bit_generator.state == plain.bit_generator.state
    assert lazy.dtype == expected.dtype and np.array_equal(lazy.compute(), expected)


def test_other_generators_get_independent_reproducible_streams():
    d = rv.normal([0, 100])
    x, again = (
        rv.dask.sample(d, (9000, 2), chunks=(1000, 1), rng=np.random.MT19937(1)) for _ in range(2)
    )
    assert np.array_equal(x.compute(), again.compute()) and len(np.unique(x.compute())) == x.size
    assert stats.kstest((x.compute() - [0, 100]).ravel(), "norm").pvalue > 1e-4


def test_a_rejected_call_leaves_the_generator_untouched():
    generator = np.random.default_rng(1)
    for sampler, chunks in (rv.pareto(0.01), 5), (TABLE, (2, 2)), (3, 5):
        with pytest.raises((ValueError, TypeError)):
            rv.dask.sample(sampler, 10, chunks=chunks, rng=generator)
    assert generator.random() == np.random.default_rng(1).random()


@pytest.mark.filterwarnings("ignore")
def test_on_a_cluster_of_two_processes():
    distributed = pytest.importorskip("distributed")
    disc = rv.rejection(lambda p: (p**2).sum(axis=1) < 1, support=[(-1, 1)] * 2)
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with distributed.LocalCluster(n_workers=2, **options) as cluster, distributed.Client(cluster):
        x = rv.dask.sample(TABLE, 300_001, chunks=50_000, rng=5).compute()
        points = rv.dask.sample(disc, 20_000, chunks=5000, rng=5).compute()
    assert np.array_equal(x, TABLE.sample(300_001, rng=5))
    assert (
        points.shape == (20_000, 2)
        and stats.kstest((points**2).sum(axis=1), "uniform").pvalue > 1e-4
    )


def name(sampler, size=(6, 2), chunks=(4, 2), rng=1):
    return rv.dask.sample(sampler, size, chunks=chunks, rng=rng).name


def power(exponent, lock=None):
    return rv.from_ppf(opaque(lambda u: (u**exponent, lock)[0]))


def names_of_every_kind(kinds=None):
    """Each is also computed, which must leave its name as it was."""
    builders = SAMPLERS | {
        "closure": lambda: power(2),
        "closure_with_args": lambda: rv.from_pdf(lambda x, a: x**a, (0, 1), args=([1, 2.5],)),
        "closure_in_rejection": lambda: rv.rejection(lambda x: 1 - x * x, support=(0, 1)),
    }
    names = {}
    for kind in kinds or builders:
        if not isinstance(sampler := builders[kind](), rv.Sampler):
            continue
        lazy = rv.dask.sample(sampler, (6, 2), chunks=(4, 2), rng=1)
        x, expected = lazy.compute(scheduler="sync"), sampler.sample((6, 2), rng=1)
        assert (x.shape, x.dtype) == (lazy.shape, lazy.dtype) == (expected.shape, expected.dtype)
        if isinstance(sampler, rv.Distribution | rv.Joint):
            assert np.array_equal(x, expected), kind
        assert name(sampler) == lazy.name, kind
        names[kind] = lazy.name
    return names


def in_another_process(code, **environment):
    done = subprocess.run(
        [sys.executable, "-c", f"from test_dask import *\n{code}"],
        env=os.environ | environment | {"PYTHONPATH": os.pathsep.join([HERE, *sys.path])},
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


def test_every_kind_has_its_own_name_and_the_same_in_another_process():
    names = names_of_every_kind()
    # A kind that ends in _2 is only a later stored form of the same sampler.
    assert len(set(names.values())) == len({kind.removesuffix("_2") for kind in names})
    others = in_another_process("print(*names_of_every_kind().values())", PYTHONHASHSEED="7")
    assert dict(zip(names, others, strict=True)) == names


def test_whatever_changes_the_draws_changes_the_name():
    d, square = rv.normal(), np.array([[1.0, 2], [3, 4]])
    samplers = [d, rv.normal(1), rv.normal(0, 2), power(2), power(3)]
    samplers += [power(k, threading.Lock()) for k in (2, 3)]
    samplers += [rv.from_pdf(lambda x, k=k: x**k, (0, 1)) for k in (1, 2)]
    # These two agree at every point that set-up is likely to try.
    samplers += [rv.from_ppf(lambda u, k=k: u + 1e-13 * (abs(u - 0.123) < k)) for k in (0, 1e-9)]
    for labels in ["a-b", "c"], ["a", "b-c"], [1, None], [True, None]:
        samplers.append(rv.from_weights([1, 1], np.array(labels, object)))
    names = [name(sampler) for sampler in samplers]
    names += [name(rv.normal(loc), (2, 2), 2) for loc in (square, square.T)]
    names += [name(d, (7, 2)), name(d, chunks=3), name(d, rng=2)]
    names += [name(d, rng=None), name(d, rng=None), name(d, rng=np.random.PCG64DXSM(1))]
    assert len(set(names)) == len(names)


@pytest.mark.parametrize("kind", [np.random.PCG64, np.random.MT19937, np.random.Philox])
@pytest.mark.parametrize("sampler", ["normal", "grid_of_values", "rejection"])
def test_the_name_follows_the_state_of_the_generator(sampler, kind):
    sampler, moving = SAMPLERS[sampler](), kind(1)
    assert name(sampler, rng=kind(1)) == name(sampler, rng=moving) != name(sampler, rng=moving)


@pytest.mark.parametrize(
    "sampler",
    [
        rv.from_weights([1, 2], ["a" * 100, "b"]),
        rv.from_weights([1, 2], [None, 3]),
        rv.from_grid([[0, 1]] * 4, heights=np.ones((1,) * 4)),
    ],
)
def test_automatic_chunks_count_the_bytes_of_a_draw(sampler):
    lazy = rv.dask.sample(sampler, 10**8, rng=1)
    assert 2**26 < np.prod(lazy.chunksize) * lazy.dtype.itemsize <= 2**27


def test_automatic_chunks_leave_whole_what_cannot_be_split():
    sums = rv.laplace(np.arange(1000.0)).sum_of(2)
    lazy = rv.dask.sample(sums, (1000, 1000), chunks="1MiB", rng=1)
    assert lazy.numblocks[0] > 1 and lazy.numblocks[1] == 1


def test_offsets_do_not_wrap_at_32_bits():
    lengths = 2**31 - 1, 2**31 - 1, 9, 5
    lazy = rv.dask.sample(TABLE, 2**32 + 12, chunks=(lengths,), rng=1)
    expected = TABLE.sample(5, rng=np.random.PCG64(1).advance(2**32 + 7))
    assert np.array_equal(lazy.blocks[-1].compute(), expected)
    lazy = rv.dask.sample(TABLE, np.int32([2**16, 2**17]), chunks=np.int32(2**11), rng=1)
    position = (2**16 - 1) * 2**17 + 2**17 - 5
    expected = TABLE.sample(5, rng=np.random.PCG64(1).advance(position))
    assert np.array_equal(lazy[-1, -5:].compute(), expected)


def test_with_query_planning():
    pytest.importorskip("dask", minversion="2025.2")
    code = """
names_of_every_kind(["exponential", "objects", "grid_of_values", "rejection_in_boxes", "closure"])
test_whatever_changes_the_draws_changes_the_name()
x, y = (rv.dask.sample(TABLE, (9, 4), chunks=3, rng=seed) for seed in (1, 2))
expected = TABLE.sample((9, 4), rng=1) - TABLE.sample((9, 4), rng=2)
assert hasattr(x, "expr") and np.array_equal((x - y)[2:].compute(), expected[2:])
assert rv.dask.sample(TABLE, rng=1).compute() == TABLE.sample(rng=1)
print(name(TABLE))
"""
    planning = {"DASK_ARRAY__QUERY_PLANNING": "True"}
    assert in_another_process(code, **planning) == in_another_process(
        "print(name(TABLE))", **planning
    )
