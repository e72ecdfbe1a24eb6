"""The exponential law."""

from typing import Any

from rvcore._base.caching import cached
from rvcore._base.types import Floats
from rvcore._core.kernels import STANDARD_EXPONENTIAL, Kernel
from rvcore._families.family import ContinuousFamily


class Exponential(ContinuousFamily, tag="exponential"):
    low = 0.0

    @cached
    def kernel(self) -> Kernel:
        return STANDARD_EXPONENTIAL

    def _logsf(self, x: Floats) -> Any:
        return -x

    formula = _logsf

    def mean(self) -> float:
        return 1.0

    var = mean
