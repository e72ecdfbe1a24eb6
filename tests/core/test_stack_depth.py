"""Nested kernels on a small stack."""

import subprocess
import sys

DEEP = """
import threading, numpy as np, rvcore as rv
threading.stack_size(128 * 1024)
def work():
    for d in rv.from_points([1, 2, 3], [1, 3, 2], interpolation="loglog"), rv.normal().truncate(1):
        for _ in range(6):
            d = d.symmetrize().truncate(-1e300) if d.ppf(0) < 0 else (d + 1).symmetrize()
            d = d - d.ppf(0) if np.isfinite(d.ppf(0)) else d
            assert np.isfinite(d.sample(5000, rng=1)).all()
    assert len(((rv.lognormal() + 1).symmetrize() * 2).sample(5000, rng=1)) == 5000
    assert rv.rejection(lambda x: np.exp(-x * x), proposal=rv.laplace()).sample(5000, rng=1).any()
    print("done")
threading.Thread(target=work).start()
"""


def test_nested_laws_fit_the_stack_of_a_musl_thread():
    run = subprocess.run([sys.executable, "-c", DEEP], capture_output=True, text=True)
    assert run.stdout.strip() == "done", run.stderr
