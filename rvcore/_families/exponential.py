"""The exponential law."""

from typing import Any

from rvcore._base.caching import cached
from rvcore._core.kernels import Kernel
from rvcore._families.family import ContinuousFamily
from rvcore._families.standard_rows import EXPONENTIAL


class Exponential(ContinuousFamily, tag="exponential_by_rows"):
    low = 0.0

    @cached
    def kernel(self) -> Kernel:
        return EXPONENTIAL

    @staticmethod
    def log_sf(x: Any) -> Any:
        return -x

    log_height = log_sf

    def mean(self) -> float:
        return 1.0

    var = mean
