import pytest

from rvcore._core import kernels


@pytest.fixture(params=kernels.simd_levels())
def backend(request):
    """Runs the test under each instruction set that this processor has."""
    before = kernels.simd_level()
    kernels.select_simd(request.param)
    yield request.param
    kernels.select_simd(before)
