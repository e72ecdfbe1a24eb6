"""rvcore from C, Cython, numba, scipy and scikit-learn."""

import ctypes
import gc
import math
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import special, stats

import rvcore as rv

EXAMPLES = Path(__file__).parents[2] / "examples" / "downstream"
INCLUDES = [rv.get_include(), np.get_include()]
STEPS = rv.from_pdf(lambda x: np.exp(-x * x / 2)) * 2 + 1
END = STEPS.sample(1000, rng=5).cumsum()[-1]
needs_cc = pytest.mark.skipif(not shutil.which("cc") or sys.platform == "win32", reason="needs cc")


def pointer(capsule, name):
    signature = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
    return signature(("PyCapsule_GetPointer", ctypes.pythonapi))(capsule, name)


@needs_cc
def test_from_c_with_only_the_capsule_alive(tmp_path):
    flags = ["-shared", "-fPIC", "-Wall", "-Werror", *(f"-I{folder}" for folder in INCLUDES)]
    subprocess.run(["cc", *flags, EXAMPLES / "walk_in_c.c", "-o", tmp_path / "walk.so"], check=True)
    signature = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_size_t)
    walk = signature(("walk", ctypes.CDLL(str(tmp_path / "walk.so"))))
    capsule, bits = (rv.from_pdf(lambda x: np.exp(-x * x / 2)) * 2 + 1).capsule, np.random.PCG64(5)
    gc.collect()
    assert walk(pointer(capsule, b"rvcore.Distribution"), bits.ctypes.bit_generator, 1000) == END


@needs_cc
def test_from_cython(tmp_path, monkeypatch):
    pytest.importorskip("Cython")
    pytest.importorskip("setuptools")
    shutil.copy(EXAMPLES / "walk_in_cython.pyx", tmp_path)
    site = str(Path(rv.__file__).parents[1])
    (tmp_path / "setup.py").write_text(
        "from Cython.Build import cythonize\n"
        "from setuptools import Extension, setup\n"
        f"walk = Extension('walk_in_cython', ['walk_in_cython.pyx'], include_dirs={INCLUDES!r})\n"
        f"setup(ext_modules=cythonize(walk, include_path=[{site!r}]))\n"
    )
    subprocess.run([sys.executable, "setup.py", "-q", "build_ext", "-i"], cwd=tmp_path, check=True)
    monkeypatch.syspath_prepend(tmp_path)
    assert __import__("walk_in_cython").walk(STEPS, np.random.PCG64(5), 1000) == END


def test_from_numba():
    pytest.importorskip("numba")
    assert (
        runpy.run_path(EXAMPLES / "walk_in_numba.py")["walk"](STEPS, np.random.PCG64(5), 1000)
        == END
    )


@pytest.mark.parametrize("d", [STEPS, rv.poisson(4), rv.weibull(2).symmetrize()])
def test_from_ctypes(d, backend):
    c, bits, out = d.ctypes, np.random.Philox(5), np.full(302, -7.0)
    c.fill(c.state, bits.ctypes.bit_generator, out.ctypes.data, 301)
    assert np.array_equal(out, [*d.sample(301, rng=np.random.Philox(5)), -7])
    assert c.from_uniform(c.state, 0.3) == d.ppf(0.3) and math.isnan(c.from_uniform(c.state, 2))
    assert c.from_uniform(c.state, 1) == d.isf(2.0**-53)


@pytest.mark.parametrize(
    ("d", "error", "message"),
    [
        (rv.from_ppf(np.sqrt), TypeError, "runs Python"),
        (rv.normal([0, 1]), TypeError, "scalar"),
        (rv.pareto(0.01), ValueError, "truncate"),
    ],
)
def test_what_compiled_code_cannot_draw(d, error, message):
    with pytest.raises(error, match=message):
        _ = d.capsule


@pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="needs scipy 1.16")
def test_to_scipy():
    x = STEPS.to_scipy()
    assert x.icdf(0.1) == STEPS.ppf(0.1) and x.ccdf(17) == pytest.approx(
        special.ndtr(-8), rel=1e-10, abs=0
    )
    assert (x.mean(), x.variance(), x.kurtosis()) == pytest.approx((1, 4, 3))
    assert x.entropy() == pytest.approx(stats.norm(1, 2).entropy())
    assert np.array_equal(x.sample(5, rng=1), STEPS.sample(5, rng=1))
    assert rv.uniform().to_scipy().pdf(1) == 1


def test_in_scipys_monte_carlo_test():
    sample = np.full(10, 9.0)
    assert (
        stats.monte_carlo_test(
            sample, STEPS.rvs, np.mean, n_resamples=99, alternative="greater"
        ).pvalue
        == 0.01
    )


def test_in_a_randomized_search():
    pytest.importorskip("sklearn")
    from sklearn.model_selection import RandomizedSearchCV
    from sklearn.tree import DecisionTreeRegressor

    space = {
        "ccp_alpha": rv.from_pdf(lambda x: 1 / x, (1e-6, 1e-2)),
        "max_depth": rv.poisson(3).truncate(1),
        "splitter": rv.from_weights([3, 1], ["best", "random"]),
    }
    x = np.linspace(0, 1, 40)[:, None]
    searches = [
        RandomizedSearchCV(DecisionTreeRegressor(), space, n_iter=6, cv=2, random_state=0).fit(
            x, x[:, 0]
        )
        for _ in range(2)
    ]
    tried = searches[0].cv_results_["params"]
    assert tried == searches[1].cv_results_["params"] and len({p["ccp_alpha"] for p in tried}) == 6


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "tqdm.auto", None)
    with pytest.raises(ImportError, match=r"rvcore\[progress\]"):
        rv.rejection(np.exp, support=(0, 1)).sample(1, progress=True)
