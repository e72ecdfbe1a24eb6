"""Install this checkout into .venv, which is made if need be, and run something there.

Usage: python tools/run.py {quickstart,tests,lint,docs,benchmarks,statistics,sanitize} [arguments]
"""

import os
import subprocess
import sys
import tomllib
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PYTHON = "Scripts/python.exe" if os.name == "nt" else "bin/python"
CYTHON_FILES = [
    str(path) for kind in ("pyx", "pxi", "pxd") for path in sorted(ROOT.glob(f"[ser]*/**/*.{kind}"))
]
# The extras that each task needs, and its commands.
TASKS = {
    "quickstart": ("", [["examples/quickstart.py"]]),
    "tests": ("[test]", [["-m", "pytest", "-n", "auto"]]),
    "docs": ("[docs]", [["-m", "mkdocs", "build", "--strict"]]),
    "benchmarks": ("[benchmarks]", [["benchmarks/run.py"]]),
    "statistics": ("", [["tools/statistics_run.py"]]),
    "sanitize": ("[test]", [["tools/sanitize.py"]]),
    "lint": (
        "",
        [
            ["-m", "ruff", "check"],
            ["-m", "ruff", "format", "--check"],
            ["-m", "cython_lint.cython_lint", *CYTHON_FILES],
            ["-m", "mypy", "--strict"],
        ],
    ),
}


def run(python: Path, *arguments: str) -> None:
    path = os.pathsep.join([str(python.parent), os.environ.get("PATH", "")])
    environment = os.environ | {"PATH": path}
    status = subprocess.run([python, *arguments], cwd=ROOT, env=environment).returncode
    if status:
        sys.exit(status)


def main() -> None:
    if len(sys.argv) < 2 or sys.argv[1] not in TASKS:
        sys.exit(__doc__)
    extras, commands = TASKS[sys.argv[1]]
    # The linters have their own, so that they can run beside a build.
    folder = ROOT / (".venv-lint" if sys.argv[1] == "lint" else ".venv")
    if not (python := folder / PYTHON).exists():
        venv.create(folder, with_pip=True)
    if sys.argv[1] == "lint":
        # The linters read only the source, so they need not wait for a build.
        project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
        requirements = project["dependencies"] + project["optional-dependencies"]["lint"]
        requirements.append("--no-compile")
    else:
        print("Building rvcore in .venv", flush=True)
        requirements = ["--editable", f".{extras}"]
    run(python, "-m", "pip", "install", "--quiet", *requirements)
    for command in commands:
        run(python, *command, *sys.argv[2:])


if __name__ == "__main__":
    main()
