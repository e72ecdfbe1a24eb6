"""Densities and pmfs with parameters that differ for each draw."""

import pickle
import tracemalloc
import warnings

import numpy as np
import pytest
from black_boxes import opaque
from numpy import exp, inf, log
from pytest import approx
from scipy import special, stats

import rvcore as rv
from rvcore._engine import by_entry
from rvcore._laws.varying import block, full_fits, per_entry

SHAPES = np.linspace(1.5, 50, 12)


def log_gamma(x, a):
    return (a - 1) * log(x) - x


def log_poisson(k, mean):
    return k * log(mean) - special.gammaln(k + 1)


def gammas(a=SHAPES, **options):
    return rv.from_logpdf(log_gamma, (0, inf), args=(a,), **options)


def uniforms(size):
    return np.random.default_rng(1).random(size)


@pytest.fixture
def fitted(monkeypatch):
    """Makes blocks small, and lists the size of each quick fit."""
    sizes, fit = [], block.Staged
    monkeypatch.setattr(block, "Staged", lambda e: sizes.append(len(e.low)) or fit(e))
    for module in by_entry, per_entry:
        monkeypatch.setattr(module, "ENTRIES", 5)
    monkeypatch.setattr(by_entry, "_DRAWS", 16)
    for function in by_entry.blocks_of, by_entry.by_blocks:
        monkeypatch.setattr(function, "__defaults__", (5,))
    return sizes


def test_functions_of_a_density():
    d, exact = gammas(SHAPES[:3]), stats.gamma(SHAPES[:3])
    u = np.array([1e-40, 1e-15, 0.2, 0.7])[:, None]
    assert exact.cdf(d.ppf(u)) / u == approx(1, rel=1e-10)
    assert exact.sf(d.isf(u)) / u == approx(1, rel=1e-10)
    x = np.array([-1, 0, 0.01, 3, 20, 150, np.nan])[:, None]
    for name in "cdf", "sf", "logcdf", "logsf", "pdf", "logpdf":
        expected = getattr(exact, name)(x)
        if name in ("logcdf", "logsf"):
            # Older versions of scipy lose the digits of a log near zero.
            other = (exact.sf if name == "logcdf" else exact.cdf)(x)
            expected = np.where(other < 0.5, np.log1p(-np.minimum(other, 0.5)), expected)
        assert getattr(d, name)(x) == approx(expected, rel=1e-9, abs=0, nan_ok=True), name
    assert d.mean() == approx(SHAPES[:3], rel=1e-9) and d.var() == approx(SHAPES[:3], rel=1e-8)
    assert d.expect(log) == approx(special.digamma(SHAPES[:3]), rel=1e-8)
    assert d.accuracy.relative <= 1e-10


def test_functions_of_a_pmf():
    means = np.array([0.1, 4, 300])
    d, exact = rv.from_logpmf(log_poisson, args=(means,)), stats.poisson(means)
    draws = d.sample((50, 3), rng=1)
    assert draws.dtype == np.int64 and np.array_equal(draws, exact.ppf(uniforms((50, 3))))
    k = np.array([-1, 0, 2.5, 7, 60])[:, None]
    for name in "cdf", "sf", "pmf":
        assert getattr(d, name)(k) == approx(getattr(exact, name)(k), rel=1e-9, abs=0), name
    assert d.mean() == approx(means) and d.var() == approx(means)
    assert d.truncate(1, closed="right").ppf(0).tolist() == [2, 2, 2]
    halves = (d * -0.5).truncate(-2, -0.75)
    assert halves.pmf(-1) == approx(exact.pmf(2) / exact.pmf([[2], [3], [4]]).sum(axis=0))


def test_scalar_args_give_a_single_law():
    d = gammas(3)
    assert d.shape == () and d.median() == approx(stats.gamma(3).median(), rel=1e-9)
    assert pickle.loads(pickle.dumps(d)).pdf(2) == approx(2 * exp(-2))
    assert rv.from_logpmf(log_poisson, args=4.0).mean() == approx(4)


def test_supports_without_args_and_integer_args():
    top = np.array([1.0, 2, 5])
    assert rv.from_pdf(lambda x: x, (0, top), points=[3]).median() == approx(top / 2**0.5)
    assert rv.from_pmf(np.ones_like, (0, [1.5, 4])).mean() == approx([0.5, 2])
    picked = rv.from_pdf(lambda x, k: exp(-x / top[k]), (0, inf), args=([2, 0],))
    assert picked.mean() == approx([5, 1]) and picked.take(0).mean() == approx(5)


