"""Run the tests on a build with AddressSanitizer and UBSan. Needs Linux and gcc."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
FLAGS = "-fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer -g -O1"


def library(name: str) -> str:
    return subprocess.check_output(["gcc", f"-print-file-name={name}"], text=True).strip()


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder) / "checkout"
        shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns(".*", "build", "*.so", "site"))
        building = {"CC": "gcc", "RVCORE_CFLAGS": FLAGS, "LDFLAGS": FLAGS}
        build = [sys.executable, "setup.py", "-q", "build_ext", "--inplace"]
        subprocess.run(build, cwd=copy, env=os.environ | building, check=True)
        running = {
            # Python is not built with the sanitizer, which must also see C++ exceptions from scipy.
            "LD_PRELOAD": f"{library('libasan.so')} {library('libstdc++.so')}",
            # Python does not free its own memory at exit; the tests look for leaks themselves.
            "ASAN_OPTIONS": "detect_leaks=0:allocator_may_return_null=1",
            "PYTHONPATH": str(copy),
        }
        tests = [sys.executable, "-m", "pytest", "-q", "-n", "auto", *sys.argv[1:]]
        sys.exit(subprocess.run(tests, cwd=copy, env=os.environ | running).returncode)


if __name__ == "__main__":
    main()
