"""The exponential law."""

from typing import Any

from rvcore._base.caching import cached
from rvcore._core.kernels import PLAIN_EXPONENTIAL, Kernel
from rvcore._families.family import ContinuousFamily


class Exponential(ContinuousFamily, tag="exponential_by_ratio"):
    low = 0.0

    @cached
    def kernel(self) -> Kernel:
        return PLAIN_EXPONENTIAL

    @staticmethod
    def log_sf(x: Any) -> Any:
        return -x

    log_height = log_sf

    def mean(self) -> float:
        return 1.0

    var = mean