def test_arguments_are_copied_and_may_be_empty():
    a = SHAPES.copy()
    d = gammas(a)
    a[:] = 1
    assert d.pdf(3) == approx(stats.gamma(SHAPES).pdf(3))
    none = gammas(np.empty((0, 2)))
    assert none.sample().shape == none.mean().shape == none.cdf(1).shape == (0, 2)


@pytest.mark.parametrize(
    ("support", "args", "error", "words"),
    [
        ((0, inf), SHAPES, TypeError, r"args=\(a,\)"),
        ((0, inf), ("2",), TypeError, r"args\[0\]"),
        ((0, [1, 2]), (SHAPES,), ValueError, r"args\[0\] has shape \(12,\), support\[1\]"),
        ((0, [1, np.nan]), (2,), ValueError, r"\(0.0, nan\) at index \[1\]"),
        ((0, inf), (np.ma.array([1, 2], mask=[0, 1]),), ValueError, "masked"),
    ],
)
def test_bad_arguments(support, args, error, words):
    with pytest.raises(error, match=words):
        rv.from_logpdf(log_gamma, support, args=args)


def test_faults_name_their_entry(fitted):
    with pytest.raises(rv.DensityError, match=r"index \[1, 0\], with args=\(-2.0,\)"):
        gammas([[2.0, 3], [-2, 4]])
    late = gammas(np.where(np.arange(12) == 8, -2, SHAPES))
    with pytest.raises(rv.DensityError, match=r"index \[8\]"):
        late.sample((2, 12))
    with pytest.raises(rv.DensityError, match=r"low=2.0 and high=3.0: at index \[1\]"):
        rv.from_pdf(lambda x, a: 1.0 * (x < a), (0, 4), args=([4, 1],)).truncate(2, 3)
    with pytest.raises(KeyError, match=r"^'own'$"):
        rv.from_pdf(lambda x, a: {}["own"], args=(SHAPES,))


def test_noisy_entries_warn_once_and_count_in_the_accuracy():
    def coarse(x, a):
        return exp(-a * x).astype(np.float32)

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        d = rv.from_pdf(coarse, (0, 1), args=([1.0, 2, 3],))
    assert [w.category for w in caught] == [rv.AccuracyWarning]
    assert "index [0]" in str(caught[0].message) and caught[0].filename == __file__
    assert d.accuracy.absolute > 1e-10


def test_scan():
    @opaque
    def hidden(x, a):
        return exp(-(x**2) * a)

    assert not gammas(scan=False).scanned and gammas(SHAPES[:2], scan=True).scanned
    assert not rv.from_pdf(hidden, args=(SHAPES,)).scanned
    with pytest.raises(rv.AccuracyError, match="cannot be scanned"):
        rv.from_pdf(hidden, args=(SHAPES,), scan=True)


@pytest.mark.parametrize("workers", [1, 3])
@pytest.mark.parametrize("dtype", [float, np.float32])
@pytest.mark.parametrize(
    ("shape", "size"), [((12,), (12,)), ((12,), (20, 12)), ((4, 1, 3), (2, 4, 3, 3))]
)
def test_many_entries_are_fitted_once_a_call(fitted, shape, size, dtype, workers):
    d = gammas(SHAPES.reshape(shape))
    for law in d, d * 2 + 1, d.symmetrize():
        expected = law.ppf(uniforms(size)).astype(dtype)
        fitted.clear()
        draws = law.sample(out=np.empty(size, dtype), rng=1, workers=workers)
        assert np.array_equal(draws, expected) and sum(fitted) == 12
    exact = stats.gamma(SHAPES.reshape(shape))
    assert exact.cdf(d.sample(size, rng=1)) == approx(uniforms(size), rel=1e-10)


def test_a_generator_that_cannot_jump(fitted):
    d, out = gammas(), np.empty((3, 12), np.float32)
    u = np.random.Generator(np.random.SFC64(1)).random(out.shape)
    assert np.array_equal(d.sample(out=out, rng=np.random.SFC64(1)), d.ppf(u).astype(np.float32))


