"""The end of a random walk, with steps from any rvcore Distribution."""

import numba
import numpy as np

import rvcore as rv


def walk(distribution: rv.Distribution, bit_generator: np.random.BitGenerator, n: int) -> float:
    steps = distribution.ctypes
    draw = steps.draw

    @numba.njit(nogil=True)
    def run(state: int, bitgen: int) -> float:
        position = 0.0
        for _ in range(n):
            position += draw(state, bitgen)
        return position

    with bit_generator.lock:
        return run(steps.state_address, bit_generator.ctypes.bit_generator.value)
