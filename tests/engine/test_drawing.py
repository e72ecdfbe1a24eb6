"""The driver: generators, back ends, `size`, `out` and threads."""

import os
import shutil
import subprocess
import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from densities import HARD, SMOOTH
from scripted import ALL_ONES, ALL_ZEROS, Scripted

import rvcore as rv
from rvcore._core import kernels

GENERATORS = ["PCG64", "PCG64DXSM", "MT19937", "Philox", "SFC64"]
NORMAL = SMOOTH["normal"].build()
TEN_MODES = HARD["ten_modes"].build()
IDENTITY = rv.from_ppf(lambda u: u)


@pytest.mark.parametrize("d", [TEN_MODES, IDENTITY], ids=["table", "callback"])
@pytest.mark.parametrize("size", [0, 1, 9, 257, 2047, 2048, 2049, 150_001])
@pytest.mark.parametrize("kind", GENERATORS)
def test_a_draw_is_the_quantile_of_numpys_uniform(backend, d, kind, size):
    ours, numpys = (np.random.Generator(getattr(np.random, kind)(7)) for _ in range(2))
    for generator in ours, numpys:
        generator.random(dtype=np.float32)  # leaves half a word in the buffer
    for workers in 1, 2:
        assert np.array_equal(d.sample(size, rng=ours, workers=workers), d.ppf(numpys.random(size)))
    assert d.sample(rng=ours) == d.ppf(numpys.random())
    np.testing.assert_equal(ours.bit_generator.state, numpys.bit_generator.state)


def test_back_ends_give_the_same_bits(backend):
    draws = TEN_MODES.sample(10**6, rng=3)
    kernels.select_simd("scalar")
    assert np.array_equal(draws, TEN_MODES.sample(10**6, rng=3))


def test_a_zero_from_the_vector_lanes_is_not_infinite(backend):
    bits = np.random.PCG64(0)
    # The output is the xor of the state's halves, rotated.
    bits.state = bits.state | {"state": {"state": 5 << 64 | 5, "inc": 1}}
    bits.advance(-3)
    assert NORMAL.sample(4096, rng=bits)[2] == NORMAL.ppf(2.0**-54)


@pytest.mark.parametrize("size", [None, 5000])
def test_all_zero_and_all_one_bits(backend, size):
    assert np.all(NORMAL.sample(size, rng=Scripted(ALL_ZEROS)) == NORMAL.ppf(2.0**-54))
    assert np.all(NORMAL.sample(size, rng=Scripted(ALL_ONES)) == NORMAL.isf(2.0**-53))


def test_threads_sharing_a_generator_lose_and_repeat_no_uniform():
    sizes = [None, 3, 700, 5000, 70_000] * 40
    shared = np.random.default_rng(5)
    with ThreadPoolExecutor(4) as pool:
        drawn = np.hstack(list(pool.map(lambda size: NORMAL.sample(size, rng=shared), sizes)))
    assert np.array_equal(np.sort(drawn), np.sort(NORMAL.sample(len(drawn), rng=5)))


def test_every_kind_of_rng():
    expected = NORMAL.ppf(np.random.default_rng(4).random(3))
    for rng in 4, np.int8(4), [4], np.random.SeedSequence(4), np.random.PCG64(4):
        assert np.array_equal(NORMAL.sample(3, rng=rng), expected)
    legacy = NORMAL.rvs(3, random_state=np.random.RandomState(4))
    assert np.array_equal(legacy, NORMAL.ppf(np.random.RandomState(4).random(3)))
    assert NORMAL.sample() != NORMAL.sample()


def test_shapes():
    assert type(NORMAL.sample(rng=1)) is float
    for size in (), (0, 3), (2, 3), [4], np.int64(2):
        assert NORMAL.sample(size, rng=1).shape == np.empty(size).shape


@pytest.mark.parametrize("d", [NORMAL, IDENTITY], ids=["table", "callback"])
@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_out_is_filled_and_returned(d, order, dtype):
    out = np.empty((301, 33), dtype, order)
    assert d.sample(rng=2, out=out) is out
    assert np.array_equal(out, d.sample(out.shape, rng=2).astype(dtype))