def test_selections_reuse_the_fits(fitted):
    d, rows = gammas(SHAPES[:4]), np.arange(50) % 4
    whole = d.ppf(uniforms(50)[:, None])
    assert np.array_equal(d.take(rows).sample(rng=1), whole[np.arange(50), rows])
    assert fitted == [4]
    assert d.take(2).truncate(1, 9).cdf(9) == 1 and d.take(2).mean() == approx(SHAPES[2])


def test_full_fits_are_shared_and_not_repeated(monkeypatch):
    made, fit = [], full_fits.FullFits._fit
    monkeypatch.setattr(full_fits.FullFits, "_fit", lambda *a: made.append(a) or fit(*a))
    monkeypatch.setattr(full_fits, "KEPT", 1)
    a = np.tile([2.0, 3], 20)
    assert stats.gamma(a).cdf(gammas(a).ppf(1e-200)) == approx(1e-200, rel=1e-9, abs=0)
    assert len(made) == 2


def test_draws_take_no_array_of_their_own():
    d, out = gammas(), np.empty((100_000, 12))
    tracemalloc.start()
    d.sample(out=out, rng=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < out.nbytes / 2 and np.array_equal(out[:9], d.ppf(uniforms((9, 12))))


def test_draws_past_the_range_are_refused():
    d = rv.from_pdf(lambda x, s: exp(-x / s), (0, inf), args=([1, 1e60],))
    for law in d, d + 1:
        with pytest.raises(ValueError, match="past the range of float32"):
            law.sample(out=np.empty(2, np.float32), rng=1)


def test_truncation_and_mixtures():
    d, exact, u = gammas(), stats.gamma(SHAPES), uniforms((4, 12))
    for low in 2.0, SHAPES * 3:
        assert exact.sf(d.truncate(low).isf(u)) / exact.sf(low) == approx(u, rel=1e-9)
    x = (d + 1).truncate(SHAPES).isf(u)
    assert exact.sf(x - 1) / exact.sf(SHAPES - 1) == approx(u, rel=1e-9)
    cut = (5 - 2 * d).truncate(-200, 5 - SHAPES)
    mass = exact.sf(SHAPES / 2) - exact.sf(102.5)
    assert (exact.sf((5 - cut.ppf(u)) / 2) - exact.sf(102.5)) / mass == approx(u, rel=1e-9)
    assert np.array_equal(
        pickle.loads(pickle.dumps(cut)).take([3]).ppf(u[0, 3]), cut.ppf(u)[0, 3:4]
    )
    both = rv.mixture([d, rv.normal(500, 1)], [1, 3])
    x = both.sample((4, 12), rng=1)
    assert (exact.cdf(x) + 3 * special.ndtr(x - 500)) / 4 == approx(u, rel=1e-9)
    assert np.array_equal(x, both.ppf(u))


def test_pickles():
    d = gammas()
    assert np.array_equal(pickle.loads(pickle.dumps(d)).sample(rng=1), d.sample(rng=1))
    stream = (k for k in ())
    lost = rv.from_pdf(opaque(lambda x, a: stream and x**a), (0, 1), args=(SHAPES,))
    with pytest.raises(ValueError, match="lost when it was pickled"):
        pickle.loads(pickle.dumps(lost)).sample()


def test_a_function_that_has_changed(fitted):
    rate = [1.0]
    d = rv.from_pdf(opaque(lambda x, a: exp(-rate[0] * a * x)), (0, inf), args=(SHAPES,))
    rate[0] = 2
    for call in d.sample, d.mean, lambda: d.pdf(1), lambda: d.truncate(1):
        with pytest.raises(rv.DensityError, match="has changed since set-up"):
            call()


def test_progress_counts_every_draw(fitted):
    for size in (12,), (7, 12):
        counts = []
        gammas()._source.fill(np.empty(size), np.random.PCG64(1), 2, report=counts.append)
        assert sum(counts) == np.prod(size) and len(counts) > 1


def test_dask_cuts_the_parameters():
    pytest.importorskip("dask.array")
    import rvcore.dask

    d = gammas()
    lazy = rvcore.dask.sample(d, (4, 12), chunks=(2, 5), rng=1)
    assert np.array_equal(lazy.compute(), d.sample((4, 12), rng=1))
    parts = [task for task in dict(lazy.dask).values() if isinstance(task, rv.Distribution)]
    assert sorted(part.shape for part in parts) == [(2,), (5,), (5,)]
