"""Check each way to install rvcore, and test on the oldest and newest supported versions.

Usage: python tools/check_installs.py [--oldest PYTHON] [--newest PYTHON] [pytest arguments]

Needs Linux, git and a C compiler, and checks the last commit. The rest comes from PyPI, into a
temporary directory. Every step runs outside the checkout, so only an installed rvcore is found.
"""

import argparse
import os
import subprocess
import sys
import tarfile
import tempfile
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
OLDEST = ["numpy==1.26.0", "scipy==1.11.1"]
TEST_EXTRAS = "[test-core,progress]"
# What the tests read besides the package.
TEST_FILES = ["tests", "docs", "examples", "README.md", "pyproject.toml"]
VERSIONS = (
    "import platform, numpy, scipy;"
    "print('Python', platform.python_version(), 'numpy', numpy.__version__,"
    " 'scipy', scipy.__version__)"
)


class Environment:
    """A new virtual environment, which is also the working directory of its commands."""

    def __init__(self, python: str, path: Path) -> None:
        print(f"\n== {path.name}", flush=True)
        subprocess.run([python, "-m", "venv", path], check=True)
        self.path = path

    def run(self, *arguments: str | Path, check: bool = True) -> int:
        scripts = self.path / "bin"
        variables = {**os.environ, "PATH": f"{scripts}{os.pathsep}{os.environ['PATH']}"}
        variables.pop("PYTHONPATH", None)
        command = [scripts / "python", *arguments]
        return subprocess.run(command, cwd=self.path, env=variables, check=check).returncode

    def install(self, *requirements: str) -> None:
        self.run("-m", "pip", "install", "--quiet", "--disable-pip-version-check", *requirements)


def check_contents(source: Path, wheel: Path) -> None:
    """The wheel must hold every file of the package: modules, stubs, py.typed, .pxd and .h."""
    wanted = {p.relative_to(source).as_posix() for p in source.glob("rvcore/**/*") if p.is_file()}
    with zipfile.ZipFile(wheel) as archive:
        missing = (wanted | {"rvcore/py.typed"}) - set(archive.namelist())
    if missing:
        sys.exit(f"{wheel.name} lacks {sorted(missing)}")
    print(f"{wheel.name} holds all {len(wanted)} files of the package", flush=True)


def build(python: str, source: Path, work: Path) -> tuple[Path, Path]:
    """Returns the sdist, and a repaired wheel that was built from it."""
    builder = Environment(python, work / "build")
    builder.install("build", "auditwheel", "patchelf")
    builder.run("-m", "build", "--quiet", "--outdir", work / "dist", source)
    (sdist,) = work.glob("dist/*.tar.gz")
    (plain,) = work.glob("dist/*.whl")
    builder.run("-m", "auditwheel", "show", plain)
    builder.run("-m", "auditwheel", "repair", "--wheel-dir", work / "wheelhouse", plain)
    (wheel,) = work.glob("wheelhouse/*.whl")
    check_contents(source, wheel)
    return sdist, wheel


def unpack_tests(sdist: Path, to: Path) -> None:
    with tarfile.open(sdist) as archive:
        members = [m for m in archive if "/" in m.name and m.name.split("/")[1] in TEST_FILES]
        for member in members:
            member.name = member.name.partition("/")[2]
        archive.extractall(to, members, filter="data")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("--oldest", default="python3.11", metavar="PYTHON")
    parser.add_argument("--newest", default=sys.executable, metavar="PYTHON")
    options, for_pytest = parser.parse_known_args()

    with tempfile.TemporaryDirectory() as directory:
        work = Path(directory)
        source = work / "source"
        subprocess.run(["git", "clone", "--quiet", ROOT, source], check=True)
        sdist, wheel = build(options.oldest, source, work)
        routes = {
            "wheel": (options.oldest, [f"{wheel}{TEST_EXTRAS}", "pandas", *OLDEST]),
            "sdist": (options.newest, [f"{sdist}{TEST_EXTRAS}", "pandas"]),
            "git": (options.newest, [f"git+{source.as_uri()}"]),
        }
        failed = []
        for name, (python, requirements) in routes.items():
            environment = Environment(python, work / name)
            environment.install(*requirements)
            unpack_tests(sdist, environment.path)
            environment.run("-c", VERSIONS)
            environment.run("examples/quickstart.py")
            tests = ["-m", "pytest", "-q", "--tb=line", *for_pytest]
            if name != "git" and environment.run(*tests, check=False):
                failed.append(name)
    if failed:
        sys.exit(f"Tests failed after installing from: {', '.join(failed)}")
    print("\nAll installs work")


if __name__ == "__main__":
    main()
