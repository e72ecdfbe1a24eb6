"""Runs programs, and installs those that come from PyPI."""

import os
import shutil
import subprocess
import sys
import tomllib
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PYPROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
JOBS = os.environ.get("MAX_JOBS", str(os.cpu_count()))


def run(*command: str | Path, cwd: Path = ROOT, show: bool = False, **variables: str) -> str:
    """The command's output, unless it is shown. A failure ends the check."""
    if not shutil.which(command[0]):
        sys.exit(f"{command[0]} was not found: docs/platforms.md lists what to install")
    # PYTHONPATH could let the checkout's rvcore/ hide the one under test.
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    output = None if show else subprocess.PIPE
    result = subprocess.run(command, cwd=cwd, env=environment | variables, stdout=output, text=True)
    if result.returncode:
        sys.exit(f"{result.stdout or ''}Failed: {' '.join(map(str, command))}")
    return result.stdout or ""


def pip_install(python: Path, *arguments: str | Path) -> None:
    run(python, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", *arguments)


def host_python(work: Path, *requirements: str) -> Path:
    """A Python for this machine that has these packages."""
    python = work / "host/bin/python"
    if not python.exists():
        venv.create(work / "host", with_pip=True)
    if requirements:
        pip_install(python, *requirements)
    return python
