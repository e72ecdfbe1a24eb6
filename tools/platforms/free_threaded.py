"""Builds CPython without the GIL from Debian's source, and tests the package on it."""

from pathlib import Path

from . import debian
from .building import build_package
from .commands import JOBS, PYPROJECT, pip_install, run

# The compiler is this machine's, so the kernels are those of the digest.
MACHINE, COMPILER = "gcc-x86_64", "gcc"
RELEASE, PACKAGE = "trixie", "python3.13"
# Importing a module that needs the GIL would turn it back on.
STAYS_FREE = """
import importlib, pkgutil, sys, rvcore._core as core
for module in pkgutil.iter_modules(core.__path__, "rvcore._core."):
    importlib.import_module(module.name)
assert not sys._is_gil_enabled()
"""
# Tests that start threads themselves.
THREAD_FILES = [
    "engine/test_threads.py",
    "engine/test_drawing.py",
    "engine/test_forks_and_signals.py",
    "base/test_caching.py",
    "core/test_stack_depth.py",
    "api/test_urn.py",
    "families/test_family_gamma.py",
    "laws/varying/test_args_guards.py",
]
THREAD_TESTS = [
    *(f"tests/{name}" for name in THREAD_FILES),
    *["-k", "thread or workers or ctrl_c or test_urn or who_fitted or wait_for_each_other"],
]
# Tests that pytest-run-parallel runs in several threads at once, on samplers that they share.
PARALLEL_TESTS = [
    "tests/base/test_pickle.py::test_stored_pickles_still_give_their_draws",
    "tests/base/test_pickle.py::test_a_pickle_gives_the_same_sampler_and_names_nothing_private",
    "tests/choice/test_choice.py",
    # tracemalloc is global.
    "--deselect=tests/choice/test_choice.py::test_a_matrix_is_not_copied",
    "tests/families/test_on_demand.py",
    # So is mpmath's precision.
    "--deselect=tests/families/test_on_demand.py::test_stirlings_remainder",
    "--deselect=tests/families/test_on_demand.py::test_a_routine_broadcasts_and_joins_programs",
]


def free_threaded_python(work: Path) -> Path:
    prefix, source = work / "free-threaded/python", work / "free-threaded/source"
    if not (prefix / "bin/pip3").exists():
        debian.unpack_source(source, RELEASE, PACKAGE)
        run(source / "configure", "--disable-gil", f"--prefix={prefix}", cwd=source)
        run("make", f"--jobs={JOBS}", cwd=source)
        run("make", "install", cwd=source)
    python, project = prefix / "bin/python3", PYPROJECT["project"]
    requirements = project["dependencies"] + project["optional-dependencies"]["test-core"]
    pip_install(
        python, "--no-compile", "--only-binary", ":all:", *requirements, "pytest-run-parallel"
    )
    return python


def check(work: Path, whole_suite: bool) -> None:
    python = free_threaded_python(work)
    folder = build_package(work, MACHINE, COMPILER, python)
    run(python, "-c", STAYS_FREE, cwd=folder)
    for tests in [] if whole_suite else THREAD_TESTS, ["--parallel-threads=4", *PARALLEL_TESTS]:
        run(python, "-m", "pytest", "-q", *tests, cwd=folder, show=True)
