import copy
import hashlib
import importlib
import json
import math
import pickle
import pickletools
import pkgutil
import subprocess
import sys
from contextlib import suppress
from functools import cache

import numpy as np
import pytest
from black_boxes import opaque
from samplers import SAMPLERS, STORED, draws, of_format_1
from scipy import special, stats

import rvcore as rv
from rvcore._base import storage
from rvcore._core import kernels


@cache
def built(name):
    return SAMPLERS[name]()


def reloaded(sampler):
    return pickle.loads(pickle.dumps(sampler))


@pytest.mark.parametrize("name", SAMPLERS)
def test_a_pickle_gives_the_same_sampler_and_names_nothing_private(name):
    sampler, data = built(name), pickle.dumps(built(name))
    again = pickle.loads(pickle.dumps(pickle.loads(data)))
    assert type(again) is type(sampler) and repr(again) == repr(sampler)
    assert np.array_equal(again.sample((2500, 2), rng=3), sampler.sample((2500, 2), rng=3))
    assert b"rvcore._" not in data
    assert (copy.deepcopy(sampler) is sampler) != isinstance(sampler, rv.Urn)
    assert "rvcore" in [argument for _, argument, _ in pickletools.genops(data)]


@pytest.mark.parametrize("name", SAMPLERS)
def test_every_back_end_gives_the_same_draws(name):
    """A compiler that vectorises wrongly for one instruction set shows here."""
    sampler, before = built(name), kernels.simd_level()
    expected = sampler.sample((300, 2), rng=2)
    try:
        for level in kernels.simd_levels():
            kernels.select_simd(level)
            assert np.array_equal(sampler.sample((300, 2), rng=2), expected), level
    finally:
        kernels.select_simd(before)


def test_another_process_gives_the_same_draws():
    code = "import pickle, sys; pickle.dump([s.sample((20, 2), rng=1).tolist() for s in pickle.load(sys.stdin.buffer)], sys.stdout.buffer)"  # noqa: E501
    samplers = [built(name) for name in SAMPLERS]
    done = subprocess.run(
        [sys.executable, "-c", code], input=pickle.dumps(samplers), capture_output=True, check=True
    )
    assert pickle.loads(done.stdout) == [draws(sampler).tolist() for sampler in samplers]