def test_float32_draws_stay_inside_the_support():
    d = rv.from_pdf(lambda x: 1, (0.7, 1.1))
    x = d.sample(rng=Scripted(ALL_ZEROS, ALL_ONES), out=np.empty(2, np.float32)).astype(float)
    assert 0.7 <= x[0] < 0.7000001 and 1.0999998 < x[1] <= 1.1
    with pytest.raises(ValueError, match="float32"):
        HARD["very_heavy"].build().sample(out=np.empty(2, np.float32))
    with pytest.raises(ValueError, match="no float32"):
        rv.from_pdf(lambda x: 1, (0.1, 0.1 + 1e-10)).sample(out=np.empty(2, np.float32))


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"size": -1}, ValueError, "size.*-1"),
        ({"size": 1e3}, TypeError, "size.*1000.0"),
        ({"size": (2, "3")}, TypeError, "size.*'3'"),
        ({"size": 2**62}, (ValueError, MemoryError), None),
        ({"workers": 0}, ValueError, "workers"),
        ({"workers": 1.0}, TypeError, "workers"),
        ({"out": [0.0]}, TypeError, "out"),
        ({"size": 3, "out": np.empty(4)}, ValueError, "out has shape"),
        ({"out": np.empty(4, int)}, TypeError, "int"),
        ({"out": np.empty(4, np.float16)}, TypeError, "float16"),
        ({"out": np.empty(4, np.dtype(float).newbyteorder())}, TypeError, "dtype"),
        ({"out": np.empty(8)[::2]}, ValueError, "contiguous"),
        ({"out": np.frombuffer(bytes(32))}, ValueError, "read-only"),
        ({"out": np.frombuffer(bytearray(33), offset=1)}, ValueError, "aligned"),
    ],
)
def test_a_rejected_call_leaves_the_generator_untouched(options, error, message):
    generator = np.random.default_rng(1)
    with pytest.raises(error, match=message):
        NORMAL.sample(rng=generator, **options)
    assert generator.random() == np.random.default_rng(1).random()


@pytest.mark.parametrize(
    ("rng", "error"), [("seed", TypeError), (1.5, TypeError), (-1, ValueError)]
)
def test_a_bad_rng_is_named(rng, error):
    with pytest.raises(error, match=f"rng.*{rng}"):
        NORMAL.sample(rng=rng)


@pytest.mark.parametrize("d", [NORMAL, IDENTITY], ids=["table", "callback"])
@pytest.mark.parametrize("kind", ["PCG64", "MT19937"])
def test_drawing_allocates_nothing_the_size_of_the_output(d, kind):
    out = np.empty(4_000_000, np.float32)
    tracemalloc.start()
    d.sample(rng=getattr(np.random, kind)(1), out=out, workers=2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2**20


def test_samplers_are_immutable():
    with pytest.raises(AttributeError):
        NORMAL.accuracy = 0
    with pytest.raises(AttributeError):
        del NORMAL._source


def run_python(code, cwd=None, **environment):
    command = [sys.executable, "-c", code]
    return subprocess.run(
        command, capture_output=True, text=True, cwd=cwd, env=os.environ | environment
    )


def test_the_environment_chooses_the_back_end():
    code = "import rvcore; print(rvcore.simd_level())"
    assert run_python(code, RVCORE_SIMD="scalar").stdout.strip() == "scalar"
    assert "RVCORE_SIMD is 'mmx'" in run_python(code, RVCORE_SIMD="mmx").stderr


def test_scipy_is_not_imported_until_needed():
    code = (
        "import sys, rvcore; rvcore.from_pdf(abs, (0, 1)).sample(); print('scipy' in sys.modules)"
    )
    assert run_python(code).stdout.strip() == "False"


def test_an_unbuilt_checkout_says_how_to_build_it(tmp_path):
    binaries = shutil.ignore_patterns("*.so", "*.pyd")
    shutil.copytree(Path(rv.__file__).parent, tmp_path / "rvcore", ignore=binaries)
    assert "pip install" in run_python("import rvcore", cwd=tmp_path).stderr
