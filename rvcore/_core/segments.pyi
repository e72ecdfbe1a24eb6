from rvcore._base.types import Floats
from rvcore._core.kernels import Kernel

FLAT: int
LINEAR: int
LOG_LINEAR: int
LOG_LOG: int

class Records:
    def __init__(self, form: int, x: Floats, tails: Floats, masses: Floats, y: Floats) -> None: ...

class SegmentQuantile(Kernel):
    def __init__(self, records: Records, locate: Kernel) -> None: ...
