import _thread
import signal

import pytest

from rvcore._core import kernels


@pytest.fixture
def ctrl_c():
    """A process that was started in the background ignores it."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield _thread.interrupt_main
    signal.signal(signal.SIGINT, before)


@pytest.fixture(params=kernels.simd_levels())
def backend(request):
    """Runs the test under each instruction set that this processor has."""
    before = kernels.simd_level()
    kernels.select_simd(request.param)
    yield request.param
    kernels.select_simd(before)