# These load or draw through numpy's own exp and log, whose last bit depends on the platform.
THROUGH_NUMPY = "points_log", "points_loglog", "truncated_to_arrays", "rejection_multivariate"
# These fit their entries afresh when they are loaded, from values that numpy computes.
REFITTED = "args", "args_of_a_cdf", "args_of_scipy"
# These hold a pickle of scipy's, which a version older than the one that wrote it cannot read.
HOLD_SCIPYS = "rejection_in_boxes", "rejection_fitted", "rejection_multivariate", "args_of_scipy"
# Some files are older than the first release, whose draws from them differ in the last bits. Those
# are the draws to keep.
RELEASED = json.loads((STORED / "release_digests.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("path", sorted(STORED.glob("*.pickle")), ids=lambda path: path.stem)
def test_stored_pickles_still_give_their_draws(path):
    """These are pinned streams: the expected draws are our own, from when each file was written."""
    if path.stem.endswith(HOLD_SCIPYS):
        pytest.importorskip("scipy", minversion="1.17")
    sampler, expected = pickle.loads(path.read_bytes())
    for copy_of_it in sampler, reloaded(sampler):
        x = draws(copy_of_it)
        if path.stem in RELEASED and not path.stem.endswith(THROUGH_NUMPY):
            assert hashlib.sha256(x.astype("<f8").tobytes()).hexdigest()[:32] == RELEASED[path.stem]
        if path.stem.endswith(REFITTED):
            assert x == pytest.approx(np.array(expected), rel=1e-10)
        elif path.stem in RELEASED or path.stem.endswith(THROUGH_NUMPY):
            assert x == pytest.approx(np.array(expected), rel=1e-13)
        else:
            assert x.tolist() == expected


def test_every_kind_has_a_stored_pickle():
    for module in pkgutil.walk_packages(rv.__path__, "rvcore."):
        # Only the modules that adapt another library may lack it.
        with suppress(ImportError):
            importlib.import_module(module.name)
    words = {
        argument
        for path in STORED.rglob(f"format{storage.FORMAT}_*.pickle")
        for _, argument, _ in pickletools.genops(path.read_bytes())
        if isinstance(argument, str)
    }
    kinds = storage.Storable.kinds
    assert not {tag for tag in kinds if kinds[tag].__module__.startswith("rvcore.")} - words


def test_format_1_keeps_more_than_its_draws():
    gamma, cut = of_format_1("gamma"), of_format_1("truncated_gamma")
    assert (gamma.mean(), gamma.pdf(1), gamma.sf(60)) == pytest.approx(
        (2, math.exp(-1), 61 * math.exp(-60)), rel=1e-10, abs=0
    )
    assert cut.pdf(2) == pytest.approx(
        stats.gamma.pdf(2, 2.5) / np.diff(stats.gamma.cdf([1, 3], 2.5))[0], rel=1e-10
    )
    assert of_format_1("binomial").pmf(5) == pytest.approx(stats.binom.pmf(5, 30, 0.2), rel=1e-10)
    assert of_format_1("cdf_with_atom_and_pdf").pdf(-0.5) == math.exp(-0.5)
    assert of_format_1("integer_sum").sample(2).dtype == np.int64
    assert of_format_1("strings").pmf("tails") == pytest.approx(2 / 3)
    assert type(of_format_1("strings")) is rv.Distribution


def test_without_its_function_a_table_answers_what_it_can():
    d = reloaded(rv.from_pdf(opaque(lambda x: np.exp(-x * x / 2))))
    x = np.array([-6, 0.3, 2])
    assert d.cdf(x) == pytest.approx(special.ndtr(x), rel=1e-10)
    assert d.pdf(x) == pytest.approx(np.exp(-x * x / 2) / math.sqrt(2 * math.pi), rel=1e-7)
    assert (d.var(), (d * 2).truncate(0).median()) == pytest.approx((1, 2 * special.ndtri(0.75)))
    assert rv.mixture([d, rv.normal(4)]).median() == pytest.approx(2)
    halving = reloaded(rv.from_pmf(opaque(lambda k: 0.5**k)))
    assert (halving.pmf(3), halving.mean(), halving.truncate(2).pmf(2)) == pytest.approx(
        (1 / 16, 1, 0.5)
    )
    for needs_it in (
        lambda: d.truncate(30, 31),
        lambda: d.ppf(1e-100),
        lambda: d.logpdf(30),
        lambda: halving.truncate(500),
    ):
        with pytest.raises(ValueError, match="lost when it was pickled"):
            needs_it()


def test_an_importable_function_comes_along():
    d = reloaded(rv.from_pdf(np.exp, (-math.inf, 0)))
    assert d.truncate(high=-500).median() == pytest.approx(-500 - math.log(2))


@pytest.mark.parametrize(
    "build",
    [
        lambda: rv.from_ppf(opaque(lambda u: u)),
        lambda: rv.rejection(opaque(lambda x: x), support=(0, 1)),
    ],
)
def test_a_lambda_that_each_draw_calls_needs_cloudpickle(build, monkeypatch):
    sampler = build()
    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, "cloudpickle", None)
        with pytest.raises(ValueError, match="lost when it was pickled"):
            draws(reloaded(sampler))
    pytest.importorskip("cloudpickle")
    assert np.array_equal(draws(reloaded(sampler)), draws(sampler))


def load(kind, state):
    sampler = kind.__new__(kind)
    sampler.__setstate__(state)
    return sampler


def test_damage_and_later_formats_are_refused():
    data = bytearray(pickle.dumps(built("pdf")))
    data[len(data) // 2] ^= 1
    with pytest.raises(ValueError, match="damaged"):
        pickle.loads(data)
    with pytest.raises(ValueError, match="format 3"):
        load(rv.Distribution, built("pdf").__getstate__() | {"format": 3})
    state = built("uniform").__getstate__()
    state["content"]["kind"] = "not_yet_invented"
    state["checksum"] = storage.checksum(state["content"])
    with pytest.raises(ValueError, match=r"not_yet_invented.*from a later release") as caught:
        load(rv.Distribution, state)
    assert "damaged" not in str(caught.value)


def arrays_in(node):
    if isinstance(node, dict) and node.get("kind") == "array":
        yield node
    elif isinstance(node, dict | tuple):
        for child in node.values() if isinstance(node, dict) else node:
            yield from arrays_in(child)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "name",
    [
        "pdf",
        "weights",
        "pmf_in_blocks",
        "points_loglog",
        "grid_of_heights",
        "grid_of_values",
        "exponential",
        "rejection",
        "rejection_in_steps",
        "rejection_fitted",
        "gamma_with_arrays",
        "mixture_with_arrays",
        "family",
        "rows_of_weights",
        "rows_of_points",
        "urn",
    ],
)
def test_a_forged_table_cannot_send_a_kernel_out_of_bounds(name):
    """With a valid checksum the draws may be nonsense. A crash, or a sanitizer's report, fails."""
    rng, refused = np.random.default_rng(0), 0
    for _ in range(60):
        state = built(name).__getstate__()
        node = rng.choice([node for node in arrays_in(state["content"]) if node["data"]])
        values = np.frombuffer(node["data"], node["dtype"]).reshape(node["shape"]).copy()
        if rng.random() < 0.4:
            values = values[: rng.integers(len(values))]
        else:
            hit = rng.random(values.shape) < 0.3
            values[hit] = rng.choice([math.nan, math.inf, -1, 1e9, 3, 0], hit.sum())
        node.update(data=values.tobytes(), shape=values.shape)
        state["checksum"] = storage.checksum(state["content"])
        try:
            load(type(built(name)), state).sample((2000, 2), rng=1)
        except ValueError:
            refused += 1
    assert refused


def test_repr_says_what_it_is_and_how_accurate():
    assert repr(built("gamma") * 3 - 1).startswith(
        "<Distribution gamma(2) * 3 - 1 on [-1, inf], u-error"
    )
    assert repr(built("rejection")) == (
        "<Rejection rejection(pdf under uniform(0, 3.14159)), acceptance 0.6366, proved>"
    )
    assert repr(built("sum")) == "<Sampler signed(sum(exponential(), 3)) * 2>"
