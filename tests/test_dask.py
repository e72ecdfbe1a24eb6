import numpy as np
import pytest
from scipy import stats

import rvcore as rv

pytest.importorskip("dask.array")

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
