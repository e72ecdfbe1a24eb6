"""Runs setup.py with other compilers and for other Pythons. Only what has changed is compiled."""

import shutil
from pathlib import Path

from .commands import JOBS, PYPROJECT, ROOT, host_python, run

WARNINGS = "-Wall -Wextra -Wpedantic -Wshadow -Werror"
# The kernels get the flags of a release. With those, Cython's output would take twice as long.
MODULE_FLAGS = "-Og"
DESCRIBE = """
import numpy, sysconfig
print(sysconfig.get_config_var("EXT_SUFFIX"), sysconfig.get_path("include"), numpy.get_include())
"""


def setup(work: Path, machine: str, compiler: str, *arguments: str | Path, **more: str) -> None:
    python = host_python(work, *PYPROJECT["build-system"]["requires"])
    variables = {"CC": compiler, "LDSHARED": f"{compiler} -shared"}
    if compiler != "gcc":
        variables["CFLAGS"] = "-DNDEBUG"  # The flags of this Python may suit only its own compiler.
    options = ["--build-temp", work / machine / "objects", "--parallel", JOBS]
    run(python, "setup.py", "--quiet", *arguments, *options, **variables, **more)


def build_kernels(work: Path, machine: str, compiler: str) -> list[Path]:
    """The object files of the plain C, which the package for that machine shares."""
    objects = work / machine / "objects"
    setup(work, machine, compiler, "build_clib", "--build-clib", objects, RVCORE_CFLAGS=WARNINGS)
    return [*map(Path, (objects / "members.txt").read_text(encoding="utf-8").splitlines())]


def build_package(work: Path, machine: str, compiler: str, python: Path, *include: Path) -> Path:
    """A folder that holds rvcore, built for that Python, and what its tests read."""
    suffix, *folders = run(python, "-c", DESCRIBE).split()
    folder = work / machine / "package"
    steps = ["build_py", "--build-lib", folder, "build_ext", "--build-lib", folder]
    steps += ["--built-library", work / machine / "objects"]
    for stale in folder.glob("rvcore/**/*.py"):
        if not (ROOT / stale.relative_to(folder)).exists():
            stale.unlink()
    flags = " ".join([*(f"-I{path}" for path in folders), *(f"-idirafter {p}" for p in include)])
    build_kernels(work, machine, compiler)
    variables = {"CPPFLAGS": flags, "SETUPTOOLS_EXT_SUFFIX": suffix, "RVCORE_CFLAGS": MODULE_FLAGS}
    setup(work, machine, compiler, *steps, **variables)
    for name in PYPROJECT["tool"]["cibuildwheel"]["test-sources"]:
        if (ROOT / name).is_dir():
            shutil.rmtree(folder / name, ignore_errors=True)
            shutil.copytree(ROOT / name, folder / name)
        else:
            shutil.copy2(ROOT / name, folder)
    return folder
