"""Cross-builds the package, and tests it on Debian's arm64 Python under qemu-user."""

import shlex
from pathlib import Path

from . import debian
from .building import build_package
from .commands import PYPROJECT, host_python, pip_install, run

MACHINE, COMPILER = "gcc-aarch64", "aarch64-linux-gnu-gcc"
RELEASE, VERSION, GLIBC_MINOR = "bookworm", "3.11", 36
# Every stored pickle and compiled module, and what leans on rounding. Most telling first.
SELECTION = [
    "base/test_pickle.py::test_stored_pickles_still_give_their_draws",
    "base/test_stored_routes.py::test_it_still_gives_its_draws",
    "core/test_kernels.py",
    "base/test_pickle.py::test_a_pickle_gives_the_same_sampler_and_names_nothing_private",
    "base/test_pickle.py::test_every_back_end_gives_the_same_draws",
    "engine/test_drawing.py::test_back_ends_give_the_same_bits",
    "engine/test_drawing.py::test_a_zero_from_the_vector_lanes_is_not_infinite",
    "engine/test_drawing.py::test_all_zero_and_all_one_bits",
    "engine/test_drawing.py::test_float32_draws_stay_inside_the_support",
    "core/test_recurrences.py",
    "laws/joint/test_grid.py",
    "core/test_newton.py",
    "laws/empirical/test_table_arrays.py",
    "laws/test_readings.py",
    "fit/entries/test_direct_fit.py",
    "formula/test_enclose.py",
    "families/test_family_explicit.py",
    "families/test_family_gamma.py::test_entries",
    "families/test_family_gamma.py::test_log_tails_across_methods_and_past_underflow",
    "families/test_family_beta.py::test_entries",
    "families/test_family_counts.py::test_entries_are_independent",
    "families/test_family_solved.py::test_entries",
    "families/test_family_summed_counts.py::test_entries",
    "laws/empirical/test_weights.py",
    "choice/test_choice.py",
    "api/test_urn.py::test_each_boundary_is_exact_where_the_sums_are",
    "fit/test_fit_pieces.py",
    "fit/test_lost_digits.py",
]


def emulated_python(work: Path) -> Path:
    """A script that stands in for the interpreter, also when a test starts sys.executable."""
    root = work / MACHINE / "root"
    script = root / "usr/bin/emulated-python"
    if script.exists():
        return script
    packages = [f"python{VERSION}", f"libpython{VERSION}-dev", "libstdc++6"]
    debian.unpack(root, RELEASE, "arm64", packages)
    project = PYPROJECT["project"]
    pip_install(
        host_python(work),
        *["--target", root / "usr/lib/python3/dist-packages", "--upgrade"],
        *["--python-version", VERSION, "--only-binary", ":all:"],
        *[f"--platform=manylinux_2_{minor}_aarch64" for minor in range(17, GLIBC_MINOR + 1)],
        "--platform=manylinux2014_aarch64",
        *project["dependencies"],
        *project["optional-dependencies"]["test-core"],
    )
    # QEMU's default processor has SVE and pointer authentication, which are slow to emulate.
    qemu = ["qemu-aarch64", "-cpu", "neoverse-n1", "-L", root, "-0", script]
    command = shlex.join(map(str, [*qemu, root / f"usr/bin/python{VERSION}"]))
    script.write_text(f'#!/bin/sh\nexec {command} "$@"\n')
    script.chmod(0o755)
    return script


def check(work: Path, whole_suite: bool) -> None:
    python = emulated_python(work)
    folder = build_package(work, MACHINE, COMPILER, python, python.parents[1] / "include")
    tests = [] if whole_suite else [f"tests/{name}" for name in SELECTION]
    run(python, "-m", "pytest", "-q", "--durations=10", *tests, cwd=folder, show=True)
