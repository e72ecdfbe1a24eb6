"""Runs a test file as a script, as on a processor with no vector or fused instructions."""

import os
import subprocess
import sys
from pathlib import Path

from numpy._core._multiarray_umath import __cpu_dispatch__ as dispatched

import rvcore as rv


def words_printed_by(script):
    paths = Path(rv.__file__).parents[1], Path(__file__).parent
    plain = {
        "RVCORE_SIMD": "scalar",
        "NPY_DISABLE_CPU_FEATURES": " ".join(dispatched),
        "GLIBC_TUNABLES": "glibc.cpu.hwcaps=-AVX2,-FMA,-AVX512F",
        "OPENBLAS_CORETYPE": "Nehalem",
        "PYTHONPATH": os.pathsep.join(map(str, paths)),
    }
    command = [sys.executable, script]
    found = subprocess.run(command, env=os.environ | plain, capture_output=True, check=True)
    return found.stdout.decode().split()
